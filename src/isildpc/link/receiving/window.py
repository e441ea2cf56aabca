"""The part of a code that the loop works on. Without a window, the one place is the whole code."""

from typing import NamedTuple

import numpy as np

from isildpc.link.decoder.checks import Checks
from isildpc.link.layout import Layout


class Place(NamedTuple):
    """Rows are those of the totals, which hold the columns from `checks.base` on."""

    checks: Checks
    first_symbol: int
    sent: np.ndarray
    first_new_row: int
    rows: int
    target_start: int
    target_stop: int
    """The rows of the position that is decided here."""
    tested_rows: int
    tested_checks: int
    """How many of each must be in order for a frame to stop early."""


def place_of(layout: Layout, position: int, parities: np.ndarray, symbol_bits: int) -> Place:
    """The checks of the window also reach `memory` positions back, whose totals are still held."""
    columns, checks, sent = layout.column_cuts, layout.check_cuts, layout.sent_cuts
    # The checks of a position can all hold round a tree of errors that spreads forward from it. So those
    # of its neighbours are tested too, short of the window's end, where checks cannot hold yet.
    tested = layout.memory + 1 + max(0, min(layout.memory, layout.window - 2 * layout.memory - 1))
    stop, reach = (min(position + span, layout.positions) for span in (layout.window, tested))
    base, first, last = columns[max(0, position - layout.memory)], checks[position], checks[stop]
    entered = min(position - 1 + layout.window, stop) if position else 0
    return Place(
        Checks(layout.starts[first : last + 1], layout.columns, parities[first:last], base),
        first_symbol=sent[position] // symbol_bits,
        sent=layout.sent[sent[position] : sent[stop]],
        first_new_row=columns[entered] - base,
        rows=columns[stop] - base,
        target_start=columns[position] - base,
        target_stop=columns[position + 1] - base,
        tested_rows=columns[reach] - base,
        tested_checks=checks[reach] - first,
    )


def slide(before: Place | None, place: Place, by_column: list[np.ndarray], by_edge: np.ndarray) -> None:
    """Move to the front of each array the rows that stay, and clear those that enter."""
    (columns, edges), (old_columns, old_edges) = _held(place), _held(before)
    for array, held, wanted in (
        (by_edge, old_edges, edges),
        *((one, old_columns, columns) for one in by_column),
    ):
        kept = max(0, held.stop - wanted.start)
        if kept and wanted.start > held.start:
            flat, width = array.reshape(-1), array.shape[1]  # flat, so that NumPy moves them without a copy
            flat[: kept * width] = flat[(wanted.start - held.start) * width : len(held) * width]
        array[kept : len(wanted)] = 0


def _held(place: Place | None) -> tuple[range, range]:
    """Its columns and its edges."""
    if place is None:
        return range(0), range(0)
    starts, _, _, base = place.checks
    return range(base, base + place.rows), range(starts[0], starts[-1])
