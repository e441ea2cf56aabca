"""The results of a simulation, as objects, as JSON and as a table."""

import math
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from isildpc.channels.channel import Channel, channel_label, channel_name, channel_summary, noise_model
from isildpc.channels.noise import QUANTITIES
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Ensemble
from isildpc.link.receiver import Receiver, detection_of, resolved
from isildpc.settings import settings_text, with_settings
from isildpc.simulation.counts import Counts, Limits, flat_row, rates_of
from isildpc.tables import Table, supported_decimals, with_error

if TYPE_CHECKING:
    from isildpc.analysis.rates.finite_limit import FiniteLimit
    from isildpc.simulation.experiment import Experiment

_USUAL_LIMITS = Limits()


@dataclass(frozen=True)
class ErrorRates:
    """One point of a `Simulation`. Intervals are 95%; with no errors, their upper ends are the result.

    Attributes
    ----------
    ebn0 : float or None
        Eb/N0 in dB, at the code's true rate. With erasures it is None, and so are the next two.
    esn0 : float or None
        Es/N0 in dB.
    sigma : float or None
        The standard deviation of the noise.
    epsilon : float or None
        The erasure probability. With Gaussian noise it is None.
    frames : int
        The frames that were counted.
    frame_errors : int
        The frames with a wrong message bit.
    bit_errors : int
        The wrong message bits. With a coset, all n bits count, here and in `frame_errors`.
    fer : float
        The frame error rate.
    fer_interval : tuple of float
        Its Clopper-Pearson interval.
    ber : float
        The bit error rate.
    ber_interval : tuple of float
        Its interval, from the variance between frames, since bit errors come in bursts.
    undetected : int
        The wrong frames whose checks hold.
    iterations : float
        The mean for a frame, or for each place of its window.
    throughput : float
        Message bits for each second of one core.
    stopped : str
        The limit that was reached: "max-errors", "max-frames" or "max-time".
    raw_ber : float or None
        The error rate of the bits sent, at the detector's first pass and before any decoding.
    raw_ber_interval : tuple of float or None
        Its interval.

    Examples
    --------
    >>> from isildpc import Code, simulate
    >>> point = simulate(Code([[1, 1]]), Channel([1]), ebn0=30, max_frames=1000).points[0]
    >>> point.fer, round(point.fer_interval[1], 4), point.stopped
    (0.0, 0.0037, 'max-frames')
    """

    ebn0: float | None
    esn0: float | None
    sigma: float | None
    epsilon: float | None
    frames: int
    frame_errors: int
    bit_errors: int
    fer: float
    fer_interval: tuple[float, float]
    ber: float
    ber_interval: tuple[float, float]
    undetected: int
    iterations: float
    throughput: float
    stopped: str
    raw_ber: float | None = None
    raw_ber_interval: tuple[float, float] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Give the attributes that are not None, by name."""
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Required:
    """The point at which a code reaches an error rate: the answer to a target of `simulate` or `floor`.

    For `simulate` it is where a line through the probits of the error rates on either side meets the target.

    Attributes
    ----------
    fer : float or None
        The target, unless it is one for the bit error rate.
    ber : float or None
        The target of `floor`, if it was given as a bit error rate.
    ebn0 : float or None
        The Eb/N0 that reaches it, in dB. With erasures it is None.
    epsilon : float or None
        The erasure probability that reaches it. With Gaussian noise it is None.
    error : float
        The half-width of its 95% interval, in the same unit.
    converged : bool
        Whether the search succeeded.
    limit : FiniteLimit or None
        The normal approximation to the best code of this length and rate, if it could be found.
    gap : float or None
        The distance to that limit, in the same unit.
    gap_error : float or None
        The half-width of the gap's 95% interval.
    note : str
        Why the search did not converge.

    Examples
    --------
    >>> from isildpc import Code, simulate
    >>> required = simulate(Code([[1, 1]]), Channel([1]), target_fer=0.01, workers=1).required
    >>> required.converged, round(required.ebn0)
    (True, 4)
    """

    fer: float | None
    ber: float | None = None
    ebn0: float | None
    epsilon: float | None
    error: float
    converged: bool
    limit: "FiniteLimit | None"
    gap: float | None
    gap_error: float | None
    note: str

    def to_dict(self) -> dict[str, Any]:
        """Give the attributes that are not None, by name."""
        figures = {name: value for name, value in vars(self).items() if value is not None}
        return figures | ({"limit": self.limit.to_dict()} if self.limit else {})

    def __str__(self) -> str:
        name, suffix = ("an erasure probability of", "") if self.ebn0 is None else ("Eb/N0 =", " dB")
        value = self.ebn0 if self.epsilon is None else self.epsilon
        goal = f"frame error rate of {self.fer:g}" if self.fer else f"bit error rate of {self.ber:g}"
        assert value is not None
        if not self.converged:
            guess = f" The best guess is {name} {value:.4g}{suffix}." if math.isfinite(value) else ""
            return f"NOT CONVERGED: the search for a {goal} failed. {self.note}{guess}"
        text = f"A {goal} is reached at {name} {with_error(value, self.error)}{suffix}."
        if self.limit is None or self.gap is None or self.gap_error is None:
            return text
        return (
            f"{text}\nThat is {with_error(self.gap, self.gap_error)}{suffix} from the best code of this "
            f"length and rate, at about {self.limit.value:.{supported_decimals(self.error)}f}{suffix} "
            "(the normal approximation, not a bound)."
        )


@dataclass(frozen=True)
class Simulation:
    """What `simulate` measured, and the settings that it ran with.

    Attributes
    ----------
    n : int
        The bits of a codeword, punctured ones included.
    k : int
        The bits of a message.
    rate : float
        k over the bits sent. It is the rate in every Eb/N0.
    channel : Channel
        The channel.
    receiver : Receiver
        The settings of the detector and the decoder.
    coset : bool
        Whether random words were sent with their syndromes, in place of codewords.
    interleave : bool
        Whether the bits were sent in a fixed random order.
    seed : int
        The seed of the messages and the noise.
    points : tuple of ErrorRates
        The counts and the error rates at each noise level.
    ensemble : Ensemble or None
        The ensemble that the code was drawn from, if that is known.
    required : Required or None
        The answer to `target_fer`.

    Examples
    --------
    >>> from isildpc import Code, simulate
    >>> result = simulate(Code([[1, 1]]), Channel([1]), ebn0=[0, 3], max_frames=16)
    >>> result.rate, [point["ebn0"] for point in result.to_dict()["points"]]
    (0.5, [0.0, 3.0])
    """

    n: int
    k: int
    rate: float
    channel: Channel
    receiver: Receiver
    coset: bool
    interleave: bool
    seed: int
    points: tuple[ErrorRates, ...]
    ensemble: Ensemble | None = None
    required: Required | None = None
    _code: str = ""
    _limits: Limits = _USUAL_LIMITS

    def to_dict(self) -> dict[str, Any]:
        """What `isildpc simulate --json` prints."""
        return {
            **{"n": self.n, "k": self.k, "rate": self.rate, "channel": channel_summary(self.channel)},
            **{"code_fingerprint": self._code, "receiver": asdict(resolved(self.receiver, self.channel))},
            **{"coset": self.coset, "interleave": self.interleave, "limits": asdict(self._limits)},
            "detector": detection_of(self.receiver).summary(self.channel),
            **{"seed": self.seed, "points": [point.to_dict() for point in self.points]},
            **({"required": self.required.to_dict()} if self.required else {}),
        }

    def _repr_html_(self) -> str:
        return replace(table_of(self), notes=[str(self.required)] if self.required else []).to_html()


def error_rates(experiment: "Experiment", point: float, counts: Counts, stopped: str) -> ErrorRates:
    """Of counts with at least one frame."""
    noise = noise_model(experiment.channel)
    levels: dict[str, Any] = dict.fromkeys(QUANTITIES)
    levels |= noise.spellings(experiment.noise_level_at(point)) | {noise.quantities[0]: point}
    return ErrorRates(
        **levels,
        **rates_of(counts, experiment.sizes),
        throughput=counts.frames * experiment.k / max(counts.seconds, 1e-9),
        stopped=stopped,
    )


def simulation_of(
    experiment: "Experiment",
    seed: int,
    limits: Limits,
    points: list[ErrorRates],
    required: Required | None = None,
) -> Simulation:
    code = experiment.code
    return Simulation(
        code.n, experiment.k, experiment.rate, experiment.channel, experiment.receiver,
        experiment.coset, experiment.interleave, seed, tuple(points), code.ensemble, required,
        experiment.identity["code"][:12], limits,
    )  # fmt: skip


def simulation_title(result: Simulation) -> str:
    """The code, the channel, and every setting that is not the usual one."""
    settings = asdict(resolved(result.receiver, result.channel)) | asdict(result._limits)
    settings |= {"coset": result.coset, "interleave": result.interleave, "seed": result.seed}
    settings |= {f"target_{name}": getattr(result.required, name, None) for name in ("fer", "ber")}
    settings |= vars(Detection())
    usual = asdict(resolved(Receiver(), result.channel)) | asdict(_USUAL_LIMITS)
    parts = (
        f"n = {result.n:,} (#{result._code[:6]}) on {channel_label(result.channel)}",
        detection_of(result.receiver).label(result.channel),
        settings_text(settings, usual | {"coset": False, "interleave": False}),
    )
    return "; ".join(filter(None, parts))


def settings_of(simulation: Simulation) -> dict[str, Any]:
    """The settings that each row of a CSV file starts with."""
    channel = simulation.channel
    return {
        **{"n": simulation.n, "k": simulation.k, "rate": simulation.rate, "channel": channel_name(channel)},
        **{"noise": channel.noise, "precoder": channel.precoder, "receiver": str(simulation.receiver)},
        **{"coset": simulation.coset, "interleave": simulation.interleave, "seed": simulation.seed},
        **{"detector": str(detection_of(simulation.receiver).on(channel)), "pam": channel.pam},
    }


def table_of(simulation: Simulation) -> Table:
    """A row for each point, with the settings repeated in each so that tables can be joined."""
    settings = settings_of(simulation)
    rows = [flat_row(point.to_dict()) | settings for point in simulation.points]
    # The columns before decoding come last, so that the others keep their places.
    names = sorted(
        {name: None for row in rows or [settings] for name in row}, key=lambda name: name.startswith("raw")
    )
    document = simulation.to_dict()
    del document["points"]
    if required := document.pop("required", None):
        document |= {f"required_{name}": value for name, value in required.items() if name != "limit"}
    return with_settings(Table(names, [[row.get(name) for name in names] for row in rows]), document)
