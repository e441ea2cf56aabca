"""What uniform, independent symbols can carry: the channel's rate, and that of a detector."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.rates.results import Achievable, Rate, Rates
from isildpc.analysis.sequential import sample_mean
from isildpc.analysis.thresholds.annotation import bound_note
from isildpc.channels.channel import Channel, has_trellis
from isildpc.channels.noise import QUANTITIES
from isildpc.compute.blas import one_blas_thread
from isildpc.compute.progress import Progress, portion, silent
from isildpc.detectors.registry import Detection
from isildpc.errors import InputError, real_number
from isildpc.transfer import densities
from isildpc.transfer.sampler import BlockRun

DEFAULT_PRECISION = 5e-4
_BIAS = {"exact": 1e-9, "quantised": 1e-9, "sampled": 2e-5}
"""In bits: interpolation, quadrature, and the histogram's bins at the lowest SNR."""


Measure = Callable[[ChannelModel, float, float, Progress], Rate]
"""The rate that a model's detector achieves at a point, to a precision."""


def information_rates(
    channel: Channel,
    points: float | Iterable[float],
    *,
    precision: float | None = None,
    detector: str | type | None = None,
    detector_memory: int | Iterable[int] | None = None,
    turbo: bool = True,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Rates:
    r"""Compute the symmetric information rate (SIR) of a channel, and the rate that a detector achieves.

    For uniform, independent symbols $X$ and their samples $Y$, the SIR in bits a symbol is

    $$I = \lim_{N \to \infty} \frac{1}{N} I(X_1^N; Y_1^N).$$

    By the chain rule, each bit carries 1 less its entropy given all samples and the true earlier bits. That
    entropy is sampled, unless the channel has no ISI, or has erasures and ternary messages.

    Parameters
    ----------
    channel : Channel
        The taps, the alphabet and the kind of noise.
    points : float or iterable of float
        Es/N0 in dB, or erasure probabilities.
    precision : float, optional
        The half-width of the 95% interval to reach, in bits. The default is 0.0005.
    detector : str or type, optional
        The name of a detector, a subclass of `Detector`, or "module:Class". The default is as for a
        `Receiver`: the BCJR, where a trellis holds the channel.
    detector_memory : int or iterable of int, optional
        The memory of a shortened detector, in symbols. Each of several memories gets a rate of its own.
    turbo : bool
        If false, the detector runs once, and gets no priors.
    seed : int
        The seed of all sampling. One seed gives one result, whatever `workers` is.
    workers : int, optional
        The number of threads. By default every core is used.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Rates
        The SIR at each point, and the rate that is `achievable` there with each detector.

    Examples
    --------
    >>> rates = information_rates(Channel("CH-I", noise="erasure"), [0.5])
    >>> round(rates.points[0].rate, 4)
    0.6667
    """
    detections = detections_of(detector, detector_memory, turbo=turbo)
    progress = progress or silent
    return measure_rates(achieved_rate, channel, points, detections, precision, seed, workers, progress)


def detections_of(
    detector: Any, detector_memory: int | Iterable[int] | None, **others: Any
) -> list[Detection]:
    """One for each of the memories."""
    memories = detector_memory if isinstance(detector_memory, Iterable) else [detector_memory]
    listed: list[Any] = list(itertools.islice(memories, 100))
    if not listed:
        raise InputError("The list of detector memories is empty.")
    return [Detection(detector, memory, **others) for memory in listed]


def measure_rates(
    measure: Measure,
    channel: Channel,
    points: float | Iterable[float],
    detections: list[Detection],
    precision: float | None,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> Rates:
    models = [ChannelModel(channel, seed, workers, detection) for detection in detections]
    best = max(models, key=lambda model: model.detector.states).best
    checked, error = checked_request(models[0], points, precision)
    found: dict[tuple[str, float], Rate] = {}

    def rate_of(model: ChannelModel, point: float) -> Rate:
        if (key := (repr(model.detection.identity(channel)), point)) not in found:
            total = len(checked) * (len(models) + (best not in models))
            share = portion(progress, len(found) / total, (len(found) + 1) / total)
            found[key] = measure(model, point, error, share)
        return found[key]

    def achievable(model: ChannelModel, point: float) -> Achievable:
        rate, chosen = rate_of(model, point), model.detection.on(channel)
        turbo = model.detection.turbo
        return Achievable(chosen.name, chosen.memory, chosen.states, turbo, rate.rate, rate.error)

    rates = [
        replace(rate_of(best, point), achievable=tuple(achievable(model, point) for model in models))
        for point in checked
    ]
    notes = [*models[0].notes, *([] if has_trellis(channel) else [bound_note(best)])]
    asked = None if precision is None else error
    return Rates(channel, tuple(rates), models[0].method, best.seed, tuple(notes), asked)


def checked_request(
    model: ChannelModel, points: float | Iterable[float], precision: float | None
) -> tuple[list[float], float]:
    """The points, and the half-width to work to."""
    what, lowest, highest, _ = QUANTITIES[model.noise.channel_quantity]
    listed = points if isinstance(points, Iterable) else [points]
    checked = [real_number(what, point, lowest, highest) for point in listed]
    if not checked:
        raise InputError("There are no points at which to compute the rate.")
    error = DEFAULT_PRECISION if precision is None else precision
    return checked, real_number("The precision in bits", error, 2.5 * _BIAS[model.method])


@one_blas_thread()
def achieved_rate(model: ChannelModel, point: float, precision: float, progress: Progress) -> Rate:
    noise, bias = model.noise.noise_level_of(point), _BIAS[model.method]
    nothing = np.ones((1, len(model.algebra.entropy)))
    if model.method != "sampled":
        return Rate(point, min(max(1 - float(model.transfer.entropy(nothing, noise)[0]), 0.0), 1.0), bias)
    sampler, key = model.sampler, model.key("rate")
    source = sampler.source(nothing[0], noise)

    def draw(spans: list[range]) -> np.ndarray:
        runs = [BlockRun(source, key, span, extrinsic=False) for span in spans]
        return sampler.run(runs)[:, 1] @ densities.ENTROPY

    bits = model.symbol_bits
    error = math.sqrt(precision**2 - bias**2) / bits
    entropy = sample_mean(draw, error, sampler.longest_run, math.inf, progress)
    return Rate(point, bits * min(max(1 - entropy.value, 0.0), 1.0), math.hypot(bits * entropy.error, bias))
