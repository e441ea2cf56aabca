"""A link in volts: its measured paths and its noises, and their spectra at one symbol rate.

The terms follow IEEE 802.3's Annexes 93A and 178A. Spectra are in volts squared, at even steps from 0 to half
the symbol rate, and the mean of each is its variance.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.pulses import line_of, require_band
from isildpc.channels.spectra import causal_root
from isildpc.errors import InputError
from isildpc.numerals import parse_baud

NOISE_FLAGS = {
    "receiver": "--noise-density",
    "crosstalk": "--fext or --next",
    "transmitter": "--tx-snr",
    "jitter": "--jitter",
}
CORNER = 0.75
"""That of the receiver's filter, as a share of the symbol rate."""
FREQUENCIES = np.linspace(0, 0.5, 2**13 + 1)
"""In cycles a symbol."""
_ALIASES = np.abs(FREQUENCIES + np.arange(-6, 6)[:, None])
"""All that sampling folds onto each frequency. The filter leaves nothing beyond."""
_CLEANEST = 1e4
"""The most that a channel's SNR(f) may exceed its geometric mean. Crosstalk alone leaves 0 Hz noiseless."""
_NEGLIGIBLE_TAIL = 1e-4


class Measurement(NamedTuple):
    """What passes along one path, in volts for a volt."""

    name: str
    frequencies: np.ndarray
    response: np.ndarray


class Aggressor(NamedTuple):
    kind: str
    """FEXT or NEXT."""
    swing: float
    path: Measurement


@dataclass(frozen=True, eq=False)
class Link:
    r"""A line with its aggressors and noises, in volts. `read_link` makes one.

    At a symbol rate, the signal and each noise have a spectrum after the receiver's filter and sampler. The
    link is then the Gaussian channel with

    $$\mathrm{SNR}(f) = \frac{S(f)}{N_\mathrm{receiver}(f) + N_\mathrm{crosstalk}(f)
    + N_\mathrm{transmitter}(f) + N_\mathrm{jitter}(f)}.$$

    Attributes
    ----------
    name : str
        That of its file.
    swing : float
        The victim's, in volts from peak to peak.
    noise_density : float or None
        The receiver's noise in V²/GHz, one-sided. A noise that is None is left out.
    tx_snr : float or None
        The transmitter's signal over its noise, in dB.
    jitter : float or None
        In unit intervals, rms.
    pam : int
        The number of levels, where a call gives none.
    bit_rate : float or None
        The message bits a second, where `margin` is given none.

    Examples
    --------
    >>> import os, tempfile
    >>> from isildpc import read_link
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(path := os.path.join(folder, "pulse.txt"), np.hanning(33) / 4)
    ...     link = read_link(path, samples_per_symbol=8, pulse_baud="25G", swing="800mV", tx_snr=27)
    >>> link.swing, link.noise_density
    (0.8, None)
    """

    name: str
    _victim: Measurement = field(repr=False)
    _aggressors: tuple[Aggressor, ...] = field(repr=False)
    swing: float
    noise_density: float | None
    tx_snr: float | None
    jitter: float | None
    pam: int = 2
    bit_rate: float | None = None

    def channel(self, baud: float | str, pam: int | None = None) -> tuple[Channel, float]:
        """Give the link at one symbol rate as a channel, for `thresholds`, `simulate` and the rest.

        Parameters
        ----------
        baud : float or str
            Symbols a second, as `25e9` or `"25G"`.
        pam : int, optional
            The number of levels. By default it is the link's own.

        Returns
        -------
        channel : Channel
            The link behind a filter that whitens its noise.
        esn0 : float
            The Es/N0 in dB at which that channel has the link's own noise: half the mean of SNR(f).

        Examples
        --------
        The transmitter's noise passes through the line too, so alone it leaves no interference.

        >>> import os, tempfile
        >>> from isildpc import read_link
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.savetxt(path := os.path.join(folder, "pulse.txt"), np.hanning(33) / 4)
        ...     link = read_link(path, samples_per_symbol=8, pulse_baud="25G", tx_snr=27)
        >>> channel, esn0 = link.channel("25G", pam=4)
        >>> channel.memory, round(esn0, 1)
        (0, 24.0)
        """
        budget = budget_of(self, parse_baud(baud), Channel("1", pam=self.pam if pam is None else pam).pam)
        return budget.channel(), budget.esn0


