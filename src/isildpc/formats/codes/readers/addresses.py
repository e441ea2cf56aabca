"""The address tables of DVB-S2, S2X, T2 and C2, and of ATSC 3.0: a line for each 360 bits.

Bit j of a line enters the checks (x + j q) mod m, for each address x, where q = m / 360. Parity bit i enters
checks i and i + 1.

ATSC's type A has two parts of checks, and an address turns within its own. Only the first part is a
staircase, and the table's last lines are those of its parity bits. Each check of the second has a parity bit
of its own. Both parts send their parity bits in steps of q.
"""

from dataclasses import replace

import numpy as np

from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, first_repeat
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.readers.check_lists import bare_lists
from isildpc.formats.codes.recognising.meanings import LARGEST_USUAL_SHIFT, from_parity_checks
from isildpc.formats.text.rows import Rows

GROUP = 360
_STANDARD_LINES = {
    64_800: (45, 60, 72, 90, 108, 120, 135, 144, 150, 160, 162),
    16_200: (9, 15, 18, 20, 27, 30, 33, 35, 37, 40),
}
"""For each n, the lengths of the tables of DVB-S2 and T2."""
_TYPE_A = {
    64_800: ((84, 3), (60, 4), (48, 5), (36, 5), (24, 5)),
    16_200: ((15, 2), (12, 3), (9, 3), (6, 9)),
}
"""For each n, ATSC's codes of type A: the lines for message bits, and those for parity bits."""
_OTHER_TYPE_A = "A table of ATSC's type A is read only if it has the lines of one of that standard's codes."
_MOST_ADDRESSES = 100


def looks_like_addresses(rows: Rows) -> bool:
    """Whether each line names a few different checks, out of far more checks than the table has entries."""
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
    if type_a := _type_a(rows, hints.n):
        return _from_type_a(rows, *type_a, hints)
    least = k + GROUP * (largest // GROUP + 1)
    standard = [
        n for n, lines in _STANDARD_LINES.items() if len(rows) in lines and 0.95 < largest / (n - k) < 1
    ]
    n = hints.n or next(iter(standard), 0)
    if n < least or n % GROUP:
        usual = [size for size in (16_200, 32_400, 64_800) if least <= size < least + 0.05 * largest]
        advice = "" if usual else " No standard has that length. " + _OTHER_TYPE_A
        if n in _TYPE_A and largest < n < least:
            raise InputError(
                f"As DVB's, these addresses do not fit n = {n:,}, since k = {k:,}. {_OTHER_TYPE_A}"
            )
        raise InputError(
            f"This looks like a table of DVB addresses for k = {k:,}. It needs the code's length, "
            f"a multiple of {GROUP} from {least:,} on, as in --n {[*usual, least][0]}.{advice}"
        )
    check_shape(m := n - k, n, GROUP * len(rows.values) + 2 * m - 1)
    lines, within, stairs = np.repeat(np.arange(len(rows)), rows.counts), np.arange(GROUP), np.arange(m)
    listed = (rows.values[:, None] + within * (m // GROUP)) % m
    checks = np.concatenate([listed.ravel(), stairs, stairs[1:]])
    columns = np.concatenate([(lines[:, None] * GROUP + within).ravel(), k + stairs, k + stairs[:-1]])
    entries = Entries((m, n), checks, columns, np.ones(len(checks), np.uint8))
    return from_parity_checks("table of DVB addresses", entries, hints)


def _type_a(rows: Rows, length: int | None) -> tuple[int, int] | None:
    """The length and the number of message lines, if the table is one of ATSC's type A.

    Such a table is known by its number of lines, and by addresses too large for a DVB code of that length.
    """
    largest = rows.values.max()
    for n, codes in _TYPE_A.items():
        for lines, parity_lines in codes:
            fits = len(rows) == lines + parity_lines and n - GROUP * len(rows) <= largest < n - GROUP * lines
            if fits and length in (None, n) and rows.between(lines).values.min() >= GROUP * parity_lines:
                return n, lines
    return None


def _from_type_a(rows: Rows, n: int, message_lines: int, hints: Hints) -> Contents:
    k, within = GROUP * message_lines, np.arange(GROUP)
    m, first = n - k, GROUP * len(rows) - k

    def part_of(checks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the part of each check starts, and its q."""
        return np.where(checks < first, 0, first), np.where(checks < first, first, m - first) // GROUP

    start, step = part_of(addresses := rows.values[:, None])
    listed = start + (addresses - start + within * step) % (GROUP * step)
    start, step = part_of(own := np.arange(m))
    sent_at = start + (own - start) % step * GROUP + (own - start) // step
    lines = np.repeat(np.arange(len(rows)), rows.counts)
    checks = sent_at[np.concatenate([listed.ravel(), own, own[1:first]])]
    listed_columns = lines[:, None] * GROUP + within
    columns = np.concatenate([listed_columns.ravel(), k + sent_at, k + sent_at[: first - 1]])
    entries = Entries((m, n), checks, columns, np.ones(len(checks), np.uint8))
    contents = from_parity_checks(f"table of ATSC 3.0 addresses, type A, k = {k:,}", entries, hints)
    if hints.puncture is not None:
        return contents
    # The blocks are circulants but for the one edge that would close the staircase.
    edges = np.bincount(checks // GROUP * (n // GROUP) + columns // GROUP).reshape(m // GROUP, -1)
    return replace(contents, ensemble=Protograph(-(-edges // GROUP)))


def _repeat_in(rows: Rows) -> int | None:
    lines = np.repeat(np.arange(len(rows)), rows.counts)
    return first_repeat(lines, np.unique(rows.values, return_inverse=True)[1], len(rows.values))
