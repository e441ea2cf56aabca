"""Which cycles are taken out of a graph once its edges have been matched."""

import math
from dataclasses import replace

import numpy as np

from isildpc.codes.building.rewiring import rewire
from isildpc.codes.building.sampling import Graph
from isildpc.compute.progress import Progress, portion

LONGEST_DEGREE_TWO_CYCLE = 24
MOST_PATHS, MOST_GROWN_PATHS = 30_000, 3000
_ROWS_WORK = 4_000_000
_STRAGGLERS, _USUAL_GIRTH = 0.05, 10
"""Without a girth from the caller, the goal is the girth that growth gave to all but 5% of the edges.

That goal is never above 10.
"""


def usual_girth(lengths: np.ndarray) -> int:
    """The girth to aim for, given the length of the shortest cycle that each edge closed as it was grown."""
    return int(np.clip(np.quantile(lengths, _STRAGGLERS, method="lower"), 6, _USUAL_GIRTH))


def lengthen_cycles(
    graph: Graph,
    drawn: np.ndarray,
    lengths: np.ndarray | None,
    girth: int,
    positions: int,
    random: np.random.Generator,
    progress: Progress,
    holds_leaves: bool = False,
) -> None:
    """Move edges in place, to remove cycles of length 4, then 6, and so on up to the girth.

    The last edges of a growth have few checks to choose from, so they close the short cycles. `drawn` holds
    each edge's check after growth, and `lengths` the cycle that it closed, or None without growth. With
    `holds_leaves`, the variables of degree 1 keep their checks.
    """
    is_grown, later = lengths is not None, portion(progress, 0.4, 1)
    settled = _lengthen_degree_two_cycles(graph, positions, is_grown, random, portion(progress, 0, 0.4))
    goal = 6 if lengths is None else usual_girth(lengths)
    for longest in range(4, max(goal, girth), 2):
        suspects, movable = None, ~settled if longest < goal else np.ones(len(settled), bool)
        if holds_leaves:
            movable &= np.bincount(graph.variables)[graph.variables] > 1
        if lengths is not None and graph.lift == 1:
            # Every short cycle holds an edge that closed it during growth, or one that has moved since.
            suspects = np.flatnonzero((lengths <= longest) | (graph.checks != drawn))
            if longest == 4:
                suspects = suspects[_on_4_cycles(graph)[graph.checks[suspects]]]
        if not rewire(graph, longest, random, suspects=suspects, movable=movable, progress=later):
            return


def _lengthen_degree_two_cycles(
    graph: Graph, length: int, is_grown: bool, random: np.random.Generator, progress: Progress
) -> np.ndarray:
    """A cycle of w variables of degree 2 is a codeword of weight w, so these get a far larger girth.

    Returns a mask of their edges, which later moves must leave alone.
    """
    degrees = np.zeros(graph.shape[1], dtype=np.int32)
    np.add.at(degrees, graph.variables, np.int32(1))  # bincount would copy every edge to 64 bits
    chosen = (degrees == 2)[graph.variables]
    edges = np.flatnonzero(chosen)
    if not len(edges):
        return chosen
    part = replace(
        graph,
        variables=graph.variables[edges],
        checks=graph.checks[edges],
        shifts=graph.shifts[edges],
        bundles=np.unique(np.searchsorted(edges, graph.bundles)),
    )
    # Paths multiply by `branching` at each check. Going only as far as they reach a small share of the
    # graph moves few edges, and so leaves the ensemble's threshold as it was.
    at_check = np.bincount(part.checks)
    branching = max(float(at_check @ (at_check - 1)) / len(edges), 1.1)
    paths = min(len(edges) * graph.lift / length / 10, MOST_GROWN_PATHS if is_grown else MOST_PATHS)
    weight = min(int(math.log(max(paths, 1), branching)), LONGEST_DEGREE_TWO_CYCLE)
    if rewire(part, 4, random) and weight > 2:
        suspects = _outside_a_forest(part) if is_grown else np.unique(part.variables, return_index=True)[1]
        rewire(part, 2 * weight, random, suspects=suspects, progress=progress)
    graph.checks[edges], graph.shifts[edges] = part.checks, part.shifts
    return chosen


def _outside_a_forest(graph: Graph) -> np.ndarray:
    """The edges that a spanning forest leaves out. Every cycle holds one, and here they are few."""
    from scipy.sparse import csgraph, csr_array

    (m, n), numbers = graph.shape, np.arange(1, len(graph.checks) + 1)
    joined = csr_array((numbers, (graph.variables, n + graph.checks)), shape=(n + m, n + m))
    return np.setdiff1d(numbers, csgraph.minimum_spanning_tree(joined).data, assume_unique=True) - 1


def _on_4_cycles(graph: Graph) -> np.ndarray:
    """A mask of the checks that share two variables with another. It is far quicker than a search."""
    from scipy.sparse import csr_array

    matrix = csr_array((np.ones(len(graph.checks), np.int16), (graph.checks, graph.variables)), graph.shape)
    columns, found = matrix.T.tocsr(), np.zeros(graph.shape[0], bool)
    step = max(1, _ROWS_WORK * len(found) // int((np.diff(columns.indptr).astype(np.int64) ** 2).sum()))
    for first in range(0, len(found), step):
        shared = (matrix[first : first + step] @ columns).tocoo()
        found[first + shared.row[(shared.data > 1) & (first + shared.row != shared.col)]] = True
    return found
