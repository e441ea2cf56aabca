"""3GPP's layout of a 5G base graph (TS 38.212): for each block its row, its column and its shifts."""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, first_repeat
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.recognising.labels import counts_up
from isildpc.formats.codes.recognising.meanings import from_shifts
from isildpc.formats.text.rows import Rows

_ODD_PARTS = (1, 3, 5, 7, 9, 11, 13, 15)
"""Set i serves the sizes whose odd part is the i-th of these."""
_LARGEST_LIFT = 384


def nr_table(rows: Rows) -> np.ndarray | None:
    """Lines of row, column and shifts, or None in any other layout. A repeated row may be left blank."""
    if not rows.counts.all():
        return None
    if rows.places is not None:  # only a repeated row may be empty, so the other cells end together
        firsts, lasts = rows.places[rows.starts[1:-1]], rows.places[rows.starts[2:] - 1]
        if (lasts != rows.places.max()).any() or (lasts - firsts >= rows.counts[1:]).any():
            return None
    if len(rows) > 2 and counts_up(rows.row(0)) and rows.counts[1] - rows.counts[0] in (0, 2):
        rows = rows.between(1)  # the numbers of the sets, or of the columns
    width = int(rows.counts[0])
    is_full = rows.counts == width
    if not 4 <= width <= 2 + len(_ODD_PARTS) or not (is_full | (rows.counts == width - 1)).all():
        return None
    row_numbers = rows.values[rows.starts[np.maximum.accumulate(np.where(is_full, np.arange(len(rows)), 0))]]
    table = np.column_stack([row_numbers, rows.values[rows.starts[1:, None] + np.arange(1 - width, 0)]])
    checks, columns = (np.unique(side) for side in table[:, :2].T)
    is_a_grid = counts_up(checks) and counts_up(columns) and checks[0] == columns[0] and table.min() >= 0
    if not is_a_grid or not 1 < len(checks) < len(columns) < len(table):
        return None
    is_tall_or_ragged = len(table) > width or not is_full.all()
    has_repeats = first_repeat(table[:, 0], table[:, 1], len(table) + 1) is not None
    return table if is_tall_or_ragged and not has_repeats else None


def parse_nr_table(table: np.ndarray, hints: Hints) -> Contents:
    hints.allow_only("3GPP's table", "--lift", "--puncture", "shifts", "as-written")
    places, sets = table[:, :2] - table[:, 0].min(), table.shape[1] - 2
    chosen = 0 if hints.lift is None else _set_for(hints.lift, sets)
    shifts = table[:, 2 + chosen] % (hints.lift or 1)
    shape = int(places[:, 0].max()) + 1, int(places[:, 1].max()) + 1
    dense = Entries(shape, places[:, 0], places[:, 1], shifts + 1).dense() - 1
    source = f"3GPP's table of {shape[0]} by {shape[1]} blocks"
    source += "" if hints.lift is None else f", set {chosen}"
    contents = from_shifts(source, dense, hints.lift, hints)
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
