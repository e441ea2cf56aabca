"""What a table of whole numbers stands for: shifts, edge multiplicities, or a parity-check matrix."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, first_repeat
from isildpc.formats.codes.hints import MEANINGS, ORIENTATIONS, Contents, Hints
from isildpc.notes import Routine

USUAL_MULTIPLICITY = 3
"""Larger entries are rare in protographs and common in shift tables."""
WIDEST_USUAL_BASE = 100
"""5G's base graph 1 has 68 columns. A wider matrix of 0 and 1 is taken as a parity-check matrix."""
_LARGEST_MULTIPLICITY, _MOST_REDUNDANCY = 12, 4
_DENSE_SHIFT_ROWS, _WIDEST_DENSE_SHIFTS = range(2, 13), 400
"""In a shift table without -1, every variable has as many edges as there are rows."""
_NO_CODE = "No reading of it gives a plausible code."
_WIMAX_LIFT, LARGEST_USUAL_SHIFT = 96, 1536
FIRST_SUM = 2**52
"""In a table of shifts, this number plus i stands for the i-th cell that holds several."""
Sums = Sequence[Sequence[int]]


def from_matrix(source: str, entries: Entries, hints: Hints) -> Contents:
    """What a matrix holds when its file does not say.

    If the entries do not settle that, the user is asked.
    """
    hints.allow_only("a matrix", "--lift", "--puncture", "--scale-from", *MEANINGS, *ORIENTATIONS)
    check_shape(*entries.shape, len(entries.values))
    has_shifts = entries.shape[1] > 1 and entries.values.min(initial=0) == -1
    entries, notes = oriented(entries, hints, may_turn=has_shifts and hints.meaning in (None, "shifts"))
    return _by_meaning(source, entries, hints).preceded_by(notes)


def from_listed(source: str, entries: Entries, hints: Hints) -> Contents:
    """A matrix that was given as lists of its ones, which may be those of its columns or of its checks."""
    entries, notes = oriented(entries, hints, may_turn=True)
    if hints.meaning == "multiplicities":
        return from_matrix(source, entries, replace(hints, orientation="as-written"))
    hints.allow_only("a parity-check matrix", "--lift", "--puncture", "parity-check", *ORIENTATIONS)
    return from_parity_checks(source, entries, hints).preceded_by(notes)


def _by_meaning(source: str, entries: Entries, hints: Hints) -> Contents:
    meaning = hints.meaning or ("shifts" if hints.scale_from else _evident_meaning(entries, hints))
    if meaning == "shifts":
        return from_shifts(f"{source}, as a shift table", entries.dense(), hints.lift, hints)
    hints.allow_only("a matrix that holds no shifts", "--lift", "--puncture", *MEANINGS, *ORIENTATIONS)
    if meaning == "multiplicities":
        return from_base(f"{source}, as a base matrix", entries.dense(), replace(hints, meaning=None))
    contents = from_parity_checks(f"{source}, as a parity-check matrix", entries, hints)
    if entries.shape[1] > WIDEST_USUAL_BASE:
        return contents
    if hints.meaning:
        return replace(contents, by_degrees=True)
    table = entries.dense()
    regular = np.ptp(table.sum(axis=0)) == np.ptp(table.sum(axis=1)) == 0
    if regular and hints.puncture is None:  # both readings have the same thresholds
        return contents
    return replace(
        contents,
        question="A small matrix of 0 and 1 can be analysed as a protograph or by its degrees alone. "
        "Say which: --read-as multiplicities or --read-as parity-check.",
    )


def oriented(entries: Entries, hints: Hints, may_turn: bool = False) -> tuple[Entries, list[str]]:
    """The matrix with a row for each check, and notes. A tall one is refused unless it `may_turn`."""
    m, n = entries.shape
    if m > n and hints.orientation is None:
        if may_turn:
            return entries.transposed(), [
                f"The file has more checks than columns, so it was read transposed, as {n:,} by {m:,} "
                "(else use --read-as as-written)."
            ]
        readings = _plausible_meanings(turned := entries.transposed(), hints)
        remedies = [f"--read-as transposed{_flags_for(meaning, hints)}" for meaning in readings]
        told = f"If its columns are the checks, use {' or '.join(remedies)}." if remedies else _NO_CODE
        if set(np.unique(turned.values)) == {1} and m <= _MOST_REDUNDANCY * n:
            told += " If its rows are, and many are redundant, use --read-as as-written."
        raise InputError(f"The matrix has more rows ({m:,}) than columns ({n:,}). {told}")
    return entries.transposed() if hints.orientation == "transposed" else entries, []


