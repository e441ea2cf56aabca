"""A second opinion on each threshold that differs from the printed one."""

from dataclasses import replace

from isildpc.analysis.curves import gexit_curve
from isildpc.compute.progress import silent
from isildpc.ensembles.ensemble import Coupled
from isildpc.reports.decoding_run import follow
from isildpc.reports.paper.iteration import Outcome, iterate
from isildpc.reports.paper.sheets import measured
from isildpc.reports.paper.solving import MAP, Case, Results, sharing_solver

_PLAINLY_APART = 0.06
"""dB. Plain iteration on a sampled detector cannot tell closer values apart."""


class Witness:
    def __init__(self, results: Results, seed: int, workers: int) -> None:
        self._results, self._seed, self._workers = results, seed, workers
        self._solve_again = sharing_solver(seed=seed + 1, workers=workers)

    def about(self, case: Case, printed: float) -> str:
        ours, awgn = self._results[case].value, case.channel.noise == "awgn"
        if case.column.kind == "sir" or (awgn and abs(printed - ours) < _PLAINLY_APART):
            again = self._solve_again(case.ensemble, case.channel, case.column.kind, silent)
            return f"A run with other samples gives {measured(again.value, again.error)}.{self._bound(case)}"
        if case.column == MAP:
            return self._area(case)
        if awgn:
            return self._sampled_iteration(case, round((ours + printed) / 2, 2))
        # Four decimals, if cut, stand for anything up to the next value.
        epsilon = printed if printed > ours else printed + 1e-4
        outcome = iterate(case.channel, epsilon, case.dv, case.column.memory, case.spread)
        return f"At ε = {epsilon:.4f}, plain iteration {outcome}."

    def _bound(self, case: Case) -> str:
        if case.column.kind != "coupled":
            return ""
        bound = self._results[replace(case, column=MAP)]
        return f" The MAP bound, which coupling approaches, is {measured(bound.value, bound.error)}."

    def _area(self, case: Case) -> str:
        precision = 0.02 if case.channel.noise == "awgn" else None
        curve = gexit_curve(
            case.ensemble, case.channel, precision=precision, seed=self._seed, workers=self._workers
        )
        assert curve.map is not None
        bound = measured(curve.map.value, curve.map.error)
        return f"The area under the GEXIT curve gives {bound}, at h = {curve.map.entropy:.3f}."

    def _sampled_iteration(self, case: Case, point: float) -> str:
        ensemble, what = case.ensemble, "plain iteration"
        if isinstance(ensemble, Coupled):
            ensemble = replace(ensemble, length=max(24, 6 * (ensemble.memory + 1)))
            what += f" of {ensemble.length} positions"
        run = follow(ensemble, case.channel, point, seed=self._seed, workers=self._workers)
        return f"At {point:.2f} dB, between the two, {what} {Outcome(run.decoded, len(run.path.bit_error))}."
