"""An ISI channel: taps, a kind of noise and its colour, an alphabet and an optional precoder."""

import hashlib
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.alphabet import PRECODER_DELAYS, SIZES, Alphabet
from isildpc.channels.formulas import parse_formula
from isildpc.channels.noise import NOISES, NoiseModel, noise_name, output_entropy
from isildpc.channels.spectra import SHORT_MEMORY, taps_of_spectrum
from isildpc.channels.taps import clean_taps, known_name, parse_taps
from isildpc.channels.trellis import MAX_STATES, Trellis
from isildpc.channels.whitening import Quotient, Whitened, whiten
from isildpc.errors import InputError, whole_number
from isildpc.options import changed_settings, check_options, option
from isildpc.settings import short_digest

_LISTED_TAPS = SHORT_MEMORY + 1
"""Names and stores spell out up to so many taps."""


@dataclass(frozen=True, init=False, repr=False)
class Channel:
    r"""Symbols through a filter, whose outputs get Gaussian noise or are erased.

    With the taps $h_k$ scaled to unit energy, as they are for every computation, a sample is

    $$y_t = \sum_k h_k x_{t-k} + w_t.$$

    The symbols $x_t$ have unit mean energy, and bit 0 is sent as +1. The noise $w_t$ has the deviation
    $\sigma$, so $E_s/N_0 = 1/(2\sigma^2)$. An erasure channel adds no noise, and loses each sample with
    probability $\varepsilon$. The noise level is not part of a channel: each call takes its own.

    Parameters
    ----------
    taps : str or array_like
        Up to 10,000 real numbers, one a symbol, at any scale. Or a name such as "CH-II", or text such as
        "1+2D+D^2", "ftn:0.7,0.3" or "lorentzian:2.5".
    noise : str
        "awgn" or "erasure". Erasures need binary symbols and a response that a trellis can hold.
    precoder : bool
        Put 1/(1+D) before the filter.
    name : str, optional
        What tables and plots call it. It does not count when channels are compared.
    noise_filter : str or array_like, optional
        Taps that colour the Gaussian noise. Its variance stays the same.
    precoder_delay : int
        In symbols. 2 turns the precoder on, as 1/(1+D^2).
    pam : int
        The number of levels: 2, 4 or 8, Gray labelled.
    delay : int, optional
        The index of the tap that lies at time 0: by default the first, or the middle one of a two-sided
        formula.

    Attributes
    ----------
    taps : tuple of float
        The response, at the scale at which it was given. The other parameters are attributes too.

    Examples
    --------
    >>> channel = Channel("1+2D+D^2", noise="erasure")
    >>> channel.taps, channel.memory, channel.h_max, channel.ternary
    ((1.0, 2.0, 1.0), 2, 2.25, True)
    """

    taps: tuple[float, ...]
    noise: str = option("awgn", "awgn (the default) or erasure.", noise_name, always=True)
    precoder: bool = option(False, "Put the 1/(1+D) precoder before the filter.", bool, always=True)
    name: str = field(compare=False)  # type: ignore[misc]
    noise_filter: tuple[float, ...] | None = option(
        None,
        "Colour the Gaussian noise by these taps, typed or in a file.",
        lambda taps: _checked_filter(taps),
    )
    precoder_delay: int = option(
        1,
        "2 for the precoder 1/(1+D^2), which goes with PR4 and EPR4.",
        lambda delay: whole_number("The precoder's delay", delay, 1, max(PRECODER_DELAYS)),
    )
    pam: int = option(
        2, "The number of levels: 2 (the default), 4 or 8, Gray labelled.", lambda pam: _checked_pam(pam)
    )
    delay: int = 0

    def __init__(
        self,
        taps: str | ArrayLike,
        noise: str = "awgn",
        *,
        precoder: bool = False,
        name: str | None = None,
        noise_filter: str | ArrayLike | None = None,
        precoder_delay: int = 1,
        pam: int = 2,
        delay: int | None = None,
    ) -> None:
        formula = parse_formula(taps) if isinstance(taps, str) else None
        if isinstance(taps, str):
            name, taps = name or (formula[0] if formula else known_name(taps)), parse_taps(taps)
        cleaned = clean_taps(taps)
        usual_delay = _centre(cleaned) if formula else 0
        delay = usual_delay if delay is None else whole_number("The delay", delay, 0, len(cleaned) - 1)
        vars(self).update(taps=cleaned, noise=noise, precoder=precoder, name=name or _name_of(cleaned))
        vars(self).update(noise_filter=noise_filter, precoder_delay=precoder_delay, pam=pam, delay=delay)
        check_options(self)
        vars(self)["precoder"] |= self.precoder_delay > 1
        if not noise_model(self).is_additive:
            _require_erasable(self)
        response_of(self)  # a noise filter that cannot be undone is refused now

    @classmethod
    def from_spectrum(
        cls,
        spectrum: ArrayLike,
        *,
        precoder: bool = False,
        name: str | None = None,
        precoder_delay: int = 1,
        pam: int = 2,
    ) -> "Channel":
        """Make the Gaussian channel whose signal-to-noise ratio has this shape over frequency.

        The taps have $|H(f)|^2$ in proportion to the spectrum. Where that is the spectrum of a short
        filter, that filter is found, and serves the exact BCJR.

        Parameters
        ----------
        spectrum : array_like
            Powers, not in dB, at even steps from 0 to half the symbol rate, both included, as
            `abs(rfft(h))**2` gives them. They are scaled to a mean of 1.
        precoder : bool
            Put 1/(1+D) before the filter.
        name : str, optional
            What tables and plots call it.
        precoder_delay : int
            In symbols. 2 turns the precoder on, as 1/(1+D^2).
        pam : int
            The number of levels: 2, 4 or 8.

        Returns
        -------
        Channel
            A channel with white Gaussian noise.

        Examples
        --------
        >>> Channel.from_spectrum(abs(np.fft.rfft([1, 0.5], 64)) ** 2).memory
        1
        """
        taps = taps_of_spectrum(spectrum)
        delay = _centre(clean_taps(taps))
        return cls(taps, precoder=precoder, name=name, precoder_delay=precoder_delay, pam=pam, delay=delay)

    @property
    def memory(self) -> int:
        """The number of earlier symbols that reach a sample: the taps less one."""
        return len(self.taps) - 1

    @property
    def h_max(self) -> float | None:
        """H(Z), the entropy of one noiseless output in bits. None if no trellis holds the channel."""
        return h_max_of(self) if has_trellis(self) else None

    @property
    def ternary(self) -> bool:
        """Whether the detector's messages under erasures are only 0, 1 and "unknown"."""
        return self.pam == 2 and has_trellis(self) and trellis_of(self).ternary

    def __repr__(self) -> str:
        shown = changed_settings(self) | {"name": self.name}
        return f"Channel({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @cached_property
    def _whitened(self) -> Whitened:
        if self.noise_filter is None:
            return Whitened(Quotient(unit_taps(self), 0), np.ones(1))
        return whiten(unit_taps(self), _unit(self.noise_filter))

    @cached_property
    def _whole_trellis(self) -> Trellis:
        if not has_trellis(self):
            raise InputError(
                f"No trellis of up to {MAX_STATES:,} states holds {self.name}, and this needs one."
            )
        return Trellis.of(response_of(self), alphabet_of(self))


