"""Which estimates need more repeats, and how long those should be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isildpc.simulation.floors.evidence import Evidence
from isildpc.simulation.floors.findings import Crossing, Findings
from isildpc.simulation.floors.goal import LOWEST_RATE

_NARROW, _DEEP, _WIDE, _UNSETTLING = 0.33, 0.6, 0.92, 1.7
"""How far an interval may reach above its estimate, as a share of it: within the budget, there at a rate
below 1e-10, after the budget, and for a target after two.
"""
_SHARP = (0.06, 0.1, 0.14)
"""In dB: an error of a point that is small enough. A target takes the next with each budget that is spent."""
_CURVE_FRAMES, _TARGET_FRAMES = 3e6, 0.6e6
"""The budgets, as the work of counting so many frames."""
_CURVE_BUDGETS, _TARGET_BUDGETS = 7, 9
_LEAST_SHARE = 0.1
"""A knot with less of a point's weight is not worth further repeats."""
_UNMIXED, _FROZEN, _MOST_CARE = 1.25, 1.8, 8
"""Repeats whose logarithms deviate by this much mostly lie low.

Longer ones then gain more than further ones, and from the second on much longer ones.
"""


class Needs(NamedTuple):
    stop: float | None
    """The deepest point that needs more splitting."""
    knots: list[float]
    """Those that need more annealing."""


def needs_of(findings: Findings, crossing: Crossing | None, work: float) -> Needs:
    evidence, stops, knots = findings.evidence, list[float](), set[float]()
    budgets = work / ((_TARGET_FRAMES if crossing else _CURVE_FRAMES) * findings.frame_work())
    wanted = [crossing.point] if crossing else findings.goal.points
    for point in wanted if budgets < (_TARGET_BUDGETS if crossing else _CURVE_BUDGETS) else ():
        estimate = None if findings.is_counted(point) else evidence.at(point)
        if not estimate or estimate.fer.high < LOWEST_RATE / 10:
            continue
        allowed = _WIDE if budgets > 1 else _DEEP if estimate.fer.value < 1e-10 else _NARROW
        allowed = _UNSETTLING if crossing and budgets > 2 else allowed
        if crossing:  # on a steep curve, a rough rate gives a sharp point
            sharp = _SHARP[min(int(budgets), 2)]
            allowed = max(allowed, 2 ** min(5, sharp / findings.doubling_at(point)) - 1)
        *spreads, both = estimate.spreads
        if both > allowed:
            splits, anneals = (spread >= min(0.6 * allowed, max(spreads)) for spread in spreads)
            stops += [point] if splits else []
            weighty = {knot for knot, share, _ in evidence.knots_for(point) if share > _LEAST_SHARE}
            knots |= weighty if anneals else set()
    return Needs(max(stops, default=None), sorted(knots))


def first_care(evidence: Evidence, points: Sequence[float], stop: float) -> int:
    """Splitting must mix well where it alone speaks for a deep point."""
    estimates = map(evidence.at, [point for point in points if point <= stop] or [stop])
    is_alone = any(one and one.reached < 0.5 and LOWEST_RATE < one.fer.value < 1e-8 for one in estimates)
    return 2 if is_alone else 1


def further(repeats: Sequence[tuple[int, float]], growth: int) -> tuple[int, int]:
    """From the care and the rate of each repeat so far: the care of the next ones, and their number."""
    care = max(care for care, _ in repeats)
    rates = np.array([rate for own, rate in repeats if own == care])
    scatter = np.log(rates + 0.01 * rates.mean() + 1e-300).std(ddof=1) if len(rates) > 2 else 0
    if scatter > _UNMIXED and care < _MOST_CARE:
        return min(min(growth, 2 if scatter < _FROZEN else 4) * care, _MOST_CARE), 4
    return care, max(2, len(rates) // 8 * 2)
