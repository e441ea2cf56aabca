"""The limits of an uncoupled ensemble, or of one chain taken as a whole: BP, MAP and the information rate."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from isildpc.evolution.bisection import bisected, passes
from isildpc.evolution.curve import Boundary, Curve
from isildpc.evolution.decoded import DecodedEnd, decoding_weights, end_limit, has_floor
from isildpc.evolution.fixed_points import Bounds, Point, bethe_entropy
from isildpc.evolution.recursion import Recursion

STEPS_A_POSITION = 5
_DECODED = 1e-5
"""Below this entropy the curve has met the stability limit, or has left for good."""


@dataclass(frozen=True)
class Search:
    """The range and the tolerance of a search for a limit, and what counts as decoded."""

    bounds: Bounds
    decoded_end: DecodedEnd
    target: float
    """The bit error probability that counts as decoded where none reaches zero."""


def curve_of(recursion: Recursion, search: Search) -> Curve:
    """The fixed points, ordered by their entropy over all positions."""
    weights = np.repeat(decoding_weights(recursion)[:, None], recursion.positions, axis=1)
    return Curve(recursion, weights, search.bounds)


def whole_curve(
    recursion: Recursion, search: Search, margin: float, steps: int = 20
) -> tuple[Curve, list[Point]]:
    """The fixed points from no knowledge down to the decoded state."""
    curve = curve_of(recursion, search)
    start = curve.first()
    step = start.entropy / max(steps, STEPS_A_POSITION * recursion.positions)
    return curve, curve.follow(start, step, _decoded(recursion, search, start), margin)


def _decoded(recursion: Recursion, search: Search, start: Point) -> Callable[[Point], bool]:
    floor = has_floor(recursion)

    def decoded(point: Point) -> bool:
        if floor and recursion.bit_errors(point.priors, point.noise_level).mean() < search.target:
            return True
        return point.entropy < _DECODED * (search.target if floor else start.entropy / recursion.positions)

    return decoded


def bp_limit(recursion: Recursion, search: Search) -> Boundary:
    """The highest noise at which iteration decodes."""
    end = end_limit(recursion, search.decoded_end, search.bounds, search.target)
    curve, points = whole_curve(recursion, search, search.bounds.margin)
    fold, decoded = curve.lowest(points), _decoded(recursion, search, points[0])
    if fold and fold.point and not fold.converged and not (end and end.noise_level < fold.noise_level):
        fold = bisected(curve, fold.point, decoded)
    if fold and recursion.positions == 1:
        fold = replace(fold, path=points)
    return lowest_on(curve, decoded, fold, end, fallback=points[0])


def map_limit(recursion: Recursion, search: Search) -> Boundary:
    """The lowest noise at which some fixed point has positive Bethe entropy.

    The area theorem assumes that BP reaches that point first; if not, the cause is `hidden entropy`.
    """
    curve, points = whole_curve(recursion, search, np.inf)
    points = [point for point in points if point.converged]
    entropies = [bethe_entropy(recursion, point) for point in points]
    limits, cause = [], "entropy"
    for index, (before, after) in enumerate(itertools.pairwise(points)):
        if entropies[index] > 0 >= entropies[index + 1] and not after.capped:
            point, error = curve.crossing(before, after, lambda point: bethe_entropy(recursion, point))
            weights = point.priors * recursion.algebra.entropy
            converged = point.converged and error < 2 * search.bounds.tolerance
            limits.append(Boundary(point.noise_level, error, point.priors, weights, converged, cause))
        if after.noise_level > before.noise_level:
            cause = "hidden entropy"
    end = end_limit(recursion, search.decoded_end, search.bounds, search.target)
    if end and end.cause == "target":  # a floor below the target counts as decoded, whatever its entropy
        limits = [x for x in limits if recursion.bit_errors(x.priors, x.noise_level)[0] > search.target]
    return lowest_of(*limits, end, fallback=points[0])


def lowest_on(
    curve: Curve, passed: Callable[[Point], bool], *limits: Boundary | None, fallback: Point
) -> Boundary:
    """The lowest of the limits.

    One that did not converge is ruled out if iteration decodes just below another.
    """
    lowest = lowest_of(*limits, fallback=fallback)
    sure = lowest_of(*(limit for limit in limits if limit and limit.converged), fallback=fallback)
    if lowest.converged or not sure.converged or sure.noise_level > lowest.noise_level:
        return lowest
    if sure.cause == "stability":  # just below a stability limit, iteration is too slow to tell
        return lowest
    below = max(sure.noise_level - 2 * sure.error, curve.bounds.lowest)
    return replace(sure, error=2 * sure.error) if passes(curve, below, passed) else lowest


def lowest_of(*limits: Boundary | None, fallback: Point) -> Boundary:
    """The limit that binds. With none, the search has failed, and `fallback` is all that is known."""
    found = sorted(filter(None, limits), key=lambda limit: limit.noise_level)
    if not found:
        return Boundary(fallback.noise_level, np.inf, converged=False)
    close = [limit for limit in found if limit.noise_level - limit.error <= found[0].noise_level]
    return replace(found[0], converged=all(limit.converged for limit in close), rivals=tuple(found[1:]))
