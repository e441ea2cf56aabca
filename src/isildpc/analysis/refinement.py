"""From a limit found on the surrogate detector to that of the true one, with its 95% interval.

To first order, a limit moves by a known weighted sum of the detector's errors at a few priors. Fresh samples
measure that sum. What first order leaves out is added to the interval, and is made small by correcting the
surrogate along the search's path and searching again.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.probes import measure, probe_of
from isildpc.analysis.sequential import Mean
from isildpc.compute.progress import Progress, silent
from isildpc.evolution.curve import Boundary
from isildpc.evolution.fixed_points import MARGIN
from isildpc.transfer import densities
from isildpc.transfer.protocol import Transfer
from isildpc.transfer.surrogate import TABLE_SYMBOLS, Surrogate

Find = Callable[[Transfer, float], Boundary]
"""A search, given a detector and a tolerance."""

SAMPLING_SHARE = 0.7
"""The share of the precision that the last, deciding samples may use up."""
_WARY_SHARE = 0.85
_WHOLE_SHARE = 0.98
"""An inexact detector's samples are dear, so they may use all of this share that other errors leave."""
_SIGNED_SPREAD = 1.6
"""Messages counted with their signs deviate at least so many times as much as trusted ones."""
_SEARCH_SHARE = 0.1
SLOPE_ERROR = 0.05
"""A bound on the relative error of the surrogate's derivative."""
_TARGET_WEIGHT_ERROR = 0.3
"""The share of a shift that is in doubt when a target sets the limit, where the weights are approximate."""
_BINNING = 5e-5
"""In strides: a bound on the bias from the histogram, the atoms and the blocks' ends."""
_RAREST_ERROR = 1e-4
_KNOTS = 6
_ROUNDS = 5


def refined(model: ChannelModel, find: Find, precision: float, stream: str, progress: Progress) -> Boundary:
    """The limit of the true detector. Its error exceeds `precision` only if the work had to stop."""
    stride, margin, transfer = model.stride, MARGIN * model.stride, model.surrogate
    limit = find(transfer, 0.1 * stride)
    symbols = TABLE_SYMBOLS * max(1.0, 0.02 * stride / precision)
    # The first round corrects the surrogate as if an inexact detector's LLRs were true ones. The deciding
    # samples count them with their signs, and so vary several times as much. They therefore get a larger
    # share of the error, and stop early if they show that the first assumption was wrong.
    trusting = not model.detector.is_exact
    # An information limit lies at no fixed point, so an error of the surrogate cannot misplace one.
    has_fixed_point = limit.cause != "rate"
    for attempt in range(_ROUNDS):
        if (guide := _first_sampled(limit)) and (attempt or has_fixed_point):
            key = model.key(stream, attempt, 0)
            transfer = model.surrogate.corrected(*_knots(guide, margin), key, int(symbols), trusting)
        limit = find(transfer, _SEARCH_SHARE * precision)
        sampled = _first_sampled(limit)
        if sampled is None or sampled.noise_level > limit.noise_level + margin:
            return limit
        if _too_rare(model, transfer, sampled):
            return replace(limit, error=math.inf, converged=False)
        probe, key = probe_of(sampled, transfer), model.key(stream, attempt, 1)
        share, largest = (_WARY_SHARE, 3 * precision) if trusting else (SAMPLING_SHARE, math.inf)
        block_share = math.sqrt(model.sampler.block_symbols / symbols) / (_SIGNED_SPREAD if trusting else 1)
        others = partial(_other_errors, sampled, limit, block_share, stride, has_fixed_point)
        allowance = (
            None if model.detector.is_exact else partial(_left_of, precision - _BINNING * stride, others)
        )
        shift = measure(model, transfer, probe, share * precision, key, progress, largest, allowance)
        if trusting and abs(shift.value) - shift.error > largest:
            symbols, trusting = 12 * symbols, False
            continue
        if not abs(shift.value) + shift.error < 2 * stride:
            return replace(limit, error=math.inf, converged=False)
        error = math.hypot(shift.error, others(shift)) + _BINNING * stride
        noise_level = float(model.clipped(sampled.noise_level + shift.value))
        result = replace(sampled, noise_level=noise_level, error=error, converged=limit.converged)
        if error <= precision or shift.error > precision or not limit.converged:
            break
        symbols, trusting = (12 if trusting else 6) * symbols, False
    for stability in limit, *limit.rivals:
        if not len(stability.priors) and stability.noise_level < result.noise_level:
            doubt = max(stability.error, stability.noise_level - (result.noise_level - result.error))
            return replace(stability, error=doubt, converged=limit.converged)
    return result


