"""The steps to g that a reader can follow: metrics, transition matrices, stationary laws and T.

With ternary messages the true state is uniform over the set still possible, so the sets alone form a chain,
and each is a metric vector of the BCJR. On other channels the true state has to be carried along.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from isildpc.channels.trellis import Trellis
from isildpc.compute.progress import Progress, portion, silent
from isildpc.transfer.erasure.chain import Pairs, open_branches, reachable_pairs, stand_ins, symmetry_shifts
from isildpc.transfer.erasure.closed_form import require_symbolic_size
from isildpc.transfer.erasure.rational import Rational
from isildpc.transfer.erasure.rational_laws import EPSILON, ONE, ZERO, stationary_weights, transition_counts


@dataclass(frozen=True)
class MetricChain:
    """The Markov chain of the BCJR's forward or backward recursion.

    Attributes
    ----------
    metrics : list of tuple of Fraction
        Each state of the chain, as equal weights on the trellis states that are possible. Bit i of a trellis
        state is the input i + 1 steps ago.
    true_states : list of int or None
        If messages are not ternary, the true state that goes with each metric, up to negating all inputs.
    transitions : list of list of Rational
        The probability of going from the metric of the row to that of the column.
    stationary : list of Rational
        The stationary probability of each metric.
    """

    metrics: list[tuple[Fraction, ...]]
    true_states: list[int] | None
    transitions: list[list[Rational]]
    stationary: list[Rational]


@dataclass(frozen=True)
class Derivation:
    """The steps to the transfer function, which is `forward.stationary @ T @ backward.stationary`.

    Attributes
    ----------
    forward, backward : MetricChain
        The chains of the two recursions.
    T : list of list of Rational
        The joint probability of two metrics and of a message that is not certain, divided by the product of
        the two metrics' own probabilities.
    """

    forward: MetricChain
    backward: MetricChain
    T: list[list[Rational]]


def derivation(trellis: Trellis, progress: Progress = silent) -> Derivation:
    ternary = trellis.ternary
    shifts = np.zeros(trellis.states, int) if ternary else symmetry_shifts(trellis)
    forward, backward = (reachable_pairs(trellis, direction, shifts) for direction in (False, True))
    rows, columns = (_groups(pairs, ternary) for pairs in (forward, backward))
    require_symbolic_size(max(rows.max(), columns.max()) + 1, "steps")

    left, right = (np.eye(groups.max() + 1, dtype=int)[groups] for groups in (rows, columns))
    erased, received = (
        (left.T @ (counts @ right)).astype(int) * stand_ins(shifts)
        for counts in open_branches(trellis, forward, backward, shifts)
    )
    sizes = 2 * np.outer(left.sum(axis=0), right.sum(axis=0))
    entry = cache(lambda lost, kept, size: Rational(lost * EPSILON + kept * (1 - EPSILON), size * ONE))
    return Derivation(
        _metric_chain(forward, rows, ternary, portion(progress, 0, 0.7)),
        _metric_chain(backward, columns, ternary, portion(progress, 0.7, 1)),
        [[entry(*counts) for counts in row] for row in np.stack([erased, received, sizes], axis=2).tolist()],
    )


def _groups(pairs: Pairs, ternary: bool) -> np.ndarray:
    """A number for each pair, smallest sets first. With ternary messages, pairs of one set share it."""
    keys = [
        (int(possible.sum()), *np.flatnonzero(possible).tolist(), 0 if ternary else int(state))
        for state, possible in zip(pairs.true_states, pairs.possible, strict=True)
    ]
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    return np.array([numbers[key] for key in keys])


def _metric_chain(pairs: Pairs, groups: np.ndarray, ternary: bool, progress: Progress) -> MetricChain:
    members = np.unique(groups, return_index=True)[1]
    counts = transition_counts(pairs.chain, groups)
    weights = stationary_weights(counts, progress)
    total, zero = sum(weights, ZERO), Rational(ZERO)
    return MetricChain(
        [tuple(Fraction(int(one), int(row.sum())) for one in row) for row in pairs.possible[members]],
        None if ternary else pairs.true_states[members].tolist(),
        [
            [Rational(row[to], 2 * size * ONE) if to in row else zero for to in range(len(counts))]
            for row, size in zip(counts, np.bincount(groups).tolist(), strict=True)
        ],
        [Rational(weight, total) for weight in weights],
    )
