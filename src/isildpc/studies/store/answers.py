"""How thresholds and information rates are named in a store, and found there again."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict

from isildpc.analysis.model import ChannelModel, checked_precision
from isildpc.analysis.rates import DEFAULT_PRECISION, Rate, Rates, checked_request, information_rates
from isildpc.analysis.requests import Request
from isildpc.analysis.results import Threshold
from isildpc.analysis.solver import ThresholdSolver
from isildpc.channels.channel import Channel
from isildpc.compute.progress import Progress, portion, silent
from isildpc.ensembles.ensemble import Coupled, Ensemble
from isildpc.formats.codes.ensemble_json import ensemble_to_dict
from isildpc.studies.store.store import Json, Store
from isildpc.studies.store.tasks import Labels, Task, channel_name, code_name, spelled_channel

_described = functools.lru_cache(maxsize=1024)(ensemble_to_dict)


def threshold_task(
    kind: str,
    ensemble: Ensemble,
    channel: Channel,
    seed: int,
    window: int | None,
    target: float,
    labels: Labels,
) -> Task:
    """Only what the threshold depends on: coupling leaves BP and MAP alone, and the SIR needs just a rate."""
    if kind == "sir":
        return _sir_task(ensemble.rate, channel, seed, labels)
    subject = ensemble.base if isinstance(ensemble, Coupled) and kind != "coupled" else ensemble
    code = labels.code.replace(code_name(ensemble), code_name(subject))
    own = {"ensemble": _described(subject), "window": window if kind == "coupled" else None, "target": target}
    return Task.current(kind, _sampled(channel, seed) | own, Labels(labels.channel, code, labels.label))


def rate_task(channel: Channel, point: float, seed: int, labels: Labels) -> Task:
    return Task.current("rate", _sampled(channel, seed) | {"point": point + 0.0}, labels)


def threshold_answer(model: ChannelModel, kind: str, rate: float, precision: float, found: Threshold) -> Json:
    asked = {"precision": precision, "default_precision": checked_precision(model, kind, None)}
    return asked | {"result": asdict(found), "unit": model.noise.unit, "rate": rate}


def rate_answer(
    channel: Channel,
    point: float,
    seed: int,
    precision: float | None,
    workers: int | None,
    progress: Progress,
) -> Json:
    rates = information_rates(
        channel, [point], precision=precision, seed=seed, workers=workers, progress=progress
    )
    asked = {"precision": precision or DEFAULT_PRECISION, "default_precision": DEFAULT_PRECISION}
    return asked | {"result": asdict(rates.points[0]), "method": rates.method, "notes": list(rates.notes)}


def sufficient(answers: Mapping[float, Json], precision: float | None) -> Json | None:
    """The answer to just this request; or else the loosest that tried as hard, or did as well."""
    for asked, answer in sorted(answers.items(), reverse=True):
        wanted, result = precision or answer["default_precision"], answer["result"]
        if wanted in answers:
            return answers[wanted]
        if asked <= wanted or (result["error"] <= wanted and result.get("converged", True)):
            return answer
    return None


class StoredSolver(ThresholdSolver):
    """A solver that looks in a store before it computes a threshold, and saves each one that it finds."""

    def __init__(self, channel: Channel, store: Store, *, seed: int = 0, workers: int | None = None) -> None:
        super().__init__(channel, seed=seed, workers=workers)
        self._store = store

    def answer(self, question: Request, progress: Progress) -> Threshold:
        model, kind, ensemble = self.model, question.kind, question.ensemble
        labels = Labels(channel_name(model.channel), "" if ensemble is None else code_name(ensemble))
        if ensemble is None:
            task = _sir_task(question.rate, model.channel, model.seed, labels)
        else:
            task = threshold_task(
                kind, ensemble, model.channel, model.seed, question.window, question.target, labels
            )
        compute = functools.partial(super().answer, question, progress)
        answer = _remembered(
            self._store,
            task,
            question.precision,
            lambda: threshold_answer(model, kind, question.rate, question.precision, compute()),
        )
        with self._store.reading():
            return Threshold(**answer["result"])


def stored_rates(
    channel: Channel,
    points: Iterable[float],
    store: Store,
    *,
    precision: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Rates:
    """`information_rates`, a point at a time and only where the store has none."""
    points, precision = checked_request(ChannelModel(channel, seed, workers), points, precision)
    answers = []
    for index, point in enumerate(points):
        step = portion(progress, index / len(points), (index + 1) / len(points))
        compute = functools.partial(rate_answer, channel, point, seed, precision, workers, step)
        task = rate_task(channel, point, seed, Labels(channel_name(channel)))
        answers.append(_remembered(store, task, precision, compute))
    with store.reading():
        rates = tuple(Rate(**answer["result"]) for answer in answers)
        return Rates(channel, rates, answers[0]["method"], seed, tuple(answers[0]["notes"]))


def _remembered(store: Store, task: Task, precision: float | None, compute: Callable[[], Json]) -> Json:
    with store.reading():
        task, answers = store.look_up(task)
        answer = sufficient(answers, precision)
    if answer is None:
        answer = compute()
        store.add_answer(task, answer)
    return answer


def _sir_task(rate: float, channel: Channel, seed: int, labels: Labels) -> Task:
    sampled = _sampled(channel, seed) | {"rate": round(rate, 14)}
    return Task.current("sir", sampled, Labels(labels.channel, f"rate {rate:.5g}", labels.label))


def _sampled(channel: Channel, seed: int) -> Json:
    return spelled_channel(channel) | {"seed": seed}
