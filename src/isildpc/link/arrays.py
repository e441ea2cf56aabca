"""The channel, the equaliser and the decoder on their own, for batches of NumPy arrays.

Each takes one frame as a vector, or many as rows, and answers in kind. A positive LLR means bit 0.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, noise_model
from isildpc.codes.code import Code
from isildpc.codes.encoder import encoder_of, pack_words, unpack_words
from isildpc.compute.simd import LANES, rows
from isildpc.compute.vector_random import stream_key
from isildpc.detectors.bcjr import RANGE_BITS, kernel_trellis
from isildpc.errors import InputError, real_number, whole_number
from isildpc.link.detection import Beliefs, Scale, detect, detector_bytes, detector_for, restart
from isildpc.link.large_llrs import parts_by_range, unscaled
from isildpc.link.layout import layout_of, sent_columns
from isildpc.link.receiver import Receiver
from isildpc.link.samples import (
    checked_frames,
    checked_sigma,
    lay_in_lanes,
    require_batch,
    require_kinds,
    surrounding_response,
)
from isildpc.link.transmitter import sample_rows, send, transmitter_for
from isildpc.link.turbo import Turbo, lanes_of, require_memory

SUREST_PRIOR = RANGE_BITS * math.log(2)


@dataclass(frozen=True, eq=False)
class Decoded:
    """For each frame: the decided `codewords` and their posterior `llrs`, punctured bits included; whether
    all `checks_hold` with no bit left undecided; and the `iterations`, summed over the places of a window.

    >>> decoded = decode(Code([[1, 1, 1]]), [[2, -3, 0], [2, 0, 0]])
    >>> decoded.checks_hold.tolist(), decoded.messages[0].tolist()
    ([True, False], [0, 1])
    """

    codewords: np.ndarray
    llrs: np.ndarray
    checks_hold: np.ndarray
    iterations: np.ndarray
    _code: Code = field(repr=False)

    @property
    def messages(self) -> np.ndarray:
        """The bits at the information positions of the code's `Encoder`."""
        return self.codewords[..., encoder_of(self._code).information_positions]


def sending_order(code: Code, *, interleave: bool = False) -> np.ndarray:
    """The column of each bit that enters the channel, in order. `codewords[..., order]` is what is sent.

    Punctured columns are left out. With `interleave`, it is the order that `decode` and `simulate` use.

    >>> sending_order(Code([[1, 1, 1, 1]], punctured=[1])).tolist()
    [0, 2, 3]
    """
    require_kinds(code=(code, Code))
    return sent_columns(code, interleave).astype(np.int64)


