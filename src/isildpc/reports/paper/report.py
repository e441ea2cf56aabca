"""The whole paper, computed afresh."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from isildpc.analysis.curves.transfer import TransferFunction
from isildpc.channels.channel import Channel, channel_label, varied
from isildpc.compute.progress import Progress, portion, silent
from isildpc.compute.threads import resolve_workers
from isildpc.errors import InputError, one_of, whole_number
from isildpc.reports.paper import detector_sheets, pictures
from isildpc.reports.paper.claims import Claim, claims_of
from isildpc.reports.paper.detector_sheets import statement_sheet
from isildpc.reports.paper.printed import CHANNELS, DEGREES, MEMORIES
from isildpc.reports.paper.sheets import Sheet
from isildpc.reports.paper.solving import Solved, Solver, cases_of
from isildpc.reports.paper.threshold_sheets import entropy_sheet, threshold_entries, threshold_sheet
from isildpc.tables import Table
from isildpc.transfer.erasure.chain import ChainTooLarge


@dataclass(frozen=True)
class Report:
    sheets: Sequence[Sheet]
    claims: Sequence[Claim]
    plots: Sequence[pictures.Picture]
    notes: Sequence[str]

    def table(self) -> Table:
        """How much of each table agrees, and the verdict on each claim."""
        rows = [(sheet.title, sheet.count(True), sheet.count(False)) for sheet in self.sheets]
        verdicts = [f"{claim.verdict}: {claim.statement}" for claim in self.claims]
        return Table(["", "agree", "differ"], rows, notes=verdicts)

    def to_dict(self) -> dict[str, Any]:
        tables = {sheet.name: sheet.by_entry() for sheet in self.sheets}
        return {
            "tables": {
                name: [dict(zip(table.columns, row, strict=True)) for row in table.rows]
                for name, table in tables.items()
            },
            "claims": [{"statement": claim.statement, "holds": claim.holds} for claim in self.claims],
            "notes": list(self.notes),
        }


def compute_report(
    solve: Solver,
    *,
    only: str | None = None,
    own: Channel | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Report:
    """`solve` finds every threshold in the tables. `own` is a further channel, with no printed values."""
    noises = list(MEMORIES) if only is None else [one_of("noise", only, MEMORIES)]
    seed, workers = whole_number("The seed", seed, 0), resolve_workers(workers)
    if own is not None and own.name in CHANNELS:
        raise InputError(f"{own.name} is one of the paper's channels, so the report has it already.")
    filters = [*map(Channel, CHANNELS), *filter(None, [own])]
    channels = {noise: [varied(channel, noise=noise) for channel in filters] for noise in noises}
    cases = cases_of([channel for noise in noises for channel in channels[noise]], DEGREES)
    results = solve(cases, seed, _stage("Thresholds", portion(progress, 0, 0.4)))
    entries = threshold_entries(results, solve, seed, _stage("Differences", portion(progress, 0.4, 0.9)))

    sheets, plots, notes = [detector_sheets.channel_sheet(filters)], [], _notes(results, seed)
    if "erasure" in noises:
        progress("Transfer functions", 0.9)
        functions = {}
        for channel in filters:
            try:
                functions[channel.name] = TransferFunction(channel)
            except ChainTooLarge as error:
                notes.append(f"{channel.name} has no transfer function here. {error}")
        sheets += [detector_sheets.observation_sheet(), detector_sheets.matrix_sheet()]
        sheets += [detector_sheets.formula_sheet(functions)]
        sheets += [detector_sheets.figure_sheet(functions, seed, workers), statement_sheet()]
        plots += [pictures.transfer_picture([g.channel for g in functions.values()])]
        plots += [pictures.saturation_picture(channels["erasure"][1 if own is None else -1], seed, workers)]
    progress("Tables and figures", 0.97)
    main = [threshold_sheet(noise, entries) for noise in noises]
    by_filter = [channels[noise][index] for index in range(len(filters)) for noise in noises]
    main.append(entropy_sheet(by_filter, results, entries))
    plots += [pictures.gap_picture(channels[noise], DEGREES, results) for noise in noises]
    return Report(main + sheets, claims_of(results), plots, notes)


def _stage(name: str, progress: Progress) -> Progress:
    return lambda detail, done: progress(f"{name}: {detail}", done)


def _notes(results: Solved, seed: int) -> list[str]:
    notes = [
        f"isildpc {version('isildpc')}, seed {seed}.",
        "Eb/N0 is at rate 1/2, that of the uncoupled ensemble. MAP means the area theorem's bound on that "
        "threshold. Sampled values carry independent errors, so one may pass its own bound by that much.",
        "The paper's Figures 1 and 2 are diagrams, with nothing to compute.",
    ]
    return notes + [
        f"{case.code} on {channel_label(case.channel)}, {case.column}: the search did not converge."
        for case, threshold in results.items()
        if not threshold.converged
    ]