def unit_taps(channel: Channel) -> np.ndarray:
    """The taps scaled to unit energy."""
    return _unit(channel.taps)


def response_of(channel: Channel) -> np.ndarray:
    """The taps that a receiver sees once it has whitened the noise."""
    return channel._whitened.response.taps


def whitening_of(channel: Channel) -> Whitened:
    return channel._whitened


def alphabet_of(channel: Channel) -> Alphabet:
    return Alphabet(channel.pam, channel.precoder_delay if channel.precoder else 0)


def noise_model(channel: Channel) -> NoiseModel:
    return NOISES[channel.noise]


def has_trellis(channel: Channel) -> bool:
    """Whether the exact detector can be run."""
    return (len(response_of(channel)) - 1) * alphabet_of(channel).bits < MAX_STATES.bit_length()


def trellis_of(channel: Channel) -> Trellis:
    return channel._whole_trellis


def h_max_of(channel: Channel) -> float:
    """`h_max`, where a channel without a trellis is an error."""
    return output_entropy(trellis_of(channel))


def is_plain(channel: Channel) -> bool:
    """Whether each sample depends on one bit alone, so that there is nothing to equalise."""
    return len(response_of(channel)) == 1 and not channel.precoder and channel.pam == 2


def varied(channel: Channel, **changes: Any) -> Channel:
    """The channel with some of its arguments changed."""
    return Channel(**changed_settings(channel) | dict[str, Any](name=channel.name) | changes)


def deinterleaved(channel: Channel) -> Channel:
    """h(D) for the channel h(D^k), which is k independent copies of it and has the same exact thresholds."""
    stride = math.gcd(*np.flatnonzero(channel.taps).tolist(), alphabet_of(channel).precoder_delay)
    if stride <= 1 or channel.noise_filter is not None:
        return channel
    return varied(channel, taps=channel.taps[::stride], precoder_delay=1, delay=0)