def transmit(
    bits: ArrayLike,
    channel: Channel,
    *,
    sigma: float | None = None,
    epsilon: float | None = None,
    tail: bool = False,
    seed: int = 0,
) -> np.ndarray:
    """One sample for each bit: filtered at unit energy, then with noise added or erased (NaN).

    Bit 0 is sent as +1, and the filter holds +1 before each frame. Leave out punctured bits first.
    With `tail`, `channel.memory` more samples hold the rest of the last bits' response. Such a frame has
    silence on either side, as in `numpy.convolve`; with erasures, +1 on either side.

    >>> transmit([0, 1, 1, 0], Channel([3, 4]), sigma=0).round(3).tolist()
    [1.4, 0.2, -1.4, -0.2]
    >>> transmit([0, 1, 1, 0], Channel([3, 4]), sigma=0, tail=True).round(3).tolist()
    [0.6, 0.2, -1.4, -0.2, 0.8]
    """
    require_kinds(channel=(channel, Channel))
    given, sigma = checked_frames("The bits", bits), checked_sigma(channel, sigma)
    if not ((given == 0) | (given == 1)).all():
        raise InputError("The bits must be 0 or 1.")
    if (epsilon is None) != (noise_model(channel).is_additive):
        raise InputError("An erasure channel needs its probability epsilon, and no other channel takes one.")
    epsilon = 0.0 if epsilon is None else real_number("The erasure probability", epsilon, 0, 1)
    transmitter, key = transmitter_for(channel, sigma, epsilon), stream_key(whole_number("The seed", seed, 0))
    frames = np.array(given, dtype=np.uint8, order="C", ndmin=2)
    length = frames.shape[1] + (channel.memory if tail else 0)
    samples, observed = np.empty((len(frames), length)), sample_rows(1, length)
    order = np.arange(frames.shape[1], dtype=np.uint32)
    for start in range(0, len(frames), LANES):
        some = frames[start : start + LANES]
        send(transmitter, pack_words(some), order, key, start // LANES, observed)
        samples[start : start + LANES] = observed[0].T[: len(some)]
    if not noise_model(channel).is_additive:
        arrived = ~np.isnan(samples)
        samples[arrived] = kernel_trellis(channel).levels[samples[arrived].astype(np.int64)]
    elif tail:
        samples -= surrounding_response(channel, frames.shape[1])
    return samples.reshape(*given.shape[:-1], length)


def equalise(
    samples: ArrayLike, channel: Channel, *, sigma: float | None = None, priors: ArrayLike | None = None
) -> np.ndarray:
    """The BCJR equaliser: the extrinsic LLR of each bit, given all samples and the other bits' prior LLRs.

    Samples are as `transmit` gives them. Priors count up to about 25, and results reach about 50.

    >>> equalise([1.4, 0.2, -1.4, -0.2], Channel([3, 4]), sigma=0.3).round().tolist()
    [22.0, -22.0, -9.0, 8.0]
    """
    require_kinds(channel=(channel, Channel))
    given, sigma = checked_frames("The samples", samples), checked_sigma(channel, sigma)
    known = np.zeros(given.shape, np.float32) if priors is None else checked_frames("The priors", priors)
    if known.shape != given.shape:
        raise InputError(f"The priors have shape {known.shape}, but the samples {given.shape}.")
    frames, known, length = np.atleast_2d(given), np.atleast_2d(known), given.shape[-1]
    require_memory(3 * 4 * LANES * length + detector_bytes(channel, length))
    detector, order = detector_for(channel, sigma, length, length, 1), np.arange(length, dtype=np.uint32)
    observed, extrinsic = sample_rows(1, length), np.empty(frames.shape, np.float32)
    restart(detector)
    for start in range(0, len(frames), LANES):
        some = slice(start, start + LANES)
        beliefs = Beliefs(rows(length), rows(length), 0, Scale(1.0, 2 * SUREST_PRIOR, math.inf))
        lay_in_lanes(frames[some], channel, observed)
        lay_in_lanes(np.clip(known[some], -SUREST_PRIOR, SUREST_PRIOR), None, beliefs.totals[None])
        detect(detector, observed, 0, order, beliefs, np.uint64(2**LANES - 1))
        extrinsic[some] = beliefs.channel.T[: len(frames[some])]
    return extrinsic.reshape(given.shape)


def decode(
    code: Code,
    received: ArrayLike,
    channel: Channel | None = None,
    *,
    sigma: float | None = None,
    receiver: Receiver | None = None,
    interleave: bool = False,
) -> Decoded:
    """Decode one value for each bit sent: samples of the channel, or with no channel LLRs.

    Samples are as `transmit` gives them, with or without the tail. LLRs may be of any size.

    >>> from isildpc import Encoder, Regular, construct
    >>> code, channel = construct(Regular(3, 6), 500), Channel("CH-II")
    >>> message = np.random.default_rng(0).integers(0, 2, code.k)
    >>> samples = transmit(Encoder(code).encode(message), channel, sigma=0.5)
    >>> decoded = decode(code, samples, channel, sigma=0.5)
    >>> bool(decoded.checks_hold), bool((decoded.messages == message).all())
    (True, True)
    """
    receiver = receiver or Receiver()
    require_kinds(
        code=(code, Code), receiver=(receiver, Receiver), channel=(channel or Channel([1]), Channel)
    )
    given, sigma = checked_frames("The received values", received), checked_sigma(channel, sigma)
    layout, frames = layout_of(code, receiver.window, interleave), np.atleast_2d(given)
    length, lanes = len(layout.sent), lanes_of(receiver)
    tail = channel.memory if channel else 0
    if frames.shape[1] not in (length, length + tail):
        longer = f" (or {length + tail:,} with the channel's tail)" if tail else ""
        raise InputError(
            f"A frame of this code has {length:,} values, one a bit sent{longer}, not {frames.shape[1]:,}."
        )
    require_batch(len(frames) * code.n)
    if channel and noise_model(channel).is_additive and frames.shape[1] > length:
        frames = frames + surrounding_response(channel, length)
    observed = sample_rows(lanes // LANES, frames.shape[1])
    codewords, llrs = (np.empty((len(frames), code.n), dtype) for dtype in (np.uint8, np.float32))
    checks_hold, iterations = np.empty(len(frames), bool), np.empty(len(frames), np.int64)
    group_words, group_llrs = (np.empty((lanes, code.n), dtype) for dtype in (np.uint8, np.float32))
    for part in parts_by_range(frames, channel, sigma, receiver):
        turbo = Turbo(layout, receiver, part.channel, sigma, wide=part.is_wide)
        for start in range(0, len(part.rows), lanes):
            some = part.rows[start : start + lanes]
            values, factors = part.values(frames[some])
            lay_in_lanes(values, part.channel, observed)
            outcome = turbo.run(observed, len(some), llrs=group_llrs[: len(some)])
            unpack_words(outcome.words, group_words[: len(some)])
            codewords[some], llrs[some] = group_words[: len(some)], unscaled(group_llrs[: len(some)], factors)
            checks_hold[some] = [not outcome.failed >> lane & 1 for lane in range(len(some))]
            iterations[some] = outcome.iterations
    pick = slice(None) if given.ndim == 2 else 0
    return Decoded(codewords[pick], llrs[pick], checks_hold[pick], iterations[pick], code)
