"""Finite codes from ensembles."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from isildpc.codes.building.growth import grow
from isildpc.codes.building.lengthening import lengthen_cycles, usual_girth
from isildpc.codes.building.polishing import polish_shifts
from isildpc.codes.building.rewiring import rewire
from isildpc.codes.building.sampling import Graph, chain_of, components_of, draw_graph, sent_types
from isildpc.codes.building.shortcomings import leaves_fit, light_word_warning, misfit
from isildpc.codes.building.twins import separate_twins, twins_of
from isildpc.codes.circulants import expand_edges
from isildpc.codes.code import MAX_NODES, Code
from isildpc.codes.graph.light_words import LightWords, search_light_words
from isildpc.compute.progress import Progress, portion, silent
from isildpc.ensembles.ensemble import MAX_DEGREE, Coupled, Ensemble, base_matrix_of
from isildpc.ensembles.irregular import Irregular
from isildpc.errors import InputError, one_of, whole_number

MIN_BASE_COLUMNS = 24
"""A smaller base graph caps the minimum distance of its quasi-cyclic liftings too low."""
RANDOM_BASE_COLUMNS = 240
"""A base graph that is itself drawn at random needs more, to be typical of its ensemble."""
MIN_CHOSEN_LIFT = 8
METHODS = ("peg", "random")
MAX_GIRTH = 100
_LONGEST_CHOSEN, _CANDIDATES, _TRIES = 4000, 4, 96
"""A quasi-cyclic code of up to 4,000 bits is the best of 4.

