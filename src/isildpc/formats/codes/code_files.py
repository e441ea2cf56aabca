"""Telling a code's format by its content, and handing it to the right reader."""

from dataclasses import replace

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.containers import opened, pick_array
from isildpc.formats.arrays.entries import Entries
from isildpc.formats.channels.touchstone import is_touchstone
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.layouts import by_looks, from_3gpps_table, from_whole_numbers
from isildpc.formats.codes.readers import base_matrix, compressed, degrees
from isildpc.formats.codes.readers.design_file import from_design, is_json, parse_json
from isildpc.formats.codes.readers.matrix_market import find_banner, parse_matrix_market
from isildpc.formats.codes.readers.pchk import parse_pchk
from isildpc.formats.codes.readers.sums import from_sums
from isildpc.formats.codes.recognising.meanings import block_columns, from_listed, from_matrix
from isildpc.formats.text.decoding import PCHK_MARK, decode, without_comments
from isildpc.formats.text.rows import Rows, read_rows

USUAL_NAMES = ("h", "b", "base")


def parse_code_file(data: bytes, hints: Hints, part: str | None = None) -> Contents:
    """What the file holds. `part` names an array or a sheet."""
    data, part, binary = opened(data, part, USUAL_NAMES)
    if binary:
        return _from_binary(*binary, hints, part)
    if part is not None:
        raise InputError(f"This file holds one thing, so it has no part {part!r}.")
    if data.startswith(PCHK_MARK):
        hints = replace(hints, orientation=hints.orientation or "as-written")
        return from_listed(".pchk file", parse_pchk(data), hints)
    text = decode(data)
    try:
        return _from_text(text, hints)
    except InputError:
        if is_touchstone(data):
            raise InputError(
                "This is a Touchstone file, which holds a channel. Give it to --channel."
            ) from None
        raise


def _from_text(text: str, hints: Hints) -> Contents:
    if is_json(text):
        document = parse_json(text)
        return (compressed.from_compressed_json if "colptr" in document else from_design)(document, hints)
    banner, heading, text = find_banner(text), compressed.heading_of(text), without_comments(text)
    if base_matrix.is_protograph_file(text):
        return base_matrix.parse_protograph_file(text, hints)
    if degrees.has_named_fractions(text):
        return degrees.parse_named_fractions(text, hints)
    if banner is None and (summed := from_sums(text, hints)):
        return summed
    rows = read_rows(compressed.in_decimal(text, heading), of_edges=banner is None)
    del text
    if banner is not None:
        entries = parse_matrix_market(banner, rows.whole())
        contents = from_matrix("Matrix Market file", Entries.of(entries), hints)
    elif compressed.is_compressed(rows, heading):
        contents = compressed.parse_compressed(rows, heading, hints)
    elif degrees.is_degree_file(rows):
        contents = degrees.parse_degree_file(rows, hints)
    else:
        rows = rows.whole()
        contents = from_whole_numbers(rows, hints)
    return contents.preceded_by(rows.notes)


def _from_binary(kind: str, arrays: dict, hints: Hints, part: str | None) -> Contents:
    from isildpc.codes.code import Code
    from isildpc.formats.codes.readers.saved_code import DESCRIPTION, parse_saved_code

    if kind != "NumPy archive" or DESCRIPTION not in arrays:
        source, array = pick_array(kind, arrays, part, USUAL_NAMES)
        entries = Entries.of(array)
        is_tall = isinstance(array, np.ndarray) and entries.shape[0] > entries.shape[1] > 1
        may_be_a_list = hints.layout or hints.labelled or (is_tall and entries.values.max(initial=0) > 1)
        if may_be_a_list:
            rows = Rows.of(entries.dense())
            if contents := from_3gpps_table(rows, hints) or by_looks(rows, hints):
                return replace(contents, format=f"{source}, as {contents.format}")
        return from_matrix(source, entries, hints)
    code = parse_saved_code(arrays)
    same_lift = ["--lift"] if hints.lift == code.lift else []
    hints.allow_only("a saved code", "--puncture", "parity-check", "as-written", *same_lift)
    if hints.puncture is None:
        return Contents("saved code", code)
    lift = code.lift or 1
    own = np.unique(code.punctured // lift).tolist()
    blocks, notes = hints.punctured(code.n // lift, "block columns" if code.lift else "columns", own)
    # The saved ensemble has the old puncturing, so it is no longer this code's.
    changed = Code(code.matrix, block_columns(blocks, lift), code.lift, code.positions, order=code.order)
    return Contents("saved code", changed, notes=notes)
