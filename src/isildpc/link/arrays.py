"""The channel, the equaliser and the decoder on their own, for batches of NumPy arrays.

Each takes one frame as a vector, or many as rows, and answers in kind. A positive LLR means bit 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, alphabet_of, noise_model
from isildpc.channels.noise import Disturbance
from isildpc.codes.code import Code, check_sent
from isildpc.codes.encoder import encoder_of, unpack_words
from isildpc.compute.simd import GROUP
from isildpc.compute.vector_random import stream_key
from isildpc.detectors.registry import Detection
from isildpc.errors import InputError, real_number, whole_number
from isildpc.link.equalising import equalised
from isildpc.link.estimation import Estimate, estimated
from isildpc.link.frames.framing import received_frames, sent_frames
from isildpc.link.frames.large_llrs import Part, parts_by_range, unscaled
from isildpc.link.frames.samples import (
    checked_frames,
    checked_sigma,
    lay_in_lanes,
    require_batch,
    require_kinds,
)
from isildpc.link.layout import layout_of, sent_columns
from isildpc.link.receiver import Receiver, detection_of
from isildpc.link.receiving.loop import LAST
from isildpc.link.receiving.stream import Chunk, Outcome, Stream
from isildpc.link.vectors import Recorder, Vectors


@dataclass(frozen=True, eq=False)
class Decoded:
    """What `decode` decided. Each array has a row or an entry for each frame, unless one vector was decoded.

    Attributes
    ----------
    codewords : numpy.ndarray
        The n decided bits, punctured ones included.
    llrs : numpy.ndarray
        Their posterior LLRs, ln P(0) / P(1).
    checks_hold : numpy.ndarray
        Whether all checks hold, with no bit left undecided.
    iterations : numpy.ndarray
        The decoder's iterations, summed over the places of a window.
    estimate : Estimate or None
        If it was asked for: the `gain`, `offset` and `sigma` of the samples, each with its error.
    vectors : Vectors or None
        If they were asked for: the quantised inputs, and the sums after each iteration.

    Examples
    --------
    >>> decoded = decode(Code([[1, 1, 1]]), [[2, -3, 0], [2, 0, 0]])
    >>> decoded.checks_hold.tolist(), decoded.messages[0].tolist()
    ([True, False], [0, 1])
    """

    codewords: np.ndarray
    llrs: np.ndarray
    checks_hold: np.ndarray
    iterations: np.ndarray
    _code: Code = field(repr=False)
    estimate: Estimate | None = None
    vectors: Vectors | None = None

    @property
    def messages(self) -> np.ndarray:
        """The bits at the information positions of the code's `Encoder`."""
        return self.codewords[..., encoder_of(self._code).information_positions]


def sending_order(code: Code, *, interleave: bool = False) -> np.ndarray:
    """Give the column of each bit that enters the channel, in order.

    Parameters
    ----------
    code : Code
        The code. Its punctured columns are left out.
    interleave : bool
        Give the fixed random order that `decode` and `simulate` use with `interleave`.

    Returns
    -------
    numpy.ndarray
        Columns, counted from 0. `codewords[..., order]` is what is sent.

    Examples
    --------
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
    r"""Send bits through a channel, and give one sample for each symbol.

    A sample is $y_t = \sum_k h_k x_{t-k} + w_t$, with the taps at unit energy. Bit 0 is sent as +1, and the
    filter holds +1 before each frame. With PAM the bits are taken in groups, a last group is filled with
    zeros, and +1 stands for the highest level.

    Parameters
    ----------
    bits : array_like
        Zeros and ones: a frame, or a row for each. Leave out punctured bits first, by `sending_order`.
    channel : Channel
        The channel.
    sigma : float, optional
        The standard deviation of Gaussian noise, for a signal of unit power. Leave it out with erasures.
    epsilon : float, optional
        The probability that a sample is erased. Only an erasure channel takes it.
    tail : bool
        Add `channel.memory` samples, which hold the rest of the last bits' response. Such a frame has silence
        on either side, as in `numpy.convolve`; with erasures, +1 on either side.
    seed : int
        The seed of the noise.

    Returns
    -------
    numpy.ndarray
        The samples, as a vector or as rows like `bits`. An erased one is NaN.

    Examples
    --------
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
    key, frames = (
        stream_key(whole_number("The seed", seed, 0)),
        np.array(given, dtype=np.uint8, order="C", ndmin=2),
    )
    require_batch(len(frames) * (frames.shape[1] + channel.memory))
    samples = sent_frames(frames, channel, Disturbance(sigma, epsilon), key, bool(tail))
    return samples if given.ndim == 2 else samples[0]