Each is searched for light words with 96 tries.
"""
_MOST_LOOKS, _LOOKS_WORK, _EDGES_A_LOOK = 12, 300_000, 300
"""Any other code gets one try for every 300 edges, but at most 12, and at most 300,000 tries times edges."""


class _Built(NamedTuple):
    code: Code
    had_twins: bool
    """Whether edges were moved to part identical columns."""
    has_twins: bool
    refusal: str


def constructed(
    ensemble: Ensemble,
    n: int,
    *,
    quasi_cyclic: bool = False,
    lift: int | None = None,
    seed: int = 0,
    girth: int | None = None,
    method: str = "peg",
    progress: Progress = silent,
    mended: Callable[[Code], Code] | None = None,
) -> Code:
    """The work of `construct`. Its warnings speak of the code once that has been `mended`."""
    grows = one_of("method", method, METHODS) == "peg"
    if girth is not None and whole_number("The girth", girth, 4, MAX_GIRTH) % 2:
        raise InputError(f"Every cycle of a Tanner graph has even length, so the girth cannot be {girth}.")
    n = whole_number("The number of bits n", n, 1, MAX_NODES)
    random = np.random.default_rng(whole_number("The seed", seed, 0))
    if lift is not None:
        lift = whole_number("The circulant size", lift, 1, n)
    elif quasi_cyclic:
        lift = _choose_lift(ensemble, n)
    width = _nearest_multiple(n / (lift or 1), len(sent_types(ensemble)))

    build = partial(_built, ensemble, n, width, lift, grows, int(girth or 0), random)
    candidates = [build(progress)]
    tries = _brief_tries(candidates[0].code.edges, grows)
    if grows and (lift or 1) > 1 and candidates[0].code.n <= _LONGEST_CHOSEN:
        candidates, tries = [*candidates, *(build(silent) for _ in range(_CANDIDATES - 1))], _TRIES
    search = partial(search_light_words, tries=tries, workers=1, briefly=len(candidates) == 1)
    searched = [(one, search(one.code)) for one in candidates if not one.refusal]
    if not searched:
        raise InputError(candidates[0].refusal)
    built, found = searched[0]
    if len(searched) > 1:  # a merit takes the girth, which is slow to find in a long code
        built, found = max(searched, key=lambda pair: _merit(int(girth or 0), *pair))
    code = built.code
    if mended:
        found = search(code := mended(code))
    if girth is not None and (code.girth or girth) < girth:
        warnings.warn(
            f"Girth {girth} was not reached, and the code has girth {code.girth}. "
            "A longer code, lower degrees or another seed may reach it.",
            stacklevel=3,
        )
    if warning := light_word_warning(code, ensemble, found, built.has_twins):
        warnings.warn(warning, stacklevel=3)
    return code


def grown_once(ensemble: Ensemble, n: int, lift: int, seed: int) -> Code:
    """For a search, which weighs its codes itself. The ensemble must fit `n` bits of these circulants."""
    built = _built(
        ensemble, n, n // lift, lift if lift > 1 else None, True, 0, np.random.default_rng(seed), silent
    )
    if built.refusal:
        raise InputError(built.refusal)
    return built.code


def _built(
    ensemble: Ensemble,
    n: int,
    width: int,
    lift: int | None,
    grows: bool,
    girth: int,
    random: np.random.Generator,
    progress: Progress,
) -> _Built:
    """One candidate code, from a base graph of `width` columns at each position."""
    length, sent = chain_of(ensemble)[1], sent_types(ensemble)
    graph = draw_graph(ensemble, width, lift or 1, random)
    is_lifted, may_be_simple, lengths = bool(lift and lift > 1), _may_be_simple(graph), None
    if grows and may_be_simple:
        lengths = grow(graph, n, portion(progress, 0, 0.1 if is_lifted else 0.6))
    drawn = graph.checks.copy() if grows else graph.checks
    parallel = None if lengths is None else np.flatnonzero(lengths <= 2)
    if not may_be_simple or not rewire(graph, 2, random, suspects=parallel):
        hint = f"Use more bits, or circulants smaller than {lift}." if is_lifted else "Use more bits."
        raise InputError(f"n = {n:,} is too small to build the {ensemble} without parallel edges. {hint}")
    if lift and lift > 1:
        shifts = random.integers(lift, size=len(graph.checks), dtype=np.int32)
        graph = replace(graph, lift=lift, shifts=shifts)
        lengths = grow(graph, n, portion(progress, 0.1, 0.6)) if grows else None
        if lengths is not None:
            polish_shifts(graph, max(usual_girth(lengths), girth))
    lengthen = partial(lengthen_cycles, graph, drawn, lengths, girth, length)
    lengthen(random, portion(progress, 0.6, 0.9))
    # The mending has random numbers of its own, so that it changes no later candidate.
    aside, has_twins = random.spawn(1)[0], bool(twins_of(graph).any())
    moves_leaves = leaves_fit(ensemble)
    if had_twins := has_twins and separate_twins(graph, moves_leaves, aside):
        if moves_leaves:  # their twins lie on no cycle, so the swaps may have cost a good girth
            lengthen(aside, silent, holds_leaves=True)
            separate_twins(graph, moves_leaves, aside)
        has_twins = bool(twins_of(graph).any())
    refusal = misfit(ensemble, graph) if has_twins else ""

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
    del graph, lengthen, rows, columns
    positions = np.repeat(np.arange(length, dtype=np.int32), bits) if isinstance(ensemble, Coupled) else None
    return _Built(Code(matrix, punctured, lift, positions, ensemble), had_twins, has_twins, refusal)


def _brief_tries(edges: int, is_grown: bool) -> int:
    """How many tries the search for light words gets, so that it costs much less than building the code."""
    tries = min(_MOST_LOOKS, edges // _EDGES_A_LOOK, _LOOKS_WORK // edges)
    return max(1, tries if is_grown else tries // 6)


def _merit(girth: int, built: _Built, found: LightWords) -> tuple[bool, int, int]:
    """The rank of a candidate: by its want of twins, by the girth asked for, and then by its lightest word.

    A light codeword comes with all its cyclic shifts, and so sets the floor of a short lifted code.
    """
    own, weight = built.code.girth or MAX_GIRTH, built.code.n if found.weight is None else found.weight
    return not built.had_twins, min(own, girth), weight + 2 * own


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
