"""Table V: every threshold beside the printed one, and the reason for each difference."""

from collections.abc import Mapping
from dataclasses import replace

from isildpc.analysis.curves.transfer import TransferFunction
from isildpc.channels.channel import noise_model
from isildpc.compute.progress import Progress
from isildpc.reports.paper import reasons
from isildpc.reports.paper.detector_sheets import FIGURE_POINTS, FIGURE_TOLERANCE
from isildpc.reports.paper.entropies import entropy_at, printed_entropy
from isildpc.reports.paper.evidence import second_opinions
from isildpc.reports.paper.printed import CHANNELS, DECIMALS, DEGREES, MEMORIES, PRINTED
from isildpc.reports.paper.sheets import Entry, Reason, Sheet, agree
from isildpc.reports.paper.solving import BP, MAP, SIR, Case, Column, Solved, Solver, columns_of

_NOTE = (
    "Uniform: every edge is drawn over m + 1 positions. Protograph: each variable sends one edge to each of "
    "the farthest positions, t + m, t + m - 1, ..., and those that remain, at least one, to t."
)
_CONTRADICTION = 0.01
"""Entropies that differ by this many bits contradict each other. Rounding explains a tenth of it."""
_TITLES = {
    "erasure": "Table V. Thresholds with erasures, as erasure probabilities",
    "awgn": "Table V. Thresholds with AWGN, as Eb/N0 in dB",
}


def printed_threshold(case: Case) -> float | None:
    if case.channel.name not in CHANNELS:
        return None
    columns = [BP, *(Column("coupled", memory) for memory in MEMORIES[case.channel.noise]), MAP, SIR]
    row = PRINTED["thresholds"][case.channel.noise][case.channel.name][DEGREES.index(case.dv)]
    return float(row[columns.index(case.column._replace(uniform=True))])


def threshold_entries(results: Solved, solve: Solver, seed: int, progress: Progress) -> dict[Case, Entry]:
    entries, disputed = {}, {}
    for case, threshold in results.items():
        entry = Entry(f"{case.code} {case.channel.name}", str(case.column), threshold.value, threshold.error)
        if (printed := printed_threshold(case)) is not None:
            text = f"{printed:.{DECIMALS[case.channel.noise]}f}"
            entry = replace(entry, printed=text, agrees=_agrees(case, results))
            if not entry.agrees:
                disputed[case] = printed
        entries[case] = entry
    for case, opinion in second_opinions(disputed, results, solve, seed, progress).items():
        reason, remark = _reason(case, disputed[case], results)
        entries[case] = replace(entries[case], reason=reason, evidence=remark + opinion)
    return entries


def threshold_sheet(noise: str, entries: Mapping[Case, Entry]) -> Sheet:
    cases = [case for case in entries if case.channel.noise == noise]
    cases.sort(key=lambda case: (case.dv, columns_of(noise).index(case.column)))
    return Sheet(f"table-5-{noise}", _TITLES[noise], [entries[case] for case in cases], _NOTE)


def _agrees(case: Case, results: Solved) -> bool:
    printed, ours = printed_threshold(case), results[case]
    return printed is not None and agree(ours.value, ours.error, printed, DECIMALS[case.channel.noise])


def _reason(case: Case, printed: float, results: Solved) -> tuple[Reason, str]:
    """The reason that the numbers point to, and what in the table itself points there."""
    column, ours, sampled = case.column, results[case], case.is_sampled
    printed_is_better = (ours.value - printed) * noise_model(case.channel).better > 0
    # With the printed value on the good side, no cap on iterations explains it, and its own noise may.
    if sampled and abs(printed - ours.value) < max(2 * ours.error, 0.02 * printed_is_better):
        return reasons.CLOSE_CALL, ""
    if column.kind == "coupled" and printed_is_better:
        other = replace(case, column=column._replace(uniform=not column.uniform))
        if _agrees(other, results):
            return reasons.OTHER_COUPLING, f"The column “{other.column}” agrees. "
        if abs(printed - results[other].value) < abs(printed - ours.value) / 2:
            return reasons.OTHER_COUPLING, f"The column “{other.column}” is much nearer. "
    if sampled and not printed_is_better:
        whole_row = column.kind in ("map", "coupled") and _map_contradicts_its_entropy(case)
        return (reasons.ABOVE_WRONG_MAP if whole_row else reasons.CUT_SHORT), ""
    if not sampled and _has_a_wrong_transfer(case):
        return reasons.FOLLOWS_TRANSFER, ""
    if column == BP and case.dv > DEGREES[0] and printed == printed_threshold(replace(case, dv=case.dv - 1)):
        return reasons.REPEATED_ROW, ""
    if column.kind == "coupled":
        return reasons.UNKNOWN_COUPLING, ""
    return (reasons.MAP_AREA if column == MAP else reasons.UNEXPLAINED), ""


def _map_contradicts_its_entropy(case: Case) -> bool:
    """Whether the printed MAP bound misfits the entropy printed for it. Table IV has one only for (3,6)."""
    bound, entropy = printed_threshold(replace(case, column=MAP)), printed_entropy(case.channel, "h_map")
    if case.dv != DEGREES[0] or bound is None or entropy is None:
        return False
    return abs(entropy_at(case.channel, bound) - entropy) > _CONTRADICTION


def _has_a_wrong_transfer(case: Case) -> bool:
    """Whether the paper's plotted g(1, epsilon) for this channel differs from the exact one."""
    exact = TransferFunction(case.channel)(1, FIGURE_POINTS)
    return bool(abs(exact - PRINTED["figure"][case.channel.name]).max() > FIGURE_TOLERANCE)
