"""Responses in files: a row or a column, with or without names, an index or times."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.containers import opened, pick_array
from isildpc.formats.arrays.entries import Entries
from isildpc.formats.channels.disguises import require_time_domain
from isildpc.formats.channels.scopes import scope_export
from isildpc.formats.channels.spice import plain_listing
from isildpc.formats.channels.times import rises, seconds_in
from isildpc.formats.files import choose_part
from isildpc.formats.text.cells import header_cells, split_titles
from isildpc.formats.text.decoding import decode, without_comments
from isildpc.formats.text.rows import read_rows

MAX_SAMPLES = 10_000_000
USUAL_NAMES = ("h", "taps", "response", "pulse", "impulse", "channel")

_AXIS_NAME = re.compile(r"(index|idx|times?|delay|seconds?|in s|[tnkix])(\b|_).*", re.IGNORECASE)
_ONE_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?([eEdD][+-]?\d+)?", re.ASCII)
_LABEL = re.compile(r"\A(\s*)\"?[^\W\d][\w()\[\] ]{0,40}?\"?[ \t]*[,;\t:=](?=[^\n]*\s*\Z)")


@dataclass(frozen=True, eq=False)
class Response:
    """The samples of a file, and what it says of them."""

    samples: np.ndarray
    notes: list[str]
    """The first note says where the samples were found."""
    names: tuple[str, str] = ("", "")
    """The headings of the times and of the samples."""
    axis: np.ndarray | None = None
    """The times or indices as written."""
    interval: float | None = None
    """The seconds between samples, where an instrument's settings give them."""

    @property
    def has_times(self) -> bool:
        """Whether anything but a count of the samples stands beside them."""
        if self.axis is None or self.interval is not None:
            return self.interval is not None
        return seconds_in(self.names[0]) != 1 or not (np.diff(self.axis) == 1).all()


def parse_response(data: bytes, part: str | None = None) -> Response:
    """The response in a file that is not Touchstone. `part` names an array, or a column by name or number."""
    header: list[str]
    notes: list[str]
    export = None
    data, part, binary = opened(data, part, USUAL_NAMES)
    if binary:
        by_number = part is not None and part.isdecimal() and part not in binary[1]
        source, array = pick_array(*binary, None if by_number else part, USUAL_NAMES)
        table, header, notes = _real_table(array), [], []
        part = part if by_number else None
    else:
        text, listing_notes = plain_listing(without_comments(decode(data)))
        export = scope_export(text)
        source = "oscilloscope export" if export else "text"
        table, header, notes = _text_table(export.text if export else text)
        if export:
            header = export.header + [str(index + 1) for index in range(len(export.header), table.shape[1])]
        notes += listing_notes
    found = _response_in(table, header, part)
    if len(found.samples) > MAX_SAMPLES:
        raise InputError(f"The response has {len(found.samples):,} samples; the limit is {MAX_SAMPLES:,}.")
    if binary and found.axis is None:
        times = _times_beside(binary[1], len(found.samples))
        found = replace(found, axis=times, names=("", source.partition("(")[2]))
    notes = [f"{source}, {len(found.samples):,} samples{found.notes[0]}.", *notes]
    return replace(found, notes=notes, interval=export and export.interval)


def _times_beside(arrays: dict[str, Any], length: int) -> np.ndarray | None:
    for name, array in arrays.items():
        is_time = name.casefold() in ("t", "time", "times") and isinstance(array, np.ndarray)
        fits = is_time and array.size == length and array.dtype.kind in "iuf"
        if fits and np.isfinite(array).all() and rises(array.ravel()):
            return array.ravel().astype(float)
    return None


def _real_table(array: np.ndarray | Entries) -> np.ndarray:
    values = array.dense() if isinstance(array, Entries) else array
    if values.size > 2 * MAX_SAMPLES:
        raise InputError(f"The array has {values.size:,} entries; the limit is {MAX_SAMPLES:,} samples.")
    if values.dtype.kind == "c":
        raise InputError("The taps are complex; only real taps can be used.")
    if values.squeeze().ndim > 2 or not values.size:
        raise InputError(f"The taps must be one row or one column, not an array of shape {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(
            f"Entry {np.argmin(np.isfinite(values)) + 1} is nan or infinite; taps must be finite."
        )
    if values.dtype.kind == "f" and values.dtype.itemsize != 8:
        values = values.astype(str)  # the decimals that were meant, so that equal outputs stay equal
    return np.atleast_2d(values.squeeze().astype(float))


