"""The gain, offset and noise level of captured samples: first blindly, and then from the decoded words."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of, unit_taps, whitening_of
from isildpc.compute.fourier import frequency_response
from isildpc.errors import InputError

FEWEST_SAMPLES = 64
_MOST_SAMPLES = 2**20
_BLOCKS = 16
_ROUNDS = 5
Result = TypeVar("Result")


@dataclass(frozen=True)
class Estimate:
    r"""The gain, offset and noise level that `decode` found in captured samples.

    With the taps $h_k$ at unit energy, and noise $w_t$ of deviation $\sigma$, it fits

    $$y_t = \text{offset} + \text{gain} \cdot \left( \sum_k h_k x_{t-k} + w_t \right)$$

    by least squares to the decoded symbols $x_t$.

    Attributes
    ----------
    gain : float
        In the unit of the samples. It is negative if they are inverted.
    offset : float
        In the unit of the samples.
    sigma : float
        The standard deviation of the noise, for a signal of unit power.
    gain_error : float
        The half-width of the gain's 95% interval.
    offset_error : float
        The same for the offset.
    sigma_error : float
        The same for sigma.
    is_decoded : bool
        Whether it rests on frames whose checks hold. If not, it is only a guess, and its errors do not hold.

    Examples
    --------
    >>> from isildpc import Encoder, Regular, construct, decode, transmit
    >>> code, channel = construct(Regular(3, 6), 500), Channel("CH-II")
    >>> word = Encoder(code).encode(np.random.default_rng(0).integers(0, 2, code.k))
    >>> found = decode(code, 3 + 2 * transmit(word, channel, sigma=0.3), channel, estimate=True).estimate
    >>> found.is_decoded, round(found.gain), round(found.offset), round(found.sigma, 1)
    (True, 2, 3, 0.3)
    """

    gain: float
    offset: float
    sigma: float
    gain_error: float = math.inf
    offset_error: float = math.inf
    sigma_error: float = math.inf
    is_decoded: bool = False


Attempt = Callable[[np.ndarray, float], tuple[Result, np.ndarray, np.ndarray]]
"""From scaled frames and sigma to a result, whether each frame's checks hold, and its noiseless samples."""


def estimated(frames: np.ndarray, channel: Channel, attempt: Attempt[Result]) -> tuple[Result, Estimate]:
    """A negative gain is tried only if no frame decodes with a positive one."""
    if frames.size < FEWEST_SAMPLES or not np.isfinite(frames).all() or not 1e-100 < np.ptp(frames) < 1e100:
        raise InputError(
            f"An estimate needs at least {FEWEST_SAMPLES} finite samples that are not all alike."
        )
    blind = blind_estimate(frames.ravel()[:_MOST_SAMPLES], channel)
    colour = whitening_of(channel).colour
    upright = _refined(frames, colour, blind, attempt)
    if upright[1].is_decoded:
        return upright
    inverted = _refined(frames, colour, Estimate(-blind.gain, blind.offset, blind.sigma), attempt)
    return inverted if inverted[1].is_decoded else (upright[0], blind)


def blind_estimate(samples: np.ndarray, channel: Channel) -> Estimate:
    """The signal's share of the power shows in the spectrum and in the fourth moment; each counts by its
    worth.
    """
    offset, deviation = float(samples.mean()), float(samples.std())
    blocks = ((samples - offset) / max(deviation, 1e-100))[: len(samples) // _BLOCKS * _BLOCKS].reshape(
        _BLOCKS, -1
    )
    taps, power = unit_taps(channel), (blocks**2).mean(axis=1)
    kurtosis = ((alphabet_of(channel).amplitudes ** 4).mean() - 3) * (taps**4).sum()
    squares = ((blocks**4).mean(axis=1) - 6 * power + 3) / kurtosis
    share = math.sqrt(min(max(float(squares.mean()), 0.04), 1.0))
    weight = 4 * share**2 * _BLOCKS / max(float(squares.var(ddof=1)), 1e-12)
    length = blocks.size
    signal, noise = (
        np.abs(frequency_response(side, length)[1:]) ** 2 for side in (taps, whitening_of(channel).colour)
    )
    periodogram, from_moment = np.abs(np.fft.rfft(blocks.ravel())[1:]) ** 2 / length, share
    for _ in range(10):  # Whittle's likelihood, by Fisher's scoring
        model = share * signal + (1 - share) * noise + 0.01
        slopes = (signal - noise) / model
        score = slopes @ ((periodogram + 0.01) / model - 1) + weight * (from_moment - share)
        share = min(max(share + float(score / (slopes @ slopes + weight)), 0.1), 0.998)
    return Estimate(deviation * math.sqrt(share), offset, math.sqrt(1 / share - 1))


def _refined(
    frames: np.ndarray, colour: np.ndarray, estimate: Estimate, attempt: Attempt[Result]
) -> tuple[Result, Estimate]:
    decoded = -1
    for _ in range(_ROUNDS):
        result, holds, clean = attempt((frames - estimate.offset) / estimate.gain, estimate.sigma)
        used = holds if holds.any() else slice(None)
        estimate, before = _fitted(frames[used], clean[used], colour, estimate, bool(holds.any())), decoded
        if holds.all() or 0 < (decoded := int(holds.sum())) <= before:
            break
    return result, estimate


def _fitted(
    samples: np.ndarray, clean: np.ndarray, colour: np.ndarray, earlier: Estimate, is_decoded: bool
) -> Estimate:
    """By least squares. The errors are those of noise through the filter `colour`, anew in each frame."""
    from scipy.signal import oaconvolve

    def deviation(weights: np.ndarray) -> float:
        """Of the sum of the noise with these weights, over sigma."""
        return float(np.linalg.norm(oaconvolve(weights, colour[None, ::-1], axes=1)))

    if (spread := float(clean.var())) <= 1e-9:
        return earlier
    to_gain = (clean - clean.mean()) / (samples.size * spread)
    to_offset = 1 / samples.size - clean.mean() * to_gain
    gain, offset = (float((weights * samples).sum()) for weights in (to_gain, to_offset))
    if gain * earlier.gain <= 0:  # the decisions say nothing of the samples
        return earlier
    sigma = float((samples - offset - gain * clean).std() / abs(gain))
    of_gain, of_offset = sigma * deviation(to_gain), sigma * deviation(to_offset)
    of_power = float(np.linalg.norm(oaconvolve(colour, colour[::-1]))) / math.sqrt(2 * samples.size)
    deviations = abs(gain) * of_gain, abs(gain) * of_offset, sigma * math.hypot(of_power, of_gain)
    gain_error, offset_error, sigma_error = (1.96 * deviation for deviation in deviations)
    return Estimate(gain, offset, sigma, gain_error, offset_error, sigma_error, is_decoded)
