"""Protograph ensembles."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from isildpc.ensembles.edge_types import EdgeTypes, protograph_edge_types
from isildpc.ensembles.ensemble import Matrix, Uncoupled, check_degrees, multiplicities
from isildpc.errors import InputError, whole_number


@dataclass(frozen=True, init=False)
class Protograph(Uncoupled):
    """The ensemble of all liftings of a base matrix.

    With $m$ rows, $n$ columns and $p$ punctured columns, the design rate is $(n - m) / (n - p)$.

    Parameters
    ----------
    base : array_like
        A row for each check and a column for each variable. An entry counts the parallel edges between them.
    punctured : iterable of int
        The columns that are not sent, counted from 0.

    Attributes
    ----------
    base : tuple of tuple of int
        The base matrix.
    punctured : tuple of int
        The punctured columns, in rising order.

    Examples
    --------
    >>> Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4]).rate
    0.5
    """

    base: Matrix
    punctured: tuple[int, ...]

    def __init__(self, base: ArrayLike, punctured: Iterable[int] = ()) -> None:
        matrix = multiplicities("The base matrix", base)
        last = len(matrix[0]) - 1
        columns = {whole_number("A punctured column (counted from 0)", index, 0, last) for index in punctured}
        object.__setattr__(self, "base", matrix)
        object.__setattr__(self, "punctured", tuple(sorted(columns)))
        if len(columns) > last:
            raise InputError("Every column is punctured, so nothing is sent.")
        check_degrees(matrix)
        self._require_positive_rate()

    @cached_property
    def _edge_types(self) -> EdgeTypes:
        base, sent = self._base_matrix()
        return protograph_edge_types(base[None], sent)

    def _base_matrix(self) -> tuple[np.ndarray, np.ndarray]:
        base = np.array(self.base)
        return base, ~np.isin(np.arange(base.shape[1]), self.punctured)

    def __str__(self) -> str:
        punctured = f" ({len(self.punctured)} punctured)" if self.punctured else ""
        return f"{len(self.base)} by {len(self.base[0])} protograph{punctured}"
