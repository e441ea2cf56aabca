"""The numbers that pandas and its kin write above and beside a table."""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.text.rows import Rows

_INDEX_NAMES = ("", "index", "row", "unnamed: 0")
_FEWEST_LABELS = 5


def unlabelled_table(rows: Rows, reading: str | None = None) -> tuple[np.ndarray, list[str]]:
    """The rows as a matrix, and notes. The `reading` "labelled" or "as-written" settles a doubt."""
    if (
        reading != "as-written"
        and len(rows) > 1
        and rows.counts[1] == rows.counts[0] + 1
        and _counts_up(rows.row(0))
    ):
        table = rows.between(1).table()
        if _counts_up(table[:, 0]):
            return table[:, 1:], ["Took the first row and the first column as labels."]
    table = rows.table()
    if len(rows.header) == table.shape[1] > 1 and rows.header[0].casefold() in _INDEX_NAMES:
        return (table[:, 1:] if _counts_up(table[:, 0]) else table), []
    for side, lines in ("row", table), ("column", table.T):
        if reading == "as-written" or min(table.shape) < 2 or not _counts_up(lines[0]):
            continue
        rest = lines[1:]
        # Dense tables of shifts do begin with 0, 1, 2, ... Sparse ones, and base matrices, do not.
        is_evident = len(lines[0]) >= _FEWEST_LABELS and (rest.min() < 0 or rest.max() <= 3)
        if is_evident or reading == "labelled":
            told = f"The first {side} only counts, so it was taken as labels (else use --read-as as-written)."
            return rest if side == "row" else rest.T, [told]
        if len(lines[0]) > 2:
            return table, [f"The first {side} counts up. If it only holds labels, use --read-as labelled."]
    if reading == "labelled":
        raise InputError("Neither the first row nor the first column counts up, so they are no labels.")
    return table, []


def _counts_up(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
