"""A sheet of an .xlsx workbook as CSV text, so that every reader of text takes it too."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from isildpc.errors import InputError
from isildpc.formats.arrays.npy import ZIP_MARKS, unpacked_member
from isildpc.formats.files import choose_part

MAX_WORKBOOK_BYTES, MAX_CELLS, MAX_ROWS = 200_000_000, 5_000_000, 1_048_576
_WORKBOOK = "xl/workbook.xml"


def sheet_as_text(data: bytes, part: str | None, usual: Sequence[str]) -> tuple[bytes, str | None]:
    """The text, and what is left of `part`, as in `Sheet2` or `Sheet2!far`. Other data passes through."""
    if not data.startswith(ZIP_MARKS) or _WORKBOOK.encode() not in data:
        return data, part
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if _WORKBOOK not in archive.namelist():
                return data, part
            _require_harmless(archive)
        with warnings.catch_warnings(action="ignore"), _opened(data) as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            name, _, rest = (part or "").partition("!")
            if name in sheets:
                return _text_of(sheets[name]), rest or None
            filled = {title: sheet for title, sheet in sheets.items() if any(map(any, _rows(sheet)))}
            asked = name if len(filled) > 1 or rest else None
            return _text_of(choose_part("sheet", filled, asked or None, usual)[1]), part
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl meets damage with errors of every kind
        raise InputError(f"The workbook is damaged or cut short ({str(error)[:100]}).") from None


def _require_harmless(archive: zipfile.ZipFile) -> None:
    """Entities could make small XML huge, or name another file. No spreadsheet writes them."""
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_WORKBOOK_BYTES:
        raise InputError(f"Unpacked, the workbook takes {size:,} bytes; the limit is {MAX_WORKBOOK_BYTES:,}.")
    for member in archive.infolist():
        if b"<!ENTITY" in unpacked_member(archive, member).replace(b"\0", b""):
            raise InputError("The workbook defines XML entities, which are never read. Save it as CSV.")


def _opened(data: bytes) -> contextlib.closing[Any]:
    from openpyxl import load_workbook

    return contextlib.closing(
        load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    )


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # the size that a sheet claims is often wrong
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if (cells := cells + len(row)) > MAX_CELLS or number >= MAX_ROWS:
            raise InputError(f"The sheet passes the limit of {MAX_CELLS:,} cells or {MAX_ROWS:,} rows.")
        yield [_cell_text(value) for value in row]


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    return str(int(value)) if isinstance(value, bool) else re.sub(r"[;\s]+", " ", str(value)).strip()


def _text_of(sheet: Any) -> bytes:
    """Line numbers are those of the sheet's rows."""
    lines = [";".join(row).rstrip(";") for row in _rows(sheet)]
    margin = min((len(line) - len(line.lstrip(";")) for line in lines if line), default=0)
    return "\n".join(line[margin:] for line in lines).encode(errors="replace")
