"""A second opinion on each threshold that differs from the printed one."""

from collections.abc import Mapping
from concurrent.futures import as_completed
from dataclasses import replace

from isildpc.analysis.curves.exit import gexit_curve
from isildpc.analysis.model import ChannelModel
from isildpc.compute.progress import Progress, portion
from isildpc.ensembles.ensemble import Coupled
from isildpc.reports.decoding_run import follow
from isildpc.reports.paper.iteration import Ending, iterate
from isildpc.reports.paper.sheets import measured
from isildpc.reports.paper.solving import MAP, SIR, Case, Solved, Solver
from isildpc.studies.running.runners import Job

_PLAINLY_APART = 0.06
"""The least difference, in dB, that plain iteration on a sampled detector can resolve."""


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
