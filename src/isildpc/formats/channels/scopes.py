"""The exports of oscilloscopes, whose settings stand above the samples or beside them."""

import re
from typing import NamedTuple

from isildpc.numerals import is_real, parse_real

_MOST_SETTINGS = 200
_INTERVAL = re.compile(
    r"(sampl\w+ (interval|period)|x ?inc\w*|increment|horizontal interval|delta ?t)\b", re.IGNORECASE
)
_SETTING = re.compile(
    rf"(record length|points|x-axis|model|waveform|segments)\b|{_INTERVAL.pattern}", re.IGNORECASE
)
_UNIT = re.compile(r"[(\[]?(seconds?|sequence|volts?|[fpnuµμm]?s|[mu]?v)[)\]]?", re.IGNORECASE)
_NUMBERED = re.compile(r"(time|x-axis)[^,]*(,\d\d?)+", re.IGNORECASE)
"""A heading in which the channels have only numbers."""
_WORD = re.compile(r"[(\[]?(?!nan\b|inf|na\b)([^\W\d]{2}|[xts]\b)", re.IGNORECASE)


class Export(NamedTuple):
    text: str
    """The samples, on the lines that they had."""
    header: list[str]
    interval: float | None
    """The seconds between samples, where the settings give them."""


def scope_export(text: str) -> Export | None:
    """The samples and settings of an oscilloscope's export, or None if the text does not look like one."""
    parts = text.split("\n", _MOST_SETTINGS)
    lines, rest = parts[:_MOST_SETTINGS], "".join(parts[_MOST_SETTINGS:])
    start = "\n".join(lines[:50])
    # Commas may be decimal ones, so another mark comes first, unless it is too rare to part the cells.
    separator = next((mark for mark in ";\t," if 3 * start.count(mark) > start.count(",")), None)
    table = [[cell.strip(" \"'") for cell in line.rstrip(";\t, \"'").split(separator)] for line in lines]
    settings = [cells for cells in table if cells and _SETTING.match(cells[0])]
    beside = [cells for cells in settings if len(cells) >= 5 and all(map(is_real, cells[3:]))]
    if separator and beside:
        kept = (line.split(separator, 3)[3:] for line in text.split("\n"))
        return Export("\n".join("".join(cells) for cells in kept), ["time"], _interval(settings))
    data = (row for row, cells in enumerate(table) if any(cells) and not _WORD.match(cells[0] or "unnamed"))
    first = next(data, None)
    above = [cells for cells in table[:first] if any(cells)]
    has_units = len(above) > 1 and all(map(_UNIT.fullmatch, above[-1][:2]))
    is_numbered = bool(above) and _NUMBERED.fullmatch(",".join(above[-1])) is not None
    if first is None or not (has_units or is_numbered or any(cells in settings for cells in above)):
        return None
    names = above[-1] if is_numbered or not any(map(is_real, above[-1][:2])) else []
    interval = _interval(above)
    if has_units and len(above[-2]) >= len(table[first]):
        pairs = list(zip(above[-2], above[-1], strict=False))
        names, interval = [name for name, _ in pairs], interval or _interval([list(pair) for pair in pairs])
        names[0] = f"time ({above[-1][0]})"
    return Export("\n" * first + "\n".join([*lines[first:], rest]), names[: len(table[first])], interval)


def _interval(settings: list[list[str]]) -> float | None:
    named = (cells for cells in settings if len(cells) > 1 and _INTERVAL.match(cells[0]))
    given = (cells[1] for cells in named if is_real(cells[1]))
    return next((value for value in map(parse_real, given) if value > 0), None)
