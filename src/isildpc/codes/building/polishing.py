"""Choosing each shift of a small base graph again, now that all the others are known.

Growth chooses a shift while later edges are still missing. Here each in turn takes the value that closes the
least weight of short cycles, where a variable of high degree makes a cycle far less harmful.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from isildpc.codes.building.sampling import Graph

MOST_WORK = 4_000_000
"""The square of the base graph's edges, times the lift."""
_SWEEPS, _LONGEST = 3, 12
_PER_VARIABLE, _PER_EDGE_LEADING_OFF = 0.25, 0.75


def polish_shifts(graph: Graph, girth: int) -> None:
    """In place. Cycles shorter than `girth` are avoided first, whatever their variables."""
    if len(graph.checks) ** 2 * graph.lift > MOST_WORK:
        return
    closed_by = cycle_counter(graph)
    for _ in range(_SWEEPS):
        before = graph.shifts.copy()
        for edge in range(len(graph.checks)):
            graph.shifts[edge] = np.lexsort(closed_by(edge, girth - 2)[::-1])[0]
        if np.array_equal(before, graph.shifts):
            return


def cycle_counter(graph: Graph) -> Callable[[int, int], tuple[np.ndarray, np.ndarray]]:
    """A function of an edge and a length, which follows the graph's shifts as they change.

    For each shift of the edge, it gives the walks of up to that length which close, and the harm of all short
    ones.
    """
    harms = _PER_VARIABLE * _PER_EDGE_LEADING_OFF ** (np.bincount(graph.variables) - 2.0)
    incidence = [
        np.equal.outer(np.arange(side.max() + 1), side) * 1.0 for side in (graph.checks, graph.variables)
    ]
    closed, ones = partial(_closed_by_shift, graph, incidence), np.ones(len(harms))
    return lambda edge, longest: (closed(edge, ones, longest), closed(edge, harms, _LONGEST))


def _closed_by_shift(
    graph: Graph, incidence: list[np.ndarray], edge: int, harms: np.ndarray, longest: int
) -> np.ndarray:
    """For each shift of the edge, the weight of the walks without reversal that it would close."""
    lift, rows = graph.lift, np.arange(len(graph.checks))[:, None]
    forth, back = ((np.arange(lift) + sign * graph.shifts[:, None]) % lift for sign in (1, -1))
    at_checks, at_variables = incidence
    walks, closed = np.zeros(forth.shape), np.zeros(lift)
    walks[graph.variables == graph.variables[edge], 0] = 1
    for _ in range(longest // 2):
        walks[edge] = 0
        arriving = walks[rows, forth]
        totals = at_checks @ arriving
        closed += totals[graph.checks[edge]]
        returning = (totals[graph.checks] - arriving)[rows, back]
        returning[edge] = 0
        walks = ((at_variables @ returning)[graph.variables] - returning) * harms[graph.variables, None]
    return closed[-np.arange(lift)]
