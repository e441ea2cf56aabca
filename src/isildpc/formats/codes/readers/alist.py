"""MacKay's alist: sizes, largest degrees, all degrees, then each column's checks and each check's columns."""

from typing import Any, BinaryIO

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, first_repeat
from isildpc.formats.text.rows import Rows

NUMBERS_PER_WRITE = 1 << 18


def parse_alist(rows: Rows) -> Entries:
    """The matrix whose columns the file lists first. Padding, order and line breaks are free."""
    values = rows.values
    n, m = map(int, values[:2])
    check_shape(m, n, line=rows.lines[0])
    body = 4 + n + m
    if len(rows) > 3 and len(rows) - 4 == n + m:
        for row, size in ((2, n), (3, m)):
            if rows.counts[row] != size:
                raise InputError(
                    f"Line {rows.lines[row]}: {rows.counts[row]:,} degrees where {size:,} are due."
                )
    if len(values) < body:
        raise rows.error(body, f"the alist ends before the {n:,} + {m:,} degrees that its header promises.")
    degrees = values[4:body]
    largest = np.repeat(np.minimum(values[2:4], (m, n)), (n, m))
    if len(wrong := np.flatnonzero((degrees < 0) | (degrees > largest))):
        at = wrong[0]
        raise rows.error(4 + at, f"degree {degrees[at]} is not between 0 and the largest, {largest[at]}.")
    edges = int(degrees[:n].sum())
    if edges != degrees[n:].sum():
        raise rows.error(4 + n, f"these degrees sum to {degrees[n:].sum():,}, those above to {edges:,}.")
    check_shape(m, n, edges, line=rows.lines[0])
    places, origin = _index_places(rows, degrees, body, edges)
    indices = values[places]
    indices -= origin
    for half, size in ((slice(edges), m), (slice(edges, None), n)):
        if len(wrong := np.flatnonzero((indices[half] < 0) | (indices[half] >= size))):
            at = places[half][wrong[0]]
            raise rows.error(at, f"index {values[at]:,} is not between {origin} and {size - 1 + origin:,}.")
    checks, columns = indices[:edges].astype(np.int32), np.repeat(np.arange(n, dtype=np.int32), degrees[:n])
    # To compare the halves, each edge becomes row * n + column. This is done in place, since allocating
    # memory takes most of the time for a large file.
    first_half, second_half = indices[:edges], indices[edges:]
    first_half *= n
    first_half += columns
    second_half += np.repeat(np.arange(m) * n, degrees[n:])
    first_half.sort()
    second_half.sort()
    if (first_half[1:] == first_half[:-1]).any():
        repeat = int(places[first_repeat(checks, columns, n)])
        raise rows.error(repeat, f"index {values[repeat]:,} is listed twice.")
    if not np.array_equal(first_half, second_half):
        at = int(np.argmin(np.isin(checks.astype(np.int64) * n + columns, second_half)))
        raise rows.error(
            places[at],
            f"the two halves disagree: column {columns[at] + 1:,} lists check {checks[at] + 1:,}, "
            "but that check does not list the column.",
        )
    return Entries((m, n), checks, columns, np.ones(edges, np.uint8))


def is_check_list(rows: Rows) -> bool:
    """Whether this is the short dialect: `m n`, the checks' degrees, then their columns counted from 0."""
    return len(rows) == rows.values[0] + 2 > 2 and np.array_equal(rows.row(1), rows.counts[2:])


def parse_check_list(rows: Rows) -> Entries:
    m, n = map(int, rows.row(0))
    body = rows.between(2)
    check_shape(m, n, len(body.values), line=rows.lines[0])
    if len(wrong := np.flatnonzero((body.values < 0) | (body.values >= n))):
        raise body.error(wrong[0], f"index {body.values[wrong[0]]:,} is not between 0 and {n - 1:,}.")
    checks = np.repeat(np.arange(m), body.counts)
    if (repeat := first_repeat(checks, body.values, n)) is not None:
        raise body.error(repeat, f"index {body.values[repeat]:,} is listed twice.")
    return Entries((m, n), checks, body.values, np.ones(len(checks), np.uint8))


def write_alist(matrix: Any, file: BinaryIO) -> None:
    """Write a SciPy matrix padded with zeros, which is the dialect that every reader takes."""
    sides = matrix.tocsc(), matrix.tocsr()
    degrees = [np.diff(side.indptr) for side in sides]
    for line in (matrix.shape[::-1], [side.max() for side in degrees], *degrees):
        write_table(np.array([line]), file)
    for side, degree in zip(sides, degrees, strict=True):
        width = max(1, int(degree.max()))
        step = max(1, NUMBERS_PER_WRITE // width)
        for first in range(0, len(degree), step):
            used = np.arange(width) < degree[first : first + step, None]
            lists = np.zeros(used.shape, np.int64)
            lists[used] = side.indices[side.indptr[first] : side.indptr[first + len(used)]] + 1
            write_table(lists, file)


def write_table(table: np.ndarray, file: BinaryIO) -> None:
    """Whole numbers, one row a line."""
    line = b" ".join([b"%d"] * table.shape[1]) + b"\n"
    step = max(1, NUMBERS_PER_WRITE // table.shape[1])
    for first in range(0, len(table), step):
        part = table[first : first + step]
        file.write(line * len(part) % tuple(part.ravel().tolist()))


def _index_places(rows: Rows, degrees: np.ndarray, body: int, edges: int) -> tuple[np.ndarray, int]:
    """Where the indices stand among the file's numbers, and whether they count from 0 or from 1."""
    listed = rows.values[body:]
    # Counted from 0, the first column and the first check make as many zeros as they have edges.
    zeros_from_0 = degrees[0] + degrees[rows.values[0]]
    for origin, is_index in ((1, listed > 0), (0, listed >= 0)):
        has_its_zeros = origin or np.count_nonzero(listed == 0) == zeros_from_0
        if has_its_zeros and np.count_nonzero(is_index) == 2 * edges:
            places = np.flatnonzero(is_index)
            places += body
            return places, origin
    lists = rows.between(int(np.searchsorted(rows.starts, body)))
    if 0 < len(lists) <= len(degrees) and degrees.min() > 0:
        lengths = np.add.reduceat((lists.values > 0).astype(np.int64), lists.starts[:-1])
        wrong = np.flatnonzero(lengths != degrees[: len(lists)])
        if len(wrong) and (wrong[0] < len(lists) - 1 or len(lists) == len(degrees)):
            at = wrong[0]
            raise InputError(
                f"Line {lists.lines[at]}: {lengths[at]:,} indices for a degree of {degrees[at]:,}."
            )
    places = body + np.flatnonzero(listed > 0)
    if len(places) > 2 * edges:
        raise rows.error(places[2 * edges], "the alist goes on after its last list.")
    raise rows.error(len(rows.values), f"the alist is cut short: {len(places):,} of {2 * edges:,} indices.")