def _plausible_meanings(entries: Entries, hints: Hints) -> list[str]:
    """The meanings under which the table is an LDPC code that someone might use."""
    values, (m, n) = entries.values, entries.shape
    if not len(values) or m >= n or values.min() < -1:
        return []
    if values.min() < 0 or values.max() == 1:
        return ["shifts" if values.min() < 0 else "parity-check"]
    is_connected = len(np.unique(entries.rows)) == m and len(np.unique(entries.columns)) == n
    plausible = {
        "shifts": m in _DENSE_SHIFT_ROWS
        and n <= _WIDEST_DENSE_SHIFTS
        and values.max() < max(LARGEST_USUAL_SHIFT, hints.lift or 0),
        "multiplicities": hints.lift is None
        and is_connected
        and values.max() <= _LARGEST_MULTIPLICITY
        and n <= WIDEST_USUAL_BASE,
    }
    return [meaning for meaning, is_so in plausible.items() if is_so and hints.meaning in (None, meaning)]


def _flags_for(meaning: str, hints: Hints) -> str:
    word = "" if meaning == "parity-check" else f",{meaning}"
    return word + (" (with --lift Z)" if meaning == "shifts" and hints.lift is None else "")


def from_base(source: str, base: np.ndarray, hints: Hints, in_file: Sequence[int] = ()) -> Contents:
    hints.allow_only("a base matrix", "--puncture", "multiplicities", *ORIENTATIONS)
    punctured, notes = hints.punctured(base.shape[1], "columns", in_file)
    return Contents(source, ensemble=Protograph(base, punctured.tolist()), notes=notes)


def from_shifts(
    source: str,
    shifts: np.ndarray,
    lift: int | None,
    hints: Hints,
    in_file: Sequence[int] = (),
    sums: Sums = (),
) -> Contents:
    from isildpc.codes.circulants import expand_edges
    from isildpc.codes.code import Code

    if shifts.min() < -1:
        row, column = np.argwhere(shifts < -1)[0]
        raise InputError(
            f"Row {row + 1}, column {column + 1} is {shifts[row, column]}; "
            "a shift is 0 or more, or -1 for no edge."
        )
    blocks, notes = hints.punctured(shifts.shape[1], "block columns", in_file)
    shape, (rows, columns, shifts) = shifts.shape, _circulants(shifts, sums)
    if lift is None:
        question = "A shift table needs --lift Z, the size of its circulants, to make a finite code."
        base = np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)
        return Contents(source, None, Protograph(base, blocks.tolist()), notes, question)
    check_shape(shape[0] * lift, shape[1] * lift, len(shifts) * lift)
    if hints.scale_from is not None:
        shifts = _scaled(shifts, lift, hints.scale_from)
        notes.append(Routine(f"Took each shift s as floor(s Z / {hints.scale_from}), with Z = {lift:,}."))
    if sums and (twin := first_repeat(rows * shape[1] + columns, shifts % lift, lift)) is not None:
        raise InputError(
            f"Row {rows[twin] + 1}, column {columns[twin] + 1} has two shifts that are equal modulo "
            f"Z = {lift:,}, so they would cancel."
        )
    matrix = expand_edges(rows, columns, shifts % lift, shape, lift)
    if shifts.max(initial=0) >= lift:
        is_like_wimax = _WIMAX_LIFT * 0.7 < shifts.max() < _WIMAX_LIFT
        rule = f" Most codes of 802.16e scale them instead: --scale-from {_WIMAX_LIFT}."
        told = f"Shifts of up to {shifts.max():,} were taken modulo Z = {lift:,}."
        notes.append(told + rule if is_like_wimax else told)
    return Contents(source, Code(matrix, block_columns(blocks, lift), lift), notes=notes)


def _circulants(table: np.ndarray, sums: Sums) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The block row, the block column and the shift of each circulant."""
    rows, columns = np.nonzero(table >= 0)
    shifts = table[rows, columns].astype(np.int64)
    if not sums:
        return rows, columns, shifts
    cells = [
        sums[cell - FIRST_SUM] if 0 <= cell - FIRST_SUM < len(sums) else [cell] for cell in shifts.tolist()
    ]
    counts = list(map(len, cells))
    return np.repeat(rows, counts), np.repeat(columns, counts), np.hstack([shifts[:0], *cells])


def _scaled(shifts: np.ndarray, lift: int, made_for: int) -> np.ndarray:
    if len(shifts) and not shifts.max() < made_for <= 2**31:
        raise InputError(f"--scale-from is the Z that the shifts were made for, and one is {shifts.max():,}.")
    return shifts * lift // made_for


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
    readings = _plausible_meanings(entries, replace(hints, lift=None))
    lift = " (with --lift Z)" if hints.lift is None else ""
    flags = {"shifts": f"--read-as shifts{lift}", "multiplicities": "--read-as multiplicities"}
    if values.max() == 1:
        readings = list(flags)
    if not readings:
        raise InputError(
            f"The table has {m:,} rows and {n:,} columns, with entries up to {values.max():,}. {_NO_CODE}"
        )
    if len(readings) == 1:
        what = "shifts of circulants" if readings == ["shifts"] else "counts of parallel edges"
        raise InputError(f"The table has no -1, but may hold {what}. If so, say {flags[readings[0]]}.")
    raise InputError(
        "The table has no -1, so its entries could be shifts of circulants or counts of parallel edges. "
        f"Say which: {flags['shifts']} or {flags['multiplicities']}."
    )