def channel_summary(channel: Channel) -> dict[str, object]:
    """The channel as JSON results show it."""
    settings = {
        name: list(value) if isinstance(value, tuple) else value for name, value in asdict(channel).items()
    }
    return {"name": channel.name} | settings | {"h_max": channel.h_max, "label": channel_name(channel)}


def channel_name(channel: Channel) -> str:
    """All but the kind of noise."""
    words = [f"PAM-{channel.pam}"] if channel.pam > 2 else []
    if channel.precoder:
        words.append(
            "precoded" if channel.precoder_delay == 1 else f"1/(1+D^{channel.precoder_delay})-precoded"
        )
    words.append(_distinct_name(channel.taps) if channel.name == _name_of(channel.taps) else channel.name)
    if channel.delay not in (0, _centre(channel.taps)):
        words.append(f"(delay {channel.delay})")
    if channel.noise_filter is not None:
        words.append(f"(noise through {_distinct_name(channel.noise_filter)})")
    return " ".join(words)


def channel_label(channel: Channel) -> str:
    """The channel as titles show it."""
    noise = noise_model(channel).label if channel.noise_filter is None else "coloured Gaussian noise"
    return f"{channel_name(channel)} with {noise}"


def channel_identity(channel: Channel, as_given: bool = False) -> dict[str, Any]:
    """What a store knows of the channel: its taps `as_given` or at unit energy, and a digest if they are
    many.
    """
    identity = changed_settings(channel)
    del identity["taps"]
    # Stores have always named a two-sided formula, and any other response, without a delay.
    if identity.pop("delay", 0) != (_centre(channel.taps) if _is_symmetric(channel.taps) else 0):
        identity["delay"] = channel.delay
    if channel.noise_filter is not None:
        identity["noise_filter"] = _digest(channel.noise_filter)
    if len(channel.taps) > _LISTED_TAPS:
        return {"taps": [], "response": _digest(channel.taps), **identity}
    # Adding 0.0 turns -0.0, which JSON spells differently, into 0.0.
    return {
        "taps": [tap + 0.0 for tap in channel.taps] if as_given else list(scale_free(channel.taps)),
        **identity,
    }


def scale_free(taps: ArrayLike) -> tuple[float, ...]:
    """The taps at unit energy, rounded so that all their positive multiples give the same."""
    return tuple(round(tap, 13) for tap in _unit(taps).tolist())


def _unit(taps: ArrayLike) -> np.ndarray:
    scaled = np.array(taps) / np.abs(taps).max()
    return scaled / np.linalg.norm(scaled)


def _digest(taps: tuple[float, ...]) -> str:
    return hashlib.sha256(np.rint(_unit(taps) * 1e9).astype("<i8").tobytes()).hexdigest()[:16]


def _name_of(taps: tuple[float, ...]) -> str:
    return (
        f"[{len(taps):,} taps]" if len(taps) > _LISTED_TAPS else f"[{' '.join(f'{tap:.4g}' for tap in taps)}]"
    )


def _distinct_name(taps: tuple[float, ...]) -> str:
    """A count of taps stands for many responses, so a digest follows it."""
    return _name_of(taps) + (f" {short_digest(_digest(taps))}" if len(taps) > _LISTED_TAPS else "")


def _is_symmetric(taps: tuple[float, ...]) -> bool:
    """Even or odd about the middle."""
    return bool(abs(_unit(taps) @ _unit(taps)[::-1]) > 1 - 1e-6)


def _centre(taps: tuple[float, ...]) -> int:
    return len(taps) // 2 if len(taps) > _LISTED_TAPS else 0


def _checked_filter(noise_filter: str | ArrayLike) -> tuple[float, ...] | None:
    try:
        taps = clean_taps(parse_taps(noise_filter) if isinstance(noise_filter, str) else noise_filter)
    except InputError as error:
        raise InputError(f"The noise filter: {error}") from None
    return taps if len(taps) > 1 else None


def _checked_pam(pam: object) -> int:
    if (size := whole_number("The number of PAM levels", pam, 0)) not in SIZES:
        raise InputError(f"PAM has 2, 4 or 8 levels here, not {size}.")
    return size


def _require_erasable(channel: Channel) -> None:
    if channel.noise_filter is not None:
        raise InputError("A noise filter colours Gaussian noise, so it needs --noise awgn.")
    if channel.pam > 2:
        raise InputError(
            "Erasures are for binary inputs only. Use --noise awgn with PAM, or leave out --pam."
        )
    if not has_trellis(channel):
        raise InputError(
            f"Erasures need the exact detector, which takes up to {_LISTED_TAPS} taps, and this channel has "
            f"{len(channel.taps):,}. Use --noise awgn, or cut it with --max-memory {SHORT_MEMORY}."
        )
