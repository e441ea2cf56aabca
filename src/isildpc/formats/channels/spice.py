"""The listings of circuit simulators: pages that repeat their heading, and numbers such as 10p or 2mV."""

import re

from isildpc.formats.text.cells import header_cells, split_titles
from isildpc.notes import Routine

_POWERS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "meg": 6, "g": 9}
_NUMBER = r"[+-]?(?:\d++[.,]?\d*+|\.\d++)"
_SUFFIXED = re.compile(
    rf"(?<![^\s,;\"])({_NUMBER})(?: ?(meg|[afpnuµμmkg])?(?:s|sec|v)|(meg|[afpnuµμmkg]))(?![^\s,;\"])",
    re.IGNORECASE,
)
_HAS_SUFFIX = re.compile(r"[\d.] ?[afpnuµμmkgsv]", re.IGNORECASE)
_START = 2**16
_WITH_LETTERS = re.compile(r"^[-+\d.,; \t\"eE]*+.+", re.MULTILINE)
_DATA_LINE = re.compile(r"[-+\d.,;\s\"eE]*\Z|(?:[ \"]*[-+\d.][-+\d.eE]*[ \"]*[,;\t]){2}")
"""Numbers alone, or two cells of numbers and then perhaps a remark."""
_RULE = re.compile(r"^[ \t]*+[-=_]{4}[-=_ \t]*+$", re.MULTILINE)
_FOOTER = "End of Xyce(TM) Simulation"


def plain_listing(text: str) -> tuple[str, list[str]]:
    """The text as one table of plain numbers, on the lines that they had, and notes."""
    text, notes = text.replace("\f", " ").replace(_FOOTER, ""), list[str]()
    if _HAS_SUFFIX.search(text, 0, _START):
        # To SPICE an M is milli, but beside k or G it is mega, as everywhere else.
        has_mega = re.search(r"\d[kG]\b", text) is not None and re.search(r"\d[PNU]", text) is None
        plain = _WITH_LETTERS.sub(lambda line: _unsuffixed(line[0], has_mega), text)
        if plain != text:
            text = plain
            notes = [Routine("Took the letters after numbers as SPICE does: p is 1e-12, and m is 1e-3.")]
    return _unpaged(text), notes


def _unpaged(text: str) -> str:
    """A table of several columns without the rules of its heading, and without that heading's repeats."""
    titles, body = split_titles(text)
    heading = next((title for title in reversed(titles) if not _RULE.match(title)), "")
    if len(header_cells(heading)) < 2:
        return text
    start, above = len(text) - len(body.lstrip("\n")), set(titles)
    top, rest = _RULE.sub("", text[:start]), text[start:]
    if heading in rest:
        rest = "\n".join("" if line.strip() in above else line for line in rest.split("\n"))
    return top + rest


def _unsuffixed(line: str, has_mega: bool) -> str:
    """The line with each suffix turned into an exponent. A title, or a line with a mistake, is left alone."""

    def number(found: re.Match[str]) -> str:
        prefix = found[2] or found[3] or ""
        return f"{found[1]}e{6 if has_mega and prefix == 'M' else _POWERS[prefix.casefold()]}"

    plain = _SUFFIXED.sub(number, line)
    return plain if _DATA_LINE.match(plain) else line
