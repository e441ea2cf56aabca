"""The ensembles that a design may choose from, checked before any work starts."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from isildpc.ensembles.ensemble import (
    MAX_DEGREE,
    MAX_LENGTH,
    Coupled,
    Ensemble,
    Uncoupled,
    base_matrix_of,
    edge_types_of,
)
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.protograph import Protograph
from isildpc.ensembles.regular import Regular
from isildpc.errors import InputError, real_number, whole_number

USUAL_MAX_DEGREE, USUAL_MAX_EDGES = 20, 3
LOWEST_RATE, HIGHEST_RATE = 0.01, 0.99
MAX_ENTRIES, MAX_EDGES, MAX_MEMORY = 4096, 16, 16


@dataclass(frozen=True)
class DegreeSpace:
    rate: float
    max_degree: int
    max_degree_two: float | None
    """The largest share of variables of degree 2. None keeps them fewer than the checks."""


@dataclass(frozen=True)
class ProtographSpace:
    rows: int
    columns: int
    punctured: tuple[int, ...]
    max_edges: int
    """In one entry of one component."""
    max_degree: int
    max_degree_two: float | None
    """None lets the variables of degree 2 form no cycle."""
    memory: int | None
    length: int | None

    @property
    def rate(self) -> float:
        return (self.columns - self.rows) / (self.columns - len(self.punctured))

    @property
    def true_rate(self) -> float:
        """If every check of the termination has an edge."""
        return self.rate - (self.memory or 0) * self.rows * self.rate_of_a_check

    @property
    def rate_of_a_check(self) -> float:
        """What one more check at the end of the chain costs."""
        return 1 / (self.length * (self.columns - len(self.punctured))) if self.length else 0.0

    @property
    def shape(self) -> tuple[int, int, int]:
        return (self.memory or 0) + 1, self.rows, self.columns

    def ensemble(self, components: np.ndarray) -> Ensemble:
        base = Protograph(components.sum(axis=0), self.punctured)
        return base if self.memory is None else base.coupled(components=list(components), length=self.length)

    def components(self, ensemble: Ensemble) -> np.ndarray:
        given = _components_of(ensemble)
        return np.pad(given, ((0, self.shape[0] - len(given)), (0, 0), (0, 0)))


def checked_space(
    rate: float | None,
    max_degree: int | None,
    max_degree_two: float | None,
    protograph: str | Sequence[int] | None,
    max_edges: int | None,
    punctured: Iterable[int] | None,
    memory: int | None,
    length: int | None,
    start: Ensemble | None,
) -> DegreeSpace | ProtographSpace:
    """What is not given is taken from the `start`, if there is one."""
    if start is not None and not isinstance(start, Ensemble):
        raise InputError(f"The start must be an ensemble, such as Regular(3, 6), not {type(start).__name__}.")
    if rate is not None:
        rate = real_number("The rate", rate, LOWEST_RATE, HIGHEST_RATE)
    if max_degree is not None:
        max_degree = whole_number("--max-degree", max_degree, 2, MAX_DEGREE)
    if max_degree_two is not None:
        max_degree_two = real_number("--max-degree-two, a share of the variables,", max_degree_two, 0, 1)
    if protograph is not None or not isinstance(start, Regular | Irregular | None):
        limits = max_edges, max_degree or MAX_DEGREE, max_degree_two
        space = _protographs(protograph, *limits, punctured, memory, length, start)
        if rate is not None and abs(rate - space.rate) > 0.005:
            raise InputError(
                f"A {space.rows} by {space.columns} protograph with {len(space.punctured)} punctured columns "
                f"has rate {space.rate:.4g}, not {rate:g}. Leave out --rate, or change --protograph."
            )
        return space
    others = {"--max-edges": max_edges, "--puncture": punctured, "--memory": memory, "--length": length}
    for flag in (flag for flag, value in others.items() if value is not None):
        raise InputError(f"{flag} is for a protograph. Give its size too, as in --protograph 2x4.")
    if rate is None:
        if start is None:
            raise InputError("Say what to design: --rate 0.5 for degrees, or --protograph 4x8, or --start.")
        rate = real_number("The rate of the start", start.rate, LOWEST_RATE, HIGHEST_RATE)
    if max_degree is None:
        own = int(edge_types_of(start).variables.degrees.max()) if isinstance(start, Irregular) else 0
        max_degree = own if own > 3 else USUAL_MAX_DEGREE
    if max_degree == 2 and max_degree_two != 1:
        raise InputError(
            "With --max-degree 2 every variable has degree 2, which the limit on those forbids. "
            "Raise --max-degree, or give --max-degree-two 1."
        )
    return DegreeSpace(rate, max_degree, max_degree_two)


def _protographs(
    size: str | Sequence[int] | None,
    max_edges: int | None,
    max_degree: int,
    max_degree_two: float | None,
    punctured: Iterable[int] | None,
    memory: int | None,
    length: int | None,
    start: Ensemble | None,
) -> ProtographSpace:
    given = None if start is None else _components_of(start)
    rows, columns = parse_size(size) if size is not None or given is None else given.shape[1:]
    if isinstance(start, Coupled):
        memory = start.memory if memory is None else memory
        length = start.length if length is None else length
    if punctured is None:
        punctured = getattr(start.base if isinstance(start, Coupled) else start, "punctured", ())
    if max_edges is None:
        max_edges = USUAL_MAX_EDGES if given is None else max(2, int(given.max()))
    if length is not None and memory is None:
        raise InputError("--length terminates a coupled chain, so it needs --memory.")
    unsent = {
        whole_number("A punctured column (counted from 0)", index, 0, columns - 1) for index in punctured
    }
    if not len(unsent) < rows < columns:
        raise InputError(
            f"A {rows} by {columns} protograph with {len(unsent)} punctured columns has no rate between 0 "
            "and 1. --protograph needs fewer rows than columns, and more rows than --puncture takes."
        )
    space = ProtographSpace(
        rows,
        columns,
        tuple(sorted(unsent)),
        whole_number("--max-edges", max_edges, 1, MAX_EDGES),
        max_degree,
        max_degree_two,
        None if memory is None else whole_number("The coupling memory", memory, 1, MAX_MEMORY),
        None if length is None else whole_number("The chain length", length, 1, MAX_LENGTH),
    )
    whole_number("The number of entries in all components", math.prod(space.shape), 1, MAX_ENTRIES)
    if given is not None and (given.shape[1:] != (rows, columns) or len(given) > space.shape[0]):
        raise InputError(f"The start, a {start}, does not have the size and the memory that are asked for.")
    if space.true_rate < LOWEST_RATE:
        raise InputError(
            f"The termination of {length} positions takes nearly every information bit. Raise --length."
        )
    return space


def parse_size(size: object) -> tuple[int, int]:
    if isinstance(size, str):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[x\u00d7,*]|by)\s*(\d{1,9})\s*", size, re.IGNORECASE)
        size = (int(match[1]), int(match[2])) if match else size[:40]
    if not isinstance(size, tuple | list) or len(size) != 2:
        raise InputError(f"--protograph gives rows and columns, as in 4x8, not {size!r}.")
    rows = whole_number("The number of rows", size[0], 1, MAX_ENTRIES)
    return rows, whole_number("The number of columns", size[1], 2, MAX_ENTRIES)


def _components_of(ensemble: Ensemble) -> np.ndarray:
    if isinstance(ensemble, Coupled) and ensemble.components is not None:
        return np.array(ensemble.components)
    if isinstance(ensemble, Uncoupled) and not isinstance(ensemble, Irregular):
        return base_matrix_of(ensemble)[0][None]
    raise InputError(f"A search over protographs needs matrices to start from, and the {ensemble} has none.")
