import numpy as np
import pytest
import scipy.io
import scipy.sparse

import isildpc as il
from tests.formats.samples import (
    ALIST,
    DEG,
    ENS,
    PROTOGRAPH,
    QC,
    SHIFTS,
    SPARSE_PROTOGRAPH,
    H,
    code_of,
    ensemble_in,
    saved,
)

TRANSPOSED = "3 7\n4 3\n4 4 4\n2 2 2 3 1 1 1\n1 2 4 5\n1 3 4 6\n2 3 4 7\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n"
FROM_ZERO = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n0 1\n0 2\n1 2\n0 1 2\n0\n1\n2\n0 1 3 4\n0 2 3 5\n1 2 3 6\n"
SPELLINGS_OF_H = {
    "padded": ALIST,
    "unpadded": ALIST.replace(" 0", ""),
    "comments": "# by hand\n" + ALIST.replace("4 4 4\n", "4 4 4 # checks\n# columns\n"),
    "unsorted": ALIST.replace("1 2 4 5", "5 1 4 2"),
    "no final newline": ALIST.rstrip(),
    "checks first": TRANSPOSED,
    "counted from 0": FROM_ZERO,
    "list of checks": "3 7\n4 4 4\n0 1 3 4\n0 2 3 5\n1 2 3 6\n",
    "text table": saved(np.savetxt, H),
    "data frame": ",0,1,2,3,4,5,6\n" + "".join(f"{i},{','.join(map(str, row))}\n" for i, row in enumerate(H)),
    "MATLAB text": "H = [1 1 0 1 1 0 0;\n1 0 1 1 0 1 0;\n0 1 1 1 0 0 1];",
    "Matrix Market array": saved(scipy.io.mmwrite, H),
    "Matrix Market entries": saved(scipy.io.mmwrite, scipy.sparse.coo_array(H)),
    "npy": saved(np.save, np.asfortranarray(H.astype(">f4"))),
    "npz": saved(np.savez_compressed, G=np.eye(4), H=H),
    "csr": saved(scipy.sparse.save_npz, scipy.sparse.csr_array(H)),
    "csc": saved(scipy.sparse.save_npz, scipy.sparse.csc_matrix(H)),
    "coo": saved(scipy.sparse.save_npz, scipy.sparse.coo_array(H)),
    "mat": saved(scipy.io.savemat, {"parity": H.astype(float), "n": 7, "title": "abc"}),
    "sparse mat": saved(scipy.io.savemat, {"H": scipy.sparse.csc_array(H > 0)}, do_compression=True),
}
SAVINGS = {
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ",").encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: text.replace("\n", " \n\n").encode(),
    "UTF-8 mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# données\n" + text).encode("cp1252"),
    "Unicode minus": lambda text: text.replace("-", "−").replace(" ", "\xa0").encode(),
    "title": lambda text: ("Code of the March run\n" + text).encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS_OF_H)
def test_every_spelling_gives_the_same_matrix(spelling):
    assert np.array_equal(code_of(SPELLINGS_OF_H[spelling]).code.matrix.toarray(), H)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [ALIST, QC, SHIFTS, PROTOGRAPH, SPARSE_PROTOGRAPH, ENS], ids=range(6))
def test_a_file_saved_another_way_reads_the_same(text, saving):
    assert ensemble_in(SAVINGS[saving](text)) == ensemble_in(text)


