"""The normal approximation (Polyanskiy, Poor and Verdú) to the best code of a given length.

N symbols carry about N I - sqrt(N V) Q^-1(FER) + log2(N) / 2 bits, where I is the information rate and V the
dispersion. With erasures every word that fits the samples is equally likely, and the last term is absent.
"""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.rates.dispersion import Moments, exact_moments, sampled_moments
from isildpc.analysis.results import Tabular
from isildpc.analysis.sequential import sample_mean
from isildpc.channels.channel import Channel, channel_label, channel_summary, has_trellis, noise_model
from isildpc.compute.blas import one_blas_thread
from isildpc.compute.progress import Progress, silent
from isildpc.compute.roots import root_between
from isildpc.errors import InputError, real_number, whole_number
from isildpc.tables import Table, with_error

LOWEST_FER, LONGEST_CODE = 1e-30, 10**15
_PILOT_SYMBOLS, _PILOT_RUNS, _MOST_SYMBOLS = 2**19, 8, 2**29
_STEP = 0.1
"""In strides: the secant that gives the slopes, and the farthest that they are trusted."""
_LEAST_VARIANCE = 10
"""In bits squared. The normal law fits only if the density of a frame varies by a few bits."""
APPROXIMATION = "This is the normal approximation for uniform inputs. It is not a bound: a code may pass it."


@dataclass(frozen=True, kw_only=True)
class FiniteLimit(Tabular):
    """About where the best code of a given length and rate has a given frame error rate.

    Attributes
    ----------
    ebn0 : float or None
        Eb/N0 in dB, with Gaussian noise.
    epsilon : float or None
        The erasure probability, with erasures.
    error : float
        The half-width of the 95% interval of `value`. It covers the sampling, and not the approximation.
    converged : bool
        Whether the precision was reached.
    dispersion, dispersion_error : float
        The channel's dispersion at that noise, and its error, in bits squared a symbol.
    information_rate : float
        The channel's information rate at that noise, in bits a symbol.
    channel, rate, n, fer, seed
        The arguments of `finite_limit`.
    notes : tuple of str
        How far the approximation can be trusted.

    Examples
    --------
    >>> limit = finite_limit(Channel([1]), rate=0.5, n=1024)
    >>> round(limit.value, 2), limit.epsilon
    (1.32, None)
    """

    ebn0: float | None
    epsilon: float | None
    error: float
    converged: bool
    dispersion: float
    dispersion_error: float
    information_rate: float
    channel: Channel
    rate: float
    n: int
    fer: float
    seed: int
    notes: tuple[str, ...]

    @property
    def value(self) -> float:
        """`ebn0` or `epsilon`, whichever applies."""
        return float(getattr(self, noise_model(self.channel).quantities[0]))

    def to_dict(self) -> dict[str, Any]:
        """The result as the document that `--json` prints.

        Returns
        -------
        dict
            Plain numbers, strings, lists and dictionaries, with every digit.
        """
        figures = {name: value for name, value in vars(self).items() if value is not None}
        return figures | {"channel": channel_summary(self.channel), "notes": list(self.notes)}

    def table(self) -> Table:
        """The limit in one row, with only the digits that its error supports.

        Returns
        -------
        Table
            It prints as text, and shows as HTML in a notebook.
        """
        unit = "Erasure probability" if self.ebn0 is None else "Eb/N0 (dB)"
        row = [
            with_error(self.value, max(self.error, 1e-4 * noise_model(self.channel).stride))
            + ("" if self.converged else ", NOT CONVERGED"),
            f"{self.information_rate:.4f}",
            with_error(self.dispersion, max(self.dispersion_error, 1e-5)),
        ]
        title = (
            f"The best code of {self.n:,} bits and rate {self.rate:.4g} on {channel_label(self.channel)}, "
            f"at a frame error rate of {self.fer:g}"
        )
        return Table([unit, "Information rate (bits)", "Dispersion (bits squared)"], [row], title, self.notes)


