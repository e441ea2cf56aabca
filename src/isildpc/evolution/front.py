"""Long coupled chains: hold the decoding front still, and find the noise at which it no longer moves."""

import math
from dataclasses import replace

import numpy as np

from isildpc.evolution.block_limits import Search, lowest_of
from isildpc.evolution.decoded import decoding_weights, end_limit
from isildpc.evolution.fixed_points import Point, entropy_of, slide
from isildpc.evolution.recursion import Recursion
from isildpc.evolution.sweep import Curve, Limit

_PHASES = 6
_MAX_WIDENINGS = 6


def long_chain_limit(recursion: Recursion, search: Search, both_ends: bool = True) -> Limit:
    """The BP limit as the chain grows without end. Each end sends in a front, and the better one counts."""
    uncoupled, spread = recursion.uncoupled(), recursion.types.spread
    end = end_limit(uncoupled, search.genie, search.bounds, search.target)
    cap = min(search.bounds.cap, end.noise if end and end.cause == "stability" else math.inf)
    weights = decoding_weights(recursion.types)[:, None]
    plateau = slide(uncoupled, weights, uncoupled.ignorance(), cap, 1e-3)
    spreads = [spread, spread[:, ::-1]] if both_ends and (spread != spread[:, ::-1]).any() else [spread]
    bounds = replace(search.bounds, cap=cap)
    fronts = [
        _front_limit(replace(recursion, types=replace(recursion.types, spread=way)), plateau, replace(search, bounds=bounds))
        for way in spreads
    ]
    if any(front is None for front in fronts):  # it moves at every noise up to the cap
        return lowest_of(end, fallback=plateau)
    best = max(filter(None, fronts), key=lambda front: front.noise)
    return lowest_of(replace(best, converged=all(f.converged for f in fronts if f)), end, fallback=plateau)


def _front_limit(recursion: Recursion, plateau: Point, search: Search) -> Limit | None:
    if plateau.entropy < 1e-9:
        return None
    width = recursion.types.memory + 1
    behind, ahead = width + 2, 2 * width + 2
    ramp = np.clip((np.arange(behind + ahead) - behind + 1) / (width + 1), 0, 1)
    start = plateau._replace(state=plateau.state * ramp[:, None])
    curve = _front_curve(recursion, behind + width // 2 + 1, ahead - width // 2 - 1, search)
    point = _pinned(curve, start._replace(entropy=entropy_of(recursion, curve.weights, start.state)))
    if point is None:
        return None
    # Room is added on both sides until it makes no difference.
    tolerance, held = search.bounds.tolerance, behind + width // 2 + 1
    for _ in range(_MAX_WIDENINGS):
        extra = max(2, point.state.shape[1] // 5)
        state = np.pad(point.state, ((0, 0), (extra, extra), (0, 0)), mode="edge")
        state[:, :extra] = 0
        wider = _front_curve(recursion, held + extra, state.shape[1] - held - extra, search)
        widened = wider.at(point.entropy, point._replace(state=state))
        cramping = abs(widened.noise - point.noise)
        if cramping < tolerance / 2:
            break
        curve, point, held = wider, widened, held + extra
    limit = _worst_phase(curve, point, held, search)
    return replace(limit, error=limit.error + cramping, converged=limit.converged and cramping < tolerance)


def _front_curve(recursion: Recursion, held: int, free: int, search: Search) -> Curve:
    """Only the entropy up to the middle of the front is held, since that of the plateau follows the noise."""
    weights = np.outer(decoding_weights(recursion.types), np.arange(held + free) < held)
    return Curve(replace(recursion, positions=held + free, end="endless"), weights, search.bounds)


def _pinned(curve: Curve, start: Point) -> Point | None:
    """Some fixed point of the front below the cap, if one period has any."""
    point = start
    for share in np.linspace(1, 0.5, 2 * _PHASES):
        point = curve.at(start.entropy * share, start)
        if not point.capped:
            return point
    return None


def _worst_phase(curve: Curve, point: Point, held: int, search: Search) -> Limit:
    """The lowest noise as the front moves back by one position, which raises the held entropy."""
    period = entropy_of(curve.recursion, curve.weights[:, :1], point.state[:, held : held + 1])
    points = [point]
    for phase in range(1, _PHASES + 2):
        points.insert(0, curve.at(point.entropy + period * phase / _PHASES, points[0]))
        noises = [point.noise for point in points]
        if phase == _PHASES // 2 and np.ptp(noises) < search.bounds.tolerance / 3:
            break
    ripple = float(np.ptp(noises))
    if ripple > search.bounds.tolerance / 3 and (limit := curve.lowest(points)):
        return limit
    lowest = points[int(np.argmin(noises))]
    # A front that does not feel the lattice is disturbed by plain translation.
    tangent = np.gradient(lowest.priors, axis=0) * curve.recursion.algebra.entropy
    return Limit(lowest.noise, 2 * ripple, lowest.priors, tangent, all(point.converged for point in points))
