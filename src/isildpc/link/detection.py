"""The detector's half of a turbo pass: from samples and the decoder's beliefs to new channel LLRs.

A first forward run keeps only the state weights at the start of each chunk; each chunk is then run
again, last first. That is the exact BCJR of the whole span, in memory that stays in the cache.
"""

import math
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import LANES, ROW_BYTES, Vector, filled, load, maximum, minimum, rows, store, where
from isildpc.compute.vector_math import LOG2_E, exp2, log
from isildpc.detectors import bcjr
from isildpc.link.lanes import entry, lane_mask, load_part, store_part

CHUNK_BYTES = 400_000
SHORTEST_CHUNK = 64


class Scale(NamedTuple):
    """How LLRs are held."""

    steps: float
    """What an LLR of 1 is stored as."""
    limit: float
    """The largest message."""
    top: float
    """The largest total."""


class Beliefs(NamedTuple):
    """A row for each bit from column `base` on."""

    totals: np.ndarray
    channel: np.ndarray
    """The detector's share of the totals."""
    base: int
    scale: Scale


class Detector(NamedTuple):
    has_memory: bool
    gain: float
    centre: float
    """Without memory, the LLR of a sample y is gain * (y - centre)."""
    branches: bcjr.Branches
    sharpness: float
    memory: int
    frame_length: int
    """In bits sent. After them the filter is fed +1."""
    entering: np.ndarray
    """For each part of 16 frames, the state weights where the span begins."""
    checkpoints: np.ndarray
    beta: np.ndarray
    priors: np.ndarray
    extrinsic: np.ndarray
    work: bcjr.Workspace
    no_states: np.ndarray


def has_memory(channel: Channel | None) -> bool:
    return channel is not None and (channel.memory > 0 or channel.precoder)