def _text_table(text: str) -> tuple[np.ndarray, list[str], list[str]]:
    titles, body = split_titles(text)
    if not re.match(r"\s*(nan|inf|na\b)", body, re.IGNORECASE):
        text = "\n".join(titles) + _LABEL.sub(r"\1", body)[max(0, len(titles) - 1) :]  # as in: taps,1,2,1
    decimal = _is_decimal_column(body, len(header_cells(titles[-1])) if titles else 0, titles)
    if titles and ";" in titles[-1] and re.match(r"\s*+.*;", body) and "." in body and "," in body:
        decimal = True  # semicolons part the cells, and only some columns have points
    rows = read_rows(text, decimal)
    table = rows.table(len(rows.header) if len(rows.header) in rows.counts else None)
    return table, rows.header, rows.notes + (["The commas were read as decimal commas."] if decimal else [])


def _is_decimal_column(body: str, names: int, titles: list[str]) -> bool:
    """Whether lines such as `0,408` hold one number each, and not an index and a whole tap."""
    if "," not in body or "." in body:
        return False
    lines = [line for raw in body.split("\n") if (line := raw.strip(" \t;")).strip(",")]
    if len(lines) < 2 or not all(_ONE_DECIMAL.fullmatch(line) for line in lines):
        return False
    if not all(re.fullmatch(r"\d{1,15},(0|[1-9]\d*)([eE][+-]?\d+)?", line) for line in lines):
        return True
    if names == 2 and "," in titles[-1]:
        return False
    firsts = np.array([int(line.partition(",")[0]) for line in lines])
    if (np.diff(firsts) == 1).all():
        raise InputError(
            f"Lines such as {lines[0][:30]!r} could be an index and a tap, or one tap with a decimal comma. "
            "Add the header index,tap for the first, or write decimal points for the second."
        )
    return True


def _response_in(table: np.ndarray, header: list[str], part: str | None) -> Response:
    if part is None and 1 in table.shape:
        if header and _AXIS_NAME.fullmatch(header[0]) and table.shape[1] == 1 and _is_axis(table.ravel()):
            raise InputError(f"Only the column {header[0]!r} holds numbers, so the file has no taps.")
        return Response(table.ravel(), [""], ("", header[0] if len(header) == 1 else ""))
    lying = part is None and len(table) == 2 < table.shape[1] and len(header) != table.shape[1]
    series, unit = (table, "row") if lying else (table.T, "column")
    if len(series) > 1000:
        raise InputError(
            f"The taps must be one row or one column, not a table of {len(table):,} by {len(series):,}."
        )
    numbers = [str(index + 1) for index in range(len(series))]
    named = len(header) == len(set(header)) == len(series) and not lying
    # Oscilloscopes call their channels 1 and 2, so a heading comes before a column's number.
    names = header if named and (part in header or part not in numbers) else numbers
    candidates = dict(zip(names, series, strict=True))
    is_headed = len(header) == len(names) and not lying
    headings = dict(zip(names, header if is_headed else [""] * len(names), strict=True))
    if part is None and len(names) > 2:  # there is no use in asking which column is meant
        require_time_domain(list(headings.values()))
    axes: list[str] = []
    for name in names:
        is_named = bool(_AXIS_NAME.fullmatch(headings[name]))
        is_next = name == names[len(axes)] and name.casefold() not in USUAL_NAMES
        # Uneven times need a name, or so many rows that taps would hardly rise all the way.
        may_be_uneven = is_named or (not axes and not headings[name] and len(table) > 5)
        may_be_an_axis = name != part and len(axes) < len(names) - 1 and (is_named or is_next)
        if may_be_an_axis and ((may_be_uneven and rises(candidates[name])) or _is_axis(candidates[name])):
            axes.append(name)
    for name in names:
        if re.match(r"time\b", headings[name], re.IGNORECASE) and (np.diff(candidates[name]) < 0).any():
            raise InputError(f"The column {headings[name]!r} does not rise. Does the file hold several runs?")
    if lying and not axes:
        raise InputError(
            "The file has two rows, and the first is no index. Give one row or one column of taps."
        )
    others = {name: values for name, values in candidates.items() if name not in axes}
    name, samples = choose_part(unit, candidates if part else others, part, USUAL_NAMES)
    where = f" from {unit} {name}" + (f", beside a {unit} of indices or times" if axes else "")
    if not axes:
        return Response(samples, [where], ("", headings[name]))
    time = next((axis for axis in axes if headings[axis].lower().startswith("t")), axes[-1])
    return Response(samples, [where], (headings[time], headings[name]), candidates[time])


def _is_axis(values: np.ndarray) -> bool:
    """Whether the values rise evenly, as indices and times do even when printed with three digits."""
    values = values / (np.abs(values).max() or 1)
    even = np.linspace(values[0], values[-1], len(values))
    rounding = 0.011 * np.maximum(np.abs(values), np.abs(even[-1]))
    return rises(values) and bool((np.abs(values - even) <= rounding).all())
