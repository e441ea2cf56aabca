"""The symmetric information rate: what uniform, independent input bits can carry."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.sequential import sample_mean
from isildpc.channels.channel import Channel, channel_label, channel_summary, noise_model
from isildpc.channels.noise import QUANTITIES, ebn0_from_esn0, sigma_from_esn0
from isildpc.compute.blas import one_blas_thread
from isildpc.compute.progress import Progress, portion, silent
from isildpc.errors import InputError, real_number
from isildpc.tables import Cell, Table, supported_decimals, with_error
from isildpc.transfer import densities
from isildpc.transfer.sampler import BlockRun

DEFAULT_PRECISION = 5e-4
_BIAS = {"exact": 1e-9, "quantised": 1e-9, "sampled": 2e-5}
"""In bits: interpolation, quadrature, and the histogram's bins at the lowest SNR."""


@dataclass(frozen=True)
class Rate:
    """Bits a symbol, and the half-width of their 95% interval, at Es/N0 or an erasure probability."""

    point: float
    rate: float
    error: float


@dataclass(frozen=True, repr=False)
class Rates:
    """The information rates of one channel."""

    channel: Channel
    points: tuple[Rate, ...]
    method: str
    seed: int
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        points = [self._spellings(point) | asdict(point) for point in self.points]
        summary = {"channel": channel_summary(self.channel), "method": self.method, "seed": self.seed}
        return summary | {"points": points, "notes": list(self.notes)}

    def table(self) -> Table:
        """For people: only the digits that the errors support."""
        awgn = "ebn0" in noise_model(self.channel).quantities
        columns = ["Es/N0 (dB)" if awgn else "Erasure probability", "Rate (bits a symbol)"]
        rows: list[list[Cell]] = []
        for point in self.points:
            rows.append([point.point, with_error(point.rate, point.error)])
            if awgn:
                sigma, ebn0 = (self._spellings(point)[key] for key in ("sigma", "ebn0"))
                decimals = min(4, supported_decimals(4.35 * point.error / max(point.rate, point.error)))
                rows[-1] += [None if ebn0 is None else f"{ebn0:z.{decimals}f}", sigma]
        title = f"Symmetric information rate of {channel_label(self.channel)} ({self.method})"
        return Table(
            columns + (["Eb/N0 at that rate (dB)", "sigma"] if awgn else []), rows, title, self.notes
        )

    def _spellings(self, point: Rate) -> dict[str, float | None]:
        if "ebn0" not in noise_model(self.channel).quantities:
            return {noise_model(self.channel).channel_quantity: point.point}
        ebn0 = ebn0_from_esn0(point.point, point.rate) if point.rate > point.error else None
        return {"esn0": point.point, "ebn0": ebn0, "sigma": sigma_from_esn0(point.point)}

    def __repr__(self) -> str:
        return self.table().to_text()

    def _repr_html_(self) -> str:
        return self.table().to_html()


def information_rates(
    channel: Channel,
    points: float | Iterable[float],
    *,
    precision: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Rates:
    """The symmetric information rate at each point: Es/N0 in dB with AWGN, or an erasure probability.

    `precision` is the 95% half-width in bits, by default 0.0005.

    >>> rates = information_rates(Channel("CH-I", noise="erasure"), [0.5])
    >>> round(rates.points[0].rate, 4)
    0.6667
    """
    model = ChannelModel(channel, seed, workers)
    checked, error = checked_request(model, points, precision)
    rates = (
        _rate(
            model, point, error, portion(progress or silent, index / len(checked), (index + 1) / len(checked))
        )
        for index, point in enumerate(checked)
    )
    return Rates(channel, tuple(rates), model.method, model.seed, tuple(model.notes))


def checked_request(
    model: ChannelModel, points: float | Iterable[float], precision: float | None
) -> tuple[list[float], float]:
    """The points, and the half-width to work to."""
    what, lowest, highest, _ = QUANTITIES[model.noise.channel_quantity]
    listed = points if isinstance(points, Iterable) else [points]
    checked = [real_number(what, point, lowest, highest) for point in listed]
    if not checked:
        raise InputError("There are no points at which to compute the rate.")
    error = DEFAULT_PRECISION if precision is None else precision
    return checked, real_number("The precision in bits", error, 2.5 * _BIAS[model.method])


@one_blas_thread()
def _rate(model: ChannelModel, point: float, precision: float, progress: Progress) -> Rate:
    noise, bias = model.noise.noise_level_of(point), _BIAS[model.method]
    nothing = np.ones((1, len(model.algebra.entropy)))
    if model.method != "sampled":
        return Rate(point, min(max(1 - float(model.transfer.entropy(nothing, noise)[0]), 0.0), 1.0), bias)
    sampler, key = model.sampler, model.key("rate")
    source = sampler.source(nothing[0], noise)

    def draw(spans: list[range]) -> np.ndarray:
        return (
            sampler.run([BlockRun(source, key, span, extrinsic=False) for span in spans])[:, 1]
            @ densities.ENTROPY
        )

    entropy = sample_mean(draw, math.sqrt(precision**2 - bias**2), sampler.longest_run, math.inf, progress)
    return Rate(point, min(max(1 - entropy.value, 0.0), 1.0), math.hypot(entropy.error, bias))
