"""Finite codes from ensembles."""

import math
from dataclasses import replace

import numpy as np

from isildpc.codes.circulants import expand_edges
from isildpc.codes.code import MAX_NODES, Code
from isildpc.codes.rewiring import rewire
from isildpc.codes.sampling import Graph, chain_of, components_of, draw_graph, sent_types
from isildpc.compute.progress import Progress, portion, silent
from isildpc.ensembles.ensemble import MAX_DEGREE, Coupled, Ensemble, base_matrix_of
from isildpc.ensembles.irregular import Irregular
from isildpc.errors import InputError, whole_number

MIN_BASE_COLUMNS = 24
"""A smaller base graph caps the minimum distance of its quasi-cyclic liftings too low."""
RANDOM_BASE_COLUMNS = 240
"""A base graph that is itself drawn at random needs more, to be typical of its ensemble."""
MIN_CHOSEN_LIFT = 8
LONGEST_DEGREE_TWO_CYCLE = 24
MAX_DEGREE_TWO_PATHS = 30_000


def construct(
    ensemble: Ensemble,
    n: int,
    *,
    quasi_cyclic: bool = False,
    lift: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Code:
    """A code of about `n` bits from the ensemble; for a chain, `n` bits at each position.

    `n` counts punctured bits too, and is rounded to the nearest size that the ensemble can have.
    `lift` asks for a quasi-cyclic code with circulants of that size; `quasi_cyclic` alone chooses one.
    The code has no parallel edges, and no 4-cycles where its size allows.

    >>> from isildpc import Regular
    >>> code = construct(Regular(3, 6), 1000, seed=1)
    >>> code.n, code.m, code.girth
    (1000, 500, 6)
    """
    length = chain_of(ensemble)[1]
    n = whole_number("The number of bits n", n, 1, MAX_NODES)
    random = np.random.default_rng(whole_number("The seed", seed, 0))
    sent = sent_types(ensemble)
    if lift is not None:
        lift = whole_number("The circulant size", lift, 1, n)
    elif quasi_cyclic:
        lift = _choose_lift(ensemble, n)
    width = _nearest_multiple(n / (lift or 1), len(sent))

    graph = draw_graph(ensemble, width, lift or 1, random)
    if not _may_be_simple(graph) or not rewire(graph, 2, random, progress=portion(progress, 0, 0.1)):
        hint = f"Use more bits, or circulants smaller than {lift}." if lift and lift > 1 else "Use more bits."
        raise InputError(f"n = {n:,} is too small to build the {ensemble} without parallel edges. {hint}")
    if lift and lift > 1:
        graph = replace(
            graph, lift=lift, shifts=random.integers(lift, size=len(graph.checks), dtype=np.int32)
        )
    settled = _lengthen_degree_two_cycles(graph, length, random, portion(progress, 0.1, 0.4))
    rewire(graph, 4, random, movable=~settled, progress=portion(progress, 0.4, 0.9))

    progress("Building the matrix", 0.9)
    used = np.zeros(graph.shape[0], dtype=bool)
    used[graph.checks] = True
    rows = (np.cumsum(used, dtype=np.int32) - 1)[graph.checks]
    # Density evolution assumes that neighbours in the channel are of random kinds, so the kinds are mixed.
    places = (np.arange(width) if lift else random.permutation(width)).astype(np.int32)
    columns = (np.arange(0, graph.shape[1], width, dtype=np.int32)[:, None] + places).ravel()[graph.variables]
    matrix = expand_edges(rows, columns, graph.shifts, (int(used.sum()), graph.shape[1]), graph.lift)
    bits = width * graph.lift
    is_sent = np.repeat(sent, width // len(sent))[np.argsort(places)]
    punctured = np.flatnonzero(np.tile(np.repeat(~is_sent, graph.lift), length))
    del graph, rows, columns
    positions = np.repeat(np.arange(length, dtype=np.int32), bits) if isinstance(ensemble, Coupled) else None
    return Code(matrix, punctured, lift, positions, ensemble)


def _nearest_multiple(size: float, unit: int) -> int:
    return unit * max(1, math.floor(size / unit + 0.5))


def _choose_lift(ensemble: Ensemble, n: int) -> int:
    """Large circulants, on a base graph that can do without parallel edges and rounds `n` least."""
    base, _, memory = chain_of(ensemble)
    unit = len(sent_types(ensemble))
    components = components_of(ensemble)
    if isinstance(base, Irregular):
        fewest = math.ceil(2 * max(base.lambda_[-1][0] / (1 - base.rate), base.rho[-1][0]))
    else:
        fewest = unit * int((base_matrix_of(base)[0] if components is None else components).max())
    is_random = isinstance(base, Irregular) or (components is None and memory > 0)
    wanted = RANDOM_BASE_COLUMNS if is_random else MIN_BASE_COLUMNS / (memory + 1)
    if not is_random and fewest == unit >= wanted:
        return max(1, round(n / unit))  # a base matrix that can be lifted as it stands
    copies = math.ceil(max(2 * fewest, min(wanted, n / MIN_CHOSEN_LIFT)) / unit)
    widths = range(copies * unit, 2 * copies * unit + 1, unit)
    width = min(widths, key=lambda width: abs(_nearest_multiple(n, width) - n))
    return _nearest_multiple(n, width) // width


def _may_be_simple(graph: Graph) -> bool:
    """Whether each node has at least as many nodes to choose from as it has edges."""
    m, n = graph.shape
    if min(m, n) > 2 * MAX_DEGREE:
        return True
    return bool(np.bincount(graph.variables).max() <= m and np.bincount(graph.checks).max() <= n)


def _lengthen_degree_two_cycles(
    graph: Graph, length: int, random: np.random.Generator, progress: Progress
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
    paths = min(len(edges) * graph.lift / length / 10, MAX_DEGREE_TWO_PATHS)
    weight = min(int(math.log(max(paths, 1), branching)), LONGEST_DEGREE_TWO_CYCLE)
    one_each = np.unique(part.variables, return_index=True)[1]
    if rewire(part, 4, random) and weight > 2:
        rewire(part, 2 * weight, random, suspects=one_each, progress=progress)
    graph.checks[edges], graph.shifts[edges] = part.checks, part.shifts
    return chosen
