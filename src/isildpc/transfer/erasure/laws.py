"""Stationary laws of the erasure detector's chains, for many erasure probabilities at once.

These chains forget their past within a hundred steps or so, and elimination fills their matrices in, so the
laws come from iteration. Only positive numbers are added, which keeps small probabilities accurate.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from isildpc.compute.jit import kernel
from isildpc.transfer.erasure.chain import OBSERVATIONS, Chain

_SETTLED = 1e-15
_ROUNDING = 1e-13
"""A movement below this that has stopped shrinking is the rounding of long sums."""
_STEPS_PER_ROUND = 8
_MAX_ROUNDS = 5_000


class StationaryLaws:
    """Call with the probabilities of `OBSERVATIONS`, one column a case, for one column of law each."""

    def __init__(self, chain: Chain) -> None:
        self._successors = np.ascontiguousarray(chain.successors)
        # With the precoder, priors alone never tell the sign of the state. Near delta = 0 and epsilon = 1 the
        # chain then moves ever more rarely between "sign known" and "sign open".
        prior_only = chain.successors[:, OBSERVATIONS.index((False, True))]
        links = np.ones(prior_only.size), (np.arange(prior_only.size) // 2, prior_only.ravel())
        parts = connected_components(sparse.csr_array(links, (len(chain), len(chain))), directed=False)[1]
        self._apart = parts != parts[0]
        self._crossing = (self._apart[chain.successors] != self._apart[:, None, None]).mean(axis=2)

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        weights = np.ascontiguousarray(weights)
        laws = np.full((len(self._apart), weights.shape[1]), 1 / len(self._apart))
        spare, moved = np.empty_like(laws), np.inf
        for _ in range(_MAX_ROUNDS):
            if self._apart.any():
                self._balance(laws, weights)
            earlier, moved = moved, _advance(self._successors, weights, laws, spare)
            if moved < _SETTLED or earlier <= moved < _ROUNDING:
                return laws
        raise ArithmeticError("The detector's Markov chain did not settle.")

    def _balance(self, laws: np.ndarray, weights: np.ndarray) -> None:
        """Scale the two parts so that as much flows one way as the other, as iteration would in the end."""
        flows = laws * (self._crossing @ weights)
        out, back = flows[~self._apart].sum(axis=0), flows[self._apart].sum(axis=0)
        scaled = laws * np.where(self._apart[:, None], out, back)
        totals = scaled.sum(axis=0)
        np.divide(scaled, totals, out=laws, where=totals > 1e-250)


@kernel
def _advance(successors: np.ndarray, weights: np.ndarray, laws: np.ndarray, spare: np.ndarray) -> float:
    """Take one round of steps, and return the most that any law moved in the last of them."""
    states, cases = laws.shape
    for _ in range(_STEPS_PER_ROUND):  # an even number, so the result ends up where it began
        spare[:] = 0.0
        for state in range(states):
            for seen in range(len(weights)):
                for bit in range(2):
                    target = successors[state, seen, bit]
                    for case in range(cases):
                        spare[target, case] += 0.5 * weights[seen, case] * laws[state, case]
        laws, spare = spare, laws
    totals = laws.sum(axis=0)
    moved = np.abs(laws / totals - spare / spare.sum(axis=0)).max()
    laws /= totals
    return moved
