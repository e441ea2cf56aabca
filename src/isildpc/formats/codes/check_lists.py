"""A line of columns for each check, perhaps below a line of sizes; or a line of checks for each column."""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, first_repeat
from isildpc.formats.codes.hints import Hints
from isildpc.formats.text.rows import Rows

_LEAST_COVERAGE = 0.95
"""A list of checks names nearly every column, and most of them more than once."""


def evident_check_lists(rows: Rows, hints: Hints) -> Entries | None:
    """The matrix, if the rows can hardly be anything else."""
    try:
        entries, has_header = _parsed(rows, hints.n)
    except InputError:
        return None
    (m, n), edges = entries.shape, len(entries.values)
    is_full = len(np.unique(entries.columns)) >= _LEAST_COVERAGE * n and edges >= 1.5 * max(m, n)
    could_be_shifts = not has_header and np.ptp(rows.counts) == 0 and m <= rows.counts[0]
    return entries if is_full and m > 2 and edges <= 0.7 * m * n and not could_be_shifts else None


def parse_check_lists(rows: Rows, hints: Hints) -> Entries:
    return _parsed(rows, hints.n)[0]


def _parsed(rows: Rows, n: int | None) -> tuple[Entries, bool]:
    body, header = _below_the_sizes(rows)
    lines, values = np.repeat(np.arange(len(body)), body.counts), body.values
    places = np.flatnonzero(_are_indices(body, lines))
    if not len(places) or values[places].min() < 0:
        raise body.error(int(values.argmin()), "a column's number is 0 or more.")
    lines, columns = lines[places], values[places] - int(values[places].min() > 0)
    largest = int(columns.max()) + 1
    width = n or header or largest
    check_shape(len(body), width, len(columns))
    if largest > width:
        raise body.error(int(places[columns.argmax()]), f"the code has only {width:,} columns.")
    if (repeat := first_repeat(lines, columns, width)) is not None:
        raise body.error(int(places[repeat]), f"index {values[places[repeat]]:,} is listed twice.")
    return Entries((len(body), width), lines, columns, np.ones(len(lines), np.uint8)), body is not rows


def _below_the_sizes(rows: Rows) -> tuple[Rows, int]:
    """The lists, and the number of columns if a header gives it. A header names the number of lists."""
    for lines in 1, 2:
        sizes = rows.values[: rows.starts[min(lines, len(rows))]].tolist()
        if len(rows) > lines and len(sizes) <= 3 and len(rows) - lines in sizes[:2]:
            body = rows.between(lines)
            sizes.remove(len(body))
            if not sizes or sizes[0] >= body.values[~_are_degrees(body)].max(initial=0):
                return body, sizes[0] if sizes else 0
    return rows, 0


def _are_degrees(rows: Rows) -> np.ndarray:
    """Some files begin each line with its length."""
    mask = np.zeros(len(rows.values), bool)
    mask[rows.starts[:-1]] = len(rows) > 2 and (rows.values[rows.starts[:-1]] == rows.counts - 1).all()
    return mask


def _are_indices(rows: Rows, lines: np.ndarray) -> np.ndarray:
    """Lines of one length may be filled up at their ends with -1, or if they count from 1 with zeros."""
    values, mask = rows.values, ~_are_degrees(rows)
    is_filler = values == values.min()
    is_last = np.append((lines[1:] != lines[:-1]) | is_filler[1:], True)
    is_padded = values.min() in (0, -1) and np.ptp(rows.counts) == 0 and is_last[is_filler].all()
    return mask & ~is_filler if is_padded else mask
