"""AFF3CT's qc: `columns rows Z`, the shifts, and perhaps a line with 1 for each block that is sent."""

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import check_shape
from isildpc.formats.codes.hints import ORIENTATIONS, Contents, Hints
from isildpc.formats.codes.readers.alist import write_table
from isildpc.formats.codes.recognising.meanings import Sums, from_shifts
from isildpc.formats.text.rows import Rows

if TYPE_CHECKING:
    from isildpc.codes.code import Code


def parse_qc(rows: Rows, hints: Hints, sums: Sums = ()) -> Contents:
    hints.allow_only("a qc file", "--lift", "--puncture", "--scale-from", "shifts", *ORIENTATIONS)
    columns, checks, lift = rows.row(0).tolist()
    if min(columns, checks, lift) < 1:
        raise InputError(
            f"Line {rows.lines[0]}: the header of a qc file is three positive numbers: columns rows Z."
        )
    if rows.counts[1] == checks != columns:  # some write the rows first
        columns, checks = checks, columns
    check_shape(checks * lift, columns * lift, line=rows.lines[0])
    if hints.lift not in (None, lift) and hints.scale_from != lift:
        raise InputError(
            f"The file says Z = {lift}, but --lift is {hints.lift}. Leave out --lift, "
            f"or scale the shifts as 802.16e does, with --scale-from {lift}."
        )
    table = rows.between(1).table(columns)
    if len(table) < checks:
        raise InputError(
            f"Line {rows.lines[-1]}: the file ends after {len(table):,} of {checks:,} rows of shifts."
        )
    if len(table) > checks + 1 or not np.isin(table[checks:], (0, 1)).all():
        raise InputError(
            f"Line {rows.lines[checks + 1]}: after the {checks:,} rows of shifts, only one puncturing line "
            "of 0 and 1 may follow."
        )
    if table.min() < -1:
        at = 3 + int(np.argmax(table < -1))
        raise rows.error(at, f"{rows.values[at]} is not a shift, which is 0 or more, or -1 for no edge.")
    shifts, unsent = table[:checks], np.flatnonzero(table[checks:] == 0).tolist()
    if hints.orientation == "transposed":
        shifts, unsent = shifts.T, []
    contents = from_shifts("qc file", shifts, hints.lift or lift, hints, unsent, sums)
    if checks > columns and hints.orientation is None:
        contents.notes.append(
            "The table has more rows than columns. If it is stored so, use --read-as transposed."
        )
    return contents


def write_qc(code: "Code", file: BinaryIO) -> None:
    from isildpc.codes.analysed import punctured_blocks
    from isildpc.codes.circulants import shift_table

    shifts = shift_table(code)
    lift = code.n // shifts.shape[1]
    write_table(np.array([[*shifts.shape[::-1], lift]]), file)
    file.write(b"\n")
    write_table(shifts, file)
    if blocks := punctured_blocks(code, lift):
        file.write(b"\n")
        write_table(np.isin(np.arange(shifts.shape[1]), blocks, invert=True)[None], file)
