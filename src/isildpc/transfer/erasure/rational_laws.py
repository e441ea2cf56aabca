"""Stationary laws as ratios of polynomials in delta and epsilon with integer coefficients."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import fmpz_mpoly_ctx

from isildpc.compute.progress import Progress, silent
from isildpc.transfer.erasure.chain import Chain, observation_probabilities

Polynomial = Any
"""A `flint.fmpz_mpoly` in delta and epsilon."""
SparseMatrix = list[dict[int, Polynomial]]

_RING = fmpz_mpoly_ctx.get(("delta", "epsilon"), "lex")
DELTA, EPSILON = _RING.gens()
ZERO, ONE = _RING.constant(0), _RING.constant(1)


def transition_counts(chain: Chain, groups: np.ndarray) -> SparseMatrix:
    """The transition matrix between groups of states, each row times twice the size of its group."""
    weights = observation_probabilities(DELTA, EPSILON)
    rows: SparseMatrix = [{} for _ in range(groups.max() + 1)]
    for (state, seen, _), target in np.ndenumerate(groups[chain.successors]):
        row = rows[groups[state]]
        row[int(target)] = row.get(int(target), ZERO) + weights[seen]
    return rows


def stationary_weights(rows: SparseMatrix, progress: Progress = silent) -> list[Polynomial]:
    """Polynomials in proportion to the stationary law of the chain that `transition_counts` gave.

    States are eliminated from the balance equations, cheapest first. Cancelling each equation's common factor
    at every step keeps degrees near those of the answer, far below those of the determinant.
    """
    totals = [sum(row.values(), ZERO) for row in rows]
    equations = {state: {state: -total} for state, total in enumerate(totals)}
    for state, row in enumerate(rows):
        for target, weight in row.items():
            equations[target][state] = equations[target].get(state, ZERO) + weight
    del equations[0]  # it follows from the others
    solved: list[tuple[int, Polynomial, dict[int, Polynomial]]] = []
    while equations:
        progress("Solving the Markov chains", (len(solved) / len(rows)) ** 4)
        state = _cheapest(equations)
        pivot_row = equations.pop(state)
        pivot = pivot_row.pop(state)
        for other, equation in equations.items():
            if state in equation:
                equations[other] = _without(equation, equation.pop(state), pivot_row, pivot)
        solved.append((state, pivot, pivot_row))
    weights = {0: ONE}
    for state, pivot, row in reversed(solved):
        known = sum((entry * weights[other] for other, entry in row.items()), ZERO)
        weight, scale = cancelled([-known, pivot])
        weights = {other: scale * earlier for other, earlier in weights.items()} | {state: weight}
    return cancelled(weights[state] * total for state, total in enumerate(totals))


def cancelled(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    """The polynomials divided by their greatest common divisor."""
    polynomials, divisor = list(polynomials), ZERO
    for polynomial in sorted(polynomials, key=len):
        divisor = divisor.gcd(polynomial)
        if divisor.is_one():
            return polynomials
    return [polynomial / divisor for polynomial in polynomials]


def _cheapest(equations: dict[int, dict[int, Polynomial]]) -> int:
    """Markowitz's rule, with each entry counted by its number of terms."""
    elsewhere = dict.fromkeys([0, *equations], 0)
    for own, equation in equations.items():
        for state, entry in equation.items():
            elsewhere[state] += len(entry) * (state != own)
    return min(equations, key=lambda state: elsewhere[state] * sum(map(len, equations[state].values())))


def _without(
    equation: dict[int, Polynomial], entry: Polynomial, pivot_row: dict[int, Polynomial], pivot: Polynomial
) -> dict[int, Polynomial]:
    entry, pivot = cancelled([entry, pivot])
    states = list(equation | pivot_row)
    combined = (pivot * equation.get(state, ZERO) - entry * pivot_row.get(state, ZERO) for state in states)
    return dict(zip(states, cancelled(combined), strict=True))
