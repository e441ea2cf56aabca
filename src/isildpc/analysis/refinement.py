"""From a limit found on the surrogate detector to that of the true one, with its 95% interval.

To first order, a limit moves by a known weighted sum of the detector's errors at a few priors. Fresh samples
measure that sum. What first order leaves out is added to the interval, and is made small by correcting the
surrogate along the search's path and searching again.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.sequential import Mean, sample_mean
from isildpc.compute.progress import Progress, silent
from isildpc.detectors import densities
from isildpc.detectors.detector import NOISE_RANGE, Detector
from isildpc.detectors.sampler import Job, Source
from isildpc.detectors.surrogate import TABLE_SYMBOLS, Surrogate
from isildpc.evolution.sweep import Limit

Find = Callable[[Detector, float], Limit]
"""A search, given a detector and a tolerance."""

SAMPLING_SHARE = 0.7
"""Of the precision."""
_SEARCH_SHARE = 0.1
SLOPE_ERROR = 0.05
"""A bound on the relative error of the surrogate's derivative."""
_BINNING = 5e-5
"""In strides: a bound on the bias from the histogram, the atoms and the blocks' ends."""
_KNOTS = 6
_ROUNDS = 5


@dataclass(frozen=True)
class Probe:
    """A weighted sum of the detector's messages. The terms of one prior share their random numbers."""

    priors: np.ndarray
    noises: np.ndarray
    """[prior, term]."""
    weights: np.ndarray
    """[prior, term, extrinsic or causal, feature]."""
    shares: np.ndarray
    """Of the samples, for each prior."""
    first_blocks: int = 1


def refined(model: ChannelModel, find: Find, precision: float, stream: str, progress: Progress) -> Limit:
    """The limit of the true detector, to within `precision` if it is `converged`."""
    stride, detector = model.stride, model.surrogate
    limit = find(detector, 0.03 * stride)
    symbols = TABLE_SYMBOLS * max(1.0, 0.02 * stride / precision)
    for attempt in range(_ROUNDS):
        if (sampled := _first_sampled(limit)) and (attempt or stream != "sir"):
            priors, noises = _knots(sampled, stride)
            detector = model.surrogate.corrected(priors, noises, model.key(stream, attempt, 0), int(symbols))
        limit = find(detector, _SEARCH_SHARE * precision)
        if not (sampled := _first_sampled(limit)) or sampled.noise > limit.noise + stride / 4:
            return limit
        probe, key = probe_of(sampled, detector), model.key(stream, attempt, 1)
        shift = measure(model, detector, probe, SAMPLING_SHARE * precision, key, progress)
        if not abs(shift.value) + shift.error < 2 * stride:  # decided by events too rare to sample
            return replace(limit, error=math.inf, converged=False)
        roughness = shift.block_deviation * math.sqrt(model.sampler.block_symbols / symbols)
        curvature = 3 * (roughness**2 + shift.value**2) / stride * (stream != "sir")
        unseen = SLOPE_ERROR * abs(shift.value) + curvature + _misranking(sampled, limit, roughness)
        error = math.hypot(shift.error, sampled.error, unseen) + _BINNING * stride
        if error <= precision or shift.error > precision or not limit.converged:
            break
        symbols *= 6
    converged = limit.converged and error <= precision
    noise = float(np.clip(sampled.noise + shift.value, *NOISE_RANGE[model.channel.noise]))
    result = replace(sampled, noise=noise, error=error, converged=converged)
    exact = [rival for rival in (limit, *limit.rivals) if not len(rival.priors)]
    if exact and exact[0].noise < result.noise:
        doubt = max(exact[0].error, exact[0].noise - (result.noise - error))
        return replace(exact[0], error=doubt, converged=limit.converged and doubt <= precision)
    return result


