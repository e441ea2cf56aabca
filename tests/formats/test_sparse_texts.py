"""Octave's text files, and compressed sparse matrices as text or JSON."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import isildpc as il
from isildpc.codes.circulants import shift_table
from isildpc.formats.codes.components import parse_components
from tests.formats.samples import OCTAVE_STRUCT, H, code_of
from tests.formats.test_layouts import CODES, SHIFTS, lines

CASES = Path(__file__).with_name("cases")
MATRIX = CODES[0].matrix.toarray().astype(int)


def variable(kind, body, name="H"):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n"


@pytest.mark.parametrize("name", ["octave_sparse.mat", "csc_text.cscmat"])
def test_sparse_files_have_their_figures(name):
    code = il.read_code(CASES / name)
    assert (code.n, code.m, code.edges) == (16, 8, 48)
    with pytest.raises(il.InputError, match=r"header says 48|cut short"):
        code_of((CASES / name).read_bytes()[:-12])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_type_of_octave_matrix(encoding):
    sizes, entries = "# rows: 3\n# columns: 7\n", lines([*(place + 1), 1] for place in np.argwhere(H))
    others = variable("string", "# elements: 1\n# length: 3\n1 2", "title") + variable("scalar", "Inf", "x")
    others += variable("matrix", "# rows: 1\n# columns: 2\n NaN 0.5", "fer")
    for text in (
        *(variable(kind, sizes + lines(H)) for kind in ("matrix", "global matrix", "bool matrix")),
        *(variable(kind, f"# nnz: 12\n{sizes}{entries}") for kind in ("sparse matrix", "sparse bool matrix")),
        variable("uint8 matrix", "# ndims: 2\n 3 7\n" + lines(H.T.reshape(-1, 1))),
    ):
        data = (text + others).replace("\n", "\r\n").encode(encoding)
        assert np.array_equal(code_of(data).code.matrix.toarray(), H)


def test_octave_serves_structures_components_and_channels(tmp_path):
    assert code_of(OCTAVE_STRUCT).ensemble.base == ((1, 2, 3), (2, 1, 1))
    stack = variable("matrix", "# ndims: 3\n 1 2 2\n2\n2\n1\n1", "B")
    assert np.array_equal(parse_components(stack.encode()), [[[2, 2]], [[1, 1]]])
    taps = variable("sparse matrix", "# nnz: 2\n# rows: 1\n# columns: 3\n1 1 0.5\n1 3 -0.25", "h")
    (path := tmp_path / "link.mat").write_text(taps + variable("double_range", "# base, limit\n1 3 1", "g"))
    assert (il.read_channel(path).taps, il.read_channel(f"{path}:g").taps) == ((0.5, 0, -0.25), (1, 2, 3))
    with pytest.raises(il.InputError, match=r"Variable H: .* ends before its entries"):
        code_of(OCTAVE_STRUCT + variable("matrix", "# rows: 3\n# columns: 7"))
    with pytest.raises(il.InputError, match=r"Octave's own binary.*-v7"):
        code_of(b"Octave-1-L\0\1\0\0\0H")


def test_compressed_columns_and_rows():
    for sparse in scipy.sparse.csc_array(MATRIX), scipy.sparse.csr_array(MATRIX):
        sizes, arrays = [*MATRIX.shape, sparse.nnz], [sparse.indptr, sparse.indices]
        for text in (
            lines([sizes, *arrays]),
            lines([sizes, *(array + 1 for array in arrays), sparse.data]),
            "# hexadecimal\n# n_stored_entries\n"
            + lines([sizes, *(map("{:x}".format, one) for one in arrays)]),
        ):
            assert np.array_equal(code_of(text).code.matrix.toarray(), MATRIX)


def test_compressed_shifts_write_z_for_0():
    sparse = scipy.sparse.csc_array(np.where(SHIFTS == 0, 8, SHIFTS.clip(0)))
    arrays = {"colptr": sparse.indptr, "rowval": sparse.indices, "nzval": sparse.data}
    text = lines([[3, 6, sparse.nnz], *arrays.values()])
    document = {"n_rows": 3, "n_columns": 6, "n_stored_entries": sparse.nnz, "qc_expansion_factor": 8}
    for found in (
        code_of("# with expansion factor 8.\n# n_rows n_columns n_stored_entries\n" + text),
        code_of(text, lift=8),
        code_of(json.dumps(document | {key: array.tolist() for key, array in arrays.items()})),
    ):
        assert np.array_equal(shift_table(found.code), SHIFTS)
