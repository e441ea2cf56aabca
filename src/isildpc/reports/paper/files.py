"""The report's folder: the page, and each table as CSV and LaTeX."""

import os
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

from isildpc.errors import InputError
from isildpc.formats.atomic import check_output, write_text
from isildpc.tables import Table

if TYPE_CHECKING:
    from isildpc.reports.paper.report import Report

PAGE = "index.html"
_OWN_FILE = re.compile(r"index\.html|((table|figure|claim)-\d-.*|dicode-matrices|statements)\.(csv|tex)")


def report_files(folder: Path, store: Path | None) -> list[Path]:
    """What a report would replace: the files of its names in the folder, and a store that may come there."""
    names = {path.name for path in [*folder.glob("*"), *filter(None, [store])]}
    return [folder / name for name in sorted(names) if _OWN_FILE.fullmatch(name.lower())]


def check_folder(folder: Path) -> None:
    """Refuse, before any long work, a folder that cannot be written or made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"Cannot write the report to {folder}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write the report to {folder}: {nearest} is read-only.")
    if nearest == folder:
        check_output(folder / PAGE)


def write_report(report: "Report", folder: Path) -> Path:
    """Write every file, the page last, and return the path of the page."""
    from isildpc.reports.paper.page import page

    texts = {}
    for sheet in report.sheets:
        texts[f"{sheet.name}.csv"] = sheet.by_entry().to_csv()
        texts[f"{sheet.name}.tex"] = _latex(sheet.as_printed())
    for claim in report.claims:
        texts[f"{claim.name}.csv"] = claim.table.to_csv()
        texts[f"{claim.name}.tex"] = _latex(claim.table)
    texts[PAGE] = page(report.sheets, report.claims, report.plots, report.notes)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror or error}.") from None
    for name, text in texts.items():
        write_text(folder / name, text)
    return folder / PAGE


def _latex(table: Table) -> str:
    """The table as LaTeX, with Greek letters and powers as mathematics, which pdfLaTeX needs."""
    text = table.to_latex().replace("δ", r"$\delta$").replace("ε", r"$\varepsilon$")
    return re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"$^{{{unicodedata.normalize('NFKC', power[0])}}}$", text)