def equalise(
    samples: ArrayLike,
    channel: Channel,
    *,
    sigma: float | None = None,
    priors: ArrayLike | None = None,
    tail: bool = False,
    detector: str | type | None = None,
    detector_memory: int | None = None,
) -> np.ndarray:
    r"""Run the detector alone, and give the extrinsic LLR of each bit.

    For bit $b_i$, with samples $y$ and priors $A$, the BCJR gives

    $$L_i = \ln \frac{P(b_i = 0 \mid y, A)}{P(b_i = 1 \mid y, A)} - A_i.$$

    Parameters
    ----------
    samples : array_like
        A frame, or a row for each, as `transmit` gives them.
    channel : Channel
        The channel that they came through.
    sigma : float, optional
        The standard deviation of Gaussian noise, for a signal of unit power. Leave it out with erasures.
    priors : array_like, optional
        The prior LLR of each bit, in the shape of the result; by default 0. They count up to about 25.
    tail : bool
        Whether each frame ends with the `channel.memory` samples of its tail.
    detector : str or type, optional
        The detector, as for a `Receiver`.
    detector_memory : int, optional
        The memory of the shortened detector, in symbols.

    Returns
    -------
    numpy.ndarray
        An LLR for each bit, as a vector or as rows like `samples`. They reach about 50.

    Examples
    --------
    >>> equalise([1.4, 0.2, -1.4, -0.2], Channel([3, 4]), sigma=0.3).round().tolist()
    [22.0, -22.0, -9.0, 8.0]
    """
    require_kinds(channel=(channel, Channel))
    given, sigma = checked_frames("The samples", samples), checked_sigma(channel, sigma)
    chosen, symbols = (
        Detection(detector, detector_memory).on(channel),
        given.shape[-1] - (channel.memory if tail else 0),
    )
    if symbols < 1:
        raise InputError(
            f"The tail alone has {channel.memory:,} samples, and a frame only {given.shape[-1]:,}."
        )
    shape = *given.shape[:-1], symbols * chosen.alphabet.bits
    known = np.broadcast_to(np.float32(0), shape) if priors is None else checked_frames("The priors", priors)
    if known.shape != shape:
        raise InputError(f"The priors have shape {known.shape}, but the samples hold bits of shape {shape}.")
    frames, unseen = received_frames(np.atleast_2d(given), channel, symbols)
    return equalised(chosen, sigma, frames, np.atleast_2d(known), unseen).reshape(shape)


