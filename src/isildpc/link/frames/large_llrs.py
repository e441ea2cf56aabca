"""Frames whose LLRs pass the range of the fast decoders, as those of other programs often do.

A decoder whose messages are capped below its input could never overturn such a bit. So these frames go to a
slower one with a wide range.
"""

from dataclasses import dataclass

import numpy as np

from isildpc.channels.channel import Channel, is_plain, noise_model, response_of
from isildpc.link.frames.samples import LARGEST_SAMPLE, require_finite
from isildpc.link.receiver import Receiver, detection_of

_FAST_RANGE = {"sum-product": 41.0, "min-sum": 700.0}
_SURE = 256.0
"""When nearly all LLRs are above this, sum-product is min-sum, and their common scale no longer matters."""
_SMALLEST_VARIANCE = 1e-24


@dataclass(frozen=True)
class Part:
    """Some frames of a batch, which one decoder takes."""

    rows: np.ndarray
    channel: Channel | None
    is_wide: bool = False
    gain: float = 1.0
    """In a wide part, the LLR of a value of 1."""

    def values(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """What the decoder is given, and the factor by which each frame's LLRs were scaled down."""
        if not self.is_wide:
            return frames, None
        sizes = np.abs(frames.astype(float))
        low = np.array([np.quantile(row[(row > 0) & (row < np.inf)], 0.05) for row in sizes])
        gains = np.minimum(abs(self.gain), _SURE / np.maximum(low, 1e-100))[:, None]
        limit = LARGEST_SAMPLE / gains
        return np.sign(self.gain) * gains * frames.clip(-limit, limit), gains / abs(self.gain)


def parts_by_range(
    frames: np.ndarray, channel: Channel | None, sigma: float, receiver: Receiver
) -> list[Part]:
    """A detector's own LLRs stay in range, and integer messages are clipped on purpose."""
    everything = np.arange(len(frames))
    is_direct = not channel or (is_plain(channel) and noise_model(channel).is_additive)
    if receiver.bits != 32 or not is_direct or (channel and not detection_of(receiver).on(channel).is_exact):
        return [Part(everything, channel)]
    require_finite(frames, channel)
    gain = 2 * float(response_of(channel)[0]) / max(sigma**2, _SMALLEST_VARIANCE) if channel else 1.0
    bound = _FAST_RANGE[receiver.decoder] / abs(gain)
    is_large = (((frames > bound) | (frames < -bound)) & np.isfinite(frames)).any(axis=1)
    parts = Part(everything[~is_large], channel), Part(everything[is_large], None, True, gain)
    return [part for part in parts if len(part.rows)]


def unscaled(llrs: np.ndarray, factors: np.ndarray | None) -> np.ndarray:
    largest = float(np.finfo(np.float32).max)
    return llrs if factors is None else (llrs / np.maximum(factors, 1e-100)).clip(-largest, largest)
