"""The files that --out writes for a result: its numbers, its table or its picture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from cyclopts import Parameter

from isildpc.cli.output import json_text
from isildpc.errors import InputError
from isildpc.formats.atomic import check_output, write_text
from isildpc.reports.figures import FIGURE_SUFFIXES, save_figure
from isildpc.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Exports = Annotated[
    list[Path] | None,
    Parameter(help="Write .csv, .json, a LaTeX table (.tex) or a plot (.png, .svg, .pdf); may repeat."),
]


class Views(NamedTuple):
    """A result in each form. Only those that are asked for are made."""

    document: Callable[[], object]
    numbers: Callable[[], Table]
    readable: Callable[[], Sequence[Table]]
    figure: Callable[[], "Figure"]


def check_exports(paths: Sequence[Path] | None, inputs: Sequence[Path | str | None] = ()) -> None:
    for path in paths or ():
        check_output(path, (".csv", ".json", ".tex", *FIGURE_SUFFIXES))
        if any(path.exists() and _is_same(path, other) for other in inputs) or path in inputs:
            raise InputError(f"--out {path} would write over a file that this command reads.")


def export(views: Views, paths: Sequence[Path] | None) -> None:
    # Pictures come last: one may be refused, and the data should be safe by then.
    for path in sorted(paths or (), key=lambda path: path.suffix.lower() in FIGURE_SUFFIXES):
        match path.suffix.lower():
            case ".csv":
                write_text(path, views.numbers().to_csv())
            case ".json":
                write_text(path, json_text(views.document()) + "\n")
            case ".tex":
                write_text(path, "\n".join(table.to_latex() for table in views.readable()))
            case _:
                save_figure(views.figure(), path)


def _is_same(path: Path, other: Path | str | None) -> bool:
    try:
        return other is not None and path.samefile(other)
    except (OSError, ValueError):  # a typed channel or code is no file
        return False
