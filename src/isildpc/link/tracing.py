"""Frames whose words and noise the caller chose, and what the receiver got wrong in them along the way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of
from isildpc.channels.noise import Disturbance
from isildpc.channels.transmitter import Transmitter
from isildpc.codes.code import Code
from isildpc.codes.encoder import pack_words, unpack_words
from isildpc.compute.simd import LANES
from isildpc.link.layout import layout_of
from isildpc.link.receiver import Receiver
from isildpc.link.receiving.loop import LAST, WATCHED
from isildpc.link.receiving.stream import Chunk, Stream


class Trace(NamedTuple):
    """The stages are the watched iterations, in their order, and then the end."""

    wrong_bits: np.ndarray
    """[stage, frame, column]. With a window, a column's iterations are those at the place that decides it."""
    unsatisfied_checks: np.ndarray
    """[stage, frame, check]."""
    iterations: np.ndarray


def traced(
    code: Code,
    channel: Channel,
    sigma: float,
    receiver: Receiver,
    codewords: np.ndarray,
    noise: np.ndarray,
    watched: Sequence[int] = (),
    interleave: bool = False,
) -> Trace:
    """Send each row of `codewords` with that row of `noise`, which the receiver takes to be of size `sigma`.

    The noise is added to the whitened samples, one for each symbol and each of the response's tail.
    """
    layout = layout_of(code, receiver.window, interleave, alphabet_of(channel).bits)
    stream, transmitter = Stream(layout, receiver, channel, sigma, watched=watched), Transmitter(channel)
    observed = stream.room(len(noise), transmitter.ring_length(layout.symbol_cuts[-1]))

    def chunks() -> Iterator[Chunk]:
        for first in range(0, len(noise), stream.chunk_frames):
            rows = slice(first, first + stream.chunk_frames)
            words = pack_words(np.ascontiguousarray(codewords[rows], np.uint8))
            transmitter.send(words, layout.sent, Disturbance(0.0, 0.0), np.uint64(0), 0, observed)
            for part, start in enumerate(range(0, len(noise[rows]), LANES)):
                added = noise[rows][start : start + LANES].T
                observed[part, : len(added), : added.shape[1]] += added
            yield Chunk((rows, words), observed, len(noise[rows]))

    wrong, iterations = np.empty((len(watched) + 1, *codewords.shape), np.uint8), np.empty(len(noise), int)
    for (rows, words), outcome in stream.decoded(chunks()):
        iterations[rows] = outcome.iterations
        for stage, decided in enumerate([*outcome.decisions[WATCHED:], outcome.decisions[LAST]]):
            unpack_words(decided ^ words, wrong[stage, rows])
    unsatisfied = np.array([(code.matrix @ stage.T).T & 1 for stage in wrong])
    return Trace(wrong.view(bool), unsatisfied.astype(bool), iterations)
