"""Which ensemble stands for a finite code when thresholds are asked of it."""

from typing import Any

import numpy as np

from isildpc.codes.circulants import base_of
from isildpc.codes.code import Code
from isildpc.codes.graph.structure import find_lift, is_banded, punctured_by_looks
from isildpc.ensembles.ensemble import MAX_BASE_ENTRIES, Ensemble
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.regular import Regular
from isildpc.ensembles.trimmed import trimmed
from isildpc.errors import InputError
from isildpc.notes import Routine

_WIDEST_BANDED_BASE = 600
_STRAY_ONES = 1e-3
"""A share of variables of degree 1 so small that they only end an accumulator, as in DVB-S2."""
_NO_COLUMNS = np.zeros(0, np.int64)


def ensemble_of(code: Code | Any) -> Ensemble:
    """Give the ensemble that stands for a finite code in `thresholds`.

    That is the code's own ensemble if it is known, else its protograph if it is quasi-cyclic, and else its
    degree distribution. Where degrees would mislead, as with punctured bits or variables of degree 1,
    circulants are looked for in the matrix.

    Parameters
    ----------
    code : Code, array_like or scipy.sparse array
        A code, or its parity-check matrix.

    Returns
    -------
    Ensemble
        Its design rate counts redundant checks as checks.

    Examples
    --------
    >>> ensemble_of(np.ones((3, 6)))
    Regular(dv=3, dc=6)
    """
    return explained_ensemble(code if isinstance(code, Code) else Code(code))[0]


def explained_ensemble(code: Code, by_degrees: bool = False) -> tuple[Ensemble, list[str]]:
    """`ensemble_of`, with notes on which ensemble that is and what it leaves out."""
    if code.ensemble is not None:
        return code.ensemble, [Routine(f"Analysing the code's own ensemble: the {code.ensemble}.")]
    lift, doubt = code.lift or find_lift(code.matrix), _doubt(code)
    needs_more = code.lift or len(code.punctured) or (doubt and not by_degrees)
    if needs_more and (protograph := _protograph(code, lift)) is not None:
        shape = f"made of circulants of {lift:,}" if lift else "banded, like a coupled chain"
        told = "the code's {}, in which the shifts play no part." if lift else "it as a base matrix: the {}."
        found = Routine(f"Found: the matrix is {shape}, and its degrees cannot stand for it.")
        notes: list[str] = [] if code.lift else [found]
        hint = puncture_hint(code, has_circulants=True) if lift else []
        return protograph, [*notes, Routine(f"Analysing {told.format(protograph)}"), *hint]
    too_large = lift is not None and not _fits_a_base_matrix(code, lift)
    if len(code.punctured):
        why = "it has too many blocks for a protograph" if too_large else "no circulants were found in it"
        raise InputError(
            f"The code has punctured bits, which degrees cannot express, and {why}. "
            "Give its base matrix if it has one, or use `isildpc simulate`."
        )
    if not code.edges:
        raise InputError("The parity-check matrix is all zero, so it has no degree distribution.")
    ensemble, notes = _by_degrees(code)
    if lift and too_large:
        size = f"circulants of {lift:,}, in over {MAX_BASE_ENTRIES:,} blocks"
        notes.append(Routine(f"Found: {size}: too many to use."))
    elif lift:
        advice = f"--lift {lift} analyses its protograph instead."
        notes.append(Routine(f"Found: the matrix is made of circulants. {advice}"))
    if doubt:
        notes.append(f"The matrix {doubt}, so the threshold of its degrees may be far too pessimistic.")
    return ensemble, notes


def protograph_of(code: Code, lift: int | None, shortened: np.ndarray) -> Ensemble | None:
    """The code's protograph for circulants of this size.

    None if it has none, or if its degrees are enough.
    """
    return _protograph(code, lift, shortened) if code.lift or len(code.punctured) or _doubt(code) else None


def _protograph(code: Code, lift: int | None, shortened: np.ndarray = _NO_COLUMNS) -> Ensemble | None:
    if lift is None and not (code.n <= _WIDEST_BANDED_BASE and is_banded(code.matrix)):
        return None
    if not _fits_a_base_matrix(code, lift := lift or 1):
        return None
    counts = (np.bincount(cut // lift, minlength=code.n // lift) for cut in (code.punctured, shortened))
    return trimmed(base_of(code, lift), lift, *counts)


def puncture_hint(code: Code, has_circulants: bool = False) -> list[str]:
    """A note, if the code has the looks of one that is sent without some columns."""
    lift = code.lift or 1
    if len(code.punctured) or code.ensemble is not None:
        return []
    columns = punctured_by_looks(column_degrees(code)[::lift])
    runs = np.split(columns + 1, np.flatnonzero(np.diff(columns) > 1) + 1)
    if not len(columns) or len(runs) > 4 or not (has_circulants or code.lift or find_lift(code.matrix)):
        return []
    if code.n - len(columns) * lift <= code.n - code.m:
        return []
    flag = ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return [f"Such codes often leave their columns of highest degree unsent. If so, add --puncture {flag}."]


def _fits_a_base_matrix(code: Code, lift: int) -> bool:
    return (code.m // lift) * (code.n // lift) <= MAX_BASE_ENTRIES


def _doubt(code: Code) -> str:
    """Why the degrees alone would mislead, if they would."""
    if (column_degrees(code) == 1).mean() > _STRAY_ONES:
        return "has variables of degree 1"
    return "is banded, like a coupled chain" if is_banded(code.matrix) else ""


def _by_degrees(code: Code) -> tuple[Ensemble, list[str]]:
    (columns, rows), notes = degree_counts(code), []
    if empty := columns.pop(0, 0):
        notes.append(f"Left out the empty columns ({empty:,}): no check protects those bits.")
    if empty := rows.pop(0, 0):
        notes.append(f"Left out the empty rows ({empty:,}): they check nothing.")
    if 0 < columns.get(1, 0) <= _STRAY_ONES * code.n:
        notes.append(
            f"Counted the variables of degree 1 ({columns[1]:,}) as of degree 2, since they are so few."
        )
        # Each gains an edge to one of the lightest checks, which keeps the rate.
        strays, checks = columns.pop(1), np.repeat(list(rows), list(rows.values()))
        checks[:strays] += 1
        columns[2], rows = columns.get(2, 0) + strays, _counted(checks)
    ensemble = _with_degrees(columns, rows)
    told = Routine(
        f"Analysing the degrees of the matrix: the {ensemble}, of design rate {ensemble.rate:.4g}. "
        "Redundant checks, which raise the true rate, count as checks."
    )
    return ensemble, [*notes, told]


def column_degrees(code: Code) -> np.ndarray:
    return np.bincount(code.matrix.indices, minlength=code.n)


def degree_counts(code: Code) -> tuple[dict[int, int], dict[int, int]]:
    """{degree: how many} for the columns, and for the rows."""
    return _counted(column_degrees(code)), _counted(np.diff(code.matrix.indptr))


def _counted(degrees: np.ndarray) -> dict[int, int]:
    counts = np.bincount(degrees)
    return {int(degree): int(counts[degree]) for degree in np.flatnonzero(counts)}


def punctured_blocks(code: Code, lift: int) -> list[int]:
    """The block columns that are not sent, counted from 0."""
    blocks = np.unique(code.punctured // lift)
    if len(blocks) * lift != len(code.punctured):
        raise InputError(
            f"Only part of a block of {lift} columns is punctured, which this format cannot say."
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
