"""What `thresholds` returns."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from isildpc.tables import Table, supported_decimals, with_error

KINDS = ("bp", "coupled", "receiver", "map", "sir")
_NAMES = {
    "bp": "BP",
    "coupled": "Coupled BP",
    "receiver": "Receiver's limit",
    "map": "MAP bound",
    "sir": "SIR",
}


def name_of(kind: str, result: "Thresholds") -> str:
    if kind == "coupled" and result.window:
        return f"Window {result.window}"
    return "SIR, at most" if kind == "sir" and result.sir_is_a_bound else _NAMES[kind]


class Tabular:
    """A result that shows itself as its table, at a prompt and in a notebook."""

    def table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.table().to_text()

    def _repr_html_(self) -> str:
        return self.table().to_html()


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """One threshold: Eb/N0 in dB, or an erasure probability."""

    value: float
    error: float
    """The half-width of a 95% interval over sampling, quantisation and the search."""
    entropy: float | None
    """h = H(Z|Y) at the threshold, in bits. None if no trellis holds the channel."""
    entropy_ratio: float | None
    """h / h_max."""
    entropy_error: float | None
    method: str
    """exact, quantised or sampled."""
    converged: bool = True
    """False if the search or the sampling stopped short of the precision; the error is then a guess."""
    esn0: float | None = None
    sigma: float | None = None
    value_at_true_rate: float | None = None
    """For a terminated chain with AWGN: Eb/N0 with the rate lost to the termination counted."""
    note: str = ""


def entropy_of(threshold: Threshold) -> tuple[float, float]:
    """h and its error, on a channel that is known to have a trellis."""
    assert threshold.entropy is not None and threshold.entropy_error is not None
    return threshold.entropy, threshold.entropy_error


@dataclass(frozen=True, kw_only=True, repr=False)
class Thresholds(Tabular):
    """The thresholds of one ensemble on one channel. Those that were not computed are None."""

    title: str
    unit: str
    rate: float
    """The design rate, without coupling. Eb/N0 uses it."""
    channel: dict[str, Any]
    ensemble: str
    seed: int
    bp: Threshold | None = None
    coupled: Threshold | None = None
    map: Threshold | None = None
    sir: Threshold | None = None
    receiver: Threshold | None = None
    """Where the rate that the detector achieves without priors is the code's. Iterating can do better."""
    detector: dict[str, Any] = field(default_factory=lambda: {"name": "bcjr", "memory": None, "turbo": True})
    sir_is_a_bound: bool = False
    """No trellis holds the channel, so `sir` is the limit of a good detector, and the true one lies a little
    lower.
    """
    iterations: int | None = None
    inner: int | None = None
    true_rate: float | None = None
    """Of a terminated chain."""
    window: int | None = None
    target: float | None = None
    precision: float | None = None
    """The half-width that was asked for, if one was."""
    ensemble_flags: str = ""
    """The ensemble in full, as a command line gives it."""
    notes: tuple[str, ...] = ()
    """Those about the whole result; each threshold may have its own."""

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        whole = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.name not in KINDS}
        thresholds = {kind: asdict(threshold) for kind, threshold in self._present().items()}
        return whole | {"notes": list(self.notes), "thresholds": thresholds}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Thresholds":
        """The inverse of `to_dict`."""
        whole = {entry.name: document[entry.name] for entry in fields(cls) if entry.name in document}
        thresholds = {kind: Threshold(**entry) for kind, entry in document["thresholds"].items()}
        whole.update(thresholds, notes=tuple(whole["notes"]))
        return cls(**whole)

    def table(self) -> Table:
        """For people: only the digits that the errors support."""
        present = self._present()
        awgn = any(threshold.esn0 is not None for threshold in present.values())
        columns = ["", "Eb/N0 (dB)" if awgn else "Erasure probability", "Gap to SIR"]
        columns += ["Es/N0 (dB)", "sigma"] if awgn else []
        columns += ["Method"] if self.channel["h_max"] is None else ["h", "h/h_max", "Method"]
        rows = [self._row(kind, threshold) for kind, threshold in present.items()]
        if self.sir is None or len(present) == 1:
            for row in columns, *rows:
                del row[2]
        notes = [*self.notes, *dict.fromkeys(entry.note for entry in present.values() if entry.note)]
        return Table(columns, rows, self.title, notes)

    def _row(self, kind: str, threshold: Threshold) -> list[str]:
        def digits(value: float, error: float) -> str:
            return f"{value:z.{supported_decimals(error)}f}"

        row = [name_of(kind, self), with_error(threshold.value, threshold.error), self._gaps().get(kind, "")]
        if threshold.esn0 is not None and threshold.sigma is not None:
            row.append(digits(threshold.esn0, threshold.error))
            row.append(digits(threshold.sigma, threshold.sigma * threshold.error / 8.7))
        if threshold.entropy is not None and threshold.entropy_error is not None:
            for scale in 1, self.channel["h_max"]:
                row.append(digits(threshold.entropy / scale, threshold.entropy_error / scale))
        return [*row, threshold.method + (", NOT CONVERGED" if not threshold.converged else "")]

    def _gaps(self) -> dict[str, str]:
        """The distance of each converged threshold from the SIR, all in the digits of the least precise."""
        if self.sir is None or not self.sir.converged:
            return {}
        sign = -1 if self.sir.esn0 is None else 1
        gaps = {
            kind: (sign * (threshold.value - self.sir.value), math.hypot(threshold.error, self.sir.error))
            for kind, threshold in self._present().items()
            if kind != "sir" and threshold.converged
        }
        decimals = min((supported_decimals(error) for _, error in gaps.values()), default=0)
        return {kind: with_error(gap, error, decimals) for kind, (gap, error) in gaps.items()}

    def _present(self) -> dict[str, Threshold]:
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind) is not None}
