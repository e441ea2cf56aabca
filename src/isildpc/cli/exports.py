"""The files that --out writes for a result: its numbers, its table or its picture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from cyclopts import Parameter

from isildpc.cli.output import json_text
from isildpc.cli.outputs import write_each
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


def check_exports(paths: Sequence[Path] | None) -> None:
    for path in paths or ():
        check_output(path, (".csv", ".json", ".tex", *FIGURE_SUFFIXES))


def export(views: Views, paths: Sequence[Path] | None) -> None:
    def write(path: Path) -> None:
        match path.suffix.lower():
            case ".csv":
                write_text(path, views.numbers().to_csv())
            case ".json":
                write_text(path, json_text(views.document()) + "\n")
            case ".tex":
                write_text(path, "\n".join(table.to_latex() for table in views.readable()))
            case _:
                save_figure(views.figure(), path)

    # Pictures come last: they are slow, and the data should be safe from an interrupt by then.
    write_each(sorted(paths or (), key=lambda path: path.suffix.lower() in FIGURE_SUFFIXES), write)
