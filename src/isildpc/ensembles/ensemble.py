"""What all ensembles share, and spatial coupling."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from isildpc.ensembles.edge_types import EdgeTypes, protograph_edge_types
from isildpc.errors import InputError, whole_number

MAX_DEGREE = 1000
MAX_COUPLING_MEMORY = 64
COUPLING = ("memory", "spread", "components", "length")
"""The options that couple an ensemble."""
MAX_LENGTH = 10_000
MAX_BASE_ENTRIES = 250_000


class Ensemble(ABC):
    """A family of LDPC codes: `Regular`, `Irregular`, `Protograph`, or one of those `Coupled`.

    This is their base class. Ensembles are values: they cannot be changed, and equal ones hash alike.

    Examples
    --------
    >>> from isildpc import Regular
    >>> isinstance(Regular(3, 6).coupled(memory=2), Ensemble)
    True
    """

    @property
    def rate(self) -> float:
        """The design rate: information bits for each bit sent. For a chain, that of its uncoupled base."""
        return self._edge_types.rate()

    @property
    @abstractmethod
    def _edge_types(self) -> EdgeTypes: ...

    def _require_positive_rate(self) -> None:
        if not 1e-9 < self.rate < 1 - 1e-9:
            cause = " Fewer bits are sent than the message has, so puncture fewer." * (self.rate > 1 + 1e-9)
            raise InputError(
                f"The {self} has design rate {self.rate:.4g}; it must lie between 0 and 1.{cause}"
            )


class Uncoupled(Ensemble):
    """An ensemble of block codes."""

    def coupled(
        self,
        memory: int | None = None,
        *,
        spread: Sequence[int] | None = None,
        components: Sequence[ArrayLike] | None = None,
        length: int | None = None,
    ) -> "Coupled":
        r"""Couple copies of this ensemble into a chain. Give one of `memory`, `spread` and `components`.

        Parameters
        ----------
        memory : int, optional
            Each edge from position $t$ goes to the checks of one of $t, \dots, t + m$, drawn uniformly.
        spread : sequence of int, optional
            Each variable sends so many edges to the positions $t, t + 1, \dots$ They must sum to its degree.
        components : sequence of array_like, optional
            Matrices $B_0, \dots, B_m$ that sum to the base matrix. $B_j$ joins the variables of position $t$
            to the checks of $t + j$.
        length : int, optional
            The positions of a terminated chain. Without it, analysis takes the limit of long chains.

        Returns
        -------
        Coupled
            The chain.

        Examples
        --------
        >>> from isildpc import Regular
        >>> Regular(3, 6).coupled(spread=[2, 1]).components
        (((2, 2),), ((1, 1),))
        """
        if sum(way is not None for way in (memory, spread, components)) != 1:
            raise InputError("Couple in exactly one way: by a memory, by a spread or by components.")
        if length is not None:
            length = whole_number("The chain length", length, 1, MAX_LENGTH)
        if memory is not None:
            return Coupled(self, whole_number("The coupling memory", memory, 0, MAX_COUPLING_MEMORY), length)
        if spread is not None:
            spread = tuple(whole_number("Each entry of the spread", edges, 0) for edges in spread)
            components = list(self._spread_components(spread))
        matrices = self._checked_components(components or [])
        return Coupled(self, len(matrices) - 1, length, matrices, spread)

    def _base_matrix(self) -> tuple[np.ndarray, np.ndarray]:
        """The protograph of this ensemble, and which of its columns are sent."""
        raise InputError(f"The {self} has no base matrix to spread; couple it uniformly, with a memory.")

    def _spread_components(self, spread: Sequence[int]) -> np.ndarray:
        base, _ = self._base_matrix()
        whole_number("The coupling memory of the spread", len(spread) - 1, 0, MAX_COUPLING_MEMORY)
        degrees = set(base.sum(axis=0).tolist())
        if len(degrees) > 1:
            raise InputError("A spread needs variables of one degree; couple by a memory or by components.")
        if (degree := degrees.pop()) != sum(spread):
            raise InputError(
                f"The spread {','.join(map(str, spread))} sums to {sum(spread)}, but each variable has "
                f"dv = {degree} edges. Try {degree - 1},1."
            )
        offsets = np.repeat(np.arange(len(spread)), spread)
        components = np.zeros((len(spread), *base.shape), dtype=np.int64)
        for column in range(base.shape[1]):
            # Each column starts one edge further on, so that all rows get a like share of every offset.
            rows = np.roll(np.repeat(np.arange(len(base)), base[:, column]), -column * base.max())
            np.add.at(components[:, :, column], (offsets, rows), 1)
        return components

    def _checked_components(self, components: Sequence[ArrayLike]) -> tuple["Matrix", ...]:
        base, _ = self._base_matrix()
        whole_number("The number of components", len(components), 1, MAX_COUPLING_MEMORY + 1)
        matrices = [multiplicities(f"Component B_{index}", part) for index, part in enumerate(components)]
        if any(np.shape(matrix) != base.shape for matrix in matrices) or (np.sum(matrices, 0) != base).any():
            shown = base.tolist() if base.size <= 24 else f"{base.shape[0]} by {base.shape[1]}"
            raise InputError(
                f"The components must have the shape of the base matrix ({shown}) and sum to it."
            )
        used = np.flatnonzero([np.any(matrix) for matrix in matrices])
        return tuple(matrices[used[0] : used[-1] + 1])


Matrix = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Coupled(Ensemble):
    r"""A spatially coupled chain. Make one with `.coupled(...)` on any other ensemble.

    A chain of $L$ positions has checks at $L + m$. If all of them have edges and no bit is punctured, its
    true rate is $1 - (1 - R)(L + m) / L$, where $R$ is the rate of its base.

    Attributes
    ----------
    base : Ensemble
        The uncoupled ensemble at each position.
    memory : int
        $m$, the furthest that an edge reaches, in positions.
    length : int or None
        $L$, or None for the limit of long chains.
    components : tuple of matrices or None
        $B_0, \dots, B_m$, or None for uniform coupling.
    spread : tuple of int or None
        The spread, if the chain was made from one.

    Examples
    --------
    >>> from isildpc import Regular
    >>> chain = Regular(3, 6).coupled(spread=[1, 1, 1], length=20)
    >>> chain.rate, round(chain.true_rate, 3)
    (0.5, 0.45)
    """

    base: Uncoupled
    memory: int
    length: int | None = None
    components: tuple[Matrix, ...] | None = None
    spread: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.true_rate <= 1e-9:
            raise InputError(
                f"A chain of length {self.length} with memory {self.memory} has rate {self.true_rate:.3g}: "
                "its termination takes every information bit. Make it longer."
            )

    @property
    def true_rate(self) -> float:
        """The rate with the checks of the termination counted."""
        return self._edge_types.rate(self.length)

    @cached_property
    def _edge_types(self) -> EdgeTypes:
        if self.components is not None:
            return protograph_edge_types(np.array(self.components), self.base._base_matrix()[1])
        types = self.base._edge_types
        return replace(types, spread=np.full((len(types.spread), self.memory + 1), 1 / (self.memory + 1)))

    def __str__(self) -> str:
        if self.spread is not None:
            way = f"with spread {','.join(map(str, self.spread))}"
        elif self.components is not None:
            way = f"by components B_0 to B_{self.memory}"
        else:
            way = f"uniformly with memory {self.memory}"
        return f"{self.base}, coupled {way}" + (f", {self.length} positions" if self.length else "")


def edge_types_of(ensemble: Ensemble) -> EdgeTypes:
    return ensemble._edge_types


def uncoupled_of(ensemble: Ensemble) -> Ensemble:
    """The base of a chain. Any other ensemble is its own base."""
    return ensemble.base if isinstance(ensemble, Coupled) else ensemble


def true_rate_of(ensemble: Ensemble) -> float:
    """The design rate, less what the termination of a chain costs."""
    return ensemble.true_rate if isinstance(ensemble, Coupled) else ensemble.rate


def base_matrix_of(ensemble: Uncoupled) -> tuple[np.ndarray, np.ndarray]:
    """The protograph of a regular or protograph ensemble, and a mask of the columns that are sent."""
    return ensemble._base_matrix()


def check_degrees(base: ArrayLike) -> None:
    degree = max(int(np.asarray(base).sum(axis=side).max()) for side in (0, 1))
    whole_number("The largest degree of the base matrix", degree, 1, MAX_DEGREE)


def multiplicities(what: str, matrix: ArrayLike) -> Matrix:
    """`matrix` as rows of edge counts. One row may be given flat, and a SciPy sparse matrix will do."""
    try:
        shape = np.shape(matrix)
        if np.prod(shape, dtype=float) > MAX_BASE_ENTRIES:
            raise InputError(f"{what} has shape {shape}; the limit is {MAX_BASE_ENTRIES:,} entries.")
        dense = np.atleast_2d(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{what} has rows of different lengths.") from None
    if dense.ndim != 2 or not dense.size or dense.dtype.kind not in "biuf":
        raise InputError(f"{what} must be a matrix of whole numbers.")
    if not ((dense >= 0) & (dense <= MAX_DEGREE) & (dense == np.round(dense))).all():
        raise InputError(f"{what} must count edges: whole numbers from 0 to {MAX_DEGREE}.")
    return tuple(map(tuple, dense.astype(np.int64).tolist()))
