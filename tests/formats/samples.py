"""Small files of our own in every format, and the parsers that take them."""

import gzip
import io
import zipfile

import h5py
import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

from isildpc.channels.channel import Channel
from isildpc.codes.code import Code
from isildpc.codes.trimming import trimmed_code
from isildpc.ensembles.regular import Regular
from isildpc.formats.channels.sources import taps_in
from isildpc.formats.channels.timing import Timing
from isildpc.formats.codes.code_files import parse_code_file
from isildpc.formats.codes.components import parse_components
from isildpc.formats.codes.hints import Hints
from isildpc.formats.codes.readers.saved_code import write_saved_code
from isildpc.formats.codes.sources import analysed
from isildpc.formats.files import gunzipped
from isildpc.studies.planning.plan import plan_study
from isildpc.studies.planning.study_file import parse_study

H = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
ALIST = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n"
ALIST += "1 2 4 5\n1 3 4 6\n2 3 4 7\n"
SHIFTS = "0 -1 2 1 0\n1 3 -1 0 2\n"
QC = f"5 2 4\n\n{SHIFTS}\n1 1 1 1 0\n"
PROTOGRAPH = "2 4\ntransmitted_bits 1 2 3\ndense\n1 2 0 2\n1 1 3 1\n"
SPARSE_PROTOGRAPH = "2 4\ntransmitted_bits 1 2 3\nsparse\n1 1 1\n1 2 2\n1 4 2\n2 1 1\n2 2 1\n2 3 3\n2 4 1\n"
ENS = "2 1\n2 4\n.25 .75\n8\n1.0"
DEG = "2\n2 4\n0.4 0.6\n"
OCTAVE_STRUCT = (
    "# Created by Octave\n# name: code\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
    "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n"
    "# name: <cell-element>\n# type: matrix\n# rows: 1\n# columns: 2\n 7 7\n"
    "# name: B\n# type: int8 matrix\n# ndims: 2\n 2 3\n1\n2\n2\n1\n3\n1\n"
    "# name: t\n# type: scalar\n4\n"
)


def saved(write, *arguments, **options):
    """The bytes that a function such as `np.save` writes."""
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


def with_sheet(change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(H=H.tolist()))) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return buffer.getvalue()


