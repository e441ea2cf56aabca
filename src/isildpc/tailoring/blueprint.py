"""A code as a search changes it: a base graph with its shifts, and the order in which its blocks are sent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isildpc.codes.building.sampling import Graph
from isildpc.codes.circulants import expand_edges
from isildpc.codes.code import Code
from isildpc.codes.graph.set_search import orbit_lift


@dataclass(frozen=True, eq=False)
class Blueprint:
    """With an order, the blocks take turns to send one bit, each from an offset of its own.

    Such an order keeps the code's cyclic symmetry on an ISI channel, and a memory with one address can send
    it.
    """

    model: Code
    """It gives all else: the puncturing, the positions, the ensemble, and the order if there is none here."""
    graph: Graph
    turns: np.ndarray | None = None
    offsets: np.ndarray | None = None

    @cached_property
    def code(self) -> Code:
        graph, model, order = self.graph, self.model, self.model.order
        matrix = expand_edges(graph.checks, graph.variables, graph.shifts, graph.shape, graph.lift)
        if self.turns is not None and self.offsets is not None:
            within = (np.arange(graph.lift)[:, None] + self.offsets[self.turns]) % graph.lift
            order = (self.turns * graph.lift + within).ravel()
        lift = graph.lift if graph.lift > 1 else model.lift
        return Code(matrix, model.punctured, lift, model.positions, model.ensemble, order)

    @property
    def degrees(self) -> np.ndarray:
        return np.bincount(self.graph.variables, minlength=self.graph.shape[1])

    def with_edges(self, **changes: np.ndarray) -> "Blueprint":
        return replace(self, graph=replace(self.graph, **changes))  # type: ignore[arg-type]


def blueprint_of(code: Code) -> Blueprint:
    lift = orbit_lift(code)
    firsts = code.matrix[::lift].tocoo()
    parts = (part.astype(np.int32) for part in (firsts.col // lift, firsts.row, firsts.col % lift))
    variables, checks, shifts = parts
    shape = code.m // lift, code.n // lift
    return Blueprint(code, Graph(variables, checks, shifts, np.array([0, firsts.nnz]), shape, lift))


def ordered(blueprint: Blueprint, style: int, random: np.random.Generator) -> Blueprint:
    """With a new order. The detector learns most of a weak bit if its neighbours are strong.

    Style 0 spreads each degree evenly, and 1 is the same one place later, which matters with PAM. Style 2
    gives the weaker half of the blocks every other place, 3 the places between those, and 4 is random.
    """
    if blueprint.model.positions is not None:
        return blueprint  # a chain is sent position by position
    degrees = blueprint.degrees
    blocks = random.permutation(len(degrees))
    blocks = blocks[np.argsort(degrees[blocks], kind="stable")]
    if style < 2:
        turns = _spread(np.split(blocks, np.flatnonzero(np.diff(degrees[blocks])) + 1))
    elif style < 4:
        halves = np.split(blocks, [(len(blocks) + 1) // 2])
        weak, strong = (
            _spread(np.split(half, np.flatnonzero(np.diff(degrees[half])) + 1)) for half in halves
        )
        turns = _spread([weak, strong[::-1]])
    else:
        turns = random.permutation(blocks)
    offsets = random.integers(blueprint.graph.lift, size=len(blocks))
    return replace(blueprint, turns=np.roll(turns, style % 2), offsets=offsets)


ORDER_STYLES = 5


def _spread(groups: list[np.ndarray]) -> np.ndarray:
    """Merge the groups in turn, each evenly among all those before it."""
    merged = groups[-1]
    for group in groups[-2::-1]:
        places = [(np.arange(len(own)) + start) / len(own) for own, start in ((group, 0.25), (merged, 0.5))]
        merged = np.concatenate([group, merged])[np.argsort(np.concatenate(places), kind="stable")]
    return merged


def baked(code: Code) -> Code:
    """A code without circulants takes its order into its columns, so that every file format keeps it."""
    if code.order is None or (code.lift or 1) > 1:
        return code
    punctured = np.flatnonzero(np.isin(code.order, code.punctured))
    return Code(code.matrix[:, code.order], punctured, code.lift, code.positions, code.ensemble)
