"""What a table of whole numbers stands for: shifts, edge multiplicities, or a parity-check matrix."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape
from isildpc.formats.codes.hints import MEANINGS, ORIENTATIONS, Contents, Hints

USUAL_MULTIPLICITY = 3
"""Larger entries are rare in protographs and common in shift tables."""
WIDEST_USUAL_BASE = 100
"""5G's base graph 1 has 68 columns. A wider matrix of 0 and 1 is taken as a parity-check matrix."""


def from_matrix(source: str, entries: Entries, hints: Hints) -> Contents:
    """A matrix that does not say what it is. Where the entries do not settle that, ask."""
    hints.allow_only("a matrix", "--lift", "--puncture", *MEANINGS, *ORIENTATIONS)
    entries = oriented(entries, hints)
    check_shape(*entries.shape, len(entries.values))
    meaning = hints.meaning or _evident_meaning(entries, hints)
    if meaning == "shifts":
        return from_shifts(f"{source}, as a shift table", entries.dense(), hints.lift, hints)
    if meaning == "multiplicities":
        return from_base(f"{source}, as a base matrix", entries.dense(), replace(hints, meaning=None))
    contents = from_parity_checks(f"{source}, as a parity-check matrix", entries, hints)
    if hints.meaning or entries.shape[1] > WIDEST_USUAL_BASE:
        return contents
    table = entries.dense()
    regular = np.ptp(table.sum(axis=0)) == np.ptp(table.sum(axis=1)) == 0
    if regular and hints.puncture is None:  # both readings have the same thresholds
        return contents
    return replace(
        contents,
        question="A small matrix of 0 and 1 can be analysed as a protograph or by its degrees alone. "
        "Say which: --read-as multiplicities or --read-as parity-check.",
    )


def oriented(entries: Entries, hints: Hints) -> Entries:
    m, n = entries.shape
    if m > n and hints.orientation is None:
        raise InputError(
            f"The matrix has more rows ({m:,}) than columns ({n:,}). Use --read-as transposed if its "
            "columns are the checks, or --read-as as-written if its rows are."
        )
    return entries.transposed() if hints.orientation == "transposed" else entries


def from_base(source: str, base: np.ndarray, hints: Hints, in_file: Sequence[int] = ()) -> Contents:
    hints.allow_only("a base matrix", "--puncture", "multiplicities", *ORIENTATIONS)
    punctured, notes = hints.punctured(base.shape[1], "columns", in_file)
    return Contents(source, ensemble=Protograph(base, punctured.tolist()), notes=notes)


def from_shifts(
    source: str, shifts: np.ndarray, lift: int | None, hints: Hints, in_file: Sequence[int] = ()
) -> Contents:
    from isildpc.codes.circulants import expand_shifts
    from isildpc.codes.code import Code

    if shifts.min() < -1:
        row, column = np.argwhere(shifts < -1)[0]
        raise InputError(
            f"Row {row + 1}, column {column + 1} is {shifts[row, column]}; "
            "a shift is 0 or more, or -1 for no edge."
        )
    blocks, notes = hints.punctured(shifts.shape[1], "block columns", in_file)
    if lift is None:
        question = "A shift table needs --lift Z, the size of its circulants, to make a finite code."
        return Contents(source, None, Protograph(shifts >= 0, blocks.tolist()), notes, question)
    matrix = expand_shifts(shifts, lift)
    if shifts.max() >= lift:
        notes.append(f"Shifts of up to {shifts.max():,} were taken modulo Z = {lift:,}.")
    return Contents(source, Code(matrix, block_columns(blocks, lift), lift), notes=notes)


def from_parity_checks(source: str, entries: Entries, hints: Hints) -> Contents:
    import scipy.sparse

    from isildpc.codes.code import Code

    if len(wrong := np.flatnonzero(entries.values != 1)):
        at = wrong[0]
        raise InputError(
            f"Row {entries.rows[at] + 1}, column {entries.columns[at] + 1} is {entries.values[at]}, "
            "but a parity-check matrix holds only 0 and 1."
        )
    ones = np.ones(len(entries.values), np.uint8)
    matrix = scipy.sparse.csr_array((ones, (entries.rows, entries.columns)), shape=entries.shape)
    lift = hints.lift or 1
    blocks, notes = hints.punctured(entries.shape[1] // lift, "block columns" if hints.lift else "columns")
    return Contents(source, Code(matrix, block_columns(blocks, lift), hints.lift), notes=notes)


def block_columns(blocks: np.ndarray, lift: int) -> np.ndarray:
    """The columns that make up these block columns."""
    return (blocks[:, None] * lift + np.arange(lift)).ravel() if len(blocks) else blocks


def _evident_meaning(entries: Entries, hints: Hints) -> str:
    values, (m, n) = entries.values, entries.shape
    if not len(values):
        raise InputError("The matrix is all zero.")
    if values.min() < 0:
        return "shifts"
    if values.max() == 1 and (hints.lift is None or n > WIDEST_USUAL_BASE):
        return "parity-check"
    uniform = len(values) == m * n and values.min() == values.max()
    usual = values.max() <= USUAL_MULTIPLICITY or uniform
    # A shift table without -1 most often has a first row or column of zeros, which no protograph has.
    connected = len(np.unique(entries.rows)) == m and len(np.unique(entries.columns)) == n
    if hints.lift is None and usual and connected:
        return "multiplicities"
    if hints.lift is not None and not (usual and connected):
        return "shifts"
    raise InputError(
        "The table has no -1, so its entries could be shifts of circulants or counts of parallel edges. "
        "Say which: --read-as shifts (with --lift Z) or --read-as multiplicities."
    )
