"""An ISI channel: taps, a noise model and an optional precoder."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.noise import NOISES, NoiseModel, noise_name, output_entropy
from isildpc.channels.taps import clean_taps, known_name, parse_taps
from isildpc.channels.trellis import Trellis
from isildpc.identity import changed_settings


@dataclass(frozen=True, init=False)
class Channel:
    """Bits sent as +1 (bit 0) and -1 through a filter, whose outputs are erased or get Gaussian noise.

    `taps` is a list of numbers, a name such as "CH-II", or text such as "1+2D+D^2". They are scaled to unit
    energy for every computation. `noise` is "awgn" or "erasure". `precoder` puts 1/(1+D) before the filter.

    >>> channel = Channel("1+2D+D^2", noise="erasure")
    >>> channel.taps, channel.memory, channel.h_max, channel.ternary
    ((1.0, 2.0, 1.0), 2, 2.25, True)
    """

    taps: tuple[float, ...]
    noise: str
    precoder: bool
    name: str = field(compare=False)

    def __init__(
        self, taps: str | ArrayLike, noise: str = "awgn", *, precoder: bool = False, name: str | None = None
    ) -> None:
        if isinstance(taps, str):
            name, taps = name or known_name(taps), parse_taps(taps)
        cleaned = clean_taps(taps)
        object.__setattr__(self, "taps", cleaned)
        object.__setattr__(self, "noise", noise_name(noise))
        object.__setattr__(self, "precoder", bool(precoder))
        object.__setattr__(self, "name", name or "[" + " ".join(f"{tap:.4g}" for tap in cleaned) + "]")

    @property
    def memory(self) -> int:
        return len(self.taps) - 1

    @property
    def h_max(self) -> float:
        """H(Z), the entropy of one noiseless output in bits."""
        return output_entropy(trellis_of(self))

    @property
    def ternary(self) -> bool:
        """Whether the detector's messages under erasures are only 0, 1 and "unknown"."""
        return trellis_of(self).ternary

    @cached_property
    def _trellis(self) -> Trellis:
        return Trellis.of(unit_taps(self), self.precoder)


def unit_taps(channel: Channel) -> np.ndarray:
    """The taps scaled to unit energy."""
    taps = np.array(channel.taps) / np.abs(channel.taps).max()
    return taps / np.linalg.norm(taps)


def noise_model(channel: Channel) -> NoiseModel:
    return NOISES[channel.noise]


def trellis_of(channel: Channel) -> Trellis:
    return channel._trellis


def with_noise(channel: Channel, noise: str) -> Channel:
    return Channel(channel.taps, noise, precoder=channel.precoder, name=channel.name)


def deinterleaved(channel: Channel) -> Channel:
    """h(D) for the channel h(D^k), which is k independent copies of it and has the same thresholds."""
    stride = math.gcd(*np.flatnonzero(channel.taps).tolist())
    if stride <= 1 or channel.precoder:
        return channel
    return Channel(channel.taps[::stride], channel.noise, name=channel.name)


def channel_summary(channel: Channel) -> dict[str, object]:
    """The channel as JSON results show it."""
    return {
        "name": channel.name,
        "taps": list(channel.taps),
        "noise": channel.noise,
        "precoder": channel.precoder,
        "h_max": channel.h_max,
    }


def channel_label(channel: Channel) -> str:
    """The channel as titles show it."""
    return f"{precoder_prefix(channel)}{channel.name} with {noise_model(channel).label}"


def precoder_prefix(channel: Channel) -> str:
    return "precoded " if channel.precoder else ""


def channel_identity(channel: Channel, taps: Iterable[float]) -> dict[str, Any]:
    """What a store knows of the channel, with its taps spelled as given."""
    return {"taps": list(taps), **changed_settings(channel, always=("noise", "precoder"))}


def scale_free(taps: ArrayLike) -> tuple[float, ...]:
    """The taps at unit energy, rounded so that all their positive multiples give the same."""
    taps = np.array(taps) / np.abs(taps).max()
    return tuple(round(tap, 13) for tap in (taps / np.linalg.norm(taps)).tolist())
