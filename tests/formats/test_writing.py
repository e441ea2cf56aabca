import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import isildpc as il
from isildpc.codes.code import fingerprint
from isildpc.formats.atomic import replacing
from isildpc.formats.codes.sources import resolve_code
from tests.codes.shifts import expand_shifts
from tests.formats.samples import ALIST, QC, H, code_of

SHAPES = st.tuples(st.integers(1, 6), st.integers(1, 9)).map(sorted).map(tuple)


@pytest.mark.parametrize("suffix", ["alist", "mtx", "npz"])
@given(matrix=arrays(bool, SHAPES, fill=st.nothing()).filter(np.any))
def test_writing_then_reading_returns_the_matrix(tmp_path_factory, suffix, matrix):
    path = tmp_path_factory.getbasetemp() / f"round.{suffix}"
    il.write_code(matrix, path)
    assert np.array_equal(il.read_code(path).matrix.toarray(), matrix)


@given(
    shifts=arrays(int, SHAPES, elements=st.integers(-1, 4)), lift=st.integers(5, 9), puncture=st.booleans()
)
def test_a_qc_file_returns_its_shifts_and_puncturing(tmp_path_factory, shifts, lift, puncture):
    code = il.Code(expand_shifts(shifts, lift), range(lift * (puncture and shifts.shape[1] > 1)), lift)
    il.write_code(code, path := tmp_path_factory.getbasetemp() / "round.qc")
    assert fingerprint(resolve_code(path, read_as="shifts")[0]) == fingerprint(code)


def test_the_text_written_is_the_usual_dialect(tmp_path):
    for name, text in (("h.alist", ALIST), ("h.qc", QC)):
        il.write_code(code_of(text).code, tmp_path / name)
        assert (tmp_path / name).read_text() == text


def test_scipy_reads_what_we_write(tmp_path):
    for name, read in (("h.mtx", scipy.io.mmread), ("h.npz", scipy.sparse.load_npz)):
        il.write_code(H, tmp_path / name)
        assert np.array_equal(read(tmp_path / name).toarray(), H)


@pytest.mark.parametrize(
    "ensemble",
    [
        il.Regular(3, 6).coupled(spread=[2, 1], length=9),
        il.Irregular({2: 0.3333, 3: 0.6666}, {7: 1}).coupled(2),
        il.Protograph([[2, 3, 1]]).coupled(components=[[1, 2, 1], [1, 1, 0]]),
    ],
    ids=str,
)
def test_npz_keeps_everything_and_the_others_say_what_they_lose(tmp_path, ensemble):
    code = il.Code(H, [6], positions=[0, 0, 0, 1, 1, 2, 2], ensemble=ensemble)
    il.write_code(code, tmp_path / "h.npz")
    again = il.read_code(tmp_path / "h.npz")
    assert (fingerprint(again), again.ensemble) == (fingerprint(code), ensemble)
    with pytest.warns(UserWarning, match="punctured, or the positions"):
        il.write_code(code, tmp_path / "h.alist")


def test_a_newer_saved_code_is_refused(tmp_path):
    il.write_code(H, tmp_path / "h.npz")
    np.savez(tmp_path / "h.npz", **dict(np.load(tmp_path / "h.npz")) | {"isildpc": b'{"version": 4}'})
    with pytest.raises(il.InputError, match="version 4"):
        il.read_code(tmp_path / "h.npz")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "h.qc").write_text("old")
    with pytest.raises(il.InputError, match="not quasi-cyclic"):
        il.write_code(H, path)
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
