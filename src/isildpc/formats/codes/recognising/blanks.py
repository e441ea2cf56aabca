"""Tables whose empty cells stand for no edge, as people type a band or a sparse base matrix."""

from dataclasses import replace

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import MAX_DENSE_ENTRIES
from isildpc.formats.codes.hints import Hints
from isildpc.formats.codes.recognising.labels import counts_up, unlabelled_table
from isildpc.formats.codes.recognising.meanings import USUAL_MULTIPLICITY
from isildpc.formats.text.rows import Rows

_BLANK = -(2**60)


def has_telling_blanks(rows: Rows, hints: Hints) -> bool:
    """Whether closing up the empty cells would move numbers. Lists and headers leave cells empty too."""
    if rows.places is None:
        return False
    is_rectangular = not np.ptp(rows.counts)
    if rows.is_delimited:
        below = rows.places[rows.starts[1] :]
        lasts = rows.places[rows.starts[2:] - 1]
        is_gapped = len(rows) > 1 and (lasts - below.min() >= rows.counts[1:]).any()
        return bool(is_rectangular or is_gapped or np.ptp(rows.places[: rows.starts[1]]) >= rows.counts[0])
    if is_rectangular and hints.orientation != "as-written":
        raise InputError(
            "The numbers stand in columns with gaps, as in a band. Fill each gap with 0, or with -1 among "
            "shifts. If the spaces mean nothing, use --read-as as-written."
        )
    return False


def may_end_in_blanks(rows: Rows) -> bool:
    """Whether rows that fit no other layout are a table with empty cells, and no damaged alist or qc file."""
    return rows.places is not None and bool(rows.counts[0] > 3 or rows.values.max() <= USUAL_MULTIPLICITY)


def without_blanks(rows: Rows, filler: int) -> Rows:
    """The rows with `filler` in each empty cell. A line of sizes, or one of labels, stays as it is."""
    if rows.places is None:
        return rows
    body = rows.places[rows.starts[1] :]
    width, sizes = int(rows.places.max()) + 1, rows.row(0).tolist()
    is_short = len(sizes) in (2, 3) and rows.places[len(sizes) - 1] < len(sizes) < width
    is_headed = is_short and width == body.max(initial=0) + 1 and width in sizes[:2]
    skipped = int(is_headed and len(rows) - 1 - (sum(sizes[:2]) - width) in (0, len(sizes) - 2))
    has_corner = rows.places[0] == 1 and len(sizes) == width - 1 > 1 and counts_up(rows.row(0))
    skipped |= bool(has_corner and len(rows) > 2 and counts_up(rows.values[rows.starts[1:-1]]))
    if len(rows) * width > MAX_DENSE_ENTRIES:
        raise InputError(
            f"With its empty cells, the table passes the limit of {MAX_DENSE_ENTRIES:,} entries."
        )
    if len(unused := np.flatnonzero(np.bincount(rows.places) == 0)):
        raise InputError(
            f"Line {rows.lines[0]} has an empty cell in column {unused[0] + 1} of the table, "
            "as every line has. Delete that column, or fill it."
        )
    table = np.full((len(rows), width), filler)
    table[np.repeat(np.arange(len(rows)), rows.counts), rows.places] = rows.values
    counts = np.append(rows.counts[:skipped], np.full(len(rows) - skipped, width))
    values = np.append(rows.values[: rows.starts[skipped]], table[skipped:])
    return replace(rows, values=values, counts=counts, places=None)


def filled(rows: Rows, hints: Hints) -> tuple[Rows, str]:
    """The rows with no edge in each empty cell, and a note. That is -1 among shifts, and else 0."""
    marked = without_blanks(rows, _BLANK)
    if not len(blanks := np.flatnonzero(marked.values == _BLANK)):
        return marked, ""
    is_headed = marked.counts[0] <= 3 and np.ptp(marked.counts) > 0
    table = marked.between(1).table() if is_headed else unlabelled_table(marked, hints)[0]
    meaning = hints.meaning or ("shifts" if is_headed and marked.counts[0] == 3 else None)
    if (meaning := meaning or _evident_meaning(table[table != _BLANK], hints)) is None:
        raise marked.error(
            int(blanks[0]),
            "a cell is empty. Fill it; or, if empty cells are no edge, say what the others hold: "
            "--read-as shifts, or --read-as multiplicities.",
        )
    filler = -1 if meaning == "shifts" else 0
    values = np.where(marked.values == _BLANK, filler, marked.values)
    note = f"Each empty cell was taken as {filler}, no edge ({len(blanks):,} in all)."
    return replace(marked, values=values), note


def _evident_meaning(entries: np.ndarray, hints: Hints) -> str | None:
    """Whether the filled cells are shifts or multiplicities, or None if the user must say.

    If other cells spell out that there is no edge, an empty cell may just have been forgotten.
    """
    if not len(entries) or entries.min() < 0:
        return None
    if hints.lift is not None and entries.max() > 1:
        return "shifts"
    return "multiplicities" if entries.min() > 0 and entries.max() <= USUAL_MULTIPLICITY else None
