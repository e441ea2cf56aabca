"""Base matrices that say what they are: protograph files with keywords, and matrices typed in brackets."""

import re

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, listed_entries
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.recognising.meanings import from_base, oriented
from isildpc.formats.text.rows import Rows, read_rows
from isildpc.numerals import parse_integers, plain_minus

_LAYOUT = re.compile(r"^[ \t\"]*(dense|sparse)[ \t,;\"]*$", re.IGNORECASE | re.MULTILINE)
_SENT = re.compile(r"^[ \t\"]*transmitted_bits(.*)", re.IGNORECASE | re.MULTILINE)


def is_protograph_file(text: str) -> bool:
    """Whether a keyword follows the line of sizes; above the numbers, it would be a title."""
    start = text[:65536]
    keyword = _SENT.search(start) or _LAYOUT.search(start)
    return keyword is not None and re.search(r"\d", start[: keyword.start()]) is not None


def parse_protograph_file(text: str, hints: Hints) -> Contents:
    """`checks variables`, perhaps `transmitted_bits ...`, then `dense` rows or `sparse` triples."""
    layout, sent = _LAYOUT.search(text), _SENT.search(text)
    if layout is None:
        raise InputError("A protograph file needs a line that says dense or sparse before its entries.")
    rows = read_rows(_SENT.sub("", _LAYOUT.sub("", text, count=1), count=1)).whole()
    m, n = rows.between(0, 1).table(2)[0].tolist()
    check_shape(m, n, line=rows.lines[0])
    if layout[1].lower() == "sparse":
        base = listed_entries(rows.between(1), (m, n)).dense()
        if not (base.any(axis=0).all() and base.any(axis=1).all()):
            raise InputError(
                f"Line {rows.lines[-1]}: the file ends with a row or column still empty. Is it cut short?"
            )
    else:
        base = headed_table(rows, m, n)
    punctured: list[int] = []
    if sent is not None:
        where = f"Line {text.count(chr(10), 0, sent.start()) + 1}: transmitted_bits"
        columns = np.array(parse_integers(where, sent[1].replace('"', " ")))
        if not 1 <= columns.min() <= columns.max() <= n:
            raise InputError(f"{where} must be columns from 1 to {n}.")
        punctured = np.setdiff1d(np.arange(n), columns - 1).tolist()
    hints.allow_only("a protograph file", "--puncture", "multiplicities", "as-written")
    return from_base(f"protograph file ({layout[1].lower()})", base, hints, punctured)


def headed_table(rows: Rows, m: int, n: int) -> np.ndarray:
    """The m by n table below a header."""
    table = rows.between(1).table(n)
    if len(table) != m:
        raise InputError(
            f"Line {rows.lines[-1]}: the file ends after {len(table):,} rows; its header says {m:,}."
        )
    return table


def typed_matrix(what: str, text: str) -> np.ndarray:
    """A matrix such as `1 2; 2 1`, `[1 2; 2 1]` or `[[1, 2], [2, 1]]`."""
    lines = re.split(r"[;\n]|\]\s*,?\s*\[", plain_minus(text).strip("[]; \t\n"))
    rows = [parse_integers(f"Each row of {what}", line) for line in lines if line.strip() or len(lines) == 1]
    if len({len(row) for row in rows}) != 1:
        raise InputError(
            f"The rows of {what} have different lengths: {', '.join(str(len(row)) for row in rows)}."
        )
    return np.array(rows)


def from_typed(matrix: np.ndarray, hints: Hints) -> Contents:
    return from_base("typed base matrix", oriented(Entries.of(matrix), hints)[0].dense(), hints)