def test_an_alist_with_its_checks_first_says_so():
    assert "read transposed" in code_of(TRANSPOSED).notes[0]
    assert code_of(TRANSPOSED, read_as="as-written").code.n == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIST[: ALIST.index("1 3 4 6")], "Line 12: the alist is cut short"),
        (ALIST.replace("1 3 0", "1 4 0"), "Line 6: index 4 is not between 1 and 3"),
        (ALIST.replace("1 3 0", "1 2 0"), "Line 6: the two halves disagree"),
        (ALIST.replace("1 3 0", "1 1 0"), "Line 6: index 1 is listed twice"),
        (ALIST.replace("1 3 0", "1 3x 0"), "Line 6: '3x' is not a number"),
        (ALIST + "1 2\n", "Line 15: the alist goes on"),
        (ALIST.replace("7 3", f"{10**12} 3"), "Line 1: .* at most 50,000,000"),
        ("5 2 4\n0 -1 2 1 0\n", "Line 2: the file ends after 1 of 2 rows"),
        (QC.replace("3 -1", "3 -2"), "Line 4: -2 is not a shift"),
        (QC.replace("1 1 1 1 0", "1 1 1 1 2"), "Line 6: .* only one puncturing line"),
        (SPARSE_PROTOGRAPH + "3 1 1\n", "Line 11: row 3, column 1 lies outside"),
        ("1,,2\n1,0,2\n", "Line 1: a cell is empty"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n", "Line 3: .* header says 2"),
        ("", "no numbers"),
        (b"\x1f\x8b\x08\x00\x01", "gzip file is damaged"),
        (saved(np.savez, A=H, C=H), "Which array is meant: A, C"),
        (saved(np.save, H * 0.5), "Row 1, column 1 is 0.5"),
        (saved(np.save, H.T), "--read-as transposed"),
        (b"MATLAB 7.3".ljust(124) + b"\x00\x02IM", "-v7.3"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_damaged_file_names_its_fault(text, message):
    with pytest.raises(il.InputError, match=message):
        code_of(text)


def test_shift_0_is_an_edge_and_minus_1_is_none():
    expected = np.block([[np.eye(3), np.zeros((3, 3)), np.roll(np.eye(3), 1, axis=1)]])
    for table in ("0 -1 1", "3 -1 7", "0 - 1"):
        assert np.array_equal(code_of(table, lift=3).code.matrix.toarray(), expected)
    assert "modulo Z = 3" in code_of("3 -1 7", lift=3).notes[0]


def test_a_qc_file_gives_its_protograph_and_puncturing():
    code = code_of(QC).code
    assert (code.n, code.m, code.punctured.tolist()) == (20, 8, [16, 17, 18, 19])
    assert ensemble_in(QC) == il.Protograph([[1, 0, 1, 1, 1], [1, 1, 0, 1, 1]], punctured=[4])
    assert ensemble_in(SHIFTS, puncture="5") == ensemble_in(QC)
    assert code_of(QC, puncture="1-2").code.punctured.tolist() == list(range(8))
    with pytest.raises(il.InputError, match="says Z = 4"):
        code_of(QC, lift=5)


def test_a_table_with_two_readings_is_asked_about():
    table = "1 2 4 1\n2 1 1 5\n"
    with pytest.raises(il.InputError, match=r"--read-as shifts .* or --read-as multiplicities"):
        code_of(table)
    assert code_of(table, read_as="shifts", lift=7).code.edges == 56
    assert ensemble_in(table, read_as="multiplicities").base == ((1, 2, 4, 1), (2, 1, 1, 5))
    with pytest.raises(il.InputError, match="protograph or by its degrees"):
        ensemble_in(saved(np.save, H))


def test_protograph_files_keep_parallel_edges_and_puncturing():
    expected = il.Protograph([[1, 2, 0, 2], [1, 1, 3, 1]], punctured=[3])
    assert ensemble_in(PROTOGRAPH) == ensemble_in(SPARSE_PROTOGRAPH) == expected


@pytest.mark.parametrize(
    ("text", "hints", "reading"),
    [
        (ENS, {}, "edges"),
        ("lambda = 2:0.25, 4:0.75\nrho = 8:1\n", {}, "edges"),
        (DEG, {"rho": {8: 1}}, "nodes"),
        ("degree;node fraction\n2;0,4\n4;0,6\n", {"rho": {8: 1}}, "nodes"),
        ("node fraction,degree,Remarks\n0.4,2,weak\n0.6,4,\n", {"rho": {8: 1}}, "nodes"),
        ("2 0.25\n4 7.5D-1\n", {"rho": {8: 1}, "read_as": "edge"}, "edges"),
    ],
)
def test_degree_files_say_which_fractions_they_took(text, hints, reading):
    contents = code_of(text, **hints)
    assert dict(contents.ensemble.lambda_) == pytest.approx({2: 0.25, 4: 0.75})
    assert contents.ensemble.rate == pytest.approx(0.6)
    assert any(f"taken as fractions of {reading}" in note for note in contents.notes)


def test_degree_files_ask_for_what_they_lack():
    with pytest.raises(il.InputError, match="--rho"):
        code_of(DEG)
    with pytest.raises(il.InputError, match="edges or of nodes"):
        code_of("2 0.25\n4 0.75\n", rho={8: 1})


def test_rounded_fractions_are_rescaled_and_wrong_ones_refused():
    assert "sum to 0.9999, and were rescaled" in code_of(ENS.replace(".75", ".7499")).notes[-1]
    with pytest.raises(il.InputError, match=r"sum to 0\.9;"):
        code_of(ENS.replace(".75", ".65"))


def test_a_flag_that_would_be_ignored_is_refused():
    with pytest.raises(il.InputError, match="--lift does not apply"):
        code_of(ENS, lift=4)
