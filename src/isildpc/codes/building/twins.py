"""Twins are variables with the same checks. Their columns are identical, and add up to a word of weight 2."""

import math

import numpy as np

from isildpc.codes.building.sampling import Graph

_PATIENCE, _STALLED_WORK = 200, 2_000_000
"""The search ends after so many rounds without a new low in the twins, or so many edges times rounds."""


def twins_of(graph: Graph) -> np.ndarray:
    """A mask of the variables that have a twin; in a base graph, of those whose copies have one."""
    return _are_repeated(_keys(graph))


def separate_twins(graph: Graph, moves_leaves: bool, random: np.random.Generator) -> bool:
    """Swap checks and change shifts in place, until no twins are left or the search stalls.

    Leaves, the variables of degree 1, stay where they are unless `moves_leaves`. Returns whether there was
    anything to do. The graph must have no parallel edges, and gets none.
    """
    twins, degrees = twins_of(graph), np.bincount(graph.variables, minlength=graph.shape[1])
    is_movable, at_leaf = degrees > (0 if moves_leaves else 1), degrees[graph.variables] == 1
    fewest, stalled, patience = math.inf, 0, min(_PATIENCE, 5 + _STALLED_WORK // len(at_leaf))
    while (count := int((twins & is_movable).sum())) and stalled < patience:
        fewest, stalled = (count, 0) if count < 0.99 * fewest else (fewest, stalled + 1)
        # One of two twins should stay, so each moves with probability one half.
        moving = twins & is_movable & (random.random(len(twins)) < 0.5)
        edges = random.permutation(np.flatnonzero(moving[graph.variables]))
        edges = edges[np.unique(graph.variables[edges], return_index=True)[1]]
        _try_moves(graph, edges, _partners(graph, edges, at_leaf, random), random)
        twins = twins_of(graph)
    return fewest < math.inf


def _partners(
    graph: Graph, edges: np.ndarray, at_leaf: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """For each edge, one of its bundle to swap checks with, or itself. No variable is in two swaps."""
    partners, bundles = edges.copy(), np.searchsorted(graph.bundles, edges, side="right")
    has_leaf = np.zeros(graph.shape[0], bool)
    has_leaf[graph.checks[at_leaf]] = True
    # A leaf can only go to a check that has none, and those may be too few to meet by chance.
    for asking, offered in (~at_leaf[edges], ~at_leaf), (at_leaf[edges], ~has_leaf[graph.checks]):
        pool = np.flatnonzero(offered)
        first, last = (np.searchsorted(pool, graph.bundles[bundles - back]) for back in (1, 0))
        served = asking & (first < last)
        partners[served] = pool[random.integers(first[served], last[served])]
    theirs = graph.variables[partners]
    is_alone = ~_are_repeated(np.concatenate([theirs, graph.variables[edges]]))[: len(edges)]
    return np.where(is_alone, partners, edges)


def _try_moves(graph: Graph, edges: np.ndarray, partners: np.ndarray, random: np.random.Generator) -> None:
    """Make all the moves, and take back those that make a parallel edge, or a twin of both variables."""
    variables, checks, shifts = graph.variables, graph.checks, graph.shifts
    old_checks, old_shifts = checks.copy(), shifts[edges]
    checks[edges], checks[partners] = old_checks[partners], old_checks[edges]
    shifts[edges] = random.integers(graph.lift, size=len(edges))
    touched = np.flatnonzero(np.isin(variables, variables[np.append(edges, partners)], kind="table"))
    pairs = variables[touched].astype(np.int64) * graph.shape[0] + checks[touched]
    twins, is_doubled = twins_of(graph), np.zeros(graph.shape[1], bool)
    is_doubled[variables[touched[_are_repeated(pairs)]]] = True
    own, theirs = variables[edges], variables[partners]
    worse = is_doubled[own] | is_doubled[theirs] | (twins[own] & twins[theirs])
    undone = np.append(edges[worse], partners[worse])
    checks[undone], shifts[edges[worse]] = old_checks[undone], old_shifts[worse]


def _keys(graph: Graph) -> np.ndarray:
    """A hash of each column. A block of circulants is known by the column that meets its first row."""
    rows, lift = graph.checks, graph.lift
    if lift > 1:
        first = np.full(graph.shape[1], graph.shape[0] * lift)
        np.minimum.at(first, graph.variables, rows * lift + graph.shifts)
        rows = rows * lift + (graph.shifts - first[graph.variables]) % lift
    labels = np.random.PCG64(0).random_raw(graph.shape[0] * lift)
    keys = np.zeros(graph.shape[1], np.uint64)
    np.add.at(keys, graph.variables, labels[rows])
    return keys


def _are_repeated(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values)
    # NumPy 2.0 would try a table, and overflow on keys of 64 bits.
    return np.isin(values, ordered[1:][ordered[1:] == ordered[:-1]], kind="sort")
