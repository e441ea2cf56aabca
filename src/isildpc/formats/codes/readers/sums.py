"""Shift tables with several circulants in a cell: `0,3`, `0+3`, `0/3`, `(0 3)` and the like."""

import re
from dataclasses import replace

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries
from isildpc.formats.codes.hints import ORIENTATIONS, Contents, Hints
from isildpc.formats.codes.readers.qc import parse_qc
from isildpc.formats.codes.recognising.blanks import without_blanks
from isildpc.formats.codes.recognising.labels import unlabelled_table
from isildpc.formats.codes.recognising.meanings import FIRST_SUM, Sums, from_shifts, oriented
from isildpc.formats.text.cells import split_titles
from isildpc.formats.text.rows import read_rows

_MOST_CHARACTERS = 1_000_000
_GROUP = re.compile(r"""[({\["] *(\d+(?:(?: *[,;+] *| +)\d+){0,99}) *[)}\]"]|\(\)|\{\}|\[\]""")
_JOINER = re.compile(r"(?<=\d)(?: [+&] |[/&|])(?=\d)")
_EVEN_CELLS = re.compile(r" *\d+[,;\t]\d+( +\d+[,;\t]\d+)+ *")
"""Pairs between spaces, even if a spreadsheet has split them at their commas."""
_ZERO_FRACTION = re.compile(r"\.(?<=\d\.)(?!000,\d+ *;)0*(?![\w.])")
"""The end of a whole number that was written as a float. In `1.000,5;` the point groups digits instead."""
_SCIENTIFIC = re.compile(r"(?<![\w.])\d\.\d{1,20}[eE]\+\d\d(?![\w.])")
_SUM = re.compile(r"(?<![\w.+-])\d{1,15}(?:\+\d{1,15})+(?![\w.+])")


def from_sums(text: str, hints: Hints) -> Contents | None:
    """The table of shifts in which some cells hold several, or None if the text is no such table."""
    if len(text) > _MOST_CHARACTERS or hints.meaning not in (None, "shifts") or hints.layout or hints.rho:
        return None
    body = split_titles(text)[1]
    if sum(mark in body for mark in ",;\t ") < 2 and not any(mark in body for mark in '+/&|([{"'):
        return None  # one mark cannot both part the cells and join their shifts
    sums: list[list[int]] = []

    def mark(cell: re.Match[str]) -> str:
        sums.append([int(shift) for shift in cell[0].split("+")])
        return str(FIRST_SUM + len(sums) - 1)

    body = _SCIENTIFIC.sub(lambda number: repr(float(number[0])), body)
    body, points = _ZERO_FRACTION.subn("", body)
    marked = _SUM.sub(mark, _with_plus_signs(body))
    if not sums or (not points and _are_decimals(body, sums)):  # beside points, no comma is a decimal one
        return None
    try:
        above = text.split("\n")[: len(body) - len(body.lstrip("\n"))]
        rows = read_rows("\n".join([*above, marked.lstrip("\n")]), of_edges=True).whole()
        rows, notes = without_blanks(rows, -1), rows.notes
        has_header = len(rows) > 1 and rows.counts[0] == 3 and rows.counts[1] != 3
        has_header = has_header and rows.row(0).max() < FIRST_SUM and rows.counts[1] in rows.row(0)[:2]
        shape = rows.between(int(has_header)).table().shape
    except InputError:
        return None
    is_evident = has_header or _SUM.search(_JOINER.sub("+", body)) is not None
    is_wide = shape[1] > (1 if hints.orientation else shape[0])
    if not (is_evident or is_wide) or shape[1] < 3 - bool(hints.lift):  # degree files have two columns
        return None
    example = "+".join(map(str, sums[0]))
    if not (is_evident or hints.lift or hints.meaning):
        raise InputError(
            f"Some cells seem to hold several shifts, such as {example}. "
            "If so, give --lift Z, or --read-as shifts for the protograph alone."
        )
    notes.append(f"Cells such as {example} were taken as sums of circulants ({len(sums):,} in all).")
    if has_header:
        contents = parse_qc(rows, hints, sums)
    else:
        table, told = unlabelled_table(rows, hints)
        hints, notes = replace(hints, labelled=False), notes + told
        hints.allow_only("a shift table", "--lift", "--puncture", "--scale-from", "shifts", *ORIENTATIONS)
        entries, turned = oriented(Entries.of(table), hints, may_turn=True)
        table, notes = entries.dense(), notes + turned
        contents = from_shifts("text table, as a shift table", table, hints.lift, hints, sums=sums)
    return contents.preceded_by(notes)


def _are_decimals(body: str, sums: Sums) -> bool:
    """Whether the supposed pairs are whole numbers with a decimal comma, such as 3,0.

    They are if each ends in zero, and the table either holds nothing else or has a 0,0 or a -1,0.
    """
    if any(any(shifts[1:]) for shifts in sums):
        return False
    others = re.sub(r"(?<!\d)\d+,0+", "", body)
    return not re.search(r"[\d(\[{]", others) or re.search(r"(?<!\d)(0|-1),0", body) is not None


def _with_plus_signs(body: str) -> str:
    """The text with + between the shifts of each cell.

    Commas and spaces are taken to join shifts only where something else parts the cells.
    """
    if "\n" not in body.strip() and re.search(r"[\[{]", body):  # a whole matrix, typed on one line
        return body
    plain = body.replace('"', "")
    if all(_EVEN_CELLS.fullmatch(line) for line in plain.split("\n") if line.strip()):
        return re.sub("[,;\t]", "+", plain)
    body = _GROUP.sub(
        lambda group: "+".join(re.findall(r"\d+", group[1] or "")) or "-1", _JOINER.sub("+", body)
    )
    if re.search(r"\d *[;\t][;\t ]*[-\d]", body) and ("," in body or "\n" in body.strip()):
        return re.sub(r"(?<=\d)(?:, ?| )(?=\d)", "+", body)
    return re.sub(r"(?<=\d), ?(?=\d)", "+", body) if re.search(r"\d +[-\d]", body) else body
