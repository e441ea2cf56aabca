"""g(delta, epsilon) as an exact rational function, from the lumped chains."""

import numpy as np
from scipy import sparse

from isildpc.compute.progress import Progress, portion, silent
from isildpc.transfer.erasure.chain import ChainTooLarge, ErasureChains
from isildpc.transfer.erasure.rational import Rational
from isildpc.transfer.erasure.rational_laws import (
    EPSILON,
    ZERO,
    Polynomial,
    stationary_weights,
    transition_counts,
)

MAX_SYMBOLIC_STATES = 200
"""The most states of a chain that is solved in symbols. No channel of memory 3 or less has more."""


def closed_form(chains: ErasureChains, progress: Progress = silent) -> Rational:
    require_symbolic_size(max(len(chains.forward), len(chains.backward)), "closed form")
    before, after = (
        stationary_weights(transition_counts(chain, np.arange(len(chain))), portion(progress, *span))
        for chain, span in ((chains.forward, (0, 0.7)), (chains.backward, (0.7, 1)))
    )
    erased, received = (_bilinear(before, counts, after) for counts in (chains.erased, chains.received))
    numerator = int(2 * chains.scale) * (EPSILON * erased + (1 - EPSILON) * received)
    return Rational(numerator, 2 * sum(before, ZERO) * sum(after, ZERO))


def require_symbolic_size(states: int, what: str) -> None:
    if states > MAX_SYMBOLIC_STATES:
        raise ChainTooLarge(
            f"This channel's Markov chain has {states:,} states, and the limit for the {what} is "
            f"{MAX_SYMBOLIC_STATES}. Use --at delta,epsilon for exact values of g."
        )


def _bilinear(left: list[Polynomial], counts: sparse.csr_array, right: list[Polynomial]) -> Polynomial:
    total = ZERO
    for weight, row in zip(left, counts.toarray().astype(int).tolist(), strict=True):
        total += weight * sum((count * other for count, other in zip(row, right, strict=True) if count), ZERO)
    return total
