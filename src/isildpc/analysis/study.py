"""Thresholds of many ensembles on one channel, which share samples and limits."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from isildpc.analysis.model import DEFAULT_TARGET, ChannelModel, checked_precision
from isildpc.analysis.refinement import refined
from isildpc.analysis.results import KINDS, Threshold, Thresholds
from isildpc.channels.channel import Channel, channel_label, channel_summary
from isildpc.channels.noise import sigma_from_esn0
from isildpc.compute.progress import Progress, portion, silent
from isildpc.detectors.detector import Detector
from isildpc.ensembles.ensemble import Coupled, Ensemble, edge_types_of
from isildpc.errors import InputError, one_of, real_number, whole_number
from isildpc.evolution.block_limits import bp_limit, map_limit
from isildpc.evolution.chain_limits import chain_limit
from isildpc.evolution.sweep import Limit
from isildpc.tables import with_error

MAX_WINDOW = 1000
MAX_CHAIN_MESSAGES = 100_000
"""Edge types times the coupling width plus one; the front solver holds several widths of them."""
_ROUNDING = {"exact": 2e-10, "quantised": 2e-5}
"""What the exact transfer function's interpolation, and the densities' features, can move a threshold by."""
_STAGES = {
    "bp": "BP threshold",
    "coupled": "Coupled threshold",
    "map": "MAP bound",
    "sir": "Information rate",
}


@dataclass(frozen=True)
class _Question:
    """All that one threshold depends on, beside the channel and the seed."""

    kind: str
    rate: float
    precision: float
    ensemble: Ensemble | None = None
    window: int | None = None
    target: float = DEFAULT_TARGET


class Study:
    """Gives the same results as `thresholds`, in any order of calls."""

    def __init__(self, channel: Channel, *, seed: int = 0, workers: int | None = None) -> None:
        self.model = ChannelModel(channel, seed, workers)
        self._answers: dict[_Question, Threshold] = {}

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
        kinds, model = checked_kinds(ensemble, only, window), self.model
        target = real_number("The target error probability", target, 1e-9, 0.1)
        base = ensemble.base if isinstance(ensemble, Coupled) else ensemble
        subjects = {
            "bp": (base, None, target),
            "map": (base, None, target),
            "coupled": (ensemble, window, target),
        }
        questions = [
            _Question(kind, ensemble.rate, checked_precision(model, kind, precision), *subjects.get(kind, ()))
            for kind in kinds
        ]
        for index, question in enumerate(questions):
            step = portion(progress or silent, index / len(kinds), (index + 1) / len(kinds))
            if question not in self._answers:
                self._answers[question] = self._answer(question, step)
            step(_STAGES[question.kind], 1)
        terminated = isinstance(ensemble, Coupled) and ensemble.length is not None
        return Thresholds(
            title=f"{ensemble}, rate {ensemble.rate:.4g}, on {channel_label(model.channel)}",
            unit=model.unit,
            rate=ensemble.rate,
            channel=channel_summary(model.channel),
            ensemble=str(ensemble),
            seed=model.seed,
            true_rate=ensemble.true_rate if isinstance(ensemble, Coupled) and terminated else None,
            window=window,
            target=target,
            notes=(*model.notes, *_assumptions(base, model.channel)),
            **{question.kind: self._answers[question] for question in questions},
        )

    def _answer(self, question: _Question, progress: Progress) -> Threshold:
        model, stage = self.model, _STAGES[question.kind]
        progress(stage, 0)

        def find(detector: Detector, tolerance: float) -> Limit:
            limit = self._search(question, detector, tolerance, 0.25)
            # Punctured bits that stay undecided can leave the sent ones at a rate below the design's.
            return limit if math.isfinite(limit.error) else self._search(question, detector, tolerance, 10)

        if model.method == "sampled":
            sampling: Callable[[str, float], None] = lambda _, done: progress(stage, done)  # noqa: E731
            limit = refined(model, find, question.precision, question.kind, sampling)
        else:
            limit = find(model.detector, question.precision / 4)
            limit = replace(limit, error=limit.error + _ROUNDING[model.method])
        result = threshold_of(model, limit, question.rate, question.precision)
        return _annotated(result, limit, question)

    def _search(self, question: _Question, detector: Detector, tolerance: float, reach: float) -> Limit:
        model, ensemble = self.model, question.ensemble
        if ensemble is None:
            return model.information_limit(question.rate, detector)
        rate = ensemble.true_rate if isinstance(ensemble, Coupled) else ensemble.rate
        recursion, search = (
            model.recursion(ensemble, detector),
            model.search(rate, tolerance, question.target, reach),
        )
        if isinstance(ensemble, Coupled):
            return chain_limit(recursion, search, ensemble.length, question.window)
        return (bp_limit if question.kind == "bp" else map_limit)(recursion, search)


def checked_kinds(ensemble: Ensemble, only: str | Iterable[str] | None, window: int | None) -> list[str]:
    """The kinds of threshold to compute, once the request is known to make sense."""
    if not isinstance(ensemble, Ensemble):
        raise InputError(
            f"Expected an ensemble, such as Regular(3, 6), not {type(ensemble).__name__}. "
            "For a code or a parity-check matrix, ensemble_of gives one."
        )
    words = only.split(",") if isinstance(only, str) else only
    wanted = set(KINDS if words is None else (one_of("threshold", word, KINDS) for word in words))
    if not wanted:
        raise InputError(f"No threshold is asked for. Choose from {', '.join(KINDS)}.")
    if not isinstance(ensemble, Coupled):
        if window is not None or (only is not None and wanted == {"coupled"}):
            what = "A coupled threshold" if window is None else "A window"
            raise InputError(f"{what} needs a coupled ensemble: give a memory, a spread or components.")
        return [kind for kind in KINDS if kind in wanted - {"coupled"}]
    if window is not None:
        if whole_number("The window", window, 1, MAX_WINDOW) < min(
            ensemble.memory + 1, ensemble.length or math.inf
        ):
            raise InputError(
                f"A window of {window} is shorter than the coupling; it needs at least "
                f"memory + 1 = {ensemble.memory + 1} positions."
            )
    if "coupled" in wanted:
        messages = len(edge_types_of(ensemble).spread) * (ensemble.memory + 2)
        whole_number("The number of edge types times (memory + 2)", messages, 1, MAX_CHAIN_MESSAGES)
    return [kind for kind in KINDS if kind in wanted]


def threshold_of(model: ChannelModel, limit: Limit, rate: float, precision: float) -> Threshold:
    noise, error = float(limit.noise), float(limit.error)
    entropy, step = model.entropy_at(noise), 1e-3 * model.stride
    return Threshold(
        value=model.point_of(noise, rate),
        error=error,
        entropy=entropy,
        entropy_ratio=entropy / model.channel.h_max,
        entropy_error=error * max(abs(model.entropy_at(noise + step) - entropy) / step, 1e-9),
        method=model.method,
        converged=bool(limit.converged and error <= precision),
        esn0=-noise if model.awgn else None,
        sigma=sigma_from_esn0(-noise) if model.awgn else None,
    )


def _annotated(result: Threshold, limit: Limit, question: _Question) -> Threshold:
    """With what its reader should know of how it came about."""
    stage, ensemble, notes = _STAGES[question.kind], question.ensemble, []
    windowed = isinstance(ensemble, Coupled) and (question.window or math.inf) < (ensemble.length or math.inf)
    if windowed:
        notes.append(
            f"Each window must bring its first position to a bit error probability of {question.target:g}."
        )
    elif question.window is not None:
        notes.append("The window holds the whole chain, so this is plain BP.")
    if limit.cause == "stability":
        notes.append(f"{stage}: set by the stability limit of the decoded state.")
    if limit.cause == "target" and not windowed:
        notes.append(
            f"{stage}: errors never vanish here, so this is where their floor is {question.target:g}."
        )
    if limit.cause == "hidden entropy":
        notes.append(f"{stage}: the plain area bound is not tight, so this is the Maxwell construction's.")
    if isinstance(ensemble, Coupled) and ensemble.length is not None:
        notes.append(f"The chain's true rate is {ensemble.true_rate:.5g}.")
        if result.esn0 is not None:
            value = result.value + 10 * math.log10(ensemble.rate / ensemble.true_rate)
            result = replace(result, value_at_true_rate=value)
            notes.append(f"At that rate its threshold is {with_error(value, result.error)} dB.")
    if not result.converged:
        notes.append(f"{stage}: the search did not converge to {question.precision:g}; do not rely on it.")
    return replace(result, note=" ".join(notes))


def _assumptions(base: Ensemble, channel: Channel) -> list[str]:
    unlike = edge_types_of(base).sent.sum() > 1
    return (
        ["Bits are interleaved before the channel."]
        if unlike and (channel.memory or channel.precoder)
        else []
    )
