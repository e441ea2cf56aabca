"""The numbers behind the GEXIT and EXIT pictures."""

from dataclasses import dataclass, replace

import numpy as np

from isildpc.analysis.curves.area import area_limit, entropy_slope
from isildpc.analysis.curves.trajectory import positions_of
from isildpc.analysis.model import ChannelModel, checked_precision
from isildpc.analysis.refinement import accurate_along
from isildpc.analysis.results import Threshold
from isildpc.analysis.thresholds.annotation import threshold_of
from isildpc.channels.channel import Channel, trellis_of
from isildpc.compute.blas import one_blas_thread
from isildpc.compute.progress import Progress, silent
from isildpc.ensembles.ensemble import Coupled, Ensemble, true_rate_of, uncoupled_of
from isildpc.errors import whole_number
from isildpc.evolution.block_limits import whole_curve
from isildpc.evolution.curve import Curve
from isildpc.evolution.fixed_points import Point, settle_along
from isildpc.evolution.recursion import Recursion

MAX_DRAWN_LENGTH = 200
_STEPS = 80


@dataclass(frozen=True, eq=False)
class GexitCurve:
    """The BP GEXIT curve, by rising entropy. Where the fixed point jumps, an entropy repeats."""

    entropy: np.ndarray
    """h = H(Z|Y)."""
    gexit: np.ndarray
    point: np.ndarray
    """Eb/N0 in dB at the design rate, or the erasure probability."""
    bp_entropy: float
    """Where the curve falls to zero."""
    map: Threshold | None
    """From the area under the curve. None for a chain."""
    error: float
    """If the detector is sampled: a 95% bound on the change of `point` that its errors amount to."""


@dataclass(frozen=True, eq=False)
class ExitCurves:
    """Entropies, by rising prior."""

    prior: np.ndarray
    detector: np.ndarray
    """The entropy of the detector's output, given that prior."""
    code: np.ndarray
    """The entropy of the input at which the decoder has a fixed point with that prior.

    With AWGN, that input is Gaussian.
    """


