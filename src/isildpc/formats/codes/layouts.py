"""Telling the layout of a text of whole numbers."""

from dataclasses import replace

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, listed_entries
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.readers import alist, base_matrix
from isildpc.formats.codes.readers.addresses import looks_like_addresses, parse_addresses
from isildpc.formats.codes.readers.check_lists import check_lists, names_every_column
from isildpc.formats.codes.readers.nr_table import nr_table, parse_nr_table
from isildpc.formats.codes.readers.qc import parse_qc
from isildpc.formats.codes.recognising.blanks import filled, has_telling_blanks, may_end_in_blanks
from isildpc.formats.codes.recognising.labels import counts_up, unlabelled_table, without_an_index
from isildpc.formats.codes.recognising.meanings import LARGEST_USUAL_SHIFT, from_listed, from_matrix
from isildpc.formats.text.rows import Rows

_LONGEST_NARROW_ALIST = 8
"""An alist with two numbers on every line is that of a 2 by 2 matrix."""


def from_whole_numbers(rows: Rows, hints: Hints) -> Contents:
    """What a text of whole numbers holds. Layouts that state their sizes are tried before the others."""
    if contents := from_3gpps_table(rows, hints):
        return contents
    may_be_blank = not hints.layout and rows.places is not None
    if may_be_blank and has_telling_blanks(rows, hints):
        return _from_blanks(rows, hints)
    # Lists that are filled up with -1 would pass for a shift table.
    has_fillers = _ends_in_fillers(rows, hints)
    goes_first = hints.layout or has_fillers
    if goes_first and (contents := by_looks(rows, hints)):
        return contents
    is_open = not (hints.meaning or hints.lift or hints.orientation)
    if has_fillers and is_open and names_every_column(rows, hints):
        raise InputError(
            "Only the ends of the lines hold -1, so they could be shifts or each check's columns. "
            "Say which: --read-as shifts or --read-as checks."
        )
    try:
        return _from_sized_layouts(rows, hints)
    except InputError:
        if not goes_first and (contents := by_looks(rows, hints)):
            return contents
        if may_be_blank and may_end_in_blanks(rows):
            return _from_blanks(rows, hints)
        raise


def _from_blanks(rows: Rows, hints: Hints) -> Contents:
    rows, note = filled(rows, hints)
    contents = (_from_sized_layouts if np.ptp(rows.counts) else _from_table)(rows, hints)
    return contents.preceded_by([note] * bool(note))


def _ends_in_fillers(rows: Rows, hints: Hints) -> bool:
    """Whether -1 stands only at the ends of lines, as in padded lists.

    With --lift, the table must also be too tall, or its entries too large, for a usual table of shifts.
    """
    if len(rows) > 1 and rows.counts[0] < rows.counts[1] and not rows.values[0] and counts_up(rows.row(0)):
        rows = rows.between(1)  # the labels of a printed data frame
    if np.ptp(rows.counts) or rows.values.min() != -1:
        return False
    is_filler = rows.table() < 0
    is_unusual = len(rows) > rows.counts[0] or rows.values.max() > LARGEST_USUAL_SHIFT
    return bool((is_unusual or not hints.lift) and (is_filler[:, 1:] >= is_filler[:, :-1]).all())


def from_3gpps_table(rows: Rows, hints: Hints) -> Contents | None:
    is_open = not (hints.layout or hints.labelled) and hints.orientation != "transposed"
    table = nr_table(without_an_index(rows)) if is_open and hints.meaning in (None, "shifts") else None
    return None if table is None else parse_nr_table(table, hints)


def by_looks(rows: Rows, hints: Hints) -> Contents | None:
    """Lists of checks or DVB addresses, if that is evident or was asked for."""
    if not (rows := without_an_index(rows)).counts.all():
        return None
    if hints.layout == "addresses":
        return parse_addresses(rows, hints)
    if not hints.layout and (hints.orientation == "transposed" or hints.meaning == "multiplicities"):
        return None
    if (hints.layout or hints.meaning != "shifts") and (found := check_lists(rows, hints)):
        plain = replace(hints, n=None, layout=None, labelled=False)
        return from_listed("list of each check's columns", found[0], plain).preceded_by(found[1])
    is_open = not (hints.meaning or hints.lift or hints.orientation or hints.labelled)
    return parse_addresses(rows, hints) if is_open and looks_like_addresses(rows) else None


def _from_sized_layouts(rows: Rows, hints: Hints) -> Contents:
    header, below = rows.row(0)[:4].tolist(), rows.counts[1:]
    rectangular = bool((below == rows.counts[0]).all())
    is_a_printed_frame = header == [0, 1, 2][: len(header)] and (below == len(header) + 1).all()
    if hints.labelled or (is_a_printed_frame and len(below)):
        return _from_table(rows, hints)
    if len(header) == 2 and len(below):
        if (table := _table_below_sizes(rows)) is not None:
            return from_matrix("table with a line of sizes", table, hints)
        if alist.is_check_list(rows):
            return from_listed("list of checks", alist.parse_check_list(rows), hints)
        if below[0] == 2 and not (rectangular and (hints.orientation or len(rows) > _LONGEST_NARROW_ALIST)):
            return from_listed("alist", alist.parse_alist(rows), hints)
        if below[0] in header and not rectangular:  # this raises, saying how the table misfits its header
            base_matrix.headed_table(rows, *(header if below[0] == header[1] else header[::-1]))
    if len(header) == 3 and len(below):
        if not rectangular:
            return parse_qc(rows, hints)
        fits_qc = header[0] == 3 and len(below) - header[1] in (0, 1) and header[2] > 0
        if fits_qc and _is_narrow_qc(rows, hints):
            return parse_qc(rows, hints)
        if header[2] == len(below) > 2 and hints.orientation is None:
            check_shape(header[0], header[1], header[2], line=rows.lines[0])
            entries = listed_entries(rows.between(1), (header[0], header[1]))
            return from_matrix("list of entries", Entries.of(entries), hints)
    return _from_table(rows, hints)


def _from_table(rows: Rows, hints: Hints) -> Contents:
    table, notes = unlabelled_table(rows, hints)
    contents = from_matrix("text table", Entries.of(table), replace(hints, layout=None, labelled=False))
    return contents.preceded_by(notes)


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
    """Whether a table of three columns is a qc file, whose header is then as wide as its rows.

    A table of just two rows could also be a base matrix, so the user is asked.
    """
    if hints.meaning in ("multiplicities", "parity-check") or hints.orientation == "transposed":
        return False
    if len(rows) == 2 and hints.meaning is None and rows.values.min() >= 0:
        raise InputError(
            "The first line could be the header of a qc file or a row of a base matrix. "
            "Say which: --read-as shifts or --read-as multiplicities."
        )
    return True
