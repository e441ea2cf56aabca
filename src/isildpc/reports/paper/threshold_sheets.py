"""Tables IV and V: each value beside the printed one, with a reason and a second opinion if they differ."""

from collections.abc import Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import replace

from isildpc.analysis.curves.exit import gexit_curve
from isildpc.analysis.curves.transfer import TransferFunction
from isildpc.analysis.model import ChannelModel
from isildpc.analysis.results import entropy_of
from isildpc.channels.channel import Channel, channel_label, h_max_of, noise_model, trellis_of
from isildpc.compute.progress import Progress, portion
from isildpc.ensembles.ensemble import Coupled
from isildpc.reports.decoding_run import follow
from isildpc.reports.paper import reasons
from isildpc.reports.paper.detector_sheets import FIGURE_POINTS, FIGURE_TOLERANCE
from isildpc.reports.paper.iteration import Ending, iterate
from isildpc.reports.paper.printed import CHANNELS, DECIMALS, DEGREES, MEMORIES, PRINTED
from isildpc.reports.paper.reasons import FOLLOWS_THRESHOLD, INEXACT_ENTROPY
from isildpc.reports.paper.sheets import Entry, Reason, Sheet, agree, measured
from isildpc.reports.paper.solving import BP, MAP, SIR, Case, Column, Solved, Solver, columns_of
from isildpc.studies.running.runners import Job

_NOTE = (
    "Uniform: every edge is drawn over m + 1 positions. Protograph: each variable sends one edge to each of "
    "the farthest positions, t + m, t + m - 1, ..., and those that remain, at least one, to t."
)
_CONTRADICTION = 0.01
"""Entropies that differ by this many bits contradict each other. Rounding explains a tenth of it."""
_PLAINLY_APART = 0.06
"""The least difference, in dB, that plain iteration on a sampled detector can resolve."""
_ENTROPY_ROWS = {"h_bp": ("h at BP", BP), "h_bp_ratio": ("h at BP / h_max", BP), "h_map": ("h at MAP", MAP)}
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


def entropy_at(channel: Channel, point: float) -> float:
    """H(Z|Y) at an erasure probability, or at an Eb/N0 with rate 1/2."""
    noise = noise_model(channel)
    return noise.entropy(trellis_of(channel), noise.noise_level_of(point, 0.5))


def entropy_sheet(channels: Sequence[Channel], results: Solved, entries: Mapping[Case, Entry]) -> Sheet:
    """Table IV. Its thresholds are taken from `entries`, those of Table V, which prints the same ones."""
    found = []
    for channel in channels:
        label = channel_label(channel)
        found += [replace(entries[Case(channel, 3, c)], row=str(c), column=label) for c in (BP, MAP, SIR)]
        found += [_entropy_entry(channel, key, results) for key in _ENTROPY_ROWS]
        h_max, printed = h_max_of(channel), printed_entropy(channel, "h_max")
        entry = Entry("h_max", label, h_max)
        if printed is not None:
            entry = entry.beside(f"{printed:.4f}", agree(h_max, 1e-12, printed, 4))
        found.append(entry)
    note = "Thresholds are erasure probabilities, or Eb/N0 in dB; entropies are in bits."
    title = "Table IV. The (3,6) ensemble, by threshold and by entropy"
    return Sheet("table-4-entropies", title, found, note)


def printed_entropy(channel: Channel, key: str) -> float | None:
    if channel.name not in CHANNELS:
        return None
    return float(PRINTED["entropies"][channel.noise][key][CHANNELS.index(channel.name)])


def _entropy_entry(channel: Channel, key: str, results: Solved) -> Entry:
    row, column = _ENTROPY_ROWS[key]
    scale = h_max_of(channel) if key == "h_bp_ratio" else 1.0
    threshold = results[Case(channel, 3, column)]
    value, error = (part / scale for part in entropy_of(threshold))
    entry = Entry(row, channel_label(channel), value, error)
    printed, point = printed_entropy(channel, key), printed_entropy(channel, column.kind)
    if printed is None or point is None:
        return entry
    entry = entry.beside(f"{printed:.4f}", agree(value, error, printed, 4))
    if entry.agrees:
        return entry
    there = entropy_at(channel, point) / scale
    reason = FOLLOWS_THRESHOLD if abs(there - printed) < abs(there - value) / 2 else INEXACT_ENTROPY
    return replace(entry, reason=reason, evidence=f"At the printed threshold, {point:g}, it is {there:.4f}.")


def second_opinions(
    disputed: Mapping[Case, float], results: Solved, solve: Solver, seed: int, progress: Progress
) -> dict[Case, str]:
    """A sentence for each disputed cell, with what another method gives.

    Where that method cannot resolve the difference, the same method is run again with other samples.
    """
    close = [
        case
        for case, printed in disputed.items()
        if case.column == SIR or (case.is_sampled and abs(printed - results[case].value) < _PLAINLY_APART)
    ]
    opinions = {}
    for case, again in solve(close, seed + 1, portion(progress, 0, 0.4)).items():
        opinions[case] = f"A run with other samples gives {measured(again.value, again.error)}."
        if case.column.kind == "coupled":
            bound = results[replace(case, column=MAP)]
            opinions[case] += f" The MAP bound is {measured(bound.value, bound.error)}."
    futures = {
        solve.runner.submit(Job(_other_method, None, (case, results[case].value, printed, seed))): case
        for case, printed in disputed.items()
        if case not in opinions
    }
    for number, future in enumerate(as_completed(futures), 1):
        opinions[futures[future]] = future.result()
        progress(f"{number} of {len(futures)} by another method", 0.4 + 0.6 * number / len(futures))
    return opinions


def _other_method(_: None, case: Case, ours: float, printed: float, seed: int) -> str:
    if case.column == MAP:
        return _area(case, seed)
    if case.is_sampled:
        return _sampled_iteration(case, round((ours + printed) / 2, 2), seed)
    # Four decimals, if cut, stand for anything up to the next value.
    epsilon = printed if printed > ours else printed + 1e-4
    outcome = iterate(case.channel, epsilon, case.dv, case.column.memory, case.spread)
    return f"At ε = {epsilon:.4f}, plain iteration {outcome}."


def _area(case: Case, seed: int) -> str:
    precision = 0.02 if case.is_sampled else None
    bound = gexit_curve(case.ensemble, case.channel, precision=precision, seed=seed, workers=1).map
    assert bound is not None
    value = measured(bound.value, bound.error)
    return f"The area under the GEXIT curve gives {value}, at h = {bound.entropy:.3f}."


def _sampled_iteration(case: Case, point: float, seed: int) -> str:
    ensemble, what = case.ensemble, "plain iteration"
    if isinstance(ensemble, Coupled):
        ensemble = replace(ensemble, length=max(24, 6 * (ensemble.memory + 1)))
        what += f" of {ensemble.length} positions"
    run = follow(ensemble, ChannelModel(case.channel, seed, 1), point)
    return f"At {point:.2f} dB, between the two, {what} {Ending(run.decoded, len(run.path.bit_error))}."
