"""How a text file marks its cells: titles, quotes, separators and decimal commas."""

import csv
import re

from isildpc.errors import InputError
from isildpc.numerals import is_real

MAX_TITLE_LINES = 200

_QUOTED_DECIMAL = re.compile(r'"( *[+-]?\d*),(\d+(?:[eEdD][+-]?\d+)? *)"')
_NOT_A_WORD = re.compile(
    r"[+-]?(nan|inf|infinity|na|n/a|null|none|true|false)|#.*|.*\d[ij]\)?", re.IGNORECASE
)
_EMPTY_CELL = re.compile(r"[^\s,;][ \t]*[,;][ \t]*[,;][ \t,;]{0,200}[^\s,;]")
_GROUPED_DIGITS = re.compile(r";[+-]?\d{1,3}\.\d{3},\d+ *(;|$)", re.MULTILINE)
_ROW_OF_UNITS = re.compile(r"[ \t\"(]*-[\")]*[ \t,;]+[^\d\s,;]\D*")
"""Dashes below a header, for quantities that have no unit."""
_NUMBERED_SETS = re.compile(r" *[^\W\d][^\d\n\[]{2,80}0[ \t,;]+1(?:[ \t,;]+[2-7]){0,6}[ \t,;]*\n(?=\s*\S)")
"""A header such as `i,j,0,1,2,3,4,5,6,7`, which has too many numbers to pass for a title."""
_LETTERS_FOR_DIGITS = str.maketrans("OolI", "0011")
_BRACKETS_AND_QUOTES = str.maketrans("[]{}\"'", "      ")


def split_titles(text: str) -> tuple[list[str], str]:
    """The lines of words above the numbers, and the text with those lines left blank."""
    if assignment := re.match(r"\s*[^\W\d]\w*[ \t]*=[ \t]*(?=\[)", text):  # as in MATLAB: H = [
        text = "\n" * assignment[0].count("\n") + text[assignment.end() :]
    titles: list[str] = []
    end = 0
    for line in re.finditer(r".+", text):
        if not line[0].strip(" \t,;\"'[]"):
            continue
        if not titles or len(line[0]) > 2000 or not _ROW_OF_UNITS.fullmatch(line[0]):
            is_header = not titles and _NUMBERED_SETS.match(text, line.start())
            if len(titles) == MAX_TITLE_LINES or not (is_header or _is_title(line[0][:100_000])):
                break
            titles.append(line[0].strip())
        end = line.end()
    return titles, "\n" * text.count("\n", 0, end) + text[end:]


def header_cells(line: str) -> list[str]:
    """The names in a header line, without the empty cells at its end."""
    separator = next((mark for mark in ";\t," if mark in line), None)
    return [cell.strip(" \"'") for cell in line.rstrip(";\t, ").split(separator)]


def without_remarks(titles: list[str], body: str) -> tuple[list[str], str]:
    """The titles and the body less each named column that holds words and never a number."""
    separator = next((mark for mark in ";\t," if titles and mark in titles[-1]), None)
    if separator is None or not re.search(r"[^\W\deEdD]", body):
        return titles, body
    try:
        header, *rows = csv.reader([titles[-1], *body.split("\n")], delimiter=separator)
    except csv.Error:
        return titles, body
    if len(rows) != body.count("\n") + 1 or any(len(row) > len(header) for row in rows):
        return titles, body
    filled: dict[int, list[str]] = {}
    for row in rows:
        for index, cell in enumerate(row):
            if cell.strip():
                filled.setdefault(index, []).append(cell)
    remarks = {index for index, cells in filled.items() if all(map(_is_title, cells))}
    if not remarks or remarks == filled.keys():
        return titles, body
    kept = [[cell for index, cell in enumerate(row) if index not in remarks] for row in (header, *rows)]
    lines = [separator.join(f'"{cell}"' if "," in cell else cell for cell in row) for row in kept]
    return [*titles[:-1], lines[0]], "\n".join(lines[1:])


def spaced(text: str, lone_comma_is_decimal: bool = False, may_have_gaps: bool = False) -> str:
    """`text` with spaces between its cells and points in its decimals."""
    if '"' in text:
        if gap := re.search(r'^""\n(?=.*\d)', text, re.MULTILINE):  # how one column of CSV has no value
            raise _fault(text, gap, "has an empty cell where a number is due.")
        text = _QUOTED_DECIMAL.sub(r" \1.\2 ", text)
    if "[" in text and "\n" not in text.strip():  # one typed line: [1 2; 3 4] or [[1, 2], [3, 4]]
        text = re.sub(r";|\] *, *\[|\] *\[", "\n", text)
    if any(mark in text for mark in "[]{}\"'"):
        text = text.translate(_BRACKETS_AND_QUOTES)
    if "," not in text and ";" not in text:
        return text
    if ";" in text and (grouped := _GROUPED_DIGITS.search(text)):
        raise _fault(text, grouped, "has a number with both a point and a comma. Write it without grouping.")
    if lone_comma_is_decimal or _commas_are_decimal(text):
        text = text.replace(",", ".")
    if not may_have_gaps and (gap := _EMPTY_CELL.search(text)):
        raise _fault(text, gap, "has an empty cell between numbers.")
    return text.replace(",", " ").replace(";", " ")


def _fault(text: str, place: re.Match[str], message: str) -> InputError:
    return InputError(f"Line {text.count(chr(10), 0, place.start()) + 1} {message}")


def _commas_are_decimal(text: str) -> bool:
    """Whether commas are decimal ones: something else parts the cells, and each comma stands in a number."""
    if "." in text or "," not in text or re.search(r",(?!\d)|,\d+(?:[eEdD][+-]?\d+)?,", text):
        return False
    return re.search(r"\d[ \t;]+[\d+,-]", text) is not None


def _is_title(line: str) -> bool:
    cells = [cell for cell in re.split(r"[\s,;\"'\[\]]+", line) if cell]
    if line.lstrip(' "')[:1] in ",;" and len(cells) > 1 and cells == list(map(str, range(len(cells)))):
        return True  # the numbered columns of a data frame
    if line.strip() in (",0", ";0") or not line.strip("-=_*+| \t"):
        return line.strip() != "-"
    numbers = sum(is_real(cell) or cell == "-" for cell in cells)
    # A mistyped number must not pass for a title, so a title needs a real word.
    words = [cell for cell in cells if re.match(r"[(\d]?[^\W\d]", cell) and not _is_mistyped(cell)]
    words = [word for word in words if not _NOT_A_WORD.fullmatch(word)]
    words = [word for word in words if not word[0].isdigit() or len(cells) > 1]
    numbered = len(cells) == 2 and cells[0] in words and not re.search(r"\d[.,]\d|-\d", line)  # as in: Run 7
    return bool(words) and (numbers < len(cells) - numbers or numbered)


def _is_mistyped(cell: str) -> bool:
    """Whether this is a number, perhaps with the letter O or l for a digit."""
    return any(map(str.isdigit, cell)) and is_real(cell.translate(_LETTERS_FOR_DIGITS))
