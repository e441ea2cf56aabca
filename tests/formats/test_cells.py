"""Tables with empty cells, with several shifts in a cell, and with rows or columns that may be labels."""

from pathlib import Path

import numpy as np
import pytest

import isildpc as il
from isildpc.codes.circulants import shift_table
from isildpc.formats.codes.components import parse_components
from tests.formats.samples import ALIST, H, code_of, workbook
from tests.formats.test_layouts import CODES, SHIFTS, lines, padded

CASES = Path(__file__).with_name("cases")
BAND = np.array([[2, 1, 1, 2, 1, 0, 0], [0, 1, 2, 1, 1, 1, 0], [0, 0, 1, 1, 2, 1, 2]])
SUMS = [[[0, 3], [1], [], [0, 5, 7]], [[4], [6, 12], [0, 8], [3]]]


def blanked(table, none):
    return [["" if entry == none else entry for entry in row] for row in np.asarray(table).tolist()]


def savings(cells):
    yield from (lines(cells, separator) for separator in (",", ";", "\t", ", "))
    yield lines(([f'"{cell}"' for cell in row] for row in cells), ",")
    yield lines((["", "", *row, ""] for row in cells), ";")
    yield lines([["", *range(len(cells[0]))], *([index, *row] for index, row in enumerate(cells))], ",")
    yield lines([["", *range(1, len(cells[0]) + 1)], *([at, *row] for at, row in enumerate(cells, 1))], ",")
    yield workbook(
        Sheet=[["Base"], *([None, *(None if cell == "" else cell for cell in row)] for row in cells)]
    )


@pytest.mark.parametrize("name", ["blank_band.csv", "blank_band.xlsx"])
def test_a_band_with_empty_cells(name):
    with pytest.warns(match="empty cell was taken as 0"):
        band = il.read_ensemble(CASES / name)
    assert np.array_equal(band.base, BAND) and band.rate == pytest.approx(4 / 7)


@pytest.mark.parametrize(
    "base",
    [
        BAND,
        [[2, 2, 0, 0], [0, 2, 2, 0], [0, 0, 2, 2]],
        [[1, 2, 1, 0], [0, 1, 2, 1]],
        [[1, 0, 2, 1, 3], [1, 1, 0, 2, 1]],
        [[2, 1, 0, 0, 0], [1, 2, 1, 0, 0], [1, 1, 2, 3, 2]],
        [[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]],
    ],
)
def test_empty_cells_of_a_base_matrix_are_no_edge(base):
    for data in savings(blanked(base, 0)):
        assert np.array_equal(code_of(data).ensemble.base, base), data


def test_empty_cells_among_shifts_checks_and_components():
    for data in savings(blanked(SHIFTS, -1)):
        assert np.array_equal(shift_table(code_of(data, lift=8).code), SHIFTS), data
    assert np.array_equal(shift_table(code_of("6,3,8,,,\n" + lines(blanked(SHIFTS, -1), ",")).code), SHIFTS)
    for data in savings(blanked(H, 0)):
        assert np.array_equal(code_of(data).code.matrix.toarray(), H), data
    assert np.array_equal(parse_components(b"2,1,\n\n,1,2\n"), [[[2, 1, 0]], [[0, 1, 2]]])


def test_lists_end_in_empty_cells_that_mean_nothing():
    for rows in (
        [line.split() for line in ALIST.replace(" 0", "").splitlines()],
        [[1, 2, 4, 5], [1, 3, 4, 6], [2, 3, 4, 7]],
    ):
        assert np.array_equal(code_of(lines(padded(rows, ""), ",")).code.matrix.toarray(), H)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2,0,1,\n,2,0,1\n", "Line 1: a cell is empty.*--read-as multiplicities"),
        ("3,-1,7,0\n1,,2,0\n", "Line 2: a cell is empty.*--read-as shifts"),
        ("1,2,,1\n2,1,,1\n", "column 3"),
        ("1,2,1,1\n2,1,1\n", "Line 2: the row has 3 entries"),
        ("2 1 1 2\n  1 2 1 1\n    1 1 2 1\n", "columns with gaps.*--read-as as-written"),
        ("2\t1\t1\t2\n\t1\t2\t1\t1\n", "columns with gaps"),
    ],
)
def test_doubtful_gaps_are_asked_about(text, message):
    with pytest.raises(il.InputError, match=message):
        code_of(text)


