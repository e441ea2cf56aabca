"""How `sweep` and `results` show and export their rows."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from isildpc.cli.output import json_text, print_table
from isildpc.errors import InputError
from isildpc.formats.atomic import check_output, write_text
from isildpc.reports.figures import FIGURE_SUFFIXES, save_figure

if TYPE_CHECKING:
    from isildpc.studies.results import Results


def check_exports(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    for path in paths:
        check_output(path, (".csv", ".json", ".tex", *FIGURE_SUFFIXES))
        if any(path.resolve() == other.resolve() for other in inputs):
            raise InputError(f"--out {path} would write over a file that this command reads.")


def print_results(results: "Results") -> None:
    from isildpc.reports.study_tables import readable_tables

    for index, table in enumerate(readable_tables(results)):
        if index:
            print()
        print_table(table)


def export(results: "Results", paths: Sequence[Path]) -> None:
    from isildpc.reports.study_plots import results_figure
    from isildpc.reports.study_tables import readable_tables

    # Pictures come last: one may be refused, and the data should be safe by then.
    for path in sorted(paths, key=lambda path: path.suffix.lower() in FIGURE_SUFFIXES):
        match path.suffix.lower():
            case ".csv":
                write_text(path, results.table().to_csv())
            case ".json":
                write_text(path, json_text(results.to_dict()) + "\n")
            case ".tex":
                write_text(path, "\n".join(table.to_latex() for table in readable_tables(results)))
            case _:
                save_figure(results_figure(results), path)
