"""The results of `floor`, as objects, as JSON and as tables."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from isildpc.settings import with_settings
from isildpc.simulation.counts import flat_row, rate_text
from isildpc.simulation.results import Required, Simulation, settings_of, simulation_title
from isildpc.tables import Table

_SHOWN_CLASSES = 3


@dataclass(frozen=True)
class FailureClass:
    """A class of failures, by the bits that were wrong after any of the last four iterations.

    Attributes
    ----------
    a : int or None
        The number of those bits. None stands for all large failures, as in the waterfall.
    b : int or None
        The checks that meet them an odd number of times. With 0 they form a codeword.
    count : int or None
        The leafless elementary trapping sets of this class in the code; None if they were not all listed.
    share : float
        Its share of the frame errors.

    Examples
    --------
    >>> from isildpc import Channel, Code, floor
    >>> leading = floor(Code([[1, 1, 0], [0, 1, 1]]), Channel([1]), ebn0=5).points[0].classes[0]
    >>> leading.a, leading.b, round(leading.share, 2)
    (3, 0, 1.0)
    """

    a: int | None
    b: int | None
    count: int | None
    share: float

    def __str__(self) -> str:
        return f"{class_name(self.a, self.b)} {self.share:.0%}"


@dataclass(frozen=True)
class FloorPoint:
    """One point of a `Floor`. Intervals are 95%.

    Attributes
    ----------
    ebn0 : float
        Eb/N0 in dB, at the code's true rate.
    esn0 : float
        Es/N0 in dB.
    sigma : float
        The standard deviation of the noise.
    fer : float
        The rate of frames with a wrong message bit.
    fer_interval : tuple of float
        Its interval. Far below 1e-20 it is just (0, 1e-20).
    ber : float
        The rate of wrong message bits.
    ber_interval : tuple of float
        Its interval.
    method : str
        "counted" or "estimated".
    settled : bool
        False if there is a reason to doubt the interval.
    doubt : str
        That reason.
    classes : tuple of FailureClass
        The leading causes, with the largest share first.
    code_share : float or None
        The share of frame errors that end on a codeword at least as likely as the one sent. No receiver
        could avoid those; the rest are the receiver's.

    Examples
    --------
    >>> from isildpc import Channel, Code, floor
    >>> point = floor(Code([[1, 1, 0], [0, 1, 1]]), Channel([1]), ebn0=5).points[0]
    >>> point.method, point.settled, round(point.code_share, 2)
    ('counted', True, 1.0)
    """

    ebn0: float
    esn0: float
    sigma: float
    fer: float
    fer_interval: tuple[float, float]
    ber: float
    ber_interval: tuple[float, float]
    method: str
    settled: bool
    doubt: str
    classes: tuple[FailureClass, ...]
    code_share: float | None


@dataclass(frozen=True)
class Floor:
    """What `floor` estimated.

    Attributes
    ----------
    points : tuple of FloorPoint
        The error rates and their causes: at the points that were asked for, or on the way to the target.
    required : Required or None
        The answer to `target_fer` or `target_ber`.
    counted : Simulation
        The plain counts that the estimate starts from and is checked against. It also has `n`, `k`, `rate`,
        the `channel` and the `receiver`.
    notes : tuple of str
        What a reader of these numbers must know.
    stopped : str or None
        "max-time" or "interrupted", if the work was cut short.

    Examples
    --------
    >>> from isildpc import Channel, Code, floor
    >>> result = floor(Code([[1, 1, 0], [0, 1, 1]]), Channel([1]), target_fer=3e-3)
    >>> round(result.required.ebn0), result.counted.k
    (6, 1)
    """

    points: tuple[FloorPoint, ...]
    required: Required | None
    counted: Simulation
    notes: tuple[str, ...]
    stopped: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `isildpc floor --json` prints."""
        document = self.counted.to_dict()
        document["max_time"] = document.pop("limits")["max_time"]
        document |= {"counted": document.pop("points"), "points": list(map(asdict, self.points))}
        document |= {"required": self.required.to_dict()} if self.required else {}
        return document | {"stopped": self.stopped, "notes": list(self.notes)}

    def table(self) -> Table:
        """The points as people read them, with the notes."""
        headings = ["Eb/N0", "FER (95%)", "BER (95%)", "basis", "code's fault", "leading failures (a,b)"]
        rows = [
            [
                f"{point.ebn0:.4g}",
                rate_text(point.fer * bool(point.fer_interval[0]), point.fer_interval),
                rate_text(point.ber * bool(point.fer_interval[0]), point.ber_interval),
                point.method if point.settled else "UNSETTLED",
                None if point.code_share is None else f"{point.code_share:.0%}",
                causes_text(point.classes),
            ]
            for point in self.points
        ]
        return Table(
            headings, rows, floor_title(self), [*([str(self.required)] if self.required else []), *self.notes]
        )

    def _repr_html_(self) -> str:
        return self.table().to_html()


def class_name(a: int | None, b: int | None) -> str:
    return "large" if a is None else f"({a},{b})"


def causes_text(classes: tuple[FailureClass, ...]) -> str:
    return ", ".join(map(str, classes[:_SHOWN_CLASSES]))


def point_from(saved: dict[str, Any]) -> FloorPoint:
    tuples: dict[str, Any] = {name: tuple(saved[name]) for name in ("fer_interval", "ber_interval")}
    tuples["classes"] = tuple(FailureClass(**one) for one in saved["classes"])
    return FloorPoint(**saved | tuples)


def floor_title(result: Floor) -> str:
    return simulation_title(replace(result.counted, required=result.required))


def numbers_of(result: Floor) -> Table:
    """A row for each point, with the settings repeated in each so that tables can be joined."""
    rows = [
        flat_row(vars(point)) | {"classes": ", ".join(map(str, point.classes))} | settings_of(result.counted)
        for point in result.points
    ]
    document = {name: value for name, value in result.to_dict().items() if name not in ("points", "counted")}
    document |= {f"required_{name}": value for name, value in document.pop("required", {}).items()}
    return with_settings(Table(list(rows[0]) if rows else [], [list(row.values()) for row in rows]), document)
