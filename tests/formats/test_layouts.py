"""The many ways that one matrix travels, and the hints for those that cannot be told."""

import gzip
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import isildpc as il
from isildpc.codes.circulants import shift_table
from isildpc.formats.frames import read_samples
from tests.formats.samples import code_of, ensemble_in, mat_73, pchk, saved, store_sparse, workbook

SHIFTS = np.array([[3, -1, 7, 0, -1, -1], [-1, 5, 1, 0, 0, -1], [6, 2, -1, -1, 0, 0]])
CODES = [
    il.construct(il.Regular(3, 6), 42),
    il.construct(il.Irregular({2: 0.3, 3: 0.7}, {5: 0.5, 6: 0.5}), 40),
]


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def padded(lists, filler):
    return [[*one, *[filler] * (max(map(len, lists)) - len(one))] for one in lists]


def spellings(matrix):
    (m, n), sparse = matrix.shape, scipy.sparse.csc_array(matrix)
    checks, columns = ([np.flatnonzero(row) + 1 for row in side] for side in (matrix, matrix.T))
    for header in (
        "",
        f"{m} {n}\n",
        f"{n} {m}\n",
        f"{n}\n{m}\n",
        f"{n}\n",
        f"{n}\n{m}\n6\n",
        f"{m} {n}\n" + lines([map(len, checks)]),
    ):
        yield header + lines(checks)
    yield lines((row - 1 for row in checks), ",")
    yield lines([len(row), *row] for row in checks)
    yield lines(padded(checks, 0))
    yield lines(padded([row - 1 for row in checks], -1))
    yield lines(columns)
    yield lines([*row, 0] for row in checks)
    yield lines([range(6), *padded(checks, 0)], ",")
    yield ",0,1,2,3,4,5\n" + lines(([index, *row] for index, row in enumerate(padded(checks, 0))), ",")
    yield saved(np.save, np.array(padded(checks, 0)))
    yield from (
        repr(matrix),
        str(matrix),
        "H = np." + repr(matrix.astype(np.uint8)),
        repr(np.asmatrix(matrix)),
    )
    yield (
        "H = ["
        + ";...\n".join(
            " ".join(map(str, row[:9])) + " ...\n" + " ".join(map(str, row[9:])) for row in matrix
        )
        + "];"
    )
    yield (
        "H =\n\n  Columns 1 through 30\n\n"
        + lines(matrix[:, :30])
        + f"\n  Columns 31 through {n}\n\n"
        + lines(matrix[:, 30:])
    )
    yield lines([range(n), *matrix], ",")
    yield lines([range(n), *([index, *row] for index, row in enumerate(matrix))])
    yield lines(([index, *row] for index, row in enumerate(matrix)), ",")
    yield saved(scipy.io.mmwrite, sparse.astype(np.uint32))
    yield saved(scipy.io.savemat, {"code": {"name": "x", "H": sparse, "parts": {"rates": [0.5, 0.6]}}})
    yield mat_73(lambda file: file.create_dataset("H", data=matrix.T * 1.0, compression="gzip", shuffle=True))
    yield mat_73(lambda file: store_sparse(file.create_group("code/H"), matrix))
    yield workbook(Empty=[], Sheet=[["Parity checks"], [], *([None, *row] for row in matrix.tolist())])
    yield from (pchk(matrix), gzip.compress(lines(matrix).encode()), gzip.compress(saved(np.save, matrix)))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("code", CODES)
def test_every_spelling_gives_the_matrix(code):
    for data in spellings(matrix := code.matrix.toarray().astype(int)):
        assert np.array_equal(code_of(data).code.matrix.toarray(), matrix), data[:200]


@pytest.mark.parametrize(
    "data",
    [
        ",0,1,2,3,4,5\n" + lines(([index, *row] for index, row in enumerate(SHIFTS)), ","),
        lines(SHIFTS.T),
        repr(SHIFTS),
        "Hb = [3 -1 7 0 -1 -1;...\n -1 5 1 0 0 -1; 6 2 -1 -1 0 0];",
        workbook(Notes=[["a"]], B=SHIFTS.tolist()),
    ],
    ids=["pandas", "transposed", "numpy", "matlab", "workbook"],
)
def test_shift_tables(data):
    assert (code_of(data, lift=8).code.matrix != code_of(lines(SHIFTS), lift=8).code.matrix).nnz == 0


def test_a_dense_table_of_shifts_keeps_a_first_row_that_counts():
    table = lines(np.outer([1, 2, 3], range(7)) % 7, ",")
    kept, dropped = code_of(table, lift=7), code_of(table, lift=7, read_as="labelled")
    assert (kept.code.m, dropped.code.m) == (21, 14) and "--read-as labelled" in kept.notes[0]


def test_rows_that_count_are_kept_where_pandas_did_not_write_them():
    assert code_of("0 1 2 3 4 5\n0 -1 4 6 1 3\n0 3 -1 2 5 1\n", lift=7).code.m == 21
    assert len(code_of("1 2 3 4 5\n2 1 1 1 1\n", read_as="multiplicities").ensemble.base) == 2


