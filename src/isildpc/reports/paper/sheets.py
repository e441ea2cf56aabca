"""The report's tables: each entry is ours beside the paper's, with a reason where they differ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from isildpc.tables import Cell, Table, supported_decimals, with_error

_FINEST_ERROR = 1e-6


@dataclass(frozen=True)
class Reason:
    """Why some entries differ. The text makes no claim that their evidence does not carry."""

    title: str
    text: str


@dataclass(frozen=True)
class Entry:
    row: str
    column: str
    ours: float | str
    error: float | None = None
    """The 95% half-width of a number; None where it is exact."""
    printed: str | None = None
    """None where the paper has no such entry."""
    agrees: bool | None = None
    reason: Reason | None = None
    evidence: str = ""

    def beside(self, printed: str, agrees: bool, reason: Reason | None = None, evidence: str = "") -> Self:
        """Our entry beside the printed one. The reason and the evidence are kept only if the two differ."""
        entry = replace(self, printed=printed, agrees=agrees)
        return entry if agrees else replace(entry, reason=reason, evidence=evidence)

    def cells(self) -> list[Cell]:
        printed, reason = _number(self.printed), self.reason.title if self.reason else None
        return [self.row, self.column, self.ours, self.error, printed, self.agrees, reason, self.evidence]

    @property
    def shown(self) -> str:
        if isinstance(self.ours, str):
            return self.ours
        return f"{self.ours:.6g}" if self.error is None else measured(self.ours, self.error)

    @property
    def concise(self) -> str:
        """1.702(8) for 1.702 ± 0.008."""
        if isinstance(self.ours, str) or self.error is None or not math.isfinite(self.error):
            return self.shown
        value, error = self.shown.split(" ± ")
        return f"{value}({round(float(error) * 10 ** supported_decimals(max(self.error, _FINEST_ERROR)))})"


@dataclass(frozen=True)
class Sheet:
    name: str
    """The stem of its files."""
    title: str
    entries: Sequence[Entry]
    note: str = ""

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(entry.row for entry in self.entries))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(entry.column for entry in self.entries))

    def count(self, agrees: bool) -> int:
        return sum(entry.agrees is agrees for entry in self.entries)

    def grid(self) -> list[list[Entry | None]]:
        places = {(entry.row, entry.column): entry for entry in self.entries}
        return [[places.get((row, column)) for column in self.columns] for row in self.rows]

    def by_entry(self) -> Table:
        """One row an entry, for programs."""
        rows = [entry.cells() for entry in self.entries]
        return Table(["row", "column", "ours", "error", "printed", "agrees", "reason", "evidence"], rows)

    def as_printed(self) -> Table:
        """The paper's layout, with three lines for each of its rows."""
        rows: list[list[Cell]] = []
        for label, entries in zip(self.rows, self.grid(), strict=True):
            rows.append([label, "ours", *(entry.concise if entry else None for entry in entries)])
            if any(entry and entry.printed for entry in entries):
                rows.append([None, "printed", *(entry.printed if entry else None for entry in entries)])
                rows.append([None, "agree", *(entry.agrees if entry else None for entry in entries)])
        return Table(["", "", *self.columns], rows, self.title)


def measured(value: float, error: float) -> str:
    return with_error(value, max(error, _FINEST_ERROR))


def agree(value: float, error: float, printed: float, decimals: int) -> bool:
    """Whether some number within our error gives the printed digits, rounded or cut: the paper does both."""
    unit = 10.0**-decimals
    return printed - unit / 2 <= value + error and value - error < printed + unit


def _number(text: str | None) -> Cell:
    try:
        return float(text or "")
    except ValueError:
        return text
