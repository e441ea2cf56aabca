"""The limits of an uncoupled ensemble, or of one chain taken as a whole: BP, MAP and the information rate."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from isildpc.detectors.detector import Detector
from isildpc.evolution.algebra import Algebra
from isildpc.evolution.bethe import bethe_entropy
from isildpc.evolution.decoded import decoding_weights, end_limit, has_floor
from isildpc.evolution.fixed_points import Bounds, Point
from isildpc.evolution.recursion import Recursion
from isildpc.evolution.sweep import Curve, Limit

_STEPS = 20
_STEPS_A_POSITION = 5
_DECODED = 1e-5
"""Below this entropy the curve has met the stability limit, or has left for good."""


@dataclass(frozen=True)
class Search:
    """What every search needs beside its recursion."""

    bounds: Bounds
    genie: Detector
    """The detector under perfect priors, which decides stability."""
    target: float
    """The bit error probability that counts as decoded where none reaches zero."""

    @property
    def margin(self) -> float:
        return self.bounds.stride / 4


def information_limit(detector: Detector, algebra: Algebra, rate: float, start: float, bounds: Bounds) -> Limit:
    """The noise at which the symmetric information rate is `rate`."""
    nothing = np.ones((1, len(algebra.entropy)))

    def excess(noise: float) -> float:
        return float(detector.entropy(nothing, noise)[0]) - (1 - rate)

    step = -bounds.stride if excess(start) > 0 else bounds.stride
    near = far = start
    while excess(far) * step < 0 and bounds.lowest < far < bounds.cap:
        near, far = far, min(max(far + step, bounds.lowest), bounds.cap)
    found = excess(near) * excess(far) <= 0
    noise = brentq(excess, near, far, xtol=1e-13) if found and near != far else far
    return Limit(noise, 1e-12, nothing, nothing * algebra.entropy, found, "entropy")


def whole_curve(recursion: Recursion, search: Search, margin: float) -> tuple[Curve, list[Point]]:
    """The fixed points from no knowledge down to the decoded state."""
    weights = np.repeat(decoding_weights(recursion.types)[:, None], recursion.positions, axis=1)
    curve, floor = Curve(recursion, weights, search.bounds), has_floor(recursion.types)
    start = curve.first()

    def decoded(point: Point) -> bool:
        if floor and recursion.bit_errors(point.priors, point.noise).mean() < search.target:
            return True
        return point.entropy < _DECODED * (search.target if floor else start.entropy / recursion.positions)

    step = start.entropy / max(_STEPS, _STEPS_A_POSITION * recursion.positions)
    return curve, curve.follow(start, step, decoded, margin)


def bp_limit(recursion: Recursion, search: Search) -> Limit:
    """The highest noise at which iteration decodes."""
    end = end_limit(recursion, search.genie, search.bounds, search.target)
    curve, points = whole_curve(recursion, search, search.margin)
    limit = lowest_of(curve.lowest(points, end.noise if end else np.inf), end, fallback=points[0])
    return replace(limit, path=points) if recursion.positions == 1 and limit.cause == "fold" else limit


def map_limit(recursion: Recursion, search: Search) -> tuple[Limit, bool]:
    """The lowest noise at which some fixed point has positive Bethe entropy.

    Also whether that is the fixed point which BP reaches from no knowledge, as the area theorem assumes.
    """
    curve, points = whole_curve(recursion, search, np.inf)
    entropies = [bethe_entropy(recursion, point) for point in points]
    limits, first_dip = [], min((p.entropy for p in points), default=0.0)
    for index, (before, after) in enumerate(zip(points, points[1:], strict=False)):
        if after.noise > before.noise:
            first_dip = max(first_dip, after.entropy)
        if entropies[index] > 0 >= entropies[index + 1] and not after.capped:
            point, error = curve.crossing(before, after, lambda point: bethe_entropy(recursion, point))
            weights, converged = point.priors * recursion.algebra.entropy, error < 2 * search.bounds.tolerance
            limit = Limit(point.noise, error, point.priors, weights, converged and point.converged, "entropy")
            limits.append((limit, point.entropy >= first_dip))
    if end := end_limit(recursion, search.genie, search.bounds, search.target):
        limits.append((end, all(entropy > 0 for entropy in entropies)))
    if not limits:
        return lowest_of(fallback=points[0]), True
    return min(limits, key=lambda pair: pair[0].noise)


def lowest_of(*limits: Limit | None, fallback: Point) -> Limit:
    """The limit that binds. With none, the search has failed, and `fallback` is all that is known."""
    found = [limit for limit in limits if limit is not None]
    if not found:
        return Limit(fallback.noise, np.inf, fallback.priors[:0], fallback.priors[:0], converged=False)
    best = min(found, key=lambda limit: limit.noise)
    return replace(best, converged=all(limit.converged for limit in found))
