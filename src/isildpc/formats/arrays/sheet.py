"""The cells in the XML of one sheet. The size that a sheet claims is often wrong, and is never used."""

import functools
import io
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, iterparse

import numpy as np

from isildpc.errors import InputError

MAX_CELLS, MAX_ROWS = 5_000_000, 1_048_576

_PREFIX = re.compile(rb"<(\w{1,20}:)worksheet")
_TRUE = ("1", "true")


def has_values(pieces: Iterable[bytes]) -> bool:
    return any(re.search(rb"<(?:\w{1,20}:)?(?:v|is|f)[\s>]", piece.replace(b"\0", b"")) for piece in pieces)


def check_extent(pieces: Iterable[bytes]) -> None:
    """Count the cells in the bytes, which is some fifty times quicker than parsing them.

    Empty cells are not stored, but they count up to the last filled one of each row.
    """
    stored = spread = rows = 0
    rest, prefix = b"", None
    for piece in pieces:
        if prefix := prefix or _PREFIX.search(piece[:1000]):
            piece = piece.replace(prefix[1], b"")
        piece, end, rest = (rest + piece).rpartition(b"</row>")
        if not end:
            piece, rest = rest, b""
        xml = np.frombuffer(piece + end + bytes(9), np.uint8)
        cells, ends = _places_of(xml, b"<c"), _places_of(xml, b"w>")
        cells = cells[xml[cells + 2] < ord("A")]
        before = np.unique(np.searchsorted(cells, ends))
        last = cells[before[before > 0] - 1]
        last = last[xml[last + 3] == ord("r")]
        columns, is_letter = np.zeros(len(last), np.int64), np.ones(len(last), bool)
        for letter in (xml[last + offset] for offset in range(len('<c r="'), 9)):
            is_letter &= (letter >= ord("A")) & (letter <= ord("Z"))
            columns = np.where(is_letter, 26 * columns + letter - ord("@"), columns)
        stored, spread, rows = stored + len(cells), spread + int(columns.sum()), rows + len(last)
        _check_counts(max(stored, spread), rows)


def _places_of(xml: np.ndarray, pair: bytes) -> np.ndarray:
    return np.flatnonzero((xml[:-1] == pair[0]) & (xml[1:] == pair[1]))


def _check_counts(cells: int, rows: int) -> None:
    if cells > MAX_CELLS or rows > MAX_ROWS:
        raise InputError(
            f"The sheet passes the limit of {MAX_CELLS:,} cells or {MAX_ROWS:,} rows. Save it as CSV."
        )


@functools.lru_cache(maxsize=2**15)
def _column_number(letters: bytes) -> int:
    if not re.fullmatch(rb"[A-Z]{1,3}", letters):
        raise ValueError("a cell has no column")
    return functools.reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)


class Worksheet:
    """The cells of one sheet, as lines of text.

    `strings` are the workbook's shared strings, and `date_styles` are the styles that show a number as a
    date.
    """

    def __init__(self, xml: bytes, strings: list[Element], date_styles: set[str]) -> None:
        self.hidden: str | None = None
        """The first number that the user does not see."""
        self._strings, self._date_styles = strings, date_styles
        self._lines: list[str] = []
        self._formulas: dict[str, tuple[int, int]] = {}
        self._hidden_columns = bytearray(_column_number(b"ZZZ") + 1)
        cells = 0
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}col") and element.get("hidden") in _TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                span = memoryview(self._hidden_columns)[first : last + 1]
                span[:] = b"\1" * len(span)
            elif element.tag.endswith("}row"):
                number = int(float(element.get("r", len(self._lines) + 1)))
                _check_counts(cells := cells + len(row := self._row(element, number)), number)
                if number <= len(self._lines):
                    raise ValueError("its rows are out of order")
                self._lines += [""] * (number - 1 - len(self._lines)) + [";".join(row).rstrip(";")]
                element.clear()

    @property
    def placeholder(self) -> str | None:
        """The first cell with a formula, if every formula gives 0. Some programs store 0 for no result."""
        return _name(*self._formulas["0"]) if self._formulas.keys() == {"0"} else None

    @staticmethod
    def uncomputed(cell: str) -> InputError:
        return InputError(
            f"Cell {cell} holds a formula whose value was never stored. "
            "Recalculate the workbook in a spreadsheet program and save it, or type the number."
        )

    def text(self) -> str:
        """The sheet as CSV with semicolons, in lines of one width. Line numbers are those of the rows."""
        filled = [line for line in self._lines if line]
        margin = min((len(line) - len(line.lstrip(";")) for line in filled), default=0)
        width = max((line.count(";") for line in filled), default=0)
        width *= width * len(filled) <= MAX_CELLS
        return "\n".join(line and (line + ";" * (width - line.count(";")))[margin:] for line in self._lines)

    def _row(self, row: Element, number: int) -> list[str]:
        texts: list[str] = []
        space, is_hidden = row.tag.removesuffix("row"), row.get("hidden") in _TRUE
        for cell in row.findall(space + "c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters.encode()) if letters else len(texts) + 1
            if column <= len(texts):
                raise ValueError("its cells are out of order")
            texts += [""] * (column - 1 - len(texts))
            texts.append(text := self._cell(cell, space, (column, number)))
            if (is_hidden or self._hidden_columns[column]) and text[-1:].isdigit():
                self.hidden = self.hidden or _name(column, number)
        return texts

    def _cell(self, cell: Element, space: str, place: tuple[int, int]) -> str:
        kind, value = cell.get("t", "n"), cell.findtext(space + "v", "").strip()
        if cell.find(space + "f") is not None:
            if not value and (kind != "str" or cell.find(space + "v") is None):
                raise self.uncomputed(_name(*place))
            self._formulas.setdefault("0" if value == "0" else "other", place)
        if kind == "e":
            raise InputError(f"Cell {_name(*place)} holds the error {value[:20]}.")
        if value and (kind == "d" or (kind == "n" and cell.get("s") in self._date_styles)):
            # This is neither a number nor a word, so it is refused unless it stands within a title.
            return f"<date-in-{_name(*place)}>"
        if kind == "inlineStr" or (kind == "s" and value):
            string = self._strings[int(value)] if kind == "s" else cell.find(space + "is")
            runs = [] if string is None else [string, *string.findall(space + "r")]
            value = "".join(run.findtext(space + "t", "") for run in runs)
        return value if value.isdecimal() else re.sub(r"[;\s]+", " ", value).strip()


def _name(column: int, row: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column)}{row}"
