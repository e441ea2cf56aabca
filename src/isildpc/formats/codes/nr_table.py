"""3GPP's layout of a 5G base graph (TS 38.212): for each block its row, its column and its shifts."""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.meanings import from_shifts
from isildpc.formats.text.rows import Rows

_ODD_PARTS = (1, 3, 5, 7, 9, 11, 13, 15)
"""Set i serves the sizes whose odd part is the i-th of these."""
_LARGEST_LIFT = 384


def nr_table(rows: Rows) -> np.ndarray | None:
    """Lines of row, column and shifts, or None in any other layout. A repeated row may be left blank."""
    if len(rows) > 2 and np.array_equal(np.diff(rows.row(0)), np.ones(rows.counts[0] - 1)):
        rows = rows.between(int(rows.counts[1] == rows.counts[0] + 2))  # the sets' numbers, above the table
    width = int(rows.counts[0])
    is_full = rows.counts == width
    if not 4 <= width <= 2 + len(_ODD_PARTS) or not (is_full | (rows.counts == width - 1)).all():
        return None
    row_numbers = rows.values[rows.starts[np.maximum.accumulate(np.where(is_full, np.arange(len(rows)), 0))]]
    table = np.column_stack([row_numbers, rows.values[rows.starts[1:, None] + np.arange(1 - width, 0)]])
    steps, is_new = np.diff(table[:, 0]), np.diff(table[:, 0]) == 1
    is_ordered = np.isin(steps, (0, 1)).all() and (is_new | (np.diff(table[:, 1]) > 0)).all()
    counts_up = table[0, 0] in (0, 1) and table[:, 1].max() < len(table) and table.min() >= 0
    return table if is_ordered and counts_up and 0 < 2 * is_new.sum() < len(table) else None


def parse_nr_table(table: np.ndarray, hints: Hints) -> Contents:
    hints.allow_only("3GPP's table", "--lift", "--puncture", "shifts", "as-written")
    places, sets = table[:, :2] - table[0, 0], table.shape[1] - 2
    if len(missing := np.setxor1d(places[:, 1], np.arange(places[:, 1].max() + 1))):
        raise InputError(
            f"This is 3GPP's table, but it lacks column {missing[0] + table[0, 0]}. Is it cut short?"
        )
    chosen = 0 if hints.lift is None else _set_for(hints.lift, sets)
    shifts = table[:, 2 + chosen] % (hints.lift or 1)
    shape = int(places[-1, 0]) + 1, int(places[:, 1].max()) + 1
    dense = Entries(shape, places[:, 0], places[:, 1], shifts + 1).dense() - 1
    source = f"3GPP's table of {shape[0]} by {shape[1]} blocks"
    contents = from_shifts(
        source + ("" if hints.lift is None else f", set {chosen}"), dense, hints.lift, hints
    )
    if contents.code is None and hints.puncture is None:
        contents.notes.append("5G does not send the first two block columns. For that, add --puncture 1,2.")
    return contents


def _set_for(lift: int, sets: int) -> int:
    sizes = {odd << power: index for index, odd in enumerate(_ODD_PARTS[:sets]) for power in range(9)}
    sizes = {size: index for size, index in sizes.items() if 2 <= size <= _LARGEST_LIFT}
    if lift not in sizes:
        nearest = sorted(sorted(sizes, key=lambda size: abs(size - lift))[:2])
        raise InputError(
            f"This is 3GPP's table, and none of its {sets} sets serves Z = {lift:,}. "
            f"The nearest sizes are {nearest[0]} and {nearest[1]}."
        )
    return sizes[lift]
