"""Output to streams that cannot carry all of Unicode, such as any redirect on Windows."""

import codecs
import io
import sys

_HANDLER = "isildpc.spell"
_SPELLED = {"±": "+/-", "ε": "epsilon", "δ": "delta", "“": '"', "”": '"'}


def use_any_encoding() -> None:
    """From now on, a character that standard output or error lacks is spelled out, or else escaped."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_printed(text: str) -> str:
    """`text` as standard output will show it, for tables to measure their cells."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_SPELLED.get(letter, ascii(letter)[1:-1]) for letter in letters), error.end


codecs.register_error(_HANDLER, _spell)
