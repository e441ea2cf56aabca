"""Thresholds of many ensembles on one channel, which share samples and limits."""

import math
from collections.abc import Iterable
from dataclasses import replace

from scipy.special import entr

from isildpc.analysis.annotation import STAGES, annotated, assumptions, threshold_of
from isildpc.analysis.model import ChannelModel, checked_precision
from isildpc.analysis.refinement import refined
from isildpc.analysis.requests import DEFAULT_TARGET, Request, checked_kinds, checked_target, checked_window
from isildpc.analysis.results import Threshold, Thresholds
from isildpc.channels.channel import Channel, channel_label, channel_summary
from isildpc.compute.blas import one_blas_thread
from isildpc.compute.progress import Progress, portion, silent
from isildpc.ensembles.ensemble import Coupled, Ensemble
from isildpc.evolution.block_limits import bp_limit, map_limit
from isildpc.evolution.chain_limits import chain_limit
from isildpc.evolution.curve import Limit
from isildpc.evolution.decoded import has_floor
from isildpc.transfer.protocol import Transfer

_ROUNDING = {"exact": 2e-10, "quantised": 2e-5}
"""What the exact transfer function's interpolation, and the densities' features, can move a threshold by."""
_DEEP_TAIL = 2e-4
"""In dB. The rarest errors come from LLRs near the end of the range that the features hold."""
_SURROGATE_DOUBT = 0.06
"""In strides. A threshold this near to the surrogate's SIR is compared with a sampled one."""


class ThresholdSolver:
    """Gives the same results as `thresholds`, in any order of calls."""

    def __init__(self, channel: Channel, *, seed: int = 0, workers: int | None = None) -> None:
        self.model = ChannelModel(channel, seed, workers)
        self._answers: dict[Request, Threshold] = {}
        self._limits: dict[Request, Limit] = {}

    def thresholds(
        self,
        ensemble: Ensemble,
        *,
        only: str | Iterable[str] | None = None,
        precision: float | None = None,
        window: int | None = None,
        target: float = DEFAULT_TARGET,
        progress: Progress | None = None,
    ) -> Thresholds:
        window, target = checked_window(window), checked_target(target)
        kinds, model = checked_kinds(ensemble, only, window), self.model
        base = ensemble.base if isinstance(ensemble, Coupled) else ensemble
        subjects = {
            "bp": (base, None, target),
            "map": (base, None, target),
            "coupled": (ensemble, window, target),
        }
        requests = [
            Request(kind, ensemble.rate, checked_precision(model, kind, precision), *subjects.get(kind, ()))
            for kind in kinds
        ]
        for index, request in enumerate(requests):
            step = portion(progress or silent, index / len(kinds), (index + 1) / len(kinds))
            if request not in self._answers:
                self._answers[request] = self.answer(request, step)
            step(STAGES[request.kind], 1)
        terminated = isinstance(ensemble, Coupled) and ensemble.length is not None
        return Thresholds(
            title=f"{ensemble}, rate {ensemble.rate:.4g}, on {channel_label(model.channel)}",
            unit=model.noise.unit,
            rate=ensemble.rate,
            channel=channel_summary(model.channel),
            ensemble=str(ensemble),
            seed=model.seed,
            true_rate=ensemble.true_rate if isinstance(ensemble, Coupled) and terminated else None,
            window=window,
            target=target,
            notes=(*model.notes, *assumptions(base, model.channel)),
            **{request.kind: self._answers[request] for request in requests},
        )

    @one_blas_thread()
    def answer(self, request: Request, progress: Progress) -> Threshold:
        """One threshold, computed afresh. A subclass may look for it in a store first."""
        model, stage = self.model, STAGES[request.kind]
        progress(stage, 0)
        limit = self._limit(request, lambda _, done: progress(stage, done))
        # An erasure probability of 0 is an answer, but the end of a scale in dB only says that none was
        # found.
        if model.noise.is_additive and limit.noise_level < model.noise.lowest + model.stride:
            limit = replace(limit, error=math.inf, converged=False)
        result = threshold_of(model, limit, request.rate, request.precision)
        if result.converged and self._passes_the_sir(request, limit):
            return annotated(replace(result, converged=False), limit, request, past_the_sir=True)
        return annotated(result, limit, request)

    def _limit(self, request: Request, progress: Progress) -> Limit:
        if request in self._limits:
            return self._limits[request]
        model = self.model

        def find(transfer: Transfer, tolerance: float) -> Limit:
            limit = self._search(request, transfer, tolerance, 0.25)
            # Punctured bits that stay undecided can leave the sent ones at a rate below the design's.
            return limit if math.isfinite(limit.error) else self._search(request, transfer, tolerance, 10)

        if model.method == "sampled":
            limit = refined(model, find, request.precision, request.kind, progress)
        else:
            limit = find(model.transfer, request.precision / 4)
            is_deep = model.method == "quantised" and limit.cause == "target" and request.target < 1e-11
            limit = replace(limit, error=limit.error + _ROUNDING[model.method] + is_deep * _DEEP_TAIL)
        if request.kind == "sir":
            self._limits[request] = limit
        return limit

    def _passes_the_sir(self, request: Request, limit: Limit) -> bool:
        """No code can do that, so the search has gone wrong. Errors that are let pass lower the rate."""
        model, ensemble = self.model, request.ensemble
        if ensemble is None:
            return False
        rate = ensemble.true_rate if isinstance(ensemble, Coupled) else ensemble.rate
        if request.window is not None or has_floor(model.recursion(ensemble)):
            rate -= float(entr([request.target, 1 - request.target]).sum()) / math.log(2)
        doubt = _SURROGATE_DOUBT * model.stride if model.method == "sampled" else 0.0
        if rate <= 0 or limit.noise_level - limit.error < model.information_limit(rate).noise_level - doubt:
            return False
        sir = self._limit(Request("sir", rate, request.precision), silent)
        return limit.noise_level - limit.error > sir.noise_level + sir.error

    def _search(self, request: Request, transfer: Transfer, tolerance: float, reach: float) -> Limit:
        model, ensemble = self.model, request.ensemble
        if ensemble is None:
            return model.information_limit(request.rate, transfer)
        rate = ensemble.true_rate if isinstance(ensemble, Coupled) else ensemble.rate
        recursion = model.recursion(ensemble, transfer)
        search = model.search(rate, tolerance, request.target, reach)
        if isinstance(ensemble, Coupled):
            return chain_limit(recursion, search, ensemble.length, request.window)
        return (bp_limit if request.kind == "bp" else map_limit)(recursion, search)