def test_the_flags_settle_doubtful_gaps():
    assert code_of("2,0,1,\n,2,0,1\n", read_as="multiplicities").ensemble.base == ((2, 0, 1, 0), (0, 2, 0, 1))
    assert code_of("2 1 1 2\n  1 2 1 1\n", read_as="as-written").ensemble.base == ((2, 1, 1, 2), (1, 2, 1, 1))


def test_two_shifts_in_each_cell():
    with pytest.warns(match="sums of circulants"):
        code = il.read_code(CASES / "two_shifts.txt", lift=13)
    assert (code.n, code.m, code.edges) == (52, 26, 208)
    with pytest.raises(il.InputError, match=r"several shifts, such as 0\+3.*--lift"):
        il.read_ensemble(CASES / "two_shifts.txt")


@pytest.mark.parametrize(
    ("cell", "joiner", "separator", "none"),
    [
        ("{}", ",", " ", "-1"),
        ("{}", ",", "\t", ""),
        ("{}", ", ", ";", "-"),
        ("{}", " ", ";", "-1"),
        ("{}", "+", ",", ""),
        ("{}", " + ", "  ", "-1"),
        ("{}", "/", " ", "-"),
        ("{}", "&", " ", "-1"),
        ('"{}"', ",", ",", "-1"),
        ("({})", ", ", " ", "()"),
        ("[{}]", " ", ", ", "[]"),
        ("{{{}}}", ",", " ", "-1"),
    ],
)
def test_sums_of_circulants_however_written(cell, joiner, separator, none):
    cells = [[cell.format(joiner.join(map(str, one))) if one else none for one in row] for row in SUMS]
    eye = np.eye(13, dtype=int)
    expected = np.block([[sum((np.roll(eye, s, 1) for s in one), 0 * eye) for one in row] for row in SUMS])
    text = lines(cells, separator)
    header = lines([[4, 2, 13, ""]], separator)
    for found in code_of("Shifts\n" + text, lift=13), code_of(header + text):
        assert np.array_equal(found.code.matrix.toarray(), expected)
    assert code_of(text, read_as="shifts").ensemble.base == ((2, 1, 0, 3), (1, 2, 2, 1))


@pytest.mark.parametrize(("joiner", "end"), [(";", ""), ("\t", ""), (", ", ""), (",", ","), (",", "\n,,,")])
def test_pairs_of_shifts_that_went_through_a_spreadsheet(joiner, end):
    text = (CASES / "two_shifts.txt").read_text()
    found = code_of(text.replace(",", joiner).replace("\n", end + "\n"), lift=13)
    assert np.array_equal(found.code.matrix.toarray(), code_of(text, lift=13).code.matrix.toarray())


@pytest.mark.parametrize("joiner", [",", "+", "/"])
@pytest.mark.parametrize(
    "floats",
    ["0.0,3 1,7 2,11 0,5.0", "0.0,3.0 1.0,7.0 2.0,11.0 0.,5.00", "0,3.0e+00 1.0e+00,7 2,1.1e+01 0,5"],
)
def test_pairs_of_shifts_that_were_written_as_floats(floats, joiner):
    below = "\n4,9 6,12 0,8 3,10\n"
    found = code_of((floats + below).replace(",", joiner), lift=13).code
    expected = code_of("0,3 1,7 2,11 0,5" + below, lift=13).code
    assert found.n == 4 * 13 and np.array_equal(found.matrix.toarray(), expected.matrix.toarray())


