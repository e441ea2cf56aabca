"""Matrix Market files, coordinate or array."""

import re
from typing import Any, BinaryIO

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, check_shape, listed_entries
from isildpc.formats.codes.readers.alist import write_table
from isildpc.formats.text.rows import Rows

_FIELDS = ("pattern", "integer", "unsigned-integer", "real", "double")


def find_banner(text: str) -> list[str] | None:
    """The words after `%%MatrixMarket`, in lower case."""
    banner = re.search(r"^[ \t\"]*%%?MatrixMarket(.*)", text[:4096], re.IGNORECASE | re.MULTILINE)
    return re.findall(r"[\w-]+", banner[1].lower()) if banner else None


def parse_matrix_market(banner: list[str], rows: Rows) -> Entries:
    layout, field, symmetry = [*banner, "", "", "", ""][1:4]
    if layout not in ("coordinate", "array") or field not in _FIELDS:
        raise InputError(
            "The Matrix Market banner must say coordinate or array, then pattern, integer or real."
        )
    if symmetry not in ("general", "symmetric"):
        raise InputError(f"A Matrix Market {layout} that is {symmetry!r} cannot be read; save it as general.")
    m, n, *promised = rows.between(0, 1).table(3 if layout == "coordinate" else 2)[0].tolist()
    check_shape(m, n, sum(promised), line=rows.lines[0])
    body = rows.between(1)
    stored = m * n if symmetry == "general" else n * (n + 1) // 2
    found, due = (len(body), promised[0]) if promised else (len(body.values), stored)
    if found != due:
        raise InputError(
            f"Line {rows.lines[-1]}: the file ends after {found:,} entries; its header says {due:,}."
        )
    if layout == "coordinate":
        entries = listed_entries(body, (m, n), 2 if field == "pattern" else 3)
    elif symmetry == "general":
        entries = Entries.of(body.values.reshape(n, m).T)
    else:
        entries = Entries((m, n), *np.triu_indices(n)[::-1], body.values)
    return _mirrored(entries) if symmetry == "symmetric" else entries


def write_matrix_market(matrix: Any, file: BinaryIO) -> None:
    entries = matrix.tocoo()
    file.write(b"%%MatrixMarket matrix coordinate pattern general\n")
    write_table(np.array([[*matrix.shape, matrix.nnz]]), file)
    write_table(np.column_stack([entries.row, entries.col]) + 1, file)


def _mirrored(lower: Entries) -> Entries:
    if lower.shape[0] != lower.shape[1] or (lower.rows < lower.columns).any():
        raise InputError("A symmetric Matrix Market file must hold the lower triangle of a square matrix.")
    below = lower.rows > lower.columns
    rows, columns = np.append(lower.rows, lower.columns[below]), np.append(lower.columns, lower.rows[below])
    return Entries(lower.shape, rows, columns, np.append(lower.values, lower.values[below]))