def _other_errors(
    sampled: Boundary, limit: Boundary, block_share: float, stride: float, has_fixed_point: bool, shift: Mean
) -> float:
    """All but that of the deciding samples. The surrogate is as rough as `block_share` of one block."""
    roughness = shift.block_deviation * block_share
    curvature = 3 * (roughness**2 + shift.value**2) / stride * has_fixed_point
    doubted = _TARGET_WEIGHT_ERROR if sampled.cause in ("target", "iterations") else SLOPE_ERROR
    unseen = doubted * abs(shift.value) + curvature + _misranking(sampled, limit, roughness)
    return math.hypot(sampled.error, unseen)


def _left_of(precision: float, others: Callable[[Mean], float], shift: Mean) -> float:
    return math.sqrt(max(0.0, (_WHOLE_SHARE * precision) ** 2 - others(shift) ** 2))


def accurate_along(
    model: ChannelModel, priors: np.ndarray, noise_levels: np.ndarray
) -> tuple[Surrogate, float]:
    """The surrogate corrected along a path, and a 95% bound on its error as a shift in noise."""
    roots = np.sqrt(np.abs(priors @ densities.ENTROPY))
    spaced = np.linspace(roots.min(), roots.max(), _KNOTS + 2)
    rows = np.unique(np.abs(roots - spaced[:, None]).argmin(axis=1))
    key = model.key("curve", 0)
    transfer = model.surrogate.corrected(priors[rows], noise_levels[rows].tolist(), key, 2**19)
    row = rows[len(rows) // 2]
    middle = Boundary(noise_levels[row], 0, priors[row : row + 1], densities.ENTROPY[None])
    probe = probe_of(middle, transfer)
    if probe.shares.sum() < 1e-4 / model.stride:  # so far from the threshold that the noise hardly matters
        return transfer, math.inf
    shift = measure(model, transfer, probe, 0.01 * model.stride, model.key("curve", 1), silent)
    return transfer, abs(shift.value) + shift.error


def _too_rare(model: ChannelModel, transfer: Transfer, limit: Boundary) -> bool:
    """Whether a floor lies where samples miss the detector's errors, and with them their variance."""
    if limit.cause not in ("target", "iterations"):
        return False
    messages = (source.respond(limit.priors, limit.noise_level)[0] for source in (model.genie, transfer))
    return max((message @ densities.BIT_ERROR).max() for message in messages) < _RAREST_ERROR


def _first_sampled(limit: Boundary) -> Boundary | None:
    """The lowest limit that depends on sampling; stability does not."""
    return next((rival for rival in (limit, *limit.rivals) if len(rival.priors)), None)


def _knots(limit: Boundary, margin: float) -> tuple[np.ndarray, list[float]]:
    """Where to correct the surrogate: along a front, or at the fixed points that come close to the limit."""
    if len(limit.priors) > 1:
        mass = np.cumsum(np.abs(limit.weights.sum(axis=1)))
        rows = np.unique(np.searchsorted(mass, mass[-1] * np.linspace(0.03, 0.97, _KNOTS)))
        return limit.priors[rows], [limit.noise_level] * len(rows)
    path = [point for point in limit.path if not point.capped]
    near = [point for point in path if point.noise_level < limit.noise_level + margin]
    if len(near) > _KNOTS:
        near = [near[index] for index in np.linspace(0, len(near) - 1, _KNOTS).round().astype(int)]
    priors = np.concatenate([limit.priors, *(point.priors for point in near)])
    return priors, [limit.noise_level, *(point.noise_level for point in near)]


def _misranking(sampled: Boundary, limit: Boundary, roughness: float) -> float:
    """How far below the limit another fixed point may truly lie.

    The surrogate's error varies slowly with the prior, so the doubt grows with the distance between two
    priors.
    """
    rivals = [(rival.noise_level, rival.priors) for rival in limit.rivals if len(rival.priors) == 1]
    rivals += [(point.noise_level, point.priors) for point in sampled.path if not point.capped]
    own = sampled.priors[0] @ densities.ENTROPY
    doubts = (
        2 * roughness * min(1.0, 2 * abs(priors[0] @ densities.ENTROPY - own))
        - (noise_level - sampled.noise_level)
        for noise_level, priors in rivals
    )
    return max([0.0, *doubts])
