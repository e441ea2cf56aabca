"""Long coupled chains: hold the decoding front still, and find the noise at which it no longer moves.

A chain fails where some profile stands still between decoded bits and a plateau, which is a stable fixed
point of the uncoupled ensemble. So the limit is the lowest noise over all plateaus and all phases of a front.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from isildpc.evolution.bisection import bisected
from isildpc.evolution.block_limits import Search, lowest_of, whole_curve
from isildpc.evolution.curve import Boundary, Curve, Stand, dips
from isildpc.evolution.decoded import decoding_weights, end_limit
from isildpc.evolution.fixed_points import Bounds, Point, bethe_entropy, entropy_of
from isildpc.evolution.recursion import Recursion

_PHASES = 6
_MAX_WIDENINGS = 8


def long_chain_limit(recursion: Recursion, search: Search, both_ends: bool = True) -> Boundary:
    """The BP limit as the chain grows without end. Each end sends in a front, and the better one counts."""
    uncoupled, spread = recursion.uncoupled(), recursion.types.spread
    end = end_limit(uncoupled, search.decoded_end, search.bounds, search.target)
    rough = replace(search, bounds=replace(search.bounds, tolerance=search.bounds.margin / 8))
    points = whole_curve(uncoupled, rough, np.inf)[1]
    plateaus = _plateaus(uncoupled, points)
    ways = [spread]
    if both_ends and (spread != spread[:, ::-1]).any():
        # The front whose edges mostly reach ahead tends to win, and then the other needs only a glance.
        reach = recursion.types.variables.edge_counts[:, None] * np.arange(spread.shape[1])
        ways = sorted([spread, spread[:, ::-1]], key=lambda way: -np.vdot(way, reach))
    sides: list[Boundary] = []
    for way in ways:
        chain, limits = replace(recursion, types=replace(recursion.types, spread=way)), [end] if end else []
        beaten = sides[0].noise_level - sides[0].error if sides else -np.inf
        for plateau, fold in plateaus:
            best = min((limit.noise_level for limit in limits), default=np.inf)
            if beaten < best and fold < best + search.bounds.margin / 4:
                bounds = replace(search.bounds, cap=min(search.bounds.cap, best + search.bounds.margin))
                rival = best if plateau is not plateaus[0][0] else np.inf
                limits += filter(None, [_front_limit(chain, plateau, bounds, beaten, rival)])
        sides.append(lowest_of(*limits, fallback=points[0]))
    best_side = max(sides, key=lambda limit: limit.noise_level)
    return replace(best_side, converged=all(side.converged for side in sides))


def _plateaus(uncoupled: Recursion, points: list[Point]) -> list[tuple[Point, float]]:
    """Of each stable branch: the fixed point whose Bethe entropy is nearest to 0, and the lowest noise."""
    plateaus = []
    # A point that did not converge is put at the cap, so the step down from it would pass for a branch.
    steps = itertools.pairwise(point for point in points if point.converged)
    for stable, run in itertools.groupby(steps, key=lambda step: step[1].noise_level < step[0].noise_level):
        befores, afters = zip(*run, strict=True)
        if stable and afters[-1] is not points[-1]:
            balanced = afters[len(afters) // 2]
            if not uncoupled.algebra.saturates:  # only true LLRs have a Bethe entropy
                balanced = min(befores[0], *afters, key=lambda point: abs(bethe_entropy(uncoupled, point)))
            plateaus.append((balanced, afters[-1].noise_level))
    return sorted(plateaus, key=lambda pair: pair[0].noise_level)


@dataclass(frozen=True)
class _Frame:
    """The positions around a front.

    Only the entropy of the first `held` ones is fixed. The `free` ones lie on the plateau, whose entropy
    follows from the noise.
    """

    chain: Recursion
    bounds: Bounds
    held: int
    free: int

    @property
    def curve(self) -> Curve:
        positions = self.held + self.free
        weights = np.outer(decoding_weights(self.chain), np.arange(positions) < self.held)
        return Curve(replace(self.chain, positions=positions, end="endless"), weights, self.bounds)

    def widened(self, point: Point) -> tuple["_Frame", Point]:
        extra = max(2, (self.held + self.free) // 4)
        state = np.pad(point.state, ((0, 0), (extra, extra), (0, 0)), mode="edge")
        state[:, :extra] = 0
        frame = replace(self, held=self.held + extra, free=self.free + extra)
        return frame, frame.curve.at(point.entropy, point._replace(state=state))

    def roomy(self, point: Point) -> tuple["_Frame", Point, float]:
        """Widen the frame until more positions would not move the noise level.

        Returns that frame, the point in it, and the change that the last widening made.
        """
        frame = self
        for _ in range(_MAX_WIDENINGS):
            wider, moved = frame.widened(point)
            if not moved.converged:
                return frame, point, np.inf
            cramping = abs(moved.noise_level - point.noise_level)
            if cramping < self.bounds.tolerance / 3 or moved.capped:
                break
            frame, point = wider, moved
        return frame, point, cramping


def _front_limit(
    chain: Recursion, plateau: Point, bounds: Bounds, beaten: float, rival: float
) -> Boundary | None:
    """The lowest noise at which a front stands still between decoded bits and this plateau.

    It is None if the front moves at every noise up to the cap, or up to the limit of a `rival` plateau. A
    front that stands still below `beaten` has lost to the other end's, and its limit is left rough.
    """
    width = chain.types.memory + 1
    frame = _Frame(chain, bounds, held=2 * width + 4, free=width + 2)
    curve = frame.curve
    ramp = np.clip((np.arange(curve.recursion.positions) - width) / (width + 1), 0, 1)
    state = plateau.state * ramp[:, None]
    entropy = entropy_of(curve.recursion, curve.weights, state)
    point = curve.at(entropy, plateau._replace(state=state))
    if point.capped or not point.converged:
        last, step = entropy - 1.5 * plateau.entropy, plateau.entropy / _PHASES
        start = point._replace(capped=True)
        point = curve.follow(start, step, lambda p: not p.capped or p.entropy < last, np.inf)[-1]
    if point.capped:
        return None
    if rival < np.inf or beaten > -np.inf:
        noise_levels = [third.noise_level for third in _thirds(curve, point) if third.converged]
        if min(noise_levels) < beaten:
            return Boundary(min(noise_levels), 0.0, point.priors, point.priors)
        # A front from a second plateau often splits in two, and then has no width to settle at.
        if min(noise_levels) - 2 * np.ptp(noise_levels) > rival:
            return None
    frame, point, cramping = frame.roomy(point)
    limit = _worst_phase(frame.curve, point)
    if limit.point is not None and point.noise_level - limit.noise_level > 10 * bounds.tolerance:
        wider, moved, cramping = frame.roomy(limit.point)  # a lower plateau has longer tails
        if wider is not frame:
            error = limit.error + abs(moved.noise_level - limit.noise_level) / 10
            limit = replace(limit, noise_level=moved.noise_level, error=error)
    # One widening can understate the pull of a slow tail, so no less than the tolerance is claimed.
    error = max(limit.error + 2 * cramping, bounds.tolerance)
    return replace(limit, error=error, converged=limit.converged and cramping < bounds.tolerance)


def _advanced(curve: Curve, point: Point) -> Point:
    """The same front one position on."""
    state = np.concatenate([0 * point.state[:, :1], point.state[:, :-1]], axis=1)
    return point._replace(state=state, entropy=entropy_of(curve.recursion, curve.weights, state))


def _thirds(curve: Curve, point: Point) -> list[Point]:
    """The front at three evenly spaced places within one position.

    They show how much its noise level varies.
    """
    advanced, thirds = _advanced(curve, point), [point]
    for share in 1 / 3, 2 / 3:
        guess = point._replace(state=point.state + share * (advanced.state - point.state))
        thirds.append(curve.at(point.entropy + share * (advanced.entropy - point.entropy), guess))
    return thirds


def _worst_phase(curve: Curve, point: Point) -> Boundary:
    """The lowest noise as the front advances by one position."""
    thirds = _thirds(curve, point)
    lowest = min(thirds, key=lambda third: third.noise_level)
    ripple = max(third.noise_level for third in thirds) - lowest.noise_level
    if ripple < curve.bounds.tolerance and all(third.converged for third in thirds):
        # A front that does not feel the lattice is disturbed by plain translation.
        tangent = np.gradient(lowest.priors, axis=0) * curve.recursion.algebra.entropy
        return Boundary(
            lowest.noise_level,
            ripple / 2 + curve.accuracy,
            lowest.priors,
            tangent,
            stand=Stand(curve.recursion, lowest.state),
        )
    period = point.entropy - _advanced(curve, point).entropy
    step, margin, points = period / _PHASES, curve.bounds.margin, [point]

    def follow_to(entropy: float) -> None:
        points.extend(curve.follow(points[-1], step, lambda p: p.entropy < entropy, margin)[1:])

    while not dips(points) and points[-1].entropy > period / 2:
        follow_to(points[-1].entropy)
    if dips(points):  # one period from the first dip has any others
        follow_to(_advanced(curve, dips(points)[0][1]).entropy + 1.5 * step)
    limit = curve.lowest(points)
    if limit and limit.converged:
        return limit
    stuck = limit.point if limit and limit.point else point
    goal = _advanced(curve, stuck).state.sum(axis=2)
    return bisected(curve, stuck, lambda p: bool((p.state.sum(axis=2) <= goal + 1e-4).all()))