def test_commas_that_join_no_shifts():
    for text in "6,0;0,0;5,0\n1,0;2,0;4,0\n", "6, 0,5\n1,2, 4\n", "{6,0,5},\n{1,2,4}\n", "[[6,0,5],[1,2,4]]":
        assert shift_table(code_of(text, lift=7).code).tolist() == [[6, 0, 5], [1, 2, 4]]
    assert code_of("3,0 5 2,0\n1 4,0 -1\n", lift=7).code.edges == 8 * 7
    with pytest.raises(il.InputError, match="'1/3' is not a number"):
        code_of("2 1/3\n3 1/3\n9 1/3\n")
    with pytest.raises(il.InputError, match=r"Row 1, column 2 .* would cancel"):
        code_of("0+1 2+9 4\n", lift=7)


@pytest.mark.parametrize("side", ["row", "column"])
def test_a_sparse_shift_table_that_starts_by_counting_is_asked_about(side):
    rest = np.array([[0, -1, 4, 6, 1, 3, -1, 2]] * 5)
    table = np.vstack([range(8), rest]) if side == "row" else np.column_stack([range(5), rest])
    with pytest.raises(il.InputError, match=f"first {side} counts up.*labelled or --read-as as-written"):
        code_of(text := lines(table, ","), lift=9)
    assert np.array_equal(shift_table(code_of(text, lift=9, read_as="as-written").code), table)
    assert np.array_equal(shift_table(code_of(text, lift=9, read_as="labelled").code), rest)


def test_labels_that_no_code_would_have_are_dropped():
    whole = [[3, 5, 1, 0, -1, -1], [2, -1, 0, 0, 0, -1], [-1, 7, -1, -1, 0, 0], [6, 4, 1, -1, -1, 0]]
    for table, lift in (whole, 8), (SHIFTS.clip(-1, 4), 5):
        assert np.array_equal(shift_table(code_of(lines([range(6), *table], ","), lift=lift).code), table)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("origin", [0, 1])
def test_labelled_lists_of_checks_are_read_or_asked_about(code, origin):
    matrix = code.matrix.toarray()
    checks = padded([np.flatnonzero(row) + origin for row in matrix], origin - 1)
    indexed = [[[index, *row] for index, row in enumerate(checks, first)] for first in (0, 1)]
    for rows in *indexed, [range(6), *checks], [range(6), *indexed[0]]:
        assert np.array_equal(code_of(lines(rows, ","), read_as="labelled").code.matrix.toarray(), matrix)
        if code is CODES[1] and not origin and (rows[1:] == checks or rows is indexed[1]):
            with pytest.raises(il.InputError, match=r"counts up.*--read-as labelled"):
                code_of(lines(rows, ","))
        else:
            assert np.array_equal(code_of(lines(rows, ",")).code.matrix.toarray(), matrix)


def test_an_index_that_could_be_a_column_of_the_code_is_asked_about():
    checks = [[(row + step) % 14 for step in (2, 5, 9, 11)] for row in range(10)]
    text = lines([index, *row] for index, row in enumerate(checks))
    with pytest.raises(il.InputError, match="first column counts up"):
        code_of(text)
    assert [code_of(text, read_as=word).code.edges for word in ("labelled", "as-written")] == [40, 50]


def test_a_systematic_list_of_checks_keeps_its_first_column():
    matrix = np.hstack([np.eye(21), CODES[0].matrix.toarray()])
    assert np.array_equal(code_of(lines(map(np.flatnonzero, matrix))).code.matrix.toarray(), matrix)


def test_a_short_list_of_checks_with_fillers_is_no_shift_table():
    checks = [[0, 1, 3, 4], [0, 2, 5], [1, 2, 3, 6]]
    assert code_of(lines(padded(checks, -1))).code.matrix.tolil().rows.tolist() == checks
    unsorted = lines(padded([row[::-1] for row in checks], -1))
    with pytest.raises(il.InputError, match="--read-as shifts or --read-as checks"):
        code_of(unsorted)
    assert code_of(unsorted, read_as="checks").code.matrix.tolil().rows.tolist() == checks
    assert code_of(unsorted, lift=7).code.n == 28
