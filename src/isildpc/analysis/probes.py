"""Measuring, with fresh samples, how far a weighted sum of the surrogate's messages is from the truth."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.sequential import Allowance, Mean, sample_mean
from isildpc.compute.progress import Progress
from isildpc.evolution.curve import Boundary
from isildpc.transfer.sampler import BlockRun
from isildpc.transfer.sampling_kernel import Source
from isildpc.transfer.surrogate import Surrogate

_MAX_SYMBOLS = 2**29
"""The most symbols to spend on an error of 0.01 strides.

A sum that needs more rests on events too rare to sample.
"""


@dataclass(frozen=True)
class Probe:
    """A weighted sum of the detector's messages. The terms of one prior share their random numbers."""

    priors: np.ndarray
    noise_levels: np.ndarray
    """[prior, term]."""
    weights: np.ndarray
    """[prior, term, extrinsic or causal, feature]."""
    shares: np.ndarray
    """The share of the samples that each prior gets."""
    first_blocks: int = 1


def probe_of(limit: Boundary, transfer: Surrogate) -> Probe:
    """The weighted sum of the detector's errors by which, to first order, the limit moves."""
    causal = limit.cause in ("entropy", "hidden entropy", "rate")
    slopes = (transfer.causal if causal else transfer.respond)(limit.priors, limit.noise_level)[1]
    pulls = (limit.weights * slopes).sum(axis=1)
    weights = np.zeros((len(pulls), 1, 2, limit.weights.shape[1]))
    weights[:, 0, int(causal)] = -limit.weights / max(pulls.sum(), 1e-100, key=abs)
    return Probe(limit.priors, np.full((len(pulls), 1), limit.noise_level), weights, np.abs(pulls) + 1e-100)


def measure(
    model: ChannelModel,
    transfer: Surrogate,
    probe: Probe,
    error: float,
    key: np.uint64,
    progress: Progress,
    largest: float = math.inf,
    allowance: Allowance | None = None,
) -> Mean:
    """The probe's value on the true detector, less that on the surrogate. See `sample_mean`."""
    sampler, shares = model.sampler, probe.shares / probe.shares.sum()
    extrinsic, causal = (bool(probe.weights[:, :, kind].any()) for kind in range(2))
    offset_generator = np.random.default_rng(key)

    @functools.cache
    def sources(row: int) -> list[Source]:
        return [sampler.source(probe.priors[row], noise_level) for noise_level in probe.noise_levels[row]]

    @functools.cache
    def expected(row: int) -> float:
        tabled = [transfer.both(probe.priors[row], noise_level) for noise_level in probe.noise_levels[row]]
        return float(np.vdot(probe.weights[row], tabled))

    def draw(spans: list[range]) -> np.ndarray:
        # Systematic sampling: the priors divide each span by their shares, rounded without bias.
        size, offsets = len(spans[0]), offset_generator.permutation(len(spans)) + offset_generator.random()
        cuts = np.append(0, np.cumsum(shares)) * size + offsets[:, None] / len(spans)
        cuts = cuts.astype(int).clip(0, size)
        owners, rows = np.nonzero(np.diff(cuts))
        runs = [
            BlockRun(source, key, spans[owner][cuts[owner, row] : cuts[owner, row + 1]], extrinsic, causal)
            for owner, row in zip(owners, rows, strict=True)
            for source in sources(row)
        ]
        weights = probe.weights[rows]
        features, luck = sampler.run_with_luck(runs, lucky=slice(None, None, weights.shape[1]))
        sums = (features.reshape(weights.shape) * weights).sum(axis=(1, 2, 3))
        errors = (sums - [expected(row) for row in rows]) / shares[rows]
        columns = errors, *luck.T
        return np.transpose(
            [np.bincount(owners, one * np.diff(cuts)[owners, rows]) / size for one in columns]
        )

    most = _MAX_SYMBOLS * max(1.0, (0.01 * model.stride / error) ** 2) / sampler.block_symbols
    return sample_mean(
        draw, error, sampler.longest_run, most, progress, probe.first_blocks, largest, allowance
    )
