"""Which ensemble stands for a finite code when thresholds are asked of it."""

from typing import Any

import numpy as np

from isildpc.codes.circulants import base_of
from isildpc.codes.code import Code
from isildpc.ensembles.ensemble import MAX_BASE_ENTRIES, Ensemble
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.protograph import Protograph
from isildpc.ensembles.regular import Regular
from isildpc.errors import InputError


def ensemble_of(code: Code | Any) -> Ensemble:
    """The code's own ensemble, else its protograph if it is quasi-cyclic, else its degree distribution.

    A SciPy sparse matrix or a NumPy array is taken as a parity-check matrix.

    >>> ensemble_of(np.ones((3, 6)))
    Regular(dv=3, dc=6)
    """
    return explained_ensemble(code if isinstance(code, Code) else Code(code))[0]


def explained_ensemble(code: Code) -> tuple[Ensemble, list[str]]:
    """`ensemble_of`, with notes on which ensemble that is and what it leaves out."""
    if code.ensemble is not None:
        return code.ensemble, [f"Analysing the ensemble that the code was drawn from: the {code.ensemble}."]
    notes = []
    if code.lift is not None:
        if (code.m // code.lift) * (code.n // code.lift) <= MAX_BASE_ENTRIES:
            protograph = Protograph(base_of(code), punctured_blocks(code, code.lift))
            return protograph, [f"Analysing the code's {protograph}, in which the shifts play no part."]
        notes.append(f"The base matrix has over {MAX_BASE_ENTRIES:,} entries: too many for a protograph.")
    if len(code.punctured):
        raise InputError(
            "A degree distribution cannot say which bits are punctured. Give the base matrix, "
            "or --lift Z if the matrix is made of Z by Z circulants."
        )
    if not code.edges:
        raise InputError("The parity-check matrix is all zero, so it has no degree distribution.")
    columns, rows = degree_counts(code)
    if empty := columns.pop(0, 0):
        notes.append(f"Left out the empty columns ({empty:,}): no check protects those bits.")
    if empty := rows.pop(0, 0):
        notes.append(f"Left out the empty rows ({empty:,}): they check nothing.")
    ensemble = _with_degrees(columns, rows)
    notes.append(
        f"Analysing the degrees of the matrix: the {ensemble}, of design rate {ensemble.rate:.4g}. "
        "Redundant checks, which raise the true rate, count as checks."
    )
    return ensemble, notes


def degree_counts(code: Code) -> tuple[dict[int, int], dict[int, int]]:
    """{degree: how many} for the columns, and for the rows."""

    def counted(degrees: np.ndarray) -> dict[int, int]:
        counts = np.bincount(degrees)
        return {int(degree): int(counts[degree]) for degree in np.flatnonzero(counts)}

    return counted(np.bincount(code.matrix.indices, minlength=code.n)), counted(np.diff(code.matrix.indptr))


def punctured_blocks(code: Code, lift: int) -> list[int]:
    """The block columns that are not sent, counted from 0."""
    blocks = np.unique(code.punctured // lift)
    if len(blocks) * lift != len(code.punctured):
        raise InputError(
            f"Only part of a block of {lift} columns is punctured, which a base matrix cannot say."
        )
    return blocks.tolist()


def _with_degrees(columns: dict[int, int], rows: dict[int, int]) -> Regular | Irregular:
    if sum(rows.values()) >= sum(columns.values()):
        raise InputError(
            f"The matrix has {sum(rows.values()):,} checks on {sum(columns.values()):,} bits, so its degrees "
            "give no positive design rate. Is it transposed, or are many checks redundant?"
        )
    if len(columns) == len(rows) == 1:
        return Regular(*columns, *rows)
    lambda_, rho = ({d: count / sum(side.values()) for d, count in side.items()} for side in (columns, rows))
    return Irregular(lambda_, rho, perspective="node")
