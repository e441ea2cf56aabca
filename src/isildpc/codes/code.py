"""A finite code: its parity-check matrix and what is known of its structure."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from isildpc.ensembles.ensemble import Ensemble


@dataclass(frozen=True, eq=False)
class Code:
    """A binary linear code. `matrix` may be given as any SciPy sparse matrix or NumPy array."""

    matrix: scipy.sparse.csr_array
    """H, with one row a check: entries of 1 as uint8, indices sorted."""
    punctured: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The columns that are not sent, counted from 0."""
    lift: int | None = None
    """Z, when H is made of Z by Z circulants."""
    positions: np.ndarray | None = None
    """For a coupled code, the position of each column; they never decrease."""
    ensemble: Ensemble | None = None
    """The ensemble that the code was drawn from, where that is known."""
