"""Lowering a code's floor: change what makes its worst sets, and keep the change if the harm of all falls."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from isildpc.channels.channel import Channel, is_plain
from isildpc.codes.building.polishing import cycle_counter
from isildpc.codes.building.sampling import Graph
from isildpc.compute.threads import thread_map
from isildpc.errors import InputError
from isildpc.simulation.floors.sampling.variation import can_be_varied
from isildpc.tailoring.blueprint import Blueprint
from isildpc.tailoring.harm import Harm, Horizon, horizon_of, sets_within, with_runs

_TRIED_AT_ONCE, _ROUNDS_A_HORIZON = 4, 12
_LOOK = 3e7
"""The work of one search for sets, which takes a core about a twentieth of a second."""
_USUAL_FLOOR = 1e-10
_BEST_SHIFTS = 0.2
"""A new shift is one of this share that closes the fewest short cycles."""


class Mended(NamedTuple):
    blueprint: Blueprint
    point: float
    """Where its sets would fail as often as the target allows."""


class _State(NamedTuple):
    blueprint: Blueprint
    members: list[list[int]]
    log_rates: np.ndarray

    @property
    def log_rate(self) -> float:
        return float(np.logaddexp.reduce(self.log_rates, initial=-1e4))


def harm_of(
    blueprint: Blueprint,
    channels: Sequence[Channel],
    horizon: Horizon | None = None,
    point: float | None = None,
) -> Harm:
    """Runs are sought at the `point`, or else where the graph's own sets would make a usual floor."""
    code = blueprint.code
    sets = sets_within(code, horizon_of(code, _LOOK) if horizon is None else horizon)
    if sets.members and any(map(can_be_varied, channels)):
        point = Harm(code, sets, channels).point_for(_USUAL_FLOOR) if point is None else point
        sets = with_runs(sets, code, channels, point)
    return Harm(code, sets, channels)


def mend(
    blueprint: Blueprint,
    channels: Sequence[Channel],
    fer: float,
    enough: float,
    rounds: int,
    random: np.random.Generator,
    workers: int,
    least_girth: int = 6,
) -> Iterator[Mended]:
    """The best so far, after each round. It ends early once the floor lies below the point `enough`.

    No change takes the girth below `least_girth`.
    """
    moves_order = blueprint.turns is not None and not all(map(is_plain, channels))
    girth = min(blueprint.code.girth or least_girth, least_girth)
    for first in range(0, rounds, _ROUNDS_A_HORIZON):
        horizon = horizon_of(blueprint.code, _LOOK)
        harm = harm_of(blueprint, channels, horizon)
        yield Mended(blueprint, point := harm.point_for(fer))
        if point < enough or not harm.sets.members:
            return
        weighed = partial(_weighed, channels, horizon, point)
        state = weighed(blueprint)
        assert state is not None
        for _ in range(min(_ROUNDS_A_HORIZON, rounds - first)):
            if not state.members:
                break
            changed = [_changed(state, moves_order, random) for _ in range(_TRIED_AT_ONCE)]
            tried = filter(None, thread_map(weighed, changed, workers))
            better = sorted(
                (one for one in tried if one.log_rate < state.log_rate), key=lambda one: one.log_rate
            )
            state = next((one for one in better if (one.blueprint.code.girth or girth) >= girth), state)
            yield Mended(blueprint := state.blueprint, point)
    yield Mended(blueprint, harm_of(blueprint, channels).point_for(fer))


def _weighed(
    channels: Sequence[Channel], horizon: Horizon, point: float, blueprint: Blueprint
) -> _State | None:
    try:
        harm = harm_of(blueprint, channels, horizon, point)
    except InputError:  # two edges have come to join the same nodes
        return None
    return _State(blueprint, harm.sets.members, harm.log_rates(point))


def _changed(state: _State, moves_order: bool, random: np.random.Generator) -> Blueprint:
    """With a change at a bit of a harmful set.

    Without circulants a change reaches few sets, so it makes more.
    """
    blueprint, odds = state.blueprint, np.exp(state.log_rates - state.log_rates.max())
    lift = blueprint.graph.lift
    spread_over = odds.sum() ** 2 / (odds @ odds)
    for _ in range(1 if lift > 1 else random.integers(1, 2 + min(6, int(math.sqrt(spread_over))))):
        block = int(random.choice(state.members[random.choice(len(odds), p=odds / odds.sum())])) // lift
        if moves_order and random.random() < 0.25:
            blueprint = _reordered(blueprint, block, random)
        else:
            edge = int(random.choice(np.flatnonzero(blueprint.graph.variables == block)))
            blueprint = (_reshifted if lift > 1 else _rewired)(blueprint, edge, random)
    return blueprint


