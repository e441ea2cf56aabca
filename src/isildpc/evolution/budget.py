"""The noise at which a given number of iterations reaches the target, on the schedule of a real receiver."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from isildpc.compute.roots import root_between
from isildpc.evolution.block_limits import Search
from isildpc.evolution.curve import Boundary
from isildpc.evolution.recursion import CheckMessages, Recursion

_BANDS = 12
_MOST_PLACES = 60
"""The window of an endless chain is followed until it repeats itself, or for so many places."""


class Budget(NamedTuple):
    """Flooding iterations, at each place of any window. The detector runs before every `inner`."""

    iterations: int
    inner: int = 1


class _Influence:
    """How much the detector's messages at each band of prior entropy hold decoding up.

    A change in a message delays decoding by its effect on the next state, over the progress of that
    iteration.
    """

    def __init__(self, features: int) -> None:
        self.priors, self.weights = np.zeros((_BANDS + 1, features)), np.zeros((_BANDS + 1, features))
        self.mass = np.zeros(_BANDS + 1)

    def add(self, priors: np.ndarray, entropies: np.ndarray, weights: np.ndarray) -> None:
        bands, mass = np.rint(_BANDS * np.sqrt(entropies.clip(0, 1))).astype(int), np.abs(weights.sum(axis=1))
        np.add.at(self.priors, bands, priors * mass[:, None])
        np.add.at(self.weights, bands, weights)
        np.add.at(self.mass, bands, mass)


@dataclass(frozen=True)
class _Schedule:
    recursion: Recursion
    budget: Budget
    length: int | None
    window: int | None

    def bit_error(self, noise_level: float, influence: _Influence | None = None) -> float:
        """The mean over a chain; of an endless one, that of the position that the window leaves."""
        if self.window is None or self.window >= (self.length or math.inf):
            chain = replace(self.recursion, positions=self.length or 1)
            return float(self._run(chain, chain.ignorance(), 0, noise_level, influence).mean())
        memory, places = self.recursion.types.memory, self.length or self.window + _MOST_PLACES
        positions = self.length or places + self.window
        state, errors = replace(self.recursion, positions=positions).ignorance(), list[float]()
        for place in range(places):
            first, stop = max(0, place - memory), min(place + self.window, positions)
            chain = replace(
                self.recursion, positions=stop - first, end="terminated" if stop == positions else "window"
            )
            inside = state[:, first:stop].copy()
            errors.append(
                float(self._run(chain, inside, place - first, noise_level, influence)[place - first])
            )
            state[:, first:stop] = inside
            if place > self.window and abs(errors[-1] - errors[-2]) <= 1e-4 * errors[-1] + 1e-30:
                break
        return (
            errors[-1]
            if self.length is None
            else float(np.mean(errors + errors[-1:] * (places - len(errors))))
        )

    def _run(
        self,
        chain: Recursion,
        state: np.ndarray,
        decided: int,
        noise_level: float,
        influence: _Influence | None,
    ) -> np.ndarray:
        """Iterate on `state` in place, apart from its first `decided` positions. Returns the bit errors."""
        algebra, counts = chain.algebra, chain.types.variables.edge_counts
        incoming: CheckMessages = chain.no_messages() if state.min() == 1 else chain.check_update(state)
        priors = incoming.priors
        extrinsic = chain.transfer.respond(priors, noise_level)[0]
        for iteration in range(self.budget.iterations):
            if iteration and iteration % self.budget.inner == 0:
                priors = incoming.priors
                extrinsic = chain.transfer.respond(priors, noise_level)[0]
            following = chain.state_of(incoming.variable_update(extrinsic))[:, decided:]
            progress = counts @ ((state[:, decided:] - following) @ algebra.check_entropy).sum(axis=1)
            if influence is not None and progress > 1e-12:
                effect = np.tensordot(counts, incoming.others[:, decided:], 1) * algebra.entropy
                influence.add(priors[decided:], priors[decided:] @ algebra.entropy, effect / progress)
            if (
                np.array_equal(state[:, decided:], following)
                and iteration % self.budget.inner == 0 < iteration
            ):
                break
            state[:, decided:] = following
            incoming = chain.check_update(state)
        return (extrinsic * incoming.priors) @ algebra.bit_error


def budget_limit(
    recursion: Recursion, search: Search, budget: Budget, length: int | None, window: int | None
) -> Boundary:
    schedule, bounds = _Schedule(recursion, budget, length, window), search.bounds

    def excess(noise_level: float) -> float:
        # Errors fall doubly exponentially, so this is close to linear.
        error = min(max(schedule.bit_error(noise_level), 1e-300), 0.6)
        return math.log(math.log(search.target) / math.log(error))

    high = low = bounds.cap
    while (is_short := excess(low) > 0) and high - bounds.lowest > bounds.tolerance:
        high, low = low, max(low - bounds.stride, bounds.lowest + (low - bounds.lowest) / 4)
    influence = _Influence(len(recursion.algebra.entropy))
    if is_short or low == high:
        return Boundary(
            low, math.inf, influence.priors[:0], influence.priors[:0], converged=False, cause="iterations"
        )
    noise_level = root_between(excess, low, high, bounds.tolerance / 2)
    schedule.bit_error(max(noise_level - bounds.tolerance, bounds.lowest), influence)
    used = influence.mass > 1e-4 * influence.mass.sum()
    priors = influence.priors[used] / influence.mass[used, None]
    return Boundary(noise_level, bounds.tolerance / 2, priors, influence.weights[used], cause="iterations")