@dataclass(frozen=True, eq=False)
class Budget:
    """A link at one symbol rate, with so many levels."""

    name: str
    baud: float
    pam: int
    loss_db: float
    signal: np.ndarray
    noises: dict[str, np.ndarray]
    """Only those that were given."""
    aggressors: list[np.ndarray]
    warnings: list[str]

    @cached_property
    def noise(self) -> np.ndarray:
        return sum(self.noises.values(), np.zeros(len(FREQUENCIES)))

    def snr(self, without: np.ndarray | float = 0.0) -> np.ndarray:
        noise = np.maximum(self.noise - without, 0)
        # Where both have a null, as with the transmitter's noise alone, this keeps their ratio.
        return (self.signal + 1e-16 * mean(self.signal)) / (noise + 1e-16 * mean(self.noise))

    @cached_property
    def _taps(self) -> np.ndarray:
        """Their power spectrum is SNR(f)."""
        typical = math.exp(mean(np.log(snr := self.snr())))
        taps = causal_root(np.clip(snr, typical * 1e-8, typical * _CLEANEST))
        tails = np.cumsum(taps[::-1] ** 2)[::-1]
        return taps[tails > _NEGLIGIBLE_TAIL * taps[0] ** 2]

    @property
    def esn0(self) -> float:
        return 10 * math.log10(self._taps @ self._taps / 2)

    def channel(self, **options: Any) -> Channel:
        name = f"{self.name} ({self.baud / 1e9:.5g} GBd, in volts)"
        return Channel(self._taps, **dict[str, Any](options, name=name, pam=self.pam))

    def channel_notes(self) -> list[str]:
        lost = 10 / math.log(10) * mean(np.log(self.snr())) - 20 * math.log10(self._taps[0])
        return [
            f"Some frequencies are so much cleaner than the rest that the channel takes them as only "
            f"{10 * math.log10(_CLEANEST):g} dB better. That costs a code up to {lost:.2f} dB."
        ] * (lost > 0.02)

    @property
    def signal_rms(self) -> float:
        return math.sqrt(mean(self.signal))

    def rms(self) -> dict[str, float]:
        return {name: math.sqrt(mean(spectrum)) for name, spectrum in self.noises.items()}


def require_reach(link: Link, baud: float) -> None:
    """Refuse a baud rate that one of the files does not reach."""
    for path in link._victim, *(aggressor.path for aggressor in link._aggressors):
        try:
            require_band(path.frequencies, baud)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None


def budget_of(link: Link, baud: float, pam: int) -> Budget:
    require_reach(link, baud)
    line, power = line_of(*link._victim[1:], baud, receiver_filter), symbol_power(link.swing, pam)
    signal, slope = (
        power * np.abs(np.fft.rfft(taps, 2 * len(FREQUENCIES) - 2)) ** 2 for taps in (line.taps, line.slopes)
    )
    passed = np.abs(receiver_filter(_ALIASES)) ** 2
    pulse = passed * np.sinc(_ALIASES) ** 2
    aggressors = [
        symbol_power(swing, pam)
        * (pulse * np.interp(_ALIASES * baud, path.frequencies, np.abs(path.response) ** 2, right=0)).sum(0)
        for _, swing, path in link._aggressors
    ]
    noises = {
        "receiver": link.noise_density and link.noise_density / 2 * baud / 1e9 * passed.sum(axis=0),
        "crosstalk": np.sum(aggressors, axis=0) if aggressors else None,
        "transmitter": None if link.tx_snr is None else signal * 10 ** (-link.tx_snr / 10),
        "jitter": link.jitter and link.jitter**2 * slope,
    }
    given = {name: spectrum for name, spectrum in noises.items() if isinstance(spectrum, np.ndarray)}
    if not any(spectrum.any() for spectrum in given.values()):
        raise InputError(NO_NOISE)
    return Budget(link.name, baud, pam, line.loss_db, signal, given, aggressors, line.warnings)


NO_NOISE = (
    "The link has no noise at all, so its margin has no bound. Give --noise-density, --tx-snr, "
    "--jitter or an "
    "aggressor. Typical values are 5.2e-8 V^2/GHz, 27 dB and 0.05 UI."
)


def receiver_filter(frequencies: np.ndarray) -> np.ndarray:
    """Butterworth's low-pass of the fourth order, at frequencies in cycles a symbol."""
    s = 1j * frequencies / CORNER
    return 1 / ((s * s + 2 * math.sin(math.pi / 8) * s + 1) * (s * s + 2 * math.cos(math.pi / 8) * s + 1))


def symbol_power(swing: float, pam: int) -> float:
    return (swing / 2) ** 2 * (pam + 1) / (3 * (pam - 1))


def mean(spectrum: np.ndarray) -> float:
    return float(spectrum.sum() - (spectrum[0] + spectrum[-1]) / 2) / (len(spectrum) - 1)


def paths_of(link: Link) -> tuple[Measurement, tuple[Aggressor, ...]]:
    return link._victim, link._aggressors


def link_summary(link: Link) -> dict[str, Any]:
    """The link as JSON results show it."""
    aggressors = [{"kind": kind, "file": path.name, "swing": swing} for kind, swing, path in link._aggressors]
    levels = {name: getattr(link, name) for name in ("swing", "noise_density", "tx_snr", "jitter")}
    return {"name": link.name, "channel": link._victim.name, "aggressors": aggressors} | levels


def left_out(budget: Budget) -> list[str]:
    return [name for name in NOISE_FLAGS if name not in budget.noises]


def left_out_note(budget: Budget) -> list[str]:
    missing = ", ".join(f"{name} ({NOISE_FLAGS[name]})" for name in left_out(budget))
    return [f"Noises that were not given, and are left out: {missing}."] * bool(missing)
