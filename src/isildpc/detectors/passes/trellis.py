"""The BCJR's half of a turbo pass, compiled so that it runs inside the decoder's loop.

A first forward run keeps only the state weights at the start of each chunk; each chunk is then run
again, last first. That is the exact BCJR of the whole span, in memory that stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import borrowing_kernel, kernel, routine
from isildpc.compute.simd import ROW_BYTES, filled, load, rows, store
from isildpc.detectors.forward_backward import (
    Branches,
    backward,
    forward,
    rows_per_step,
    sharpness_of,
    states_of,
)
from isildpc.detectors.passes.beliefs import Beliefs, frames_of_part, read_priors, write_messages
from isildpc.detectors.passes.frame_pass import FramePass, FrameShape
from isildpc.detectors.symbols import CEILING, bits_a_symbol

CHUNK_BYTES = 400_000
SHORTEST_CHUNK = 64


class Recursions(NamedTuple):
    branches: Branches
    sharpness: float
    tail: int
    """How many samples after a symbol its response reaches."""
    frame_symbols: int
    """After so many, the filter is fed the symbol of number 0."""
    entering: np.ndarray
    """For each part of 16 frames, the state weights where the span begins."""
    checkpoints: np.ndarray
    beta: np.ndarray
    priors: np.ndarray
    extrinsic: np.ndarray
    work: np.ndarray
    no_truth: np.ndarray


class TrellisPass(FramePass):
    def __init__(self, branches: Branches, tail: int, frames: FrameShape) -> None:
        states, bits = states_of(branches), bits_a_symbol(branches.labels)
        chunk = max(1, tail, min(frames.longest, _chunk_length(branches)))
        self.compiled = Recursions(
            branches, sharpness_of(frames.sigma), tail, frames.cuts[-1],
            rows(frames.parts * states), rows((frames.longest // chunk + 1) * states), rows(states),
            rows(chunk * bits), rows(chunk * bits), rows(2 * states + chunk * rows_per_step(branches)),
            rows(0, np.uint32),
        )  # fmt: skip
        self.restart()

    def detect(
        self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs, active: int
    ) -> None:
        _detect(self.compiled, observed, start, sent, beliefs, np.uint64(active))

    def advance(self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
        _advance(self.compiled, observed, start, sent, beliefs)

    def restart(self) -> None:
        self.compiled.entering[:] = 0
        self.compiled.entering[:: len(self.compiled.beta)] = 1


def trellis_bytes(branches: Branches, longest: int) -> int:
    chunk = _chunk_length(branches)
    return ROW_BYTES * (chunk * rows_per_step(branches) + (longest // chunk + 1) * states_of(branches))


def _chunk_length(branches: Branches) -> int:
    return max(SHORTEST_CHUNK, CHUNK_BYTES // (ROW_BYTES * rows_per_step(branches)))


@routine
def _run_forward(
    state: Recursions,
    samples: np.ndarray,
    columns: np.ndarray,
    beliefs: Beliefs,
    part: int,
    alpha: np.ndarray,
) -> None:
    """Over one chunk, with all that the decoder knows of each bit as its prior."""
    priors = state.priors[: len(samples) * bits_a_symbol(state.branches.labels)]
    read_priors(beliefs, columns, part, priors)
    forward(state.branches, state.sharpness, samples, priors, alpha, state.work)


@routine
def detect(
    state: Recursions,
    observed: np.ndarray,
    start: int,
    sent: np.ndarray,
    beliefs: Beliefs,
    active: np.uint64,
) -> None:
    """Renew the channel's share of the columns `sent`, whose samples are observed[part, start:].

    It is one routine since each routine that calls the recursions compiles them anew, for half a second.
    """
    bits, states, checkpoints = bits_a_symbol(state.branches.labels), len(state.beta), state.checkpoints
    parts, chunk, steps = len(observed), len(state.priors) // bits, -(-len(sent) // bits)
    levels, credits, level_of, labels, delay, stride = state.branches
    unprecoded = Branches(levels, credits, level_of, labels, 0 * delay, stride)
    for part in range(parts):
        frames = frames_of_part(active, part)
        if not frames or not steps:
            continue
        samples = observed[part][start : start + steps]
        last, alpha = (steps - 1) // chunk, state.beta
        for row in range(states):
            store(alpha, row, load(state.entering, part * states + row))
        for index in range(last + 1):
            for row in range(states):
                store(checkpoints, index * states + row, load(alpha, row))
            if index < last:
                first, stop = index * chunk, (index + 1) * chunk
                _run_forward(
                    state, samples[first:stop], sent[first * bits : stop * bits], beliefs, part, alpha
                )
        # The backward weights start from the samples after the span, which its symbols reach. These priors
        # are on the filter's inputs, so the precoder plays no part.
        end, beta = start + steps, state.beta
        ahead = observed[part][end : end + state.tail]
        priors = state.priors[: len(ahead) * bits]
        for row in range(len(priors)):
            store(priors, row, filled(priors, 1.0 if end + row // bits < state.frame_symbols else CEILING))
        for row in range(states):
            store(beta, row, filled(beta, 1.0))
        forward(unprecoded, state.sharpness, ahead, priors, beta, state.work)
        for row in range(states):
            store(beta, row, filled(beta, 1.0))
        backward(unprecoded, priors, beta, state.work, state.extrinsic, state.no_truth, priors)
        for index in range(last, -1, -1):
            some, columns = samples[index * chunk :][:chunk], sent[index * chunk * bits :][: chunk * bits]
            _run_forward(
                state, some, columns, beliefs, part, checkpoints[index * states : (index + 1) * states]
            )
            priors = state.priors[: len(some) * bits]
            backward(state.branches, priors, state.beta, state.work, state.extrinsic, state.no_truth, priors)
            write_messages(beliefs, columns, part, state.extrinsic, frames)


@borrowing_kernel
def _detect(
    state: Recursions, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs, active: np.uint64
) -> None:
    detect(state, observed, start, sent, beliefs, active)


@kernel
def _advance(state: Recursions, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
    """Carry the entering state weights past the columns `sent`, which leave the window."""
    bits, states = bits_a_symbol(state.branches.labels), len(state.beta)
    chunk = len(state.priors) // bits
    for part in range(len(observed)):
        samples = observed[part][start : start + len(sent) // bits]
        alpha = state.entering[part * states : (part + 1) * states]
        for first in range(0, len(samples), chunk):
            _run_forward(
                state, samples[first:][:chunk], sent[first * bits :][: chunk * bits], beliefs, part, alpha
            )
