"""What a Touchstone file says about its numbers: the option line, and the keywords of version 2."""

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from isildpc.errors import InputError, one_of
from isildpc.formats.channels.networks import USUAL_OHMS
from isildpc.numerals import is_real, parse_real

_MOST_LINES = 1000
_LONGEST_VALUE = 100_000
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_CHOICES = {"unit": _HERTZ, "kind": ("s", "y", "z", "g", "h"), "form": ("db", "ma", "ri")}
_MATRIX_FORMATS = ("Full", "Lower", "Upper")
_HASHED = re.compile(r"^[ \t\"]*#([^!\n]*)", re.MULTILINE)
_OPTION_WORD = re.compile(r"r(?=\d)|\d+,\d+(?![\d.,]*\d)|[^\s,;\"]+")
_KEYWORD = re.compile(r"^[ \t\"]*\[([a-z _-]{3,40})\]", re.IGNORECASE | re.MULTILINE)
_INFORMATION = re.compile(r"\[(begin|end)[ _]+information\]", re.IGNORECASE)
_KNOWN = (
    *("version", "number of ports", "two port data order", "number of frequencies", "reference"),
    *("number of noise frequencies", "matrix format", "mixed mode order", "network data", "noise data"),
    "end",
)


class OptionLine(NamedTuple):
    """The option line, with its defaults."""

    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    ohms: tuple[str, ...] = ()


class Header(NamedTuple):
    options: OptionLine
    keywords: dict[str, str]
    """By their names in lower case, with spaces for hyphens."""
    notes: list[str]

    @property
    def hertz(self) -> float:
        return _HERTZ[self.options.unit]

    @property
    def version(self) -> int:
        said = self.keywords.get("version", "2" if self.keywords else "1")
        if not re.fullmatch(r"[12]([.,][01]0?)?", said):
            raise InputError(f"Touchstone versions 1.0 to 2.1 are read, and this is {said[:40]!r}.")
        return int(said[0])

    @property
    def matrix_format(self) -> str:
        return one_of("[Matrix Format]", self.keywords.get("matrix format", "Full")[:40], _MATRIX_FORMATS)

    def number_of(self, what: str) -> int | None:
        """The value of [Number of Ports] or [Number of Frequencies], if the file has it."""
        said = self.keywords.get(f"number of {what}")
        if said is not None and not re.fullmatch(r"0*[1-9]\d{0,8}", said, re.ASCII):
            raise InputError(f"[Number of {what.title()}] must be a whole number above 0, not {said[:40]!r}.")
        return None if said is None else int(said)

    def ohms(self, ports: int) -> np.ndarray:
        """Each port's reference. [Reference] overrides the option line."""
        words = _OPTION_WORD.findall(self.keywords.get("reference", "")) or self.options.ohms
        if len(words) > 1 and len(words) != ports:
            raise InputError(f"The file gives {len(words):,} reference resistances for its {ports} ports.")
        if wrong := [word for word in words if not (is_real(word) and 1e-9 < parse_real(word) < 1e9)]:
            raise InputError(f"A reference must be a positive number of ohms, not {wrong[0][:40]!r}.")
        return np.broadcast_to([parse_real(word) for word in words] or USUAL_OHMS, ports)


def has_header(text: str) -> bool:
    """Whether the text has a version 2 or an option line that no comment could be taken for."""
    has_version = re.search(r"^[ \t]*\[version\]\s*2", text, re.IGNORECASE | re.MULTILINE) is not None
    return has_version or any(len(given) > 2 for given in _option_lines(text))


def split_header(text: str) -> tuple[Header, str]:
    """The header of a text without comments, and the network's data on the lines that it had."""
    text = _without_information(text)
    lines, notes = _option_lines(text), []
    if not lines and _HASHED.search(text):
        raise InputError(
            "The option line of this Touchstone file cannot be read. It should be like `# GHz S MA R 50`."
        )
    if not lines:
        notes.append("The file has no option line, so it was read as `# GHz S MA R 50`.")
    elif any(line != lines[0] for line in lines):
        notes.append("The file has option lines that differ. As the format says, only the first one counts.")
    keywords, numbers = _sections(re.sub(r"(?m)^[ \t\"]*(#|```).*", "", text))
    if unknown := [name for name in keywords if name not in _KNOWN]:
        notes.append(f"Skipped [{unknown[0].title()}], which Touchstone 2.1 does not have.")
    if keywords and "end" not in keywords:
        notes.append("The file lacks [End], so it may have been cut short.")
    return Header(OptionLine(**(lines[0] if lines else {})), keywords, notes), numbers


def _option_lines(text: str) -> list[dict[str, Any]]:
    hashed = itertools.islice(_HASHED.finditer(text), _MOST_LINES)
    return [given for line in hashed if (given := _options(line[1][:_LONGEST_VALUE])) is not None]


def _options(line: str) -> dict[str, Any] | None:
    """The options that a line gives, in any order; None if it is no option line."""
    given: dict[str, Any] = {}
    words = _OPTION_WORD.findall(line.lower())[::-1]
    while words:
        value: object = words.pop()
        name = next((name for name, choices in _CHOICES.items() if value in choices), None)
        if value == "r" and (ohms := tuple(itertools.takewhile(is_real, reversed(words)))):
            name, value = "ohms", ohms
            del words[-len(ohms) :]
        if name is None or given.setdefault(name, value) != value:
            return None
    return given


def _without_information(text: str) -> str:
    """The text with its block from [Begin Information] to [End Information] left blank."""
    marks = list(itertools.islice(_INFORMATION.finditer(text), 3))
    if not marks:
        return text
    if [mark[1].lower() for mark in marks] != ["begin", "end"]:
        raise InputError("A file may have one [Begin Information], and [End Information] must follow it.")
    start, stop = marks[0].start(), marks[1].end()
    return text[:start] + "\n" * text.count("\n", start, stop) + text[stop:]


def _sections(text: str) -> tuple[dict[str, str], str]:
    found = list(itertools.islice(_KEYWORD.finditer(text), _MOST_LINES))
    keywords: dict[str, str] = {}
    numbers = None if found else text
    for keyword, following in zip(found, [*found[1:], None], strict=False):
        name = " ".join(re.split(r"[ _-]+", keyword[1].lower())).strip()
        body = text[keyword.end() : following and following.start()]
        if name in keywords:
            raise InputError(f"The Touchstone file has [{keyword[1]}] twice.")
        if "sparse" in name or "binary" in name:
            raise InputError(f"[{keyword[1]}] is not in Touchstone 2.1. Save the whole matrix as text.")
        keywords[name] = " ".join(body[:_LONGEST_VALUE].split()).strip(' ",;')
        if name == "network data":
            numbers = "\n" * text.count("\n", 0, keyword.end()) + body.lstrip('"')
        elif name == "end":
            break
    if numbers is None:
        raise InputError("The Touchstone file has keywords, but no [Network Data]. Is it cut short?")
    return keywords, numbers
