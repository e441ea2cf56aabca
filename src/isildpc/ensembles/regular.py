"""Regular ensembles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isildpc.ensembles.edge_types import EdgeTypes, NodeTypes
from isildpc.ensembles.ensemble import MAX_DEGREE, Uncoupled
from isildpc.errors import InputError, whole_number


@dataclass(frozen=True)
class Regular(Uncoupled):
    """The ensemble in which all variables have one degree, and all checks another.

    Its design rate is $1 - d_v / d_c$.

    Parameters
    ----------
    dv : int
        The edges of each variable.
    dc : int
        The edges of each check. It must exceed `dv`.

    Examples
    --------
    >>> Regular(3, 6).rate
    0.5
    """

    dv: int
    dc: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dv", whole_number("The variable degree dv", self.dv, 1, MAX_DEGREE))
        object.__setattr__(self, "dc", whole_number("The check degree dc", self.dc, 1, MAX_DEGREE))
        if self.dv >= self.dc:
            hint = f" Did you mean {self.dc},{self.dv}?" if self.dc < self.dv else ""
            raise InputError(
                f"dv = {self.dv} must be less than dc = {self.dc} for a positive rate 1 - dv/dc.{hint}"
            )

    @cached_property
    def _edge_types(self) -> EdgeTypes:
        variables = NodeTypes(np.array([float(self.dc)]), np.array([[self.dv]]))
        checks = NodeTypes(np.array([float(self.dv)]), np.array([[self.dc]]))
        return EdgeTypes(variables, checks, np.array([True]), np.ones((1, 1)))

    def _base_matrix(self) -> tuple[np.ndarray, np.ndarray]:
        parallel = math.gcd(self.dv, self.dc)
        base = np.full((self.dv // parallel, self.dc // parallel), parallel)
        return base, np.ones(base.shape[1], dtype=bool)

    def __str__(self) -> str:
        return f"({self.dv},{self.dc}) ensemble"