@one_blas_thread()
def gexit_curve(
    ensemble: Ensemble,
    channel: Channel,
    *,
    precision: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> GexitCurve:
    """The BP GEXIT curve of an ensemble or of a terminated chain, and the MAP bound from its area."""
    model, progress = ChannelModel(channel, seed, workers), progress or silent
    trellis_of(channel)  # the curve is drawn against h = H(Z|Y), and is the exact detector's
    positions = whole_number("The length of a drawn chain", positions_of(ensemble), 1, MAX_DRAWN_LENGTH)
    precision = checked_precision(model, "map", precision)
    progress("GEXIT curve", 0)
    recursion, error = model.recursion(ensemble, positions=positions), 0.0
    if model.method == "sampled":
        path = [p for p in _descent(model, recursion.uncoupled(), ensemble.rate)[1] if not p.capped]
        priors = np.concatenate([point.priors for point in path])
        transfer, error = accurate_along(model, priors, np.array([point.noise_level for point in path]))
        recursion = replace(recursion, transfer=transfer)
    rate = true_rate_of(ensemble)
    curve, points = _descent(model, recursion, rate, 1e-3 * model.stride if positions > 1 else precision / 10)
    progress("GEXIT curve", 0.5)
    bound = None
    if not isinstance(ensemble, Coupled):
        limit = area_limit(model, recursion, _folds(curve, points), precision, progress)
        bound = threshold_of(model, limit, rate, precision)
    points = _upper_branch(model, recursion, curve.bounds.cap) + [p for p in points if not p.capped]
    noise_levels = np.minimum.accumulate([point.noise_level for point in points])
    # A point that lies behind a fold is not reached, and only marks the jump.
    heights = [
        _height(model, recursion, point) * (point.noise_level == noise_level)
        for point, noise_level in zip(points, noise_levels, strict=True)
    ]
    noise_levels, gexit = _with_jumps(noise_levels, np.array(heights))
    entropies = np.array([model.entropy_at(noise_level) for noise_level in noise_levels])
    shown = np.array([model.point_of(noise_level, ensemble.rate) for noise_level in noise_levels])
    return GexitCurve(entropies, gexit, shown, float(entropies[0]), bound, error)


@one_blas_thread()
def exit_curves(ensemble: Ensemble, model: ChannelModel, point: float) -> ExitCurves:
    """The EXIT curves of the detector at `point` and of the code; for a chain, of its uncoupled base."""
    base = uncoupled_of(ensemble)
    plain = ChannelModel(Channel([1], model.channel.noise)).genie
    positions_of(base)
    noise_level, search = model.noise_level_of(point, base.rate), model.search(base.rate, 1e-4 * model.stride)
    search = replace(search, bounds=replace(search.bounds, cap=min(20 * model.stride, model.noise.highest)))
    recursion = replace(model.recursion(base, plain), precoded=False)
    points = whole_curve(recursion, search, np.inf, _STEPS)[1][::-1]
    priors, transfer = np.concatenate([p.priors for p in points]), model.transfer
    if model.method == "sampled":
        transfer = accurate_along(model, priors, np.full(len(priors), noise_level))[0]
    needed = np.array([plain.respond(p.priors, p.noise_level)[0][0] for p in points])
    curves = np.array([priors, transfer.respond(priors, noise_level)[0], needed]) @ model.algebra.entropy
    return ExitCurves(*curves[:, np.argsort(curves[0], kind="stable")].clip(0, 1))


def _descent(
    model: ChannelModel, recursion: Recursion, rate: float, tolerance: float | None = None
) -> tuple[Curve, list[Point]]:
    search = model.search(rate, tolerance or 0.01 * model.stride)
    return whole_curve(recursion, search, search.bounds.margin, _STEPS if tolerance else 20)


def _upper_branch(model: ChannelModel, recursion: Recursion, lowest: float) -> list[Point]:
    """The fixed points from the useless channel down to `lowest`."""
    qualities = np.linspace(0.07, 1, 30) ** 2 * model.noise.quality(np.array(lowest))
    noise_levels = [model.noise.from_quality(quality)[0] for quality in qualities]
    if not model.noise.is_additive:  # with erasures the useless channel itself can be reached
        noise_levels = list(np.linspace(model.noise.highest, lowest, 30))
    return settle_along(recursion, noise_levels, 1e-7)


def _folds(curve: Curve, points: list[Point]) -> list[float]:
    """The noise levels, falling, at which the BP fixed point jumps or reaches zero."""
    folds = [np.inf]
    for index in range(1, len(points) - 1):
        if points[index].noise_level < folds[-1] and (limit := curve.lowest(points[index - 1 : index + 2])):
            folds.append(limit.noise_level + limit.error)
    lowest = min(point.noise_level for point in points)
    return folds[1:] + ([lowest] if lowest < folds[-1] - curve.bounds.tolerance else [])


def _height(model: ChannelModel, recursion: Recursion, point: Point) -> float:
    step = 1e-3 * model.stride
    rise = model.entropy_at(point.noise_level + step) - model.entropy_at(point.noise_level - step)
    return min(max(entropy_slope(model, recursion, point) * model.symbol_bits * 2 * step / rise, 1e-12), 1.0)


def _with_jumps(noise_levels: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the curve by rising noise.

    Each run of points that BP skips becomes one vertical drop.
    """
    reached = np.flatnonzero(heights > 0)
    corners = [(noise_levels[reached[-1]], 0.0)]
    for index, following in zip(reached[::-1], [len(noise_levels), *reached[:0:-1]], strict=True):
        if index + 1 < following < len(noise_levels):
            corners.append((noise_levels[index], heights[following]))
        corners.append((noise_levels[index], heights[index]))
    rising, values = np.array(corners).T
    return rising, values
