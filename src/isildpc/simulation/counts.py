"""What a simulation counts, when it stops, and the intervals that follow from it."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import Any

from isildpc.errors import real_number, whole_number
from isildpc.notes import Footnote
from isildpc.options import check_options, option

TAIL = 0.025
"""Left out at each end of an interval."""


@dataclass(frozen=True)
class Counts:
    """Of some frames at one point. Counts of different frames add."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = 0
    """The sum over frames of the square of their bit errors, which measures how errors bunch."""
    undetected: int = 0
    """Wrong frames whose checks all hold."""
    iterations: int = 0
    seconds: float = field(default=0.0, compare=False)
    """CPU time: the one entry that does not repeat from the seed."""
    raw_frames: int = 0
    """The frames whose errors before decoding were counted: all but those of the first release's stores."""
    raw_errors: int = 0
    squared_raw_errors: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Sizes:
    """What turns counts into rates. It needs the code's rank, so only a worker finds it."""

    n: int = 0
    k: int = 0
    counted_bits: int = 0
    positions: int = 1
    coset: bool = False
    sent_bits: int = 0


@dataclass(frozen=True)
class Limits:
    """A point stops at the first of these that it reaches."""

    max_errors: int = option(
        100,
        "Stop a point after this many frame errors. Default 100.",
        lambda count: whole_number("The limit on frame errors", count, 1),
    )
    max_frames: int = option(
        1_000_000,
        "Stop a point after this many frames. Default 1000000, or what --target-fer needs.",
        lambda count: whole_number("The limit on frames", count, 1),
    )
    max_time: float | None = option(
        None,
        "Stop a point after this many seconds.",
        lambda time: real_number("The time limit in seconds", time, 0, 1e9),
    )
    """The seconds of earlier runs in a store count too. At least one batch is always finished."""

    def __post_init__(self) -> None:
        check_options(self)

    def reached(self, counts: Counts) -> str | None:
        if counts.frame_errors >= self.max_errors:
            return "max-errors"
        return "max-frames" if counts.frames >= self.max_frames else None


def frame_error_interval(counts: Counts) -> tuple[float, float]:
    return _clopper_pearson(counts.frame_errors, counts.frames)


def bit_error_interval(counts: Counts, bits: int) -> tuple[float, float]:
    """For frames of that many bits, with the frame as the unit (after Korn and Graubard).

    It is the interval of as many independent trials as would give the variance seen between frames.
    Longer bursts may not have been seen yet, so the upper end is widened by Student's t on the wrong frames.
    """
    from scipy.special import ndtri, stdtrit

    frames, errors = counts.frames, counts.bit_errors
    if not errors:
        return frame_error_interval(counts)  # a wrong frame could have every bit wrong
    rate = errors / (frames * bits)
    if frames == 1 or rate == 1:
        return _clopper_pearson(rate * frames, frames)
    variance = (frames * counts.squared_bit_errors - errors**2) / (frames**2 * (frames - 1) * bits**2)
    trials = min(frames * bits, rate * (1 - rate) / max(variance, 1e-300))
    doubt = ndtri(TAIL) / stdtrit(counts.frame_errors - 1, TAIL) if counts.frame_errors > 1 else 0.0
    fewer = min(trials, max(frames, trials * float(doubt) ** 2))
    return _clopper_pearson(rate * trials, trials)[0], _clopper_pearson(rate * fewer, fewer)[1]


def rates_of(counts: Counts, sizes: Sizes) -> dict[str, Any]:
    """The counts of at least one frame as rates with their intervals, named as in `ErrorRates`."""
    rates = {name: getattr(counts, name) for name in ("frames", "frame_errors", "bit_errors", "undetected")}
    rates |= {"fer": counts.frame_errors / counts.frames, "fer_interval": frame_error_interval(counts)}
    rates["ber"] = counts.bit_errors / (counts.frames * sizes.counted_bits)
    rates["ber_interval"] = bit_error_interval(counts, sizes.counted_bits)
    if (frames := counts.raw_frames) and sizes.sent_bits:
        # At most one frame for each error can be wrong, and where errors are rare nearly each has its own.
        raw = Counts(frames, min(frames, counts.raw_errors), counts.raw_errors, counts.squared_raw_errors)
        rates["raw_ber"] = counts.raw_errors / (frames * sizes.sent_bits)
        rates["raw_ber_interval"] = bit_error_interval(raw, sizes.sent_bits)
    return rates | {"iterations": counts.iterations / (counts.frames * sizes.positions)}


def flat_row(rates: Mapping[str, Any]) -> dict[str, Any]:
    """With the two ends of each interval as entries of their own."""
    row: dict[str, Any] = {}
    for name, value in rates.items():
        if name.endswith("_interval"):
            row[name.replace("interval", "low")], row[name.replace("interval", "high")] = value
        else:
            row[name] = value
    return row


NO_ERRORS_NOTE: str = Footnote(
    "* No bit was wrong. This bound takes bit errors as independent. A decoder's come in bursts, so the true "
    "rate can be higher, by as many times as a wrong frame has wrong bits. The FER's bound assumes nothing."
)


def rate_text(rate: float, interval: tuple[float, float]) -> str:
    """An error rate with its interval; with no errors, the upper end alone."""
    return f"{rate:.2e} ({interval[0]:.1e}, {interval[1]:.1e})" if rate else f"< {interval[1]:.1e}"


def bit_rate_text(rate: float, interval: tuple[float, float], bits: int) -> str:
    """As `rate_text`, of so many bits in all. The bound after clean bits points to `NO_ERRORS_NOTE`."""
    return rate_text(rate, interval) if rate else f"{rate_text(0, _clopper_pearson(0, bits))} *"


def _clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    from scipy.special import betaincinv

    low = betaincinv(events, trials - events + 1, TAIL) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - TAIL) if events < trials else 1.0
    return float(low), float(high)