def accurate_along(model: ChannelModel, priors: np.ndarray, noises: np.ndarray) -> tuple[Surrogate, float]:
    """The surrogate corrected along a path, and a 95% bound on the shift in noise that its error amounts to."""
    roots = np.sqrt(np.abs(priors @ densities.ENTROPY))
    spaced = np.linspace(roots.min(), roots.max(), _KNOTS + 2)
    rows = np.unique(np.abs(roots - spaced[:, None]).argmin(axis=1))
    detector = model.surrogate.corrected(priors[rows], noises[rows].tolist(), model.key("curve", 0), 2**19)
    row = rows[len(rows) // 2]
    middle = Limit(noises[row], 0, priors[row : row + 1], densities.ENTROPY[None])
    probe = probe_of(middle, detector)
    if probe.shares.sum() < 1e-4 / model.stride:  # so far from the threshold that the noise hardly matters
        return detector, math.inf
    shift = measure(model, detector, probe, 0.01 * model.stride, model.key("curve", 1), silent)
    return detector, abs(shift.value) + shift.error


def probe_of(limit: Limit, detector: Surrogate) -> Probe:
    """The sum that says how far the limit moves."""
    causal = limit.cause.endswith("entropy")
    slopes = (detector.causal if causal else detector.respond)(limit.priors, limit.noise)[1]
    pulls = (limit.weights * slopes).sum(axis=1)
    weights = np.zeros((len(pulls), 1, 2, limit.weights.shape[1]))
    weights[:, 0, int(causal)] = -limit.weights / max(pulls.sum(), 1e-100, key=abs)
    return Probe(limit.priors, np.full((len(pulls), 1), limit.noise), weights, np.abs(pulls) + 1e-100)


def measure(
    model: ChannelModel, detector: Surrogate, probe: Probe, error: float, key: np.uint64, progress: Progress
) -> Mean:
    """The probe's value on the true detector, less that on the surrogate."""
    sampler, shares = model.sampler, probe.shares / probe.shares.sum()
    wanted = probe.weights.any(axis=(0, 1, 3)).tolist()
    prepared: dict[int, tuple[list[Source], float]] = {}
    offset_generator = np.random.default_rng(key)

    def prepare(row: int) -> tuple[list[Source], float]:
        if row not in prepared:
            prior, noises = probe.priors[row], probe.noises[row]
            expected = [detector.both(prior, noise) for noise in noises]
            prepared[row] = [sampler.source(prior, n) for n in noises], np.vdot(probe.weights[row], expected)
        return prepared[row]

    def draw(spans: list[range]) -> np.ndarray:
        # Systematic sampling: the priors divide each span by their shares, rounded without bias.
        offsets = offset_generator.permutation(len(spans)) + offset_generator.random(len(spans))
        cuts = np.floor(np.append(0, np.cumsum(shares)) * len(spans[0]) + offsets[:, None] / len(spans))
        cuts = cuts.clip(0, len(spans[0])).astype(int)
        owners, rows = np.nonzero(np.diff(cuts))
        jobs = [
            Job(source, key, spans[owner][cuts[owner, row] : cuts[owner, row + 1]], *wanted)
            for owner, row in zip(owners, rows, strict=True)
            for source in prepare(row)[0]
        ]
        weights = probe.weights[rows]
        sums = (sampler.run(jobs).reshape(weights.shape) * weights).sum(axis=(1, 2, 3))
        errors = (sums - [prepare(row)[1] for row in rows]) / shares[rows]
        return np.bincount(owners, errors * np.diff(cuts)[owners, rows]) / len(spans[0])

    most = 2**29 * max(1.0, (0.01 * model.stride / error) ** 2) / sampler.block_symbols
    return sample_mean(draw, error, sampler.longest_job, most, progress, probe.first_blocks)


def _first_sampled(limit: Limit) -> Limit | None:
    """The lowest limit that depends on sampling; stability does not."""
    return next((rival for rival in (limit, *limit.rivals) if len(rival.priors)), None)


def _knots(limit: Limit, stride: float) -> tuple[np.ndarray, list[float]]:
    """Where to correct the surrogate: along a front, or at the fixed points that come close to the limit."""
    if len(limit.priors) > 1:
        mass = np.cumsum(np.abs(limit.weights.sum(axis=1)))
        rows = np.unique(np.searchsorted(mass, mass[-1] * np.linspace(0.03, 0.97, _KNOTS)))
        return limit.priors[rows], [limit.noise] * len(rows)
    near = [point for point in limit.path if not point.capped and point.noise < limit.noise + stride / 4]
    near = [
        near[index] for index in np.unique(np.linspace(0, len(near) - 1, _KNOTS).round().astype(int)) if near
    ]
    priors = np.concatenate([limit.priors, *(point.priors for point in near)])
    return priors, [limit.noise, *(point.noise for point in near)]


def _misranking(sampled: Limit, limit: Limit, roughness: float) -> float:
    """How far below the limit another fixed point may truly lie. The surrogate's error varies slowly."""
    rivals = [(rival.noise, rival.priors) for rival in limit.rivals if len(rival.priors) == 1]
    rivals += [(point.noise, point.priors) for point in sampled.path if not point.capped]
    own = sampled.priors[0] @ densities.ENTROPY
    doubts = (
        2 * roughness * min(1.0, 2 * abs(priors[0] @ densities.ENTROPY - own)) - (noise - sampled.noise)
        for noise, priors in rivals
    )
    return max([0.0, *doubts])
