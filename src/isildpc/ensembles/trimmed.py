"""A protograph of which some block columns are shortened or punctured only in part."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from isildpc.ensembles.edge_types import EdgeTypes, trimmed_edge_types
from isildpc.ensembles.ensemble import Matrix, Uncoupled, check_degrees, multiplicities
from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError, whole_number


@dataclass(frozen=True)
class Trimmed(Uncoupled):
    """Of the `lift` bits of each column, so many are `punctured` and `shortened`, at random places."""

    base: Matrix
    lift: int
    punctured: tuple[int, ...]
    shortened: tuple[int, ...]

    @cached_property
    def _edge_types(self) -> EdgeTypes:
        punctured, shortened = np.array([self.punctured, self.shortened])
        sent = self.lift - punctured - shortened
        return trimmed_edge_types(np.array(self.base), sent / self.lift, punctured / self.lift)

    def coupled(self, *_: Any, **__: Any) -> NoReturn:
        self._base_matrix()

    def _base_matrix(self) -> NoReturn:
        raise InputError(
            "No base matrix stands for a code with parts of blocks shortened or punctured. "
            "Leave out --shorten and --puncture-bits here, and give them to the command that uses the code."
        )

    def __str__(self) -> str:
        counts = {"punctured": sum(self.punctured), "shortened": sum(self.shortened)}
        told = " and ".join(f"{count / self.lift:.4g} {how}" for how, count in counts.items() if count)
        return f"{len(self.base)} by {len(self.base[0])} protograph ({told})"


def trimmed(base: ArrayLike, lift: int, punctured: ArrayLike, shortened: ArrayLike) -> Protograph | Trimmed:
    """From the counts of such bits in each column. Whole columns need no more than a `Protograph`."""
    matrix, lift = np.array(multiplicities("The base matrix", base)), whole_number("The lift", lift, 1, 2**40)
    counts = np.array([punctured, shortened])
    fits = counts.shape == (2, matrix.shape[1]) and counts.dtype.kind in "iu"
    if not fits or not 0 <= counts.min() <= counts.max() <= lift or counts.sum(axis=0).max() > lift:
        raise InputError("The numbers of punctured and shortened bits do not fit the base matrix.")
    if (counts.sum(axis=0) == lift).all():
        raise InputError("Every column is punctured or shortened, so nothing is sent.")
    matrix, counts = matrix[:, counts[1] < lift], counts[:, counts[1] < lift]
    if not (counts % lift).any():
        return Protograph(matrix, np.flatnonzero(counts[0]).tolist())
    check_degrees(matrix)
    ensemble = Trimmed(multiplicities("The base matrix", matrix), lift, *map(tuple, counts.tolist()))
    ensemble._require_positive_rate()
    return ensemble
