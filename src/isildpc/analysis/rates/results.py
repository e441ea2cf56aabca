"""What `information_rates` returns."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from isildpc.analysis.results import Tabular
from isildpc.channels.channel import Channel, channel_label, channel_summary, has_trellis, noise_model
from isildpc.settings import settings_text
from isildpc.tables import Cell, Table, supported_decimals, with_error


@dataclass(frozen=True)
class Achievable:
    """The rate that one detector achieves without priors.

    Attributes
    ----------
    detector : str
        The detector's name.
    memory : int or None
        Its memory in symbols, if it takes one.
    states : int
        The size of its trellis.
    turbo : bool
        If false, each bit's LLR is taken on its own, without the earlier bits.
    rate, error : float
        The rate and the half-width of its 95% interval, in bits a symbol.
    """

    detector: str
    memory: int | None
    states: int
    turbo: bool
    rate: float
    error: float

    def __str__(self) -> str:
        size = "" if self.memory is None else f", memory {self.memory}"
        return f"{self.detector}{size}" + ("" if self.turbo else ", run once")


@dataclass(frozen=True)
class Rate:
    """The symmetric information rate at one noise level.

    Attributes
    ----------
    point : float
        Es/N0 in dB, or an erasure probability.
    rate, error : float
        The rate and the half-width of its 95% interval, in bits a symbol.
    achievable : tuple of Achievable
        The rate of each detector that was asked for.
    """

    point: float
    rate: float
    error: float
    achievable: tuple[Achievable, ...] = field(default=(), repr=False)


@dataclass(frozen=True, repr=False)
class Rates(Tabular):
    """The information rates of one channel, as `information_rates` returns them.

    Attributes
    ----------
    channel : Channel
        The channel that was analysed.
    points : tuple of Rate
        One for each noise level, in the order given.
    method : str
        "exact", "quantised" or "sampled".
    seed : int
        The seed of the sampling.
    notes : tuple of str
        What the reader should know of the method.
    precision : float or None
        The half-width that was asked for, in bits.
    """

    channel: Channel
    points: tuple[Rate, ...]
    method: str
    seed: int
    notes: tuple[str, ...] = ()
    precision: float | None = None

    @property
    def sir_is_a_bound(self) -> bool:
        """Whether no trellis holds the channel, so that each `rate` is a lower bound on its SIR."""
        return not has_trellis(self.channel)

    def to_dict(self) -> dict[str, Any]:
        """The result as the document that `--json` prints.

        Returns
        -------
        dict
            Plain numbers, strings, lists and dictionaries, with every digit.
        """
        points = [
            self._spellings(point) | asdict(point) | {"achievable": list(map(asdict, point.achievable))}
            for point in self.points
        ]
        summary = {"channel": channel_summary(self.channel), "method": self.method, "seed": self.seed}
        summary["precision"] = self.precision
        return summary | {"sir_is_a_bound": self.sir_is_a_bound, "points": points, "notes": list(self.notes)}

    def table(self) -> Table:
        """A row for each point and detector, with only the digits that the errors support.

        Returns
        -------
        Table
            It prints as text, and shows as HTML in a notebook.
        """
        has_snr, first = "ebn0" in noise_model(self.channel).quantities, self.points[0].achievable
        columns = ["Es/N0 (dB)" if has_snr else "Erasure probability"]
        how = "; ".join(filter(None, [self.method, rate_settings(self)]))
        channel = f"{channel_label(self.channel)} ({how})"
        if falls_short(self):
            columns += ["Detector", "States", "Achievable (bits a symbol)", "Gained"]
            columns += ["SIR, at least" if self.sir_is_a_bound else "SIR"]
            rows = [row for point in self.points for row in _detector_rows(point)]
            if len(first) == 1:
                columns, rows = columns[:4] + columns[5:], [row[:4] + row[5:] for row in rows]
            return Table(columns, rows, f"Information rates of {channel}", self.notes)
        rows = [[point.point, with_error(point.rate, point.error)] for point in self.points]
        for row, point in zip(rows, self.points if has_snr else (), strict=False):
            sigma, ebn0 = (self._spellings(point)[key] for key in ("sigma", "ebn0"))
            decimals = min(4, supported_decimals(4.35 * point.error / max(point.rate, point.error)))
            row += [None if ebn0 is None else f"{ebn0:z.{decimals}f}", sigma]
        columns += ["Rate (bits a symbol)", *(["Eb/N0 at that rate (dB)", "sigma"] if has_snr else [])]
        title = f"Symmetric information rate of {channel}; detector {first[0]}"
        return Table(columns, rows, title, self.notes)

    def _spellings(self, point: Rate) -> dict[str, float | None]:
        noise = noise_model(self.channel)
        level = noise.noise_level_of(point.point)
        at_that_rate = noise.point_of(level, point.rate) if point.rate > point.error else None
        own = {noise.quantities[0]: at_that_rate, **noise.spellings(level)}
        return own | {noise.channel_quantity: point.point}


def rate_settings(rates: Rates) -> str:
    return settings_text({"precision": rates.precision, "seed": rates.seed})


def falls_short(rates: Rates) -> bool:
    """Whether the detectors are other than the exact one in a turbo loop, whose rate is the SIR itself."""
    return any(entry.detector != "bcjr" or not entry.turbo for entry in rates.points[0].achievable)


def _detector_rows(point: Rate) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for before, entry in zip([None, *point.achievable], point.achievable, strict=False):
        gained = None
        if before is not None:
            gained = with_error(entry.rate - before.rate, math.hypot(entry.error, before.error))
        own, sir = with_error(entry.rate, entry.error), with_error(point.rate, point.error)
        rows.append([point.point, str(entry), entry.states, own, gained, sir])
    return rows
