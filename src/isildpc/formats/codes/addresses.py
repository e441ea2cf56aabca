"""The address tables of DVB-S2, S2X, T2 and C2: a line for each 360 message bits.

Bit j of a line enters the checks (x + j q) mod m, for each address x, where q = m / 360. Parity bit i enters
checks i and i + 1.
"""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, first_repeat
from isildpc.formats.codes.check_lists import bare_lists
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.meanings import LARGEST_USUAL_SHIFT, from_parity_checks
from isildpc.formats.text.rows import Rows

GROUP = 360
_STANDARD_LINES = {
    64_800: (45, 60, 72, 90, 108, 120, 135, 144, 150, 160, 162),
    16_200: (9, 15, 18, 20, 27, 30, 33, 35, 37, 40),
}
"""For each n, the lengths of the tables of DVB-S2 and T2."""
_MOST_ADDRESSES = 100


def looks_like_addresses(rows: Rows) -> bool:
    """A few different checks on each line, of which there are far more than the table names."""
    rows = bare_lists(rows, (-1,))
    if not 2 < len(rows) < 10_000 or rows.counts.min() < 2 or rows.counts.max() > _MOST_ADDRESSES:
        return False
    if rows.values.min() < 0 or rows.values.max() < max(GROUP / 2, 2 * len(rows.values)):
        return False
    if np.count_nonzero(rows.values[rows.starts[1:] - 1] == 0) > 4:  # fillers, which could not be told from 0
        return False
    # Small numbers could be shifts, unless the lines have the falling lengths of a table of addresses.
    steps_down = rows.counts[0] > rows.counts[-1] and (np.diff(rows.counts) <= 0).all()
    return bool(steps_down or rows.values.max() > LARGEST_USUAL_SHIFT) and _repeat_in(rows) is None


def parse_addresses(rows: Rows, hints: Hints) -> Contents:
    rows = bare_lists(rows, (-1,))
    if not len(rows.values):
        raise InputError("The table holds no addresses.")
    hints.allow_only("a table of DVB addresses", "--n", "--puncture", "addresses")
    k, largest = GROUP * len(rows), int(rows.values.max())
    if rows.values.min() < 0:
        raise rows.error(int(rows.values.argmin()), "an address is 0 or more.")
    check_shape(largest + 1, k + largest + 1, GROUP * len(rows.values))
    if (repeat := _repeat_in(rows)) is not None:
        raise rows.error(repeat, f"the address {rows.values[repeat]:,} is listed twice.")
    least = k + GROUP * (largest // GROUP + 1)
    standard = [
        n for n, lines in _STANDARD_LINES.items() if len(rows) in lines and 0.95 < largest / (n - k) < 1
    ]
    n = hints.n or next(iter(standard), 0)
    if n < least or n % GROUP:
        likely = next(
            (size for size in (16_200, 32_400, 64_800) if least <= size < least + 0.05 * largest), least
        )
        raise InputError(
            f"This looks like a table of DVB addresses for k = {k:,}. It needs the code's length, "
            f"a multiple of {GROUP} from {least:,} on, as in --n {likely}."
        )
    check_shape(m := n - k, n, GROUP * len(rows.values) + 2 * m - 1)
    lines, within, stairs = np.repeat(np.arange(len(rows)), rows.counts), np.arange(GROUP), np.arange(m)
    checks = np.concatenate(
        [((rows.values[:, None] + within * (m // GROUP)) % m).ravel(), stairs, stairs[1:]]
    )
    columns = np.concatenate([(lines[:, None] * GROUP + within).ravel(), k + stairs, k + stairs[:-1]])
    entries = Entries((m, n), checks, columns, np.ones(len(checks), np.uint8))
    return from_parity_checks("table of DVB addresses", entries, hints)


def _repeat_in(rows: Rows) -> int | None:
    lines = np.repeat(np.arange(len(rows)), rows.counts)
    return first_repeat(lines, np.unique(rows.values, return_inverse=True)[1], len(rows.values))
