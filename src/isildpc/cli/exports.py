"""The files that --out writes for a result: its numbers, its table or its picture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from isildpc.cli.output import json_text, print_table
from isildpc.cli.outputs import write_each
from isildpc.formats.atomic import check_output, write_text
from isildpc.reports.figures import FIGURE_SUFFIXES, save_figure
from isildpc.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from isildpc.studies.store.results import Results

Exports = Annotated[
    list[Path] | None,
    Parameter(help="Write .csv, .json, a LaTeX table (.tex) or a plot (.png, .svg, .pdf); may repeat."),
]


def check_exports(paths: Sequence[Path] | None) -> None:
    for path in paths or ():
        check_output(path, (".csv", ".json", ".tex", *FIGURE_SUFFIXES))


def export(
    result: Any,
    paths: Sequence[Path] | None,
    numbers: Callable[[Any], Table],
    figure: Callable[[Any], "Figure"],
    tables: Callable[[Any], Sequence[Table]] = lambda result: [result.table()],
    page: Callable[[Any], str] | None = None,
) -> None:
    """Write the result to each path. The functions make its forms, and only those that are asked for run."""

    def write(path: Path) -> None:
        match path.suffix.lower():
            case ".csv":
                write_text(path, numbers(result).to_csv())
            case ".json":
                write_text(path, json_text(result.to_dict()) + "\n")
            case ".tex":
                write_text(path, "\n".join(table.to_latex() for table in tables(result)))
            case ".html" if page:
                write_text(path, page(result))
            case _:
                save_figure(figure(result), path)

    # Pictures come last: they are slow, and the data should be safe from an interrupt by then.
    write_each(
        sorted(paths or (), key=lambda path: path.suffix.lower() in (".html", *FIGURE_SUFFIXES)), write
    )


def print_results(results: "Results") -> None:
    from isildpc.reports.study_tables import readable_tables

    for index, table in enumerate(readable_tables(results)):
        if index:
            print()
        print_table(table)


def export_results(results: "Results", paths: Sequence[Path] | None) -> None:
    from isildpc.reports.study_plots import results_figure
    from isildpc.reports.study_tables import readable_tables

    export(results, paths, type(results).table, results_figure, readable_tables)
