"""Kernels that rank many candidates by their rough gaps: all of a list, or those that a random walk meets."""

import math

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.designs.protographs.rough import Rough, rough_gap
from isildpc.designs.protographs.structure import Rules, fingerprint, is_admissible

_KEPT = 32
_WORK_OF_A_MOVE = 150


@kernel
def rank(candidates: np.ndarray, rules: Rules, rough: Rough, ceiling: float, margin: float) -> np.ndarray:
    """The rough gap of each candidate. One above `ceiling`, or `margin` above an earlier one, is infinite."""
    gaps = np.full(len(candidates), math.inf)
    for index in range(len(candidates)):
        if is_admissible(candidates[index], rules):
            gaps[index] = rough_gap(candidates[index], rough, ceiling, ceiling - margin)[0]
            ceiling = min(ceiling, gaps[index] + margin)
    return gaps


@kernel
def anneal(
    state: np.ndarray,
    gap: float,
    rules: Rules,
    rough: Rough,
    temperature: float,
    work: int,
    draws: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Metropolis' walk, in place, until the `work` or the uniform `draws` are spent.

    The worst gap that a move may have is drawn first, so that one run of decoding rejects it. Returns the
    last gap, and the best candidates met with theirs.
    """
    kept, kept_gaps = np.zeros((_KEPT, *state.shape), np.int64), np.full(_KEPT, math.inf)
    marks, trial, mark = np.zeros(_KEPT, np.uint64), state.copy(), fingerprint(state, rules.sent)
    for draw in draws:
        if work < 0:
            break
        _copy(state, trial)
        work -= _WORK_OF_A_MOVE
        if not _moved(trial, rules.max_edges, draw):
            continue
        if not is_admissible(trial, rules):
            if gap == math.inf and draw[0] < 0.1 and not is_admissible(state, rules):
                _copy(trial, state)
            continue
        trial_mark = fingerprint(trial, rules.sent)
        if trial_mark == mark and gap < math.inf:
            continue
        found, spent = rough_gap(trial, rough, gap - temperature * math.log1p(-draw[0]), gap)
        work -= spent
        if found < math.inf or gap == math.inf:
            _copy(trial, state)
            gap, mark, worst = found, trial_mark, 0
            for slot in range(_KEPT):
                if marks[slot] == mark:
                    worst = slot
                    break
                worst = slot if kept_gaps[slot] > kept_gaps[worst] else worst
            if gap < kept_gaps[worst]:
                _copy(state, kept[worst])
                kept_gaps[worst], marks[worst] = gap, mark
    return gap, kept, kept_gaps


DRAWS = 10
"""The uniform numbers that one move takes."""


@inline
def _moved(state: np.ndarray, max_edges: int, draw: np.ndarray) -> bool:
    """One or two changes: an edge more, an edge less, or an edge that moves within its column or its row."""
    entries, columns = state.reshape(-1, state.shape[2]), state.shape[2]
    for first in range(2, 6 if draw[1] < 0.6 else 10, 4):
        line, column, kind = int(draw[first] * len(entries)), int(draw[first + 1] * columns), draw[first + 2]
        entries[line, column] += 1 if kind < 0.25 else -1
        if kind > 0.75:
            entries[int(draw[first + 3] * len(entries)), column] += 1
        elif kind > 0.5:
            entries[line, int(draw[first + 3] * columns)] += 1
    strays = 0
    for entry in state.flat:
        strays += not 0 <= entry <= max_edges
    return strays == 0


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]