def mat_73(fill):
    """As MATLAB lays it out: its own header in HDF5's user block."""
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        fill(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + buffer.getvalue()[128:]


def store_sparse(group, matrix):
    columns = scipy.sparse.csc_array(matrix)
    group.attrs["MATLAB_sparse"] = np.uint64(len(matrix))
    group["data"], group["ir"], group["jc"] = (
        columns.data * 1.0,
        *map(np.uint64, (columns.indices, columns.indptr)),
    )


def pchk(matrix):
    rows = ([-index - 1, *(np.flatnonzero(row) + 1)] for index, row in enumerate(matrix))
    return np.hstack([0x5080, matrix.shape, *rows, 0]).astype("<i4").tobytes()


def code_of(data, **hints):
    return parse_code_file(data.encode() if isinstance(data, str) else gunzipped(data), Hints.of(**hints))


def ensemble_in(data, **hints):
    return analysed(code_of(data, **hints))[0]


def _as_code(data):
    hints = [{}, {"lift": 4}, {"read_as": "transposed"}, {"rho": {8: 1.0}}, {"puncture": "1"}]
    hints += [{"n": 1800}, {"read_as": "checks"}, {"read_as": "addresses"}, {"lift": 3, "scale_from": 96}]
    return ensemble_in(data, **hints[len(data) % len(hints) if data.endswith(b" ") else 0])


def _as_channel(data):
    timings = [(None, None, None), ("step", 1e9, None), ("impulse", None, 2), ("pulse", 1.0, None)]
    timing = Timing(*timings[len(data) % 4 if data.endswith(b" ") else 0], None, 4)
    return Channel(taps_in(data, timing).taps)


def _as_network(data):
    return Channel(taps_in(data, Timing(None, 4e9, None, None, None), name="line.s2p").taps)


def _as_study(data):
    return plan_study(parse_study(data))


_OWN = Code(H, [6], positions=[0, 0, 0, 1, 1, 2, 2], ensemble=Regular(3, 6).coupled(spread=[2, 1], length=9))
_SPARSE = scipy.sparse.csc_array(H.astype(float))
TEXT_CODES = [
    ALIST,
    "3 7\n4 4 4\n0 1 3 4\n0 2 3 5\n1 2 3 6\n",
    QC,
    SHIFTS,
    PROTOGRAPH,
    SPARSE_PROTOGRAPH,
    ENS,
    DEG,
    "lambda = 2:0.25, 4:0.75\nrho = 8:1\n",
    "degree;node fraction\n2;0,4\n4;0,6\n",
    ",0,1,2\n0,1,2,1\n1,2,1,1\n",
    "%%MatrixMarket matrix coordinate integer general\n1 2 2\n1 1 3\n1 2 3\n",
    "%%MatrixMarket matrix array real general\n1 2\n3\n3\n",
    "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n",
    "%%MatrixMarket matrix array unsigned-integer symmetric\n2 2\n1\n1\n0\n",
    "Row;Column;Set;\n;;0;1\n0;0;5;2\n;1;3;7\n;2;0;0\n1;0;1;4\n;2;6;1\n;3;0;0\n ",
    "0 500 710 33\n1 402 17 650\n0 95 301\n" + " " * 6,
    "4 6\n1 2 3\n1 4 5\n2 4 6\n3 5 6\n",
    "0,1,2,3,4\n3,-1,7,0,-1\n-1,5,1,0,0\n",
    '{"version": 1, "lambda": {"2": 0.3, "3": 0.7}, "rho": {"6": 1}}',
    '{"base": [[3, 3]], "punctured": [], "components": [[[2, 2]], [[1, 1]]], "length": 9}',
    "Hb = [3 -1 ...\n 7 0; -1 5 1 0];",
    "np.array([[3, -1, 7,\n 0], [-1, 5, 1, 0]], dtype=int8)",
    " Columns 1 through 2\n 1 2\n 2 1\n Column 3\n 1\n 1\n",
    "2,1,1,\n,1,2,1\n",
    "2 1 1 1\n  1 2 1 1\n1   1\n",
    "4 2 7\n0,3 1 -1 2\n4 (0 5) 1+2 -\n",
    "# n_rows n_columns n_stored_entries\n2 4 5\n\n0 1 3 4 5\n\n0 0 1 1 0\n",
    "# hexadecimal, expansion factor 16. n_stored_entries\n1 2 2\n0 1 2\n0 0\na 10\n",
    '{"n_rows": 1, "n_columns": 2, "n_stored_entries": 2, "colptr": [0, 1, 2], "rowval": [0, 0]}',
    "# name: H\n# type: sparse matrix\n# nnz: 2\n# rows: 1\n# columns: 2\n1 1 3\n1 2 3\n",
    OCTAVE_STRUCT,
]
BINARY_CODES = [
    saved(np.save, H.astype(np.uint8)),
    saved(np.savez_compressed, H=H, Z=4),
    saved(scipy.sparse.save_npz, _SPARSE.tocoo(), compressed=False),
    saved(lambda file: write_saved_code(_OWN, file)),
    saved(lambda file: write_saved_code(trimmed_code(code_of(QC).code, [0], np.array([5])), file)),
    pchk(H),
    gzip.compress(ALIST.encode()),
]
MAT_CODES = [
    saved(scipy.io.savemat, {"H": H.astype(np.uint8), "title": "abc"}),
    saved(scipy.io.savemat, {"H": _SPARSE}),
    saved(scipy.io.savemat, {"H": _SPARSE.astype(bool)}, do_compression=True),
    saved(scipy.io.savemat, {"code": {"H": _SPARSE, "Z": 4}}),
]
RESPONSES = [
    b"0.4\n0.8\n-0.3\n",
    b"Run 7\ntime,h(t)\r0,0.4\r1e-9,0.8\r2e-9,-0.3\r,",
    b'tap;index;Remarks\n0,4;0;"a; b"\n0,8;1;late\n',
    b"0,4\n0,8\n-0,3\n",
    b'taps;"0,4";8D-1\n',
    "[0.4 \u22120.8]".encode("utf-16"),
    b"t (ns),v\n0,0.2\n0.5,0.6\n1,1\n1.1,0.9\n2,0.4\n4,0.1\n ",
    b"x-axis,1\nsecond,Volt\n0E-9,0.1\n1E-9,0.9\n2E-9,0.3\n",
    b"X,CH1,Start,Increment,\nSequence,Volt,0,5e-10\n0,0.1,\n1,0.9,\n2,0.3,\n ",
    b"Record Length,3,,0,0.1,\nSample Interval,1,,1,0.9,\n,,,2,0.3,\n",
    saved(np.save, np.array([0.4, 0.8], np.float32)),
    saved(scipy.io.savemat, {"h": [0.4, 0.8], "fs": 2}),
]
NETWORKS = [
    b"! a line\n# GHz S MA R 50\n1 .1 0 .9 -30 .9 -30 .1 0\n2 .1 0 .7 -60 .7 -60 .1 0\n1 2 .3 40 .5\n",
    b"[Version] 2.0\n# MHz Z RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    b"[Number of Frequencies] 2\n[Reference] 50\n75\n[Matrix Format] Lower\n"
    b"[Network Data]\n0 60 0 50 0 60 0\n3000 60 1 40 2 60 1\n[End]\n",
    b"# Hz S DB R 50\n" + b"".join(b"%de9" % f + b" -9 0 -1 5 -30 0 -40 0\n" * 4 for f in (0, 1, 2)),
]
STUDIES = [
    b'version = 1\n[[threshold]]\nchannel = ["CH-I", [1, 2]]\nnoise = "erasure"\nonly = ["bp", "coupled"]\n'
    b'code = ["3,6", { code = [4, 8], spread = [3, 1], name = "x" }]\nwindow = 9\nprecision = 0.1\n',
    b'[[threshold]]\nchannel = { channel = "1,2,3", max_memory = 1 }\nlambda = { 3 = 1 }\nrho = "6:1"\n',
    b'[[threshold]]\nchannel = 1\ncode = "[2 2 2]"\npuncture = [1]\ncomponents = [[1, 1, 1], [1, 1, 1]]\n',
    b'[rate]\nchannel = "1-D"\nprecoder = true\nesn0 = ["0:2", 5]\nlabel = "a"\n',
]
FAMILIES = {
    "study": (_as_study, STUDIES),
    "text": (_as_code, [text.encode() for text in TEXT_CODES]),
    "numpy": (_as_code, BINARY_CODES),
    "mat": (_as_code, MAT_CODES),
    "mat73": (_as_code, [mat_73(lambda file: store_sparse(file.create_group("code/H"), H))]),
    "workbook": (_as_code, [workbook(H=H.tolist())]),
    "response": (_as_channel, RESPONSES),
    "touchstone": (_as_network, NETWORKS),
    "components": (parse_components, [b"2 2\n\n1 1\n", saved(np.save, np.ones((2, 1, 2), np.uint8))]),
}
