"""A line of columns for each check, perhaps below a line of sizes; or a line of checks for each column."""

from dataclasses import replace

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, first_repeat
from isildpc.formats.codes.hints import Hints
from isildpc.formats.codes.recognising.labels import NO_LABELS, counts_up, labels_or_data, taken_as_labels
from isildpc.formats.text.rows import Rows

_SMALL, _MOST_SIZES = 20, 4
_LEAST_COVERAGE = 0.95
"""A list of checks names nearly every column, and most of them more than once."""


def check_lists(rows: Rows, hints: Hints) -> tuple[Entries, list[str]] | None:
    """The matrix and notes, if it was asked for or the rows can hardly be anything else."""
    may_have_labels = hints.labelled or hints.orientation != "as-written"
    side, bare_rows = _without_labels(rows) if may_have_labels else ("", rows)
    if hints.labelled and hints.layout and not side:
        raise InputError(NO_LABELS)
    kept = None if hints.labelled else _plausible(rows, hints)
    bare = _plausible(bare_rows, hints) if side else None
    if bare and (not kept or _are_labels(side, kept, bare, rows.is_csv)):
        return bare, [taken_as_labels(side)]
    if not kept and hints.layout == "checks":  # parsing again raises the reason
        kept = _parsed(bare_rows if hints.labelled else rows, hints)
    return (kept, []) if kept else None


def names_every_column(rows: Rows, hints: Hints) -> bool:
    """Whether the rows could be lists of checks, be they too short to tell."""
    entries = _plausible(rows, replace(hints, layout="checks"))
    return entries is not None and len(rows) > 1 and len(np.unique(entries.columns)) == entries.shape[1]


def _without_labels(rows: Rows) -> tuple[str, Rows]:
    """The side whose labels count up, if any, and the rows without them. Labels may start below a header."""
    firsts, width = rows.values[rows.starts[:-1]], rows.counts[0]
    start = next((at for at in range(min(4, len(rows) - 2)) if counts_up(firsts[at:])), None)
    is_index = np.zeros(len(rows.values), bool)
    if start is not None and rows.counts[start:].min() > 1:
        is_index[rows.starts[start:-1]] = True
    bare, sides = rows.kept(~is_index), ["column"] * bool(is_index.any())
    may_be_a_heading = start != 0 and len(rows) > 1 and not firsts[0]
    if may_be_a_heading and counts_up(rows.row(0)) and width >= bare.counts.max():
        bare, sides = bare.between(1), ["row", *sides]
    return " and ".join(sides), bare


def _are_labels(side: str, kept: Entries, bare: Entries, is_csv: bool) -> bool:
    """Whether a row or column that counts up is labels, judged by the matrix with it and without it.

    A code has no empty column, and it is hardly by chance that all its columns have one degree.
    """
    with_them, without = (np.bincount(one.columns, minlength=one.shape[1]) for one in (kept, bare))
    if not without.all() or not np.ptp(with_them):
        return False
    if not np.ptp(without) or (side == "row" and is_csv and len(without) < len(with_them)):
        return True
    raise labels_or_data(side)


def _plausible(rows: Rows, hints: Hints) -> Entries | None:
    try:
        entries = _parsed(rows, hints)
    except InputError:
        return None
    if hints.layout == "checks":
        return entries
    (m, n), edges = entries.shape, len(entries.values)
    degrees = np.unique(entries.columns, return_counts=True)[1]
    is_full = len(degrees) >= _LEAST_COVERAGE * n and edges >= 1.5 * max(m, n)
    is_sparse = edges <= 0.7 * m * n and degrees.max() <= max(_SMALL, m / 2)
    is_sorted = ((np.diff(entries.columns) > 0) | (np.diff(entries.rows) > 0)).all()
    could_be_shifts = np.ptp(rows.counts) == 0 and m <= rows.counts[0] and not is_sorted and np.ptp(degrees)
    return entries if is_full and is_sparse and m > 2 and not could_be_shifts else None


def _parsed(rows: Rows, hints: Hints) -> Entries:
    body, header = _below_the_header(rows)
    if not len(values := body.values) or values.min() < 0:
        raise rows.error(int(rows.values.argmin()), "a column's number is 0 or more.")
    lines, columns = np.repeat(np.arange(len(body)), body.counts), values - int(values.min() > 0)
    width = hints.n or header or int(columns.max()) + 1
    check_shape(len(body), width, len(columns))
    if columns.max() >= width:
        raise body.error(int(columns.argmax()), f"the code has only {width:,} columns.")
    if (repeat := first_repeat(lines, columns, width)) is not None:
        raise body.error(repeat, f"index {values[repeat]:,} is listed twice.")
    return Entries((len(body), width), lines, columns, np.ones(len(lines), np.uint8))


def bare_lists(rows: Rows, fillers: tuple[int, ...] = (0, -1)) -> Rows:
    """The rows without the length that may lead each line, and without the fillers that may end it."""
    values, mask = rows.values, np.ones(len(rows.values), bool)
    mask[rows.starts[:-1]] = len(rows) < 3 or (values[rows.starts[:-1]] != rows.counts - 1).any()
    is_filler = values == values.min()
    is_last = np.append(is_filler[1:], True)
    is_last[rows.starts[1:] - 1] = True
    ends_all = np.ptp(rows.counts) == 0 or is_filler[rows.starts[1:] - 1].all()
    is_padded = values.min() in fillers and ends_all and is_last[is_filler].all()
    return rows.kept(mask & ~is_filler if is_padded else mask)


def _below_the_header(rows: Rows) -> tuple[Rows, int]:
    """The lists, and the number of columns if a header gives it."""
    for lines in range(min(3, len(rows) - 1), 0, -1):
        if rows.starts[lines - 1] > _MOST_SIZES or not len((body := bare_lists(rows.between(lines))).values):
            continue
        has_degrees = np.array_equal(rows.row(lines - 1), body.counts)
        sizes = rows.values[: rows.starts[lines - has_degrees]].tolist()
        if len(sizes) > _MOST_SIZES or rows.counts[: lines - has_degrees].max(initial=0) > rows.counts[0]:
            continue
        largest = int(body.values.max()) + int(body.values.min() == 0)
        other = sum(sizes[:2]) - len(body)
        degree = max(body.counts.max(), np.unique(body.values, return_counts=True)[1].max())
        # Whatever follows the sizes is a largest degree, and no check.
        if len(sizes) > 1 and len(body) in sizes[:2] and other >= largest and max([0, *sizes[2:]]) <= degree:
            return body, other
        if sizes in ([], [len(body)], [largest]):
            return body, 0
    return bare_lists(rows), 0
