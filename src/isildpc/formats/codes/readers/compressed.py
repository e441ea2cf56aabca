"""Compressed sparse columns as text (.cscmat) or JSON: sizes, where each column starts, rows, perhaps values.

A matrix of shifts has a stored entry for each circulant, and writes Z for a shift of 0.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, compressed_entries
from isildpc.formats.codes.hints import Contents, Hints
from isildpc.formats.codes.recognising.meanings import from_matrix, from_shifts
from isildpc.formats.text.rows import Rows

_SOURCE = "compressed sparse matrix"
_JSON_SIZES, _JSON_ARRAYS = ("n_rows", "n_columns", "n_stored_entries"), ("colptr", "rowval", "nzval")


def heading_of(text: str) -> str:
    """The comments at the top, if they are those of a .cscmat file."""
    return text[:4096] if "n_stored_entries" in text[:4096] else ""


def in_decimal(text: str, heading: str) -> str:
    """`text`, with its arrays converted if the comments above them say that they are hexadecimal."""
    if "hexadecimal" not in heading or not (sizes := re.match(r"\s*\d.*", text)):
        return text
    return sizes[0] + re.sub(
        r"\b[0-9a-f]{1,12}\b", lambda number: str(int(number[0], 16)), text[sizes.end() :]
    )


def is_compressed(rows: Rows, heading: str) -> bool:
    """Whether the rows are compressed columns. Without a heading, they must start with three such sizes."""
    has_sizes = rows.counts[0] == 3 < rows.counts.max() and rows.values[2] > rows.values[:2].max() > 3
    return bool(heading) or bool(has_sizes and _starts_in(rows.values) is not None)


def parse_compressed(rows: Rows, heading: str, hints: Hints) -> Contents:
    lift = re.search(r"expansion factor (\d{1,9})\b", heading)
    return _contents(rows.whole().values, int(lift[1]) if lift else None, hints)


def from_compressed_json(document: dict[str, Any], hints: Hints) -> Contents:
    arrays = [[document.get(key) for key in _JSON_SIZES], *(document.get(key, []) for key in _JSON_ARRAYS)]
    lift = document.get("qc_expansion_factor")
    for part in (*arrays, [] if lift is None else [lift]):
        if not isinstance(part, list) or not all(type(entry) is int and abs(entry) < 2**53 for entry in part):
            raise InputError(
                f"The {_SOURCE} needs whole numbers for {', '.join(_JSON_SIZES + _JSON_ARRAYS)}."
            )
    return _contents(np.concatenate([np.array(part, np.int64) for part in arrays]), lift, hints)


def _starts_in(numbers: np.ndarray) -> np.ndarray | None:
    """The starts of the columns, or else of the rows, counted from 0 or 1, if all the sizes agree."""
    m, n, stored = [*map(int, numbers[:3]), 0, 0, 0][:3]
    for count in n, m:
        starts = numbers[3 : 4 + count]
        fits = min(m, n, stored) > 0 and len(numbers) - 4 - count in (stored, 2 * stored)
        if fits and starts[0] in (0, 1) and starts[-1] == starts[0] + stored and np.diff(starts).min() >= 0:
            return starts
    return None


def _contents(numbers: np.ndarray, lift: int | None, hints: Hints) -> Contents:
    if (starts := _starts_in(numbers)) is None:
        raise InputError(f"The {_SOURCE} is damaged or cut short: its arrays do not fit its three sizes.")
    m, n, stored = numbers[:3].tolist()
    indices, values = np.split(numbers[3 + len(starts) :], [stored])
    arrays = starts - starts[0], indices - starts[0], values if len(values) else np.ones(stored, np.int64)
    by_columns = len(starts) == n + 1
    entries = compressed_entries((n, m) if by_columns else (m, n), *arrays)
    entries = Entries.of(entries.transposed() if by_columns else entries)
    are_shifts = hints.meaning == "shifts" or (hints.lift and entries.values.max(initial=0) > 1)
    if lift is None and not are_shifts:
        return from_matrix(_SOURCE, entries, hints)
    hints.allow_only(f"a {_SOURCE} of shifts", "--lift", "--puncture", "shifts", "as-written")
    if lift is not None and (lift < 1 or hints.lift not in (None, lift)):
        raise InputError(f"The file says Z = {lift}. That must be positive, and --lift cannot change it.")
    if entries.values.min(initial=0) < 0 or (lift is None and len(entries.values) < stored):
        raise InputError("Each stored shift must be 1 or more: this format writes Z for a shift of 0.")
    lift = lift or hints.lift
    shifts = replace(entries, values=entries.values % (lift or 1) + 1).dense() - 1
    return from_shifts(f"{_SOURCE} of shifts", shifts, lift, hints)
