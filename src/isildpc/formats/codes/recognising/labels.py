"""The numbers that pandas and its kin write above and beside a table."""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.codes.hints import Hints
from isildpc.formats.text.rows import Rows
from isildpc.notes import Routine

_INDEX_NAMES = ("", "index", "row", "unnamed: 0")
_FEWEST_LABELS = 5
NO_LABELS = "Neither the first row nor the first column counts up, so they are no labels."


def unlabelled_table(rows: Rows, hints: Hints) -> tuple[np.ndarray, list[str]]:
    """The rows as a matrix, and notes. The readings "labelled" and "as-written" settle a doubt."""
    as_written = hints.orientation == "as-written" and not hints.labelled
    if not as_written and len(rows) > 1 and rows.counts[1] == rows.counts[0] + 1 and counts_up(rows.row(0)):
        table = rows.between(1).table()
        if counts_up(table[:, 0]):
            return table[:, 1:], [Routine("Took the first row and the first column as labels.")]
    if (bare := without_an_index(rows)) is not rows:
        return bare.table(), []
    table = rows.table()
    for side, lines in ("row", table), ("column", table.T):
        if as_written or min(table.shape) < 2 or not counts_up(lines[0]):
            continue
        if hints.labelled or _are_evident_labels(side, lines[0], lines[1:], rows.is_csv, hints.lift):
            return lines[1:] if side == "row" else lines[1:].T, [taken_as_labels(side)]
        if len(lines[0]) > 2:
            return table, [f"The first {side} counts up. If it only holds labels, use --read-as labelled."]
    if hints.labelled:
        raise InputError(NO_LABELS)
    return table, []


def without_an_index(rows: Rows) -> Rows:
    """The rows without their first column, if it only counts and the header calls it an index."""
    is_announced = len(rows.header) == rows.counts.max() > 1 and rows.header[0].casefold() in _INDEX_NAMES
    if not is_announced or not counts_up(rows.values[rows.starts[:-1]]):
        return rows
    return rows.kept(~np.isin(np.arange(len(rows.values)), rows.starts))


def taken_as_labels(side: str) -> str:
    return f"The first {side} only counts, so it was taken as labels (else use --read-as as-written)."


def labels_or_data(side: str) -> InputError:
    return InputError(
        f"The first {side} counts up, so it could be labels, as pandas writes them, or a part of the code. "
        "Say which: --read-as labelled or --read-as as-written."
    )


def _are_evident_labels(
    side: str, first: np.ndarray, rest: np.ndarray, is_csv: bool, lift: int | None
) -> bool:
    """Whether a first row or column that counts up can only be labels.

    Some tables of shifts do begin with 0, 1, 2, so the user is asked about a CSV file that could be either.
    """
    entries = rest[rest >= -1]  # lower values mark empty cells
    if len(first) > 2 * _FEWEST_LABELS and np.isin(entries, (0, 1)).all():
        return True
    if not is_csv or first[0] != 0 or len(first) < _FEWEST_LABELS:
        return False
    is_small = entries.max(initial=0) <= 3
    is_a_base_matrix = lift is None and is_small and entries.min(initial=0) == 0
    if is_a_base_matrix or entries.max(initial=0) < (lift or 0) <= first[-1]:
        return True
    if side == "row" and _ends_in_a_staircase(rest >= 0):
        return True
    if is_small or rest.min() < 0:
        raise labels_or_data(side)
    return False


def _ends_in_a_staircase(edges: np.ndarray) -> bool:
    """Whether the last columns are the whole parity staircase of 802.11n, so that no row is missing."""
    parity = edges[:, -len(edges) :]
    if not 3 < len(edges) < edges.shape[1] or parity[:, 0].sum() != 3:
        return False
    return np.array_equal(parity[:, 1:], (np.eye(len(edges)) + np.eye(len(edges), k=1))[:, 1:])


def counts_up(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