@one_blas_thread()
def finite_limit(
    channel: Channel,
    rate: float,
    n: int,
    fer: float = 1e-4,
    *,
    precision: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> FiniteLimit:
    r"""Estimate the noise at which the best code of `n` sent bits has the frame error rate `fer`.

    By the normal approximation of Polyanskiy, Poor and Verdú, $N$ symbols carry about

    $$k = N I - \sqrt{N V} \, Q^{-1}(\mathrm{FER}) + \tfrac{1}{2} \log_2 N$$

    bits, where $I$ is the information rate and $V$ the dispersion of uniform inputs. With erasures the last
    term is absent. This is not a bound: a code may pass it.

    Parameters
    ----------
    channel : Channel
        The taps, the alphabet and the kind of noise.
    rate : float
        Information bits for each bit sent.
    n : int
        The number of bits sent in a frame.
    fer : float
        The frame error rate, from 1e-30 to 0.99.
    precision : float, optional
        The half-width of the 95% interval to reach. The default is 0.01 dB, or 0.001 with erasures.
    seed : int
        The seed of all sampling. One seed gives one result, whatever `workers` is.
    workers : int, optional
        The number of threads. By default every core is used.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    FiniteLimit
        The noise level, with the information rate and the dispersion there.

    Examples
    --------
    >>> limit = finite_limit(Channel([1]), rate=0.5, n=1024, fer=1e-4)
    >>> round(limit.ebn0, 2), round(limit.dispersion, 2)
    (1.32, 0.64)
    """
    code = _BestCode(channel, rate, n, seed, workers)
    fer, model = real_number("The frame error rate", fer, LOWEST_FER, 0.99), code.model
    usual, finest = (share * model.stride for share in (0.01, 1e-3))
    precision = usual if precision is None else real_number("The precision", precision, finest)
    margin = -NormalDist().inv_cdf(fer)
    level = code.rough_level(margin)
    if code.is_exact:
        found = _Found(level, 1e-9, code.moments(level), 0.0)
    else:
        found = code.refined(level, margin, precision, progress or silent)
    notes = [APPROXIMATION]
    if code.symbols * found.moments.dispersion < _LEAST_VARIANCE:
        notes.append("The code is so short, or its rate so extreme, that the approximation is rough.")
    if not has_trellis(channel):
        notes.append(f"No trellis holds this channel, so the figures are those of {model.detector}.")
    point = {"ebn0": None, "epsilon": None, model.noise.quantities[0]: model.point_of(found.level, code.rate)}
    return FiniteLimit(
        ebn0=point["ebn0"],
        epsilon=point["epsilon"],
        error=found.error,
        converged=found.error <= precision,
        dispersion=found.moments.dispersion,
        dispersion_error=found.dispersion_error,
        information_rate=found.moments.rate,
        channel=channel,
        rate=code.rate,
        n=code.n,
        fer=fer,
        seed=model.seed,
        notes=tuple(notes),
    )


@one_blas_thread()
def finite_limit_curve(
    channel: Channel, rate: float, n: int, lowest_fer: float, workers: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Points and their frame error rates, from 0.99 down to `lowest_fer`. It is good to about 0.02 dB."""
    code, normal = _BestCode(channel, rate, n, 0, workers), NormalDist()
    knots = np.linspace(-normal.inv_cdf(0.99), -normal.inv_cdf(min(lowest_fer, 0.1)), 4)
    points = [code.model.point_of(code.rough_level(margin), code.rate) for margin in knots]
    margins = np.linspace(knots[0], knots[-1], 60)
    rates = [math.erfc(margin / math.sqrt(2)) / 2 for margin in margins]
    return np.polyval(np.polyfit(knots, points, 3), margins), np.array(rates)


@dataclass(frozen=True)
class _Found:
    level: float
    error: float
    moments: Moments
    dispersion_error: float


class _BestCode:
    """The normal approximation at one length and rate. A `margin` is Q^-1 of a frame error rate."""

    def __init__(self, channel: Channel, rate: float, n: int, seed: int, workers: int | None) -> None:
        self.model = model = ChannelModel(channel, seed, workers).best
        self.rate = real_number("The rate", rate, 1e-6, 1 - 1e-6)
        self.n = whole_number("The length n", n, 2, LONGEST_CODE)
        self.symbols, self.is_exact = self.n / model.symbol_bits, len(model.detector.response) == 1
        if self.rate * self.n < math.log2(self.n) + 1:
            raise InputError(
                f"{self.rate * self.n:.3g} information bits are too few for the normal approximation. "
                "Raise the length or the rate."
            )
        bonus = math.log2(self.symbols) / 2 if model.noise.is_additive else 0.0
        self._needed = (self.rate * self.n - bonus) / self.symbols
        self.moments = functools.cache(self._rough_moments)

    def surplus(self, moments: Moments, margin: float) -> float:
        """The bits that a symbol can carry, less those that the code needs. It is 0 at the limit."""
        return moments.rate - margin * math.sqrt(max(moments.dispersion, 0) / self.symbols) - self._needed

    def rough_level(self, margin: float) -> float:
        """The noise level of the limit: exact without ISI, and else from one small set of random numbers."""
        noise = self.model.noise

        def surplus(level: float) -> float:
            return self.surplus(self.moments(level), margin)

        start = self.model.clipped(noise.near_capacity(self.rate * self.model.symbol_bits))
        near, far = self.model.bracket(lambda level: -surplus(level), start, growth=1.5)
        if surplus(near) * surplus(far) > 0:
            raise InputError("No noise level gives this rate at this length. Choose another rate.")
        return root_between(surplus, near, far, (1e-10 if self.is_exact else 2e-3) * noise.stride)

    def refined(self, level: float, margin: float, precision: float, progress: Progress) -> _Found:
        """Newton's steps on fresh samples, until one is so short that the slopes hold along it."""
        noise = self.model.noise
        for attempt in range(1, 6):
            reach = min(_STEP * noise.stride, (level - noise.lowest) / 2, (noise.highest - level) / 2)
            quiet, noisy = self.moments(level - reach), self.moments(level + reach)
            fall, dispersion = self.surplus(quiet, margin) - self.surplus(noisy, margin), quiet[1] + noisy[1]
            if not (fall > 0 and dispersion > 0):
                break
            weights = np.array([1, -margin / math.sqrt(2 * self.symbols * dispersion)]) * 2 * reach / fall
            found = self._sampled(level, self.model.key("sir", 1, attempt), weights, precision, progress)
            shift = self.surplus(found.moments, margin) * 2 * reach / fall
            if abs(shift) < max(reach, found.error):
                slopes = (np.array(noisy) - quiet) / (2 * reach)
                moments = Moments(*(found.moments + slopes * shift).tolist())
                doubt = math.hypot(found.dispersion_error, slopes[1] * found.error)
                return _Found(level + shift, found.error, moments, doubt)
            level += min(max(shift, -1.9 * reach), 1.9 * reach)
        return _Found(level, math.inf, self.moments(level), math.inf)

    def _sampled(
        self, level: float, key: np.uint64, weights: np.ndarray, precision: float, progress: Progress
    ) -> _Found:
        """The moments at one level. `weights` turn a change in them into a change of the answer."""
        sampler, rows, sizes = self.model.sampler, list[np.ndarray](), list[int]()

        def draw(spans: list[range]) -> np.ndarray:
            rows.append(sampled_moments(self.model, level, key, spans))
            sizes.extend(map(len, spans))
            return rows[-1] @ weights

        most_blocks = _MOST_SYMBOLS // sampler.block_symbols
        error = sample_mean(draw, precision, sampler.longest_run, most_blocks, progress).error
        samples = np.concatenate(rows)
        mean = np.average(samples, axis=0, weights=sizes)
        variance = np.average((samples[:, 1] - mean[1]) ** 2, weights=sizes) / (len(sizes) - 1)
        return _Found(level, error, Moments(*mean.tolist()), 2 * math.sqrt(variance))

    def _rough_moments(self, level: float) -> Moments:
        if self.is_exact:
            return exact_moments(self.model, level)
        size = -(-_PILOT_SYMBOLS // (_PILOT_RUNS * self.model.sampler.block_symbols))
        spans = [range(run * size, (run + 1) * size) for run in range(_PILOT_RUNS)]
        rows = sampled_moments(self.model, level, self.model.key("sir", 1, 0), spans)
        return Moments(*rows.mean(axis=0).tolist())
