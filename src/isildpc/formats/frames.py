"""Frames of bits or samples, as text or NumPy arrays."""

import re
from collections.abc import Sequence

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.containers import opened, pick_array
from isildpc.formats.atomic import check_output, replacing
from isildpc.formats.files import PathLike, blaming, locate, read_bytes
from isildpc.formats.text.decoding import decode, without_comments
from isildpc.formats.text.rows import Rows, read_rows

FRAME_SUFFIXES = (".npy", ".txt", ".csv")

_USUAL_NAMES = ("y", "samples", "received", "u", "bits", "message", "messages")
_ERASED = re.compile(r"(?<![^\s,;\"'\[])(?:[+-]?nan|\?)(?![^\s,;\"'\]])", re.IGNORECASE)
_ERASED_NUMBER = "98765e300"
"""Stands in for an erasure while the text is read as numbers."""
_RUN_OF_BITS = re.compile(r"(?<![^\s\"'])[01]{2,}(?![^\s,;\"'])")


def read_bits(name: PathLike, length: int) -> tuple[np.ndarray, list[str]]:
    """Rows of `length` bits, and notes. In text the bits may run together, as in 0110."""
    path, part = locate(name)
    with blaming(path):
        frames, notes = _read(read_bytes(path), part, [length], are_bits=True)
        if len(wrong := np.argwhere((frames != 0) & (frames != 1))):
            frame, bit = wrong[0]
            raise InputError(f"Bit {bit + 1:,} of frame {frame + 1:,} is {frames[frame, bit]:g}, not 0 or 1.")
    return frames.astype(np.uint8), notes


def read_samples(name: PathLike, lengths: Sequence[int]) -> tuple[np.ndarray, list[str]]:
    """Rows of one of these lengths, and notes. An erasure is NaN; in text, `nan` or `?`."""
    path, part = locate(name)
    with blaming(path):
        return _read(read_bytes(path), part, lengths, are_bits=False)


def write_frames(frames: np.ndarray, path: PathLike) -> None:
    """As .npy, or as text with a frame on each line."""
    suffix = check_output(path, FRAME_SUFFIXES).suffix.lower()
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, frames)
        else:
            separator = "," if suffix == ".csv" else " "
            file.writelines(f"{frame_text(frame, separator)}\n".encode() for frame in frames)


def frame_text(frame: np.ndarray, separator: str = " ") -> str:
    return separator.join(map(repr, frame.tolist()))


def _read(
    data: bytes, part: str | None, lengths: Sequence[int], are_bits: bool
) -> tuple[np.ndarray, list[str]]:
    data, part, binary = opened(data, part, _USUAL_NAMES)
    if binary:
        array = pick_array(*binary, part, _USUAL_NAMES)[1]
        if not isinstance(array, np.ndarray) or array.dtype.kind == "c" or array.ndim > 2:
            raise InputError("The array must be real and dense: a vector, or one row for each frame.")
        return _as_frames(np.atleast_2d(array), lengths)
    text = without_comments(decode(data))
    if are_bits:
        text = _RUN_OF_BITS.sub(lambda run: " ".join(run[0]), text)
    else:
        text = _ERASED.sub(_ERASED_NUMBER, text)
    # Commas are decimal between semicolons, and when alone on their lines unless frames have two values.
    alone = 2 not in lengths and not re.search(r"\.|,.*,", text)
    between_semicolons = "[" not in text and re.search(r"\d;[ \t]*[-+\d]", text) is not None
    rows = read_rows(text, lone_comma_is_decimal=not are_bits and (alone or between_semicolons))
    frames, notes = _as_frames(_table(rows, lengths), lengths)
    return np.where(frames == float(_ERASED_NUMBER), np.nan, frames), rows.notes + notes


def _table(rows: Rows, lengths: Sequence[int]) -> np.ndarray:
    """The rows as a matrix. A single frame that is wrapped over several lines becomes one row."""
    if len(rows.values) in lengths:
        return rows.values[None] if rows.counts[-1] < rows.counts[0] else rows.table()
    return rows.table(next((length for length in lengths if length in rows.counts), None))


def _as_frames(table: np.ndarray, lengths: Sequence[int]) -> tuple[np.ndarray, list[str]]:
    if table.size and table.shape[1] in lengths:
        return table, []
    if table.size in lengths:
        wrapped = f"Took the {len(table):,} rows of {table.shape[1]:,} values as one frame."
        return table.reshape(1, -1), ([wrapped] if min(table.shape) > 1 else [])
    if table.size and min(table.shape) == 1 and table.size % lengths[0] == 0:
        frames = table.reshape(-1, lengths[0])
        return frames, [f"Took the {table.size:,} values as {len(frames):,} frames, one after another."]
    rows, width = table.shape
    found = f"{table.size:,} values" if min(rows, width) <= 1 else f"{rows:,} rows of {width:,} values"
    # Columns could as well be a time and a value, or an index and a bit, so they are never taken for frames.
    hint = " Give each frame a row, and no other columns." if table.shape[0] in lengths else ""
    raise InputError(f"A frame of this code has {lengths[0]:,} values, but the file holds {found}.{hint}")
