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
        and counts_up(rows.row(0))
    ):
        table = rows.between(1).table()
        if counts_up(table[:, 0]):
            return table[:, 1:], ["Took the first row and the first column as labels."]
    if has_an_index(rows):
        return rows.table()[:, 1:], []
    table = rows.table()
    for side, lines in ("row", table), ("column", table.T):
        if reading == "as-written" or min(table.shape) < 2 or not counts_up(lines[0]):
            continue
        if reading == "labelled" or _are_evident_labels(lines[0], lines[1:], rows.is_csv):
            told = f"The first {side} only counts, so it was taken as labels (else use --read-as as-written)."
            return lines[1:] if side == "row" else lines[1:].T, [told]
        if len(lines[0]) > 2:
            return table, [f"The first {side} counts up. If it only holds labels, use --read-as labelled."]
    if reading == "labelled":
        raise InputError("Neither the first row nor the first column counts up, so they are no labels.")
    return table, []


def has_an_index(rows: Rows) -> bool:
    """Whether the header announces a first column that only counts."""
    is_announced = len(rows.header) == rows.counts.max() > 1 and rows.header[0].casefold() in _INDEX_NAMES
    return is_announced and counts_up(rows.values[rows.starts[:-1]])


def _are_evident_labels(first: np.ndarray, rest: np.ndarray, is_csv: bool) -> bool:
    """Tables of shifts do begin with 0, 1, 2, ... So it takes the looks of pandas, or a matrix of 0 and 1."""
    if len(first) > 2 * _FEWEST_LABELS and np.isin(rest, (0, 1)).all():
        return True
    is_like_pandas = is_csv and first[0] == 0 and len(first) >= _FEWEST_LABELS
    return is_like_pandas and bool(rest.min() < 0 or rest.max() <= 3)


def counts_up(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