def _reordered(blueprint: Blueprint, block: int, random: np.random.Generator) -> Blueprint:
    """The block gets a new offset, and the turn of another of its degree."""
    assert blueprint.turns is not None and blueprint.offsets is not None
    turns, offsets, degrees = blueprint.turns.copy(), blueprint.offsets.copy(), blueprint.degrees
    offsets[block] = random.integers(blueprint.graph.lift)
    if blueprint.graph.lift == 1 or random.random() < 0.3:
        places = np.flatnonzero(
            np.isin(turns, [block, random.choice(np.flatnonzero(degrees == degrees[block]))])
        )
        turns[places] = turns[places[::-1]]
    return replace(blueprint, turns=turns, offsets=offsets)


def _reshifted(blueprint: Blueprint, edge: int, random: np.random.Generator) -> Blueprint:
    """Where every other shift closes a 4-cycle, the edge that is in its way moves on in turn."""
    graph = replace(blueprint.graph, shifts=blueprint.graph.shifts.copy())
    closed_by = cycle_counter(graph)
    for _ in range(4 * graph.lift):
        fours, weighted = closed_by(edge, 4)
        fours[graph.shifts[edge]] = np.inf
        allowed = np.flatnonzero(fours == fours.min())
        best = allowed[np.argsort(weighted[allowed], kind="stable")]
        graph.shifts[edge] = random.choice(
            best[: max(3, round(_BEST_SHIFTS * graph.lift))] if not fours.min() else best
        )
        if not fours.min() or not len(clashing := _on_four_cycles(graph, edge)):
            break
        edge = int(random.choice(clashing))
    return replace(blueprint, graph=graph)


def _on_four_cycles(graph: Graph, besides: int) -> np.ndarray:
    """The edges on 4-cycles, apart from those of that edge's variable."""
    first, second = np.nonzero(
        (graph.variables[:, None] == graph.variables) & (graph.checks[:, None] < graph.checks)
    )
    pairs = graph.checks[first].astype(np.int64) * graph.shape[0] + graph.checks[second]
    names = pairs * graph.lift + (graph.shifts[first] - graph.shifts[second]) % graph.lift
    _, kinds, counts = np.unique(names, return_inverse=True, return_counts=True)
    clashes = (counts[kinds] > 1) & (graph.variables[first] != graph.variables[besides])
    return np.concatenate([first[clashes], second[clashes]])


def _rewired(blueprint: Blueprint, edge: int, random: np.random.Generator) -> Blueprint:
    """Swap checks with an edge of a like variable and a like check, so that the ensemble stays the same."""
    graph, positions = blueprint.graph, blueprint.model.positions
    kinds = [blueprint.degrees[graph.variables], np.bincount(graph.checks)[graph.checks]]
    kinds += [] if positions is None else [positions[graph.variables]]
    kinds += [np.isin(graph.variables, blueprint.model.punctured)]
    others = np.flatnonzero(np.all([kind == kind[edge] for kind in kinds], axis=0))
    matrix, checks = blueprint.code.matrix, graph.checks.copy()
    for other in random.choice(others, 12):
        pair = [edge, int(other)]
        checks[:] = graph.checks
        checks[pair] = checks[pair[::-1]]
        if not any(
            _closes_a_four_cycle(
                matrix, checks[graph.variables == graph.variables[own]], graph.variables[own]
            )
            for own in pair
        ):
            return blueprint.with_edges(checks=checks)
    is_simple = all(
        len(set(own := checks[graph.variables == graph.variables[at]])) == len(own) for at in pair
    )
    return blueprint.with_edges(checks=checks) if is_simple else blueprint


def _closes_a_four_cycle(matrix: csr_array, checks: np.ndarray, variable: int) -> bool:
    neighbours = matrix[checks].indices
    return len(set(neighbours := neighbours[neighbours != variable])) < len(neighbours)
