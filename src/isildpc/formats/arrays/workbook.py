"""A sheet of an .xlsx workbook as CSV text, so that every reader of text takes it too."""

import io
import posixpath
import zipfile
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

from isildpc.errors import InputError, refusing
from isildpc.formats.arrays.npy import ZIP_FAULTS, ZIP_MARKS, opened_member
from isildpc.formats.arrays.sheet import Worksheet, check_extent, has_values
from isildpc.formats.files import choose_part

MAX_WORKBOOK_BYTES = 200_000_000
_WORKBOOK, _PIECE_BYTES = "xl/workbook.xml", 2**18
_DAMAGED = "The workbook is damaged or cut short ({error:.100})."
_FAULTS = (*ZIP_FAULTS, ElementTree.ParseError, LookupError)


def sheet_as_text(data: bytes, part: str | None, usual: Sequence[str]) -> tuple[bytes, str | None]:
    """A workbook's sheet as text, and what is left of a `part` such as `Sheet2!far`.

    Data that is no workbook is returned as it is.
    """
    if not data.startswith(ZIP_MARKS) or _WORKBOOK.encode() not in data:
        return data, part
    with refusing(_DAMAGED, *_FAULTS), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _WORKBOOK not in archive.namelist():
            return data, part
        return _Workbook(archive).text(part, usual)


class _Workbook:
    """An .xlsx archive. It unpacks only the parts that are needed, and measures a sheet before parsing it."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"Unpacked, the workbook takes {size:,} bytes; the limit is {MAX_WORKBOOK_BYTES:,}."
            )
        self._archive = archive
        self._book = ElementTree.fromstring(self._xml(_WORKBOOK))
        self._links = ElementTree.fromstring(self._xml("xl/_rels/workbook.xml.rels"))

    def text(self, part: str | None, usual: Sequence[str]) -> tuple[bytes, str | None]:
        sheets, hidden = self._sheets()
        name, _, rest = (part or "").partition("!")
        if is_named := name in sheets:
            path, part = sheets[name], rest or None
        else:
            shown = {title: path for title, path in sheets.items() if title not in hidden}
            filled = {title: path for title, path in shown.items() if has_values(self._pieces(path))}
            if hidden and not filled:
                raise InputError(
                    f"No visible sheet holds anything. Name a hidden one, as in FILE:{hidden[0]}."
                )
            asked = name if len(filled) > 1 or rest else None
            name, path = choose_part("sheet", filled, asked or None, usual)
        check_extent(self._pieces(path))
        sheet = Worksheet(self._xml(path), self._elements("sharedStrings", "{*}si"), self._date_styles())
        if sheet.placeholder and self._book.find("{*}calcPr[@fullCalcOnLoad]") is not None:
            raise sheet.uncomputed(sheet.placeholder)
        if sheet.hidden and not is_named:
            raise InputError(
                f"Cell {sheet.hidden} is in a hidden row or column. Delete what is not meant, "
                f"or read every cell by naming the sheet, as in FILE:{name}."
            )
        return sheet.text().encode(errors="replace"), part

    def _pieces(self, path: str) -> Iterator[bytes]:
        with opened_member(self._archive, self._archive.getinfo(path)) as stream:
            yield from iter(lambda: stream.read(_PIECE_BYTES), b"")

    def _xml(self, path: str) -> bytes:
        """The XML of one part. Entities are refused, since they could make it huge or name another file."""
        xml = b"".join(self._pieces(path))
        if b"<!ENTITY" in xml.replace(b"\0", b""):
            raise InputError("The workbook defines XML entities, which are never read. Save it as CSV.")
        return xml

    def _paths(self, kind: str) -> dict[str, str]:
        """The parts of this kind, by the names under which the workbook refers to them."""
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
            for link in self._links
            if link.attrib["Type"].endswith(f"/{kind}")
        }

    def _sheets(self) -> tuple[dict[str, str], list[str]]:
        """The path of each sheet of cells by its title, and the titles of the hidden ones."""
        paths, sheets, hidden = self._paths("worksheet"), {}, []
        for sheet in self._book.iterfind("{*}sheets/{*}sheet"):
            for key, link in sheet.items():
                if key.endswith("}id") and link in paths:
                    sheets[sheet.attrib["name"]] = paths[link]
                    hidden += [sheet.attrib["name"]] * (sheet.get("state", "visible") != "visible")
        return sheets, hidden

    def _elements(self, kind: str, pattern: str) -> list[ElementTree.Element]:
        paths = [path for path in self._paths(kind).values() if path in self._archive.namelist()]
        return ElementTree.fromstring(self._xml(paths[0])).findall(pattern) if paths else []

    def _date_styles(self) -> set[str]:
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        for own in self._elements("styles", "{*}numFmts/{*}numFmt"):
            codes[own.attrib["numFmtId"]] = own.attrib["formatCode"][:255]
        styles = enumerate(self._elements("styles", "{*}cellXfs/{*}xf"))
        return {str(index) for index, style in styles if is_date_format(codes.get(style.get("numFmtId", "")))}