@pytest.mark.parametrize(("dc", "lift"), [(6, 31), (6, 2), (24, 4)])
def test_sorted_lists_of_regular_codes(dc, lift):
    checks = sorted(
        [block * lift + (row + block * step) % lift for block in range(dc)]
        for step in range(3)
        for row in range(lift)
    )
    assert code_of(lines(checks)).code.matrix.indices.reshape(-1, dc).tolist() == checks


def test_an_array_that_was_printed_in_part_is_refused():
    for text in repr(np.eye(40, 80, dtype=int)), str(np.eye(40, 80, dtype=int)):
        with pytest.raises(il.InputError, match="in place of some entries"):
            code_of(text)


def test_a_symmetric_matrix_market_array():
    matrix = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]], np.uint64)
    assert b"array unsigned-integer symmetric" in (data := saved(scipy.io.mmwrite, matrix))
    assert np.array_equal(code_of(data).code.matrix.toarray(), matrix)


def test_a_row_of_units():
    assert [
        degree for degree, _ in ensemble_in("degree,edge fraction\n-,-\n2,0.4\n3,0.6\n", rho={6: 1}).lambda_
    ] == [2, 3]


def test_containers_serve_channels_and_samples(tmp_path):
    taps, path = [0.1, 0.9, 0.3], tmp_path / "file"
    for data, part in [
        (workbook(Scope=[["index", "near", "far"], *([i, 1, tap] for i, tap in enumerate(taps))]), ":far"),
        (workbook(A=[[1], [2]], B=[[tap] for tap in taps]), ":B"),
        (mat_73(lambda file: file.create_dataset("link/h", data=[taps])), ""),
        (saved(scipy.io.savemat, {"link": {"h": taps, "baud": 1e9}}), ":link"),
        (gzip.compress(b"0.1\n0.9\n0.3\n"), ""),
    ]:
        path.write_bytes(data)
        assert list(il.read_channel(f"{path}{part}").taps) == taps
        assert part == ":far" or read_samples(f"{path}{part}", [3])[0].tolist() == [taps]


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(99), ".xls"),
        (b"\xfd7zXZ\0" + bytes(99), "xz"),
        (b"# GHz S MA R 50\n1 .1 0 .9 -30 .9 -30 .1 0\n", "Touchstone"),
        (b"0 500 710 33\n1 402 17 650\n0 95 301\n1 640 222\n", "DVB addresses.*--n 2160"),
    ],
)
def test_a_format_that_is_recognised_is_named(data, name):
    with pytest.raises(il.InputError, match=name):
        code_of(data)


TALL_BASE = np.array([[1, 2, 1, 3, 1, 2], [2, 1, 3, 1, 1, 1], [1] * 6, [2] * 6]).T


@pytest.mark.parametrize(
    ("table", "offered"),
    [
        (TALL_BASE, ["transposed,shifts", "transposed,multiplicities"]),
        (TALL_BASE * 100, ["transposed,shifts"]),
        (TALL_BASE.T * 3, ["shifts", "multiplicities"]),
        (TALL_BASE.T * 100, ["shifts"]),
        (np.tile(TALL_BASE, (20, 10)) * 100, []),
        (np.tile(TALL_BASE.T, (10, 20)) * 100, []),
        (CODES[0].matrix.toarray().T, ["transposed", "as-written"]),
    ],
    ids=range(7),
)
def test_a_doubtful_table_offers_just_the_readings_that_give_its_code(table, offered):
    with pytest.raises(il.InputError, match="--read-as" if offered else "No reading .* plausible") as asked:
        code_of(lines(table))
    assert re.findall(r"--read-as ([\w,-]+\w)", str(asked.value)) == offered
    for words in offered:
        found = code_of(lines(table), read_as=words, lift=512 if "shifts" in words else None)
        if "shifts" in words:
            read = shift_table(found.code)
        else:
            read = found.ensemble.base if "multiplicities" in words else found.code.matrix.toarray()
        assert np.array_equal(read, table.T if "transposed" in words else table)


def test_a_plain_table_is_read_or_refused_for_its_rate():
    assert np.array_equal(code_of(lines(TALL_BASE.T)).ensemble.base, TALL_BASE.T)
    with pytest.raises(il.InputError, match="4 by 4 protograph has design rate 0;"):
        code_of(lines(TALL_BASE[:4]))


def test_a_study_in_a_code_page_gets_a_note(cli, tmp_path):
    for encoding in "cp1251", "utf-8":
        (study := tmp_path / "s.toml").write_text(
            '[[rate]]\nlabel = "Канал"\nchannel = 1\nesn0 = 1\n', encoding
        )
        outcome = cli("sweep", study, "--dry-run")
        assert ("not UTF-8" in outcome.out + outcome.err) == (encoding == "cp1251")
