"""Telling a code's format by its content, and handing it to the right reader."""

import re
from dataclasses import replace

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.containers import binary_arrays, pick_array
from isildpc.formats.arrays.entries import Entries, check_shape, listed_entries
from isildpc.formats.codes import alist, base_matrix, degrees
from isildpc.formats.codes.design_file import is_design, parse_design
from isildpc.formats.codes.hints import ORIENTATIONS, Contents, Hints
from isildpc.formats.codes.matrix_market import find_banner, parse_matrix_market
from isildpc.formats.codes.meanings import block_columns, from_matrix, from_parity_checks
from isildpc.formats.codes.qc import parse_qc
from isildpc.formats.text.decoding import decode, without_comments
from isildpc.formats.text.rows import Rows, read_rows

USUAL_NAMES = ("h", "b", "base")
_LONE_DASH = re.compile(r"-(?<![^\s,;\"]-)(?![^\s,;\"])")


def parse_code_file(data: bytes, hints: Hints, part: str | None = None) -> Contents:
    """What the file holds. `part` names an array of a .mat or .npz file."""
    if binary := binary_arrays(data):
        return _from_binary(*binary, hints, part)
    if part is not None:
        raise InputError(f"This is a text file, so it has no array {part!r}.")
    text = decode(data)
    if is_design(text):
        return parse_design(text, hints)
    banner, text = find_banner(text), without_comments(text)
    if base_matrix.is_protograph_file(text):
        return base_matrix.parse_protograph_file(text, hints)
    if degrees.has_named_fractions(text):
        return degrees.parse_named_fractions(text, hints)
    rows = read_rows(_LONE_DASH.sub("-1", text))  # printed shift tables have a dash for no edge
    del text
    if banner is not None:
        entries = parse_matrix_market(banner, rows.whole())
        contents = from_matrix("Matrix Market file", Entries.of(entries), hints)
    elif degrees.is_degree_file(rows):
        contents = degrees.parse_degree_file(rows, hints)
    else:
        rows = rows.whole()
        contents = _from_whole_numbers(rows, hints)
    return replace(contents, notes=rows.notes + contents.notes)


def unlabelled_table(rows: Rows) -> np.ndarray:
    """The rows as a matrix, less the index column that a header with an empty first cell announces."""
    table = rows.table()
    labelled = len(rows.header) == table.shape[1] > 1 and rows.header[0].casefold() in ("", "index", "row")
    counts_up = table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all()
    return table[:, 1:] if labelled and counts_up else table


def _from_binary(kind: str, arrays: dict, hints: Hints, part: str | None) -> Contents:
    from isildpc.codes.code import Code
    from isildpc.formats.codes.saved_code import DESCRIPTION, parse_saved_code

    if kind != "NumPy archive" or DESCRIPTION not in arrays:
        source, array = pick_array(kind, arrays, part, USUAL_NAMES)
        return from_matrix(source, Entries.of(array), hints)
    code = parse_saved_code(arrays)
    same_lift = ["--lift"] if hints.lift == code.lift else []
    hints.allow_only("a saved code", "--puncture", "parity-check", "as-written", *same_lift)
    if hints.puncture is None:
        return Contents("saved code", code)
    lift = code.lift or 1
    own = np.unique(code.punctured // lift).tolist()
    blocks, notes = hints.punctured(code.n // lift, "block columns" if code.lift else "columns", own)
    # The saved ensemble has the old puncturing, so it is no longer this code's.
    return Contents(
        "saved code", Code(code.matrix, block_columns(blocks, lift), code.lift, code.positions), notes=notes
    )


def _from_whole_numbers(rows: Rows, hints: Hints) -> Contents:
    header, below = rows.row(0)[:4].tolist(), rows.counts[1:]
    rectangular = bool((below == rows.counts[0]).all())
    if len(header) == 2 and len(below):
        if (table := _table_below_sizes(rows)) is not None:
            return from_matrix("table with a line of sizes", table, hints)
        if alist.is_check_list(rows):
            return _from_alist("list of checks", alist.parse_check_list(rows), hints)
        if below[0] == 2 and not (rectangular and hints.orientation):
            return _from_alist("alist", alist.parse_alist(rows), hints)
        if below[0] in header and not rectangular:  # a table that falls short of its header, and says how
            base_matrix.headed_table(rows, *(header if below[0] == header[1] else header[::-1]))
    if len(header) == 3 and len(below):
        if not rectangular:
            return parse_qc(rows, hints)
        if (
            header[0] == 3
            and len(below) - header[1] in (0, 1)
            and header[2] > 0
            and _is_narrow_qc(rows, hints)
        ):
            return parse_qc(rows, hints)
        if header[2] == len(below) > 2 and hints.orientation is None:
            check_shape(header[0], header[1], header[2], line=rows.lines[0])
            entries = listed_entries(rows.between(1), (header[0], header[1]))
            return from_matrix("list of entries", Entries.of(entries), hints)
    return from_matrix("text table", Entries.of(unlabelled_table(rows)), hints)


def _table_below_sizes(rows: Rows) -> Entries | None:
    """The dense table or the triples below a line of two sizes, if that is what the rows are."""
    (m, n), body = rows.row(0).tolist(), rows.between(1)
    if (body.counts != body.counts[0]).any():
        return None
    if sorted((len(body), body.counts[0])) == sorted((m, n)):
        return Entries.of(body.table())
    if body.counts[0] == 3 and len(body) >= max(m, n):
        check_shape(m, n, line=rows.lines[0])
        return Entries.of(listed_entries(body, (m, n)))
    return None


def _is_narrow_qc(rows: Rows, hints: Hints) -> bool:
    """With three columns, a qc header is as wide as a row. Only two rows could also be a base matrix."""
    if hints.meaning in ("multiplicities", "parity-check") or hints.orientation == "transposed":
        return False
    if len(rows) == 2 and hints.meaning is None and rows.values.min() >= 0:
        raise InputError(
            "The first line could be the header of a qc file or a row of a base matrix. "
            "Say which: --read-as shifts or --read-as multiplicities."
        )
    return True


def _from_alist(source: str, entries: Entries, hints: Hints) -> Contents:
    m, n = entries.shape
    notes = []
    if hints.orientation == "transposed" or (m > n and hints.orientation is None):
        entries = entries.transposed()
        notes.append(
            f"The file lists its checks first, so it was read transposed: n = {m:,}, m = {n:,}"
            + ("." if hints.orientation else " (else use --read-as as-written).")
        )
    if hints.meaning == "multiplicities":
        return from_matrix(source, entries, replace(hints, orientation="as-written"))
    hints.allow_only("an alist", "--lift", "--puncture", "parity-check", *ORIENTATIONS)
    contents = from_parity_checks(source, entries, hints)
    return replace(contents, notes=notes + contents.notes)
