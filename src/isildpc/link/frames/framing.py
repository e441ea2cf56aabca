"""Between a user's frames and the link's own, whose noise is white and which lie among known symbols.

A user's frame has one sample a symbol, with known symbols around it; or it has its tail, and silence around
it.
"""

import numpy as np

from isildpc.channels.channel import (
    Channel,
    alphabet_of,
    noise_model,
    response_of,
    trellis_of,
    unit_taps,
    varied,
    whitening_of,
)
from isildpc.channels.noise import Disturbance
from isildpc.channels.transmitter import Transmitter, disturb
from isildpc.channels.whitening import quotient
from isildpc.codes.encoder import pack_words
from isildpc.compute.simd import LANES
from isildpc.errors import InputError
from isildpc.link.frames.samples import require_finite, sample_rows


def sent_frames(
    bits: np.ndarray, channel: Channel, noise: Disturbance, key: np.uint64, tail: bool
) -> np.ndarray:
    """The samples of each row of bits, as a user's frames."""
    alphabet, is_white = alphabet_of(channel), channel.noise_filter is None
    transmitter = Transmitter(channel if is_white else varied(channel, noise_filter=None))
    symbols, order = -(-bits.shape[1] // alphabet.bits), np.arange(bits.shape[1], dtype=np.uint32)
    kept = slice(symbols + channel.memory) if tail else slice(channel.delay, channel.delay + symbols)
    samples, ring = (
        np.empty((len(bits), kept.stop - (kept.start or 0))),
        sample_rows(1, transmitter.ring_length(symbols)),
    )
    for block, start in enumerate(range(0, len(bits), LANES)):
        some = samples[start : start + LANES]
        words = pack_words(bits[start : start + LANES])
        transmitter.send(words[None], order, noise if is_white else Disturbance(0.0, 0.0), key, block, ring)
        some[:] = ring[0, kept].T[: len(some)]
        if not is_white:
            ring[:] = 0
            disturb(noise, key, block, ring)
            some += _convolved(ring[0, kept].T[: len(some)], whitening_of(channel).colour)[:, : some.shape[1]]
    if not noise_model(channel).is_additive:
        arrived = ~np.isnan(samples)
        samples[arrived] = trellis_of(channel).levels[samples[arrived].astype(np.int64)]
    elif tail:
        samples -= alphabet.surrounding_response(unit_taps(channel), symbols)
    return samples


def received_frames(frames: np.ndarray, channel: Channel, symbols: int) -> tuple[np.ndarray, int]:
    """A user's frames as the link's own, and how many samples at their start had to be made up."""
    alphabet, has_tail = alphabet_of(channel), frames.shape[1] > symbols
    unseen = 0 if has_tail else channel.delay
    if not noise_model(channel).is_additive or (channel.noise_filter is None and not has_tail and not unseen):
        return frames, 0
    require_finite(frames, channel)
    if not has_tail:
        around = alphabet.surrounding_response(unit_taps(channel), symbols)[unseen : unseen + symbols]
        frames = np.pad(frames - around, ((0, 0), (unseen, 0)))
    around = alphabet.surrounding_response(response_of(channel), symbols)
    if channel.noise_filter is not None:
        lead = whitening_of(channel).response.lead
        length = len(around) if has_tail else min(len(around), max(symbols, frames.shape[1] + min(lead, 0)))
        frames, unseen = _whitened(frames, channel, length), max(0, unseen + lead) if unseen else 0
    return frames + around[: frames.shape[1]], unseen


def _whitened(frames: np.ndarray, channel: Channel, length: int) -> np.ndarray:
    """So many samples, from where the whitened response of the first symbol begins."""
    from scipy.signal import lfilter

    response, colour = whitening_of(channel)
    padded, shift = np.pad(frames, ((0, 0), (0, length + abs(response.lead)))), response.lead
    if inverse := quotient(np.ones(1), colour):
        white, shift = _convolved(padded, inverse.taps), shift - inverse.lead
    elif len(colour) <= 64 and np.abs(np.roots(colour)).max() < 1.01:
        white = lfilter([1], colour, padded)  # a filter with a null is undone from rest
    else:
        raise InputError(
            "This noise filter has no stable inverse, so samples cannot be whitened. simulate can."
        )
    return np.pad(white, ((0, 0), (max(shift, 0), 0)))[:, max(-shift, 0) :][:, :length]


def _convolved(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    from scipy.signal import oaconvolve

    return np.asarray(oaconvolve(rows.astype(float), taps[None], axes=1))