def detector_bytes(channel: Channel | None, longest: int) -> int:
    if channel is None or not has_memory(channel):
        return 0
    branches = bcjr.branches_of(channel)
    chunk, states = _chunk_length(branches), len(branches.level_of) // 2
    return ROW_BYTES * (chunk * bcjr.rows_per_step(branches) + (longest // chunk + 1) * states)


def detector_for(
    channel: Channel | None, sigma: float, frame_length: int, longest: int, parts: int
) -> Detector:
    """A detector for spans of up to `longest` samples. With no channel, the samples are LLRs already."""
    branches, sharpness = bcjr.branches_of(channel or Channel([1])), bcjr.sharpness_of(sigma)
    zero, one = branches.levels[branches.level_of[:2]].tolist()
    gain, centre = (2 * (zero - one) * sharpness / LOG2_E, (zero + one) / 2) if channel else (1.0, 0.0)
    longest *= has_memory(channel)
    memory = channel.memory if channel else 0
    chunk, states = max(1, memory, min(longest, _chunk_length(branches))), len(branches.level_of) // 2
    return Detector(
        has_memory(channel), gain, centre, branches, sharpness, memory, frame_length,
        rows(parts * states), rows((longest // chunk + 1) * states), rows(states), rows(chunk), rows(chunk),
        bcjr.workspace_for(branches, chunk), rows(0, np.uint32),
    )  # fmt: skip


def restart(detector: Detector) -> None:
    """Before a frame, the filter holds +1 in every cell."""
    detector.entering[:] = 0
    detector.entering[:: len(detector.beta)] = 1


def _chunk_length(branches: bcjr.Branches) -> int:
    return max(SHORTEST_CHUNK, CHUNK_BYTES // (ROW_BYTES * bcjr.rows_per_step(branches)))


@inline
def _clipped(value: Vector, limit: float) -> Vector:
    return minimum(maximum(value, -limit), limit)


@inline
def _replace_share(
    totals: np.ndarray, channel: np.ndarray, at: int, llr: Vector, scale: Scale, live: Vector
) -> None:
    total, old = load_part(totals, at), load_part(channel, at)
    updated = _clipped((total - old) + _clipped(llr * scale.steps, scale.limit), scale.top)
    store_part(totals, at, where(live, updated, total))
    store_part(channel, at, old + (load_part(totals, at) - total))


@kernel
def _run_forward(
    detector: Detector, observed: np.ndarray, sent: np.ndarray, beliefs: Beliefs, part: int, alpha: np.ndarray
) -> None:
    """Over one chunk, with all that the decoder knows of each bit as its prior."""
    totals, channel, base, scale = beliefs
    parts, priors = totals.shape[1] // LANES, detector.priors[: len(sent)]
    to_bits = LOG2_E / scale.steps
    for step in range(len(sent)):
        at = (entry(sent, step) - base) * parts + part
        prior = (load_part(totals, at) - load_part(channel, at)) * to_bits
        store(priors, step, exp2(_clipped(prior, bcjr.RANGE_BITS)))
    bcjr.forward(detector.branches, detector.sharpness, observed, priors, alpha, detector.work)


@kernel
def _look_ahead(detector: Detector, samples: np.ndarray, stop: int) -> None:
    """Set the backward weights at `stop` from the samples after it, which the last bits before it reach."""
    ahead, beta = samples[stop : stop + detector.memory], detector.beta
    priors = detector.priors[: len(ahead)]
    for step in range(len(ahead)):
        store(priors, step, filled(priors, 1.0 if stop + step < detector.frame_length else bcjr.CEILING))
    # These priors are on the filter's inputs, so the precoder plays no part.
    branches = bcjr.Branches(detector.branches.levels, detector.branches.level_of, False)
    beta[:] = 1
    bcjr.forward(branches, detector.sharpness, ahead, priors, beta, detector.work)
    beta[:] = 1
    bcjr.backward(branches, priors, beta, detector.work, detector.extrinsic, detector.no_states, priors)


@kernel
def detect(
    detector: Detector,
    observed: np.ndarray,
    start: int,
    sent: np.ndarray,
    beliefs: Beliefs,
    active: np.uint64,
) -> None:
    """Renew the channel's share of the columns `sent`, whose samples are observed[part, start:]."""
    totals, channel, base, scale = beliefs
    parts, chunk, states = len(observed), len(detector.priors), len(detector.beta)
    extrinsic, checkpoints = detector.extrinsic, detector.checkpoints
    for part in range(parts):
        frames = (active >> np.uint64(LANES * part)) & np.uint64(2**LANES - 1)
        if not frames or not len(sent):
            continue
        live, samples = lane_mask(extrinsic, frames), observed[part][start : start + len(sent)]
        if not detector.has_memory:
            for step in range(len(sent)):
                sample = load(samples, step)
                llr = where(sample == sample, (sample - detector.centre) * detector.gain, 0.0)
                _replace_share(totals, channel, (entry(sent, step) - base) * parts + part, llr, scale, live)
            continue
        last = math.ceil(len(sent) / chunk) - 1
        alpha = beta = detector.beta
        for state in range(states):
            store(alpha, state, load(detector.entering, part * states + state))
        for index in range(last + 1):
            for state in range(states):
                store(checkpoints, index * states + state, load(alpha, state))
            if index < last:
                span = slice(index * chunk, (index + 1) * chunk)
                _run_forward(detector, samples[span], sent[span], beliefs, part, alpha)
        _look_ahead(detector, observed[part], start + len(sent))
        for index in range(last, -1, -1):
            span = slice(index * chunk, (index + 1) * chunk)
            columns, alpha = sent[span], checkpoints[index * states : (index + 1) * states]
            _run_forward(detector, samples[span], columns, beliefs, part, alpha)
            priors = detector.priors[: len(columns)]
            bcjr.backward(
                detector.branches, priors, beta, detector.work, extrinsic, detector.no_states, priors
            )
            for step in range(len(columns)):
                at = (entry(columns, step) - base) * parts + part
                _replace_share(totals, channel, at, log(load(extrinsic, step)), scale, live)


@kernel
def advance(detector: Detector, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
    """Carry the entering state weights past the columns `sent`, which leave the window."""
    chunk, states = len(detector.priors), len(detector.beta)
    for part in range(len(observed)):
        samples = observed[part][start : start + len(sent)]
        alpha = detector.entering[part * states : (part + 1) * states]
        for first in range(0, len(sent), chunk):
            span = slice(first, first + chunk)
            _run_forward(detector, samples[span], sent[span], beliefs, part, alpha)
