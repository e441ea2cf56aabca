"""Telling the layout of a text of whole numbers."""

from dataclasses import replace

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, listed_entries
from isildpc.formats.codes import alist, base_matrix
from isildpc.formats.codes.addresses import looks_like_addresses, parse_addresses
from isildpc.formats.codes.check_lists import evident_check_lists, parse_check_lists
from isildpc.formats.codes.hints import ORIENTATIONS, Contents, Hints
from isildpc.formats.codes.labels import unlabelled_table
from isildpc.formats.codes.meanings import from_matrix, from_parity_checks
from isildpc.formats.codes.nr_table import nr_table, parse_nr_table
from isildpc.formats.codes.qc import parse_qc
from isildpc.formats.text.rows import Rows

_LONGEST_NARROW_ALIST = 8
"""An alist with two numbers on every line is that of a 2 by 2 matrix."""


def from_whole_numbers(rows: Rows, hints: Hints) -> Contents:
    """Layouts that state their sizes come first. The others are told by their looks alone."""
    if hints.layout == "checks":
        return _from_lists(parse_check_lists(rows, hints), hints)
    if hints.layout == "addresses":
        return parse_addresses(rows, hints)
    is_open = hints.layout is None and hints.orientation != "transposed"
    table = nr_table(rows) if is_open and hints.meaning in (None, "shifts") else None
    if table is not None and (len(table) > table.shape[1] or np.ptp(rows.counts)):
        return parse_nr_table(table, hints)
    # Lists that are filled up with -1 would pass for a shift table that is stored transposed.
    is_open = is_open and hints.meaning in (None, "parity-check")
    is_tall = is_open and len(rows) > rows.counts.max() and rows.values.min() == -1
    if is_tall and (entries := evident_check_lists(rows, hints)):
        return _from_lists(entries, hints)
    try:
        return _from_sized_layouts(rows, hints)
    except InputError:
        if is_open and (entries := evident_check_lists(rows, hints)):
            return _from_lists(entries, hints)
        if is_open and looks_like_addresses(rows):
            return parse_addresses(rows, hints)
        raise


def _from_lists(entries: Entries, hints: Hints) -> Contents:
    return from_listed("list of each check's columns", entries, replace(hints, n=None, layout=None))


def _from_sized_layouts(rows: Rows, hints: Hints) -> Contents:
    header, below = rows.row(0)[:4].tolist(), rows.counts[1:]
    rectangular = bool((below == rows.counts[0]).all())
    is_a_printed_frame = header == [0, 1, 2][: len(header)] and (below == len(header) + 1).all()
    if hints.layout == "labelled" or (is_a_printed_frame and len(below)):
        return _from_table(rows, hints)
    if len(header) == 2 and len(below):
        if (table := _table_below_sizes(rows)) is not None:
            return from_matrix("table with a line of sizes", table, hints)
        if alist.is_check_list(rows):
            return from_listed("list of checks", alist.parse_check_list(rows), hints)
        if below[0] == 2 and not (rectangular and (hints.orientation or len(rows) > _LONGEST_NARROW_ALIST)):
            return from_listed("alist", alist.parse_alist(rows), hints)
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
    return _from_table(rows, hints)


def _from_table(rows: Rows, hints: Hints) -> Contents:
    table, notes = unlabelled_table(rows, hints.layout or hints.orientation)
    contents = from_matrix("text table", Entries.of(table), replace(hints, layout=None))
    return replace(contents, notes=notes + contents.notes)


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


def from_listed(source: str, entries: Entries, hints: Hints) -> Contents:
    m, n = entries.shape
    notes = []
    if hints.orientation == "transposed" or (m > n and hints.orientation is None):
        entries = entries.transposed()
        notes.append(
            f"The file has more checks than columns, so it was read transposed: n = {m:,}, m = {n:,}"
            + ("." if hints.orientation else " (else use --read-as as-written).")
        )
    if hints.meaning == "multiplicities":
        return from_matrix(source, entries, replace(hints, orientation="as-written"))
    hints.allow_only("a parity-check matrix", "--lift", "--puncture", "parity-check", *ORIENTATIONS)
    contents = from_parity_checks(source, entries, hints)
    return replace(contents, notes=notes + contents.notes)
