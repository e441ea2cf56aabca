"""How `sweep` and `results` show and export their rows."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from isildpc.cli.exports import Views, export
from isildpc.cli.output import print_table

if TYPE_CHECKING:
    from isildpc.studies.store.results import Results


def print_results(results: "Results") -> None:
    from isildpc.reports.study_tables import readable_tables

    for index, table in enumerate(readable_tables(results)):
        if index:
            print()
        print_table(table)


def export_results(results: "Results", paths: Sequence[Path] | None) -> None:
    from isildpc.reports.study_plots import results_figure
    from isildpc.reports.study_tables import readable_tables

    tables, figure = partial(readable_tables, results), partial(results_figure, results)
    export(Views(results.to_dict, results.table, tables, figure), paths)
