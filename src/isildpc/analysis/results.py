"""What `thresholds` returns."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

from isildpc.tables import Table, supported_decimals, with_error

KINDS = ("bp", "coupled", "map", "sir")
_NAMES = {"bp": "BP", "coupled": "Coupled BP", "map": "MAP bound", "sir": "SIR"}


def name_of(kind: str, window: int | None) -> str:
    return f"Window {window}" if kind == "coupled" and window else _NAMES[kind]


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """One threshold: Eb/N0 in dB, or an erasure probability."""

    value: float
    error: float
    """The half-width of a 95% interval over sampling, quantisation and the search."""
    entropy: float
    """h = H(Z|Y) at the threshold, in bits."""
    entropy_ratio: float
    """h / h_max."""
    entropy_error: float
    method: str
    """exact, quantised or sampled."""
    converged: bool = True
    """False if the search or the sampling stopped short of the precision; the error is then a guess."""
    esn0: float | None = None
    sigma: float | None = None
    value_at_true_rate: float | None = None
    """For a terminated chain with AWGN: Eb/N0 with the rate lost to the termination counted."""
    note: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Thresholds:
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
    true_rate: float | None = None
    """Of a terminated chain."""
    window: int | None = None
    target: float | None = None
    notes: tuple[str, ...] = ()
    """Those about the whole result; each threshold may have its own."""

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        whole = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in KINDS}
        thresholds = {kind: asdict(threshold) for kind, threshold in self._present().items()}
        return whole | {"notes": list(self.notes), "thresholds": thresholds}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Thresholds":
        """The inverse of `to_dict`."""
        whole = {field.name: document[field.name] for field in fields(cls) if field.name not in KINDS}
        thresholds = {kind: Threshold(**entry) for kind, entry in document["thresholds"].items()}
        whole.update(thresholds, notes=tuple(whole["notes"]))
        return cls(**whole)

    def table(self) -> Table:
        """For people: only the digits that the errors support."""
        present = self._present()
        awgn = any(threshold.esn0 is not None for threshold in present.values())
        columns = ["", "Eb/N0 (dB)" if awgn else "Erasure probability", "Gap to SIR"]
        columns += (["Es/N0 (dB)", "sigma"] if awgn else []) + ["h", "h/h_max", "Method"]
        rows = [self._row(kind, threshold) for kind, threshold in present.items()]
        if self.sir is None or len(present) == 1:
            for row in columns, *rows:
                del row[2]
        notes = [*self.notes, *dict.fromkeys(entry.note for entry in present.values() if entry.note)]
        return Table(columns, rows, self.title, notes)

    def _row(self, kind: str, threshold: Threshold) -> list[str]:
        def digits(value: float, error: float) -> str:
            return f"{value:z.{supported_decimals(error)}f}"

        row = [
            name_of(kind, self.window),
            with_error(threshold.value, threshold.error),
            self._gaps().get(kind, ""),
        ]
        if threshold.esn0 is not None and threshold.sigma is not None:
            row += [
                digits(threshold.esn0, threshold.error),
                digits(threshold.sigma, threshold.sigma * threshold.error / 8.7),
            ]
        row += [digits(threshold.entropy, threshold.entropy_error)]
        row += [digits(threshold.entropy_ratio, threshold.entropy_error / self.channel["h_max"])]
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

    def __repr__(self) -> str:
        return self.table().to_text()

    def _repr_html_(self) -> str:
        return self.table().to_html()
