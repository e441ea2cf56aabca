"""From the bytes of any text file to plain lines. Line numbers stay those of the file."""

import codecs
import re

from isildpc.errors import InputError
from isildpc.formats.files import GZIP_MARK
from isildpc.numerals import plain_minus

PCHK_MARK = b"\x80P\0\0"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSED = "compressed by {}, and only gzip is read. Unpack it"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Office file, such as .xls. Save it as .xlsx or CSV",
    b"\x89HDF\r\n": "an HDF5 file, but not MATLAB's. Save the array as .npy",
    b"%PDF-": "a PDF. Copy its table into a text file",
    PCHK_MARK: "a .pchk file, which holds a code",
    GZIP_MARK: "a gzip file within a gzip file. Unpack it",
    **dict.fromkeys([b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"], "a pickle, which is never loaded"),
    b"BZh9": _COMPRESSED.format("bzip2"),
    b"\xfd7zXZ": _COMPRESSED.format("xz"),
    b"(\xb5/\xfd": _COMPRESSED.format("zstd"),
    b"7z\xbc\xaf": _COMPRESSED.format("7-Zip"),
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
# A spreadsheet's #N/A or #DIV/0! is a missing number, and must not vanish as a comment would.
_COMMENT = re.compile(r"(?:#(?!N/[AV]\b|NV\b|DIV/0!|[A-Z]{3,7}[!?])|%|//|```).*")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060]")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_ODD_SPACE = re.compile(r"[^\S\n\t ]")


def decode(data: bytes) -> str:
    """The text, with line feeds, plain spaces and ASCII minus signs."""
    for mark, name in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"This is {name}.")
    text = characters(data).rstrip("\x1a\0")
    if len(start := text[:4096].encode(errors="replace")) != len(start.translate(None, _CONTROLS)):
        raise InputError("This is not text, nor a .npy, .npz, .mat, .xlsx or .gz file. Save it as CSV.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _TERMINAL_COLOUR.sub("", text)
    if not text.isascii():
        text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", plain_minus(text)))
    return text


def without_comments(text: str) -> str:
    """`text` less everything from a #, %, // or Markdown fence to the end of its line."""
    return _COMMENT.sub("", text) if any(mark in text for mark in ("#", "%", "//", "```")) else text


def characters(data: bytes) -> str:
    """The text just as it was written, in whichever encoding."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        # Without a mark, UTF-16 shows by the zero byte beside every digit.
        even, odd = data[:400:2].count(0), data[1:400:2].count(0)
        if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"The file starts as {encoding.upper()} text, but is damaged or cut short."
            ) from None
        # Code pages agree on digits and signs, so a wrong guess can only garble a title.
        return data.decode("cp1252", errors="replace")


def is_in_a_code_page(data: bytes) -> bool:
    """Whether the data is in no Unicode encoding, so that `characters` has to guess its letters."""
    return not data.isascii() and characters(data) == data.decode("cp1252", errors="replace")
