"""The column in which each number of a table stands, where some cells are empty."""

import numpy as np

_MOST_DELIMITED, _MOST_ALIGNED = 30_000_000, 1_000_000
"""The longest texts that are searched for empty cells, in characters. Larger tables come from programs."""


def cell_places(text: str) -> tuple[np.ndarray | None, bool]:
    """The column of each number, or None if no cell is empty; and whether separators mark the cells.

    Columns are counted from the first one that is used.
    """
    if len(text) > _MOST_DELIMITED or "[" in text or "{" in text:
        return None, False
    separator = next((mark for mark in ";\t," if mark in text), None)
    if separator is not None:
        if not _has_an_empty_cell(text, separator):
            return None, False
        characters, starts, _, line_starts = _tokens(text, separator)
        marks = np.flatnonzero(characters == ord(separator))
        ends = np.append(np.flatnonzero(characters == ord("\n")), len(characters))
        before = np.searchsorted(marks, line_starts)
        places = np.searchsorted(marks, starts) - before
        widths = np.searchsorted(marks, ends[np.searchsorted(ends, starts)]) - before
        if not len(places) or ((np.diff(places) == 0) & (np.diff(line_starts) == 0)).any():
            return None, False
        # A short line has empty cells only if it spells them out. Tabs may also just line numbers up.
        is_padded, is_gapped = not np.ptp(widths), _is_gapped(places - places.min(), line_starts)
        if separator != "\t" and (is_gapped or is_padded):
            return _if_blank(places - places.min(), line_starts), True
        if separator == "\t" and is_padded:
            used = np.unique(places, return_inverse=True)[1]
            return _if_blank(used, line_starts), True
    if separator in (None, "\t") and len(text) <= _MOST_ALIGNED:
        return _aligned_places(text.expandtabs()), False
    return None, False


def _has_an_empty_cell(text: str, separator: str) -> bool:
    """A quick test that spares full tables the slow search.

    A separator that ends every line does not count.
    """
    bare = f"\n{text}\n".encode(errors="replace").translate(None, b' "')
    mark, lines = separator.encode(), [line for line in bare.split(b"\n") if line]
    return mark * 2 in bare or b"\n" + mark in bare or 0 < bare.count(mark + b"\n") < len(lines)


def _tokens(text: str, separator: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The characters, and for each number where it starts, where it stops, and where its line starts."""
    characters = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    is_part = (characters > ord(" ")) & (characters != ord(separator)) & (characters != ord('"'))
    edges = np.flatnonzero(is_part[1:] != is_part[:-1]) + 1
    breaks = np.flatnonzero(characters == ord("\n"))
    return characters, edges[::2], edges[1::2], breaks[np.searchsorted(breaks, edges[::2]) - 1]


def _aligned_places(text: str) -> np.ndarray | None:
    """The column of each number, if spaces line them up on the left or the right and some rows have gaps."""
    _, starts, stops, line_starts = _tokens(text, " ")
    for near, far in (stops - line_starts, starts - line_starts), (line_starts - starts, line_starts - stops):
        sides, places = np.unique(near, return_inverse=True)
        if len(near) and (far > np.append(far.min() - 1, sides)[places]).all():
            places = places if sides[0] > 0 else places.max() - places
            return places if _is_gapped(places, line_starts) else None
    return None


def _is_gapped(places: np.ndarray, line_starts: np.ndarray) -> bool:
    """Whether an empty cell comes before some number of its line."""
    return bool((places != np.arange(len(places)) - np.searchsorted(line_starts, line_starts)).any())


def _if_blank(places: np.ndarray, line_starts: np.ndarray) -> np.ndarray | None:
    lines = np.count_nonzero(np.diff(line_starts)) + 1
    return places if lines * (int(places.max()) + 1) > len(places) else None