def decode(
    code: Code,
    received: ArrayLike,
    channel: Channel | None = None,
    *,
    sigma: float | None = None,
    receiver: Receiver | None = None,
    interleave: bool = False,
    estimate: bool = False,
    vectors: bool = False,
) -> Decoded:
    """Decode samples of a channel, or LLRs.

    Parameters
    ----------
    code : Code
        The code that was sent.
    received : array_like
        A frame, or a row for each. With a channel: samples as `transmit` gives them, with or without the
        tail. With none: ln P(0) / P(1) for each bit sent, of any size.
    channel : Channel, optional
        The channel that the samples came through.
    sigma : float, optional
        The standard deviation of Gaussian noise, for a signal of unit power. Leave it out with erasures, with
        LLRs, and with `estimate`.
    receiver : Receiver, optional
        The settings of the detector and the decoder; by default `Receiver()`.
    interleave : bool
        Whether the bits were sent in the interleaved `sending_order`.
    estimate : bool
        Take samples of any gain and offset, and find those and `sigma`. It needs Gaussian noise and at least
        64 samples.
    vectors : bool
        Keep the test vectors of a decoder with 3 to 16 `bits`.

    Returns
    -------
    Decoded
        The decided words and messages, and whether their checks hold.

    Examples
    --------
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
    check_sent(code, code.n - code.m)
    given = checked_frames("The received values", received)
    if estimate:
        if channel is None or sigma is not None or not noise_model(channel).is_additive:
            raise InputError(
                "An estimate needs a channel with Gaussian noise, and finds the noise level itself."
            )
        return _decode_captured(code, given, channel, receiver, interleave, vectors)
    sigma = checked_sigma(channel, sigma)
    if channel is None and detection_of(receiver) != Detection():
        raise InputError("LLRs have been through a detector already, so there is none to choose.")
    layout = layout_of(code, receiver.window, interleave, alphabet_of(channel).bits if channel else 1)
    frames, length = np.atleast_2d(given), layout.symbol_cuts[-1]
    tail = channel.memory if channel else 0
    if frames.shape[1] not in (length, length + tail):
        longer = f" (or {length + tail:,} with the channel's tail)" if tail else ""
        raise InputError(
            f"A frame of this code has {length:,} values, one a symbol sent{longer}, not {frames.shape[1]:,}."
        )
    require_batch(len(frames) * code.n)
    recorder = Recorder(layout, receiver, channel, len(frames)) if vectors else None
    frames, unseen = received_frames(frames, channel, length) if channel else (frames, 0)
    codewords, llrs = (np.empty((len(frames), code.n), dtype) for dtype in (np.uint8, np.float32))
    checks_hold, iterations = np.empty(len(frames), bool), np.empty(len(frames), np.int64)
    for part in parts_by_range(frames, channel, sigma, receiver):
        stream = Stream(layout, receiver, part.channel, sigma, part.is_wide, unseen, observer=recorder)
        is_whole = len(part.rows) == len(frames)
        own = llrs if is_whole else np.empty((len(part.rows), code.n), np.float32)
        for (start, factors), outcome in _outcomes(frames, part, stream, own, recorder):
            span = slice(start, start + len(outcome.iterations))
            some, words = part.rows[span], np.empty((len(outcome.iterations), code.n), np.uint8)
            for group, decided in enumerate(outcome.decisions[LAST]):
                unpack_words(decided, words[GROUP * group : GROUP * (group + 1)])
            codewords[some], iterations[some] = words, outcome.iterations
            checks_hold[some] = ~outcome.failed
            if part.is_wide or not is_whole:
                llrs[some] = unscaled(own[span], factors)
    pick = slice(None) if given.ndim == 2 else 0
    kept = recorder.vectors() if recorder else None
    return Decoded(codewords[pick], llrs[pick], checks_hold[pick], iterations[pick], code, vectors=kept)


def _outcomes(
    frames: np.ndarray, part: Part, stream: Stream, llrs: np.ndarray, recorder: Recorder | None
) -> Iterator[tuple[Any, Outcome]]:
    if recorder is None:
        yield from stream.decoded(_chunks(frames, part, stream, stream.chunk_frames), llrs)
        return
    for chunk in _chunks(frames, part, stream, recorder.group):
        recorder.start(chunk.frames)
        yield from stream.decoded([chunk], llrs)


def _chunks(frames: np.ndarray, part: Part, stream: Stream, size: int) -> Iterator[Chunk]:
    """Each is tagged with its first row in the part, and the factors by which its LLRs were scaled."""
    observed = stream.room(len(part.rows), frames.shape[1])
    for start in range(0, len(part.rows), size):
        values, factors = part.values(frames[part.rows[start : start + size]])
        lay_in_lanes(values, part.channel, observed)
        yield Chunk((start, factors), observed, len(values), first_row=start)


def _decode_captured(
    code: Code, given: np.ndarray, channel: Channel, receiver: Receiver, interleave: bool, vectors: bool
) -> Decoded:
    order = sent_columns(code, interleave)

    def attempt(frames: np.ndarray, sigma: float) -> tuple[Decoded, np.ndarray, np.ndarray]:
        result = decode(
            code,
            frames.reshape(given.shape),
            channel,
            sigma=sigma,
            receiver=receiver,
            interleave=interleave,
            vectors=vectors,
        )
        has_tail = frames.shape[1] * alphabet_of(channel).bits >= len(order) + alphabet_of(channel).bits
        clean = transmit(np.atleast_2d(result.codewords)[:, order], channel, sigma=0, tail=has_tail)
        return result, np.atleast_1d(result.checks_hold), clean

    result, found = estimated(np.atleast_2d(given).astype(float), channel, attempt)
    return replace(result, estimate=found)
