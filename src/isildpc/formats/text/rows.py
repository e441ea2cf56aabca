"""The numbers of a text file, line by line, in flat arrays: time and memory grow as the file does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.text.cells import header_cells, spaced, split_titles, without_remarks
from isildpc.formats.text.pasted import unpasted
from isildpc.formats.text.places import cell_places
from isildpc.numerals import parse_real

CHUNK_CHARACTERS = 1 << 20
LARGEST_WHOLE = 2.0**53

_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_LONE_DASH = re.compile(r"-(?<![^\s,;\"]-)(?![^\s,;\"])")
_BLANK = re.compile(r"[ \t\n]")


@dataclass(frozen=True, eq=False)
class Rows:
    """The lines that hold numbers."""

    values: np.ndarray
    counts: np.ndarray
    """How many values each row has."""
    lines: np.ndarray
    """Each row's line in the file, counted from 1."""
    titles: tuple[str, ...] = ()
    is_csv: bool = False
    """Whether commas or semicolons part the first numbers, as when a program wrote a table."""
    places: np.ndarray | None = None
    """The column of each value, if that was asked for and some cells are empty."""
    is_delimited: bool = False
    """Whether separators mark those cells, and not just the way in which spaces line the numbers up."""

    @classmethod
    def of(cls, table: np.ndarray) -> "Rows":
        return cls(table.ravel(), np.full(len(table), table.shape[1]), np.arange(1, len(table) + 1))

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.counts))

    @property
    def header(self) -> list[str]:
        """The cells of the last title line."""
        return header_cells(self.titles[-1]) if self.titles else []

    @property
    def notes(self) -> list[str]:
        shown = ", ".join(repr(title[:40]) for title in self.titles[:3])
        shown += ", ..." if len(self.titles) > 3 else ""
        could_be_data = any(re.search(r"\d", title) for title in self.titles)
        return [f"Skipped the text above the numbers: {shown}."] * could_be_data

    def row(self, index: int) -> np.ndarray:
        return self.values[self.starts[index] : self.starts[index + 1]]

    def between(self, first: int, stop: int | None = None) -> "Rows":
        first, stop, _ = slice(first, stop).indices(len(self))
        values = self.values[self.starts[first] : self.starts[stop]]
        return Rows(values, self.counts[first:stop], self.lines[first:stop])

    def kept(self, mask: np.ndarray) -> "Rows":
        """The rows with only the values that the mask selects. A row may become empty."""
        counts = np.add.reduceat(mask.astype(np.int64), self.starts[:-1])
        places = None if self.places is None else self.places[mask]
        return Rows(self.values[mask], counts, self.lines, is_csv=self.is_csv, places=places)

    def error(self, value_index: int, message: str) -> InputError:
        """An error at the line of that value, or at the last line if the file ends before it."""
        row = min(int(np.searchsorted(self.starts, value_index, side="right")), len(self)) - 1
        return InputError(f"Line {self.lines[row]}: {message}")

    def table(self, width: int | None = None) -> np.ndarray:
        """The rows as a matrix; all must have that width, or else the first row's."""
        width = int(self.counts[0]) if width is None else width
        if len(odd := np.flatnonzero(self.counts != width)):
            raise InputError(
                f"Line {self.lines[odd[0]]}: the row has {self.counts[odd[0]]:,} entries, not {width:,}."
            )
        return self.values.reshape(len(self), width)

    def whole(self) -> "Rows":
        """The same rows as integers."""
        if self.values.dtype.kind == "i":
            return self
        integers = self.values.clip(
            -LARGEST_WHOLE, LARGEST_WHOLE, out=np.empty(self.values.shape, np.int64), casting="unsafe"
        )
        wrong = integers != self.values
        if wrong.any():
            at = int(np.argmax(wrong))
            raise self.error(at, f"{self.values[at]:g} is not a whole number of at most 15 digits.")
        return replace(self, values=integers)


def read_rows(
    text: str, lone_comma_is_decimal: bool = False, *, of_edges: bool = False, first_line: int = 1
) -> Rows:
    """The numbers of decoded text that has no comments left.

    A table `of_edges` may have empty cells, and a lone dash for -1, as printed shift tables do.
    """
    is_plain = (plain := unpasted(text)) is text  # the layout of a pasted array means nothing
    titles, text = without_remarks(*split_titles(plain))
    del plain
    text = _LONE_DASH.sub("-1", text) if of_edges else text
    places, is_delimited = cell_places(text) if of_edges and is_plain else (None, False)
    values, lines, counts = [np.zeros(0)], [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for chunk in _chunks(spaced(text, lone_comma_is_decimal, may_have_gaps=places is not None)):
        data = chunk.encode(errors="replace")
        values.append(_numbers(data, first_line))
        characters = np.frombuffer(b" " + data, np.uint8)
        blank = characters <= ord(" ")
        line_ends = np.flatnonzero(characters == ord("\n"))
        per_line = np.bincount(np.searchsorted(line_ends, np.flatnonzero(blank[:-1] & ~blank[1:]) + 1))
        lines.append(first_line + np.flatnonzero(per_line))
        counts.append(per_line[per_line > 0])
        first_line += len(line_ends)
    line = np.concatenate(lines)
    if not len(line):
        raise InputError("The file holds no numbers.")
    firsts = np.flatnonzero(np.diff(line, prepend=0))  # a long line spans several chunks
    is_csv = re.match(r'\s*[\d"]+[,;]', text) is not None
    widths = np.add.reduceat(np.concatenate(counts), firsts)
    places = places if places is not None and len(places) == widths.sum() else None
    return Rows(np.concatenate(values), widths, line[firsts], tuple(titles), is_csv, places, is_delimited)


def _chunks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        blank = _BLANK.search(text, start + CHUNK_CHARACTERS)
        stop = blank.end() if blank else len(text)
        yield text[start:stop]
        start = stop


def _numbers(data: bytes, first_line: int) -> np.ndarray:
    if not data.translate(None, b"0123456789+-.eEdD \t\n\f"):
        try:
            values = np.fromiter(map(float, data.translate(_FORTRAN_EXPONENTS).split()), float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    for number, line in enumerate(data.split(b"\n"), first_line):
        for token in re.findall(rb"[^ \t\f]+", line):
            try:
                parse_real(token.decode(errors="replace"))
            except InputError as error:
                raise InputError(f"Line {number}: {error}") from None
    raise InputError(f"Line {first_line} or one below it holds a control character.")
