"""The sizes that a length and a rate allow, and the degrees that are tried at that size."""

import math
from collections import Counter
from typing import NamedTuple

from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.irregular import Irregular
from isildpc.errors import InputError, real_number, whole_number
from isildpc.simulation.floors.goal import MOST_BITS

FEWEST_BITS, FEWEST_CHECKS = 48, 12
LOWEST_RATE, HIGHEST_RATE = 0.1, 0.99
_RATE_SLACK = 0.003
"""The rate may lie so far above the one asked for, if circulants then fit."""
_LEAST_LIFT, _USUAL_ROWS = 4, 11
_MIXES = (
    (1.3, 3),
    (1.15, 3),
    (1, 3),
    (0.75, 3),
    (0.5, 3),
    (0.25, 3),
    (0, 3),
    (0.5, 3.5),
    (0.5, 4),
    (0, 3.5),
    (0, 4),
    (0, 5),
)
"""Roughly from the boldest to the most cautious: the variables of degree 2, as a share of the most that can
form no cycle; and the mean degree of the bulk.
"""
_HEADS = ((0, 0), (5, 0.1), (6, 0.2), (6, 0.35), (8, 0.15), (8, 0.25), (12, 0.12))
"""The highest degree, and its share of the variables."""

Degrees = tuple[int, ...]
"""Of each block of columns, rising."""


class Size(NamedTuple):
    rows: int
    columns: int
    lift: int

    @property
    def n(self) -> int:
        return self.columns * self.lift

    @property
    def rate(self) -> float:
        return 1 - self.rows / self.columns


def checked_size(n: object, rate: object) -> Size:
    """Circulants, if any fit, that leave about a dozen rows of blocks."""
    n = whole_number("The length --n", n, 1)
    if not FEWEST_BITS <= n <= MOST_BITS:
        remedy = " For a longer one, leave out --n: its threshold is then a good guide." * (n > MOST_BITS)
        raise InputError(
            f"The nearest length that can be designed is {min(max(n, FEWEST_BITS), MOST_BITS):,} "
            f"bits, not {n:,}.{remedy}"
        )
    if rate is None:
        raise InputError("--n needs the code's --rate, or a code to --start from.")
    rate = real_number("The rate", rate, 0, 1)
    # With fewer checks, most pairs of columns would lie on a 4-cycle.
    fewest = max(FEWEST_CHECKS, math.ceil(math.sqrt(2 * n)), math.ceil(n * (1 - HIGHEST_RATE)))
    if (checks := round(n * (1 - rate))) < fewest:
        needed = (
            math.ceil(max(2 / (1 - rate) ** 2, FEWEST_CHECKS / (1 - rate)))
            if rate <= HIGHEST_RATE
            else math.inf
        )
        longer = f", and this rate needs {needed:,} bits" * (needed <= MOST_BITS)
        highest = math.floor(1000 * (1 - fewest / n)) / 1000
        raise InputError(
            f"At {n:,} bits, the rate {rate:g} leaves too few checks. The nearest rate is "
            f"{highest:g}{longer}."
        )
    if rate < LOWEST_RATE:
        raise InputError(f"The nearest rate that can be designed is {LOWEST_RATE:g}, not {rate:g}.")
    sizes = [
        Size(m // lift, n // lift, lift)
        for m in range(checks, max(fewest, checks - int(_RATE_SLACK * n)) - 1, -1)
        for lift in range(_LEAST_LIFT, m // 5 + 1)
        if not m % lift + n % lift
    ]

    def misfit(size: Size) -> float:
        return abs(math.log(size.rows / _USUAL_ROWS)) + (checks - size.rows * size.lift) / (_RATE_SLACK * n)

    return min(sizes, key=misfit, default=Size(checks, n, 1))


def families(size: Size, max_degree: int | None, max_degree_two: float | None) -> list[list[Degrees]]:
    """Each list has like floors, and differs in its highest degrees."""
    found, seen = [], set[Degrees]()
    most_twos = int(size.columns * (0.7 if max_degree_two is None else max_degree_two))
    for share, bulk in _MIXES:
        twos, own = min(most_twos, round(share * (size.rows - 1))), []
        for highest, heads in _HEADS:
            highest = min(highest, size.rows, max_degree or highest)
            heads = min(round(heads * size.columns), size.columns - twos) if highest > bulk + 1 else 0
            rest = size.columns - twos - heads
            higher = round(rest * (bulk % 1))
            degrees = (
                (2,) * twos + (int(bulk),) * (rest - higher) + (int(bulk) + 1,) * higher + (highest,) * heads
            )
            if degrees not in seen and _fits(degrees, size, max_degree):
                own.append(degrees)
            seen.add(degrees)
        found += [own] * bool(own)
    return found


def regular_degrees(size: Size) -> Degrees:
    return (3,) * size.columns


def _fits(degrees: Degrees, size: Size, max_degree: int | None) -> bool:
    """Degrees above 3 must leave room to avoid 4-cycles, each of which uses a pair of checks twice."""
    pairs, checks = size.lift * sum(degree * (degree - 1) for degree in degrees), size.rows * size.lift
    has_room = pairs < 0.75 * checks * (checks - 1) or degrees[-1] <= 3
    return has_room and degrees[-1] <= min(size.rows, max_degree or size.rows)


def ensemble_of_degrees(degrees: Degrees, size: Size) -> Ensemble:
    """Its checks are as alike as they can be."""
    lower, heavier = divmod(sum(degrees), size.rows)
    checks = {
        degree: count for degree, count in ((lower, size.rows - heavier), (lower + 1, heavier)) if count
    }
    return Irregular(
        {degree: count / size.columns for degree, count in Counter(degrees).items()},
        {degree: count / size.rows for degree, count in checks.items()},
        perspective="node",
    )
