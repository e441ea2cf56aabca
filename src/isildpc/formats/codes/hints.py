"""What the user says about a code beside naming it, and what reading it gives."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import InputError, one_of, whole_number
from isildpc.notes import Routine
from isildpc.numerals import plain_minus

if TYPE_CHECKING:
    from isildpc.codes.code import Code

MEANINGS = ("shifts", "multiplicities", "parity-check")
LAYOUTS = ("checks", "addresses")
PERSPECTIVES = ("edge", "node")
ORIENTATIONS = ("transposed", "as-written")
_LARGEST_SIZE = 10**15
_READINGS = MEANINGS, PERSPECTIVES, ORIENTATIONS, LAYOUTS, ("labelled",)

Columns = str | Sequence[int]
"""Counted from 1: a list, or text such as "1,2,17-20" or "last:384"."""


@dataclass(frozen=True)
class Hints:
    lift: int | None = None
    puncture: Columns | None = None
    rho: dict[int, float] | None = None
    meaning: str | None = None
    perspective: str | None = None
    orientation: str | None = None
    layout: str | None = None
    n: int | None = None
    scale_from: int | None = None
    labelled: bool = False

    @classmethod
    def of(
        cls,
        lift: int | None = None,
        puncture: Columns | None = None,
        rho: dict[int, float] | None = None,
        read_as: str | Iterable[str] | None = None,
        n: int | None = None,
        scale_from: int | None = None,
    ) -> "Hints":
        words = re.split(r"[\s,]+", read_as.strip()) if isinstance(read_as, str) else list(read_as or ())
        chosen = {one_of("--read-as", word, sum(_READINGS, ())) for word in words}
        answers: list[str | None] = []
        for choices in _READINGS:
            if len(found := [choice for choice in choices if choice in chosen]) > 1:
                raise InputError(f"--read-as cannot be both {found[0]} and {found[1]}.")
            answers.append(found[0] if found else None)
        lift, n, scale_from = (
            None if size is None else whole_number(flag, size, 1, _LARGEST_SIZE)
            for flag, size in (("--lift", lift), ("--n", n), ("--scale-from", scale_from))
        )
        meaning, perspective, orientation, layout, labelled = answers
        return cls(
            lift, puncture, rho, meaning, perspective, orientation, layout, n, scale_from, bool(labelled)
        )

    def allow_only(self, what: str, *allowed: str) -> None:
        """Refuse each given hint that is not `allowed`, since the reader of `what` would ignore it.

        A flag is allowed by its name, and a value of --read-as by its word.
        """
        given = {"--lift": self.lift, "--puncture": self.puncture, "--rho": self.rho, "--n": self.n}
        given["--scale-from"] = self.scale_from
        for flag, value in given.items():
            if value is not None and flag not in allowed:
                raise InputError(f"{flag} does not apply to {what}.")
        labelled = "labelled" if self.labelled else None
        for word in self.meaning, self.perspective, self.orientation, self.layout, labelled:
            if word is not None and word not in allowed:
                raise InputError(f"--read-as {word} does not apply to {what}.")

    def punctured(self, columns: int, unit: str, in_file: Sequence[int] = ()) -> tuple[np.ndarray, list[str]]:
        """The columns not sent, counted from 0, and a note that names them. The flag overrides the file."""
        chosen = np.array(in_file, dtype=np.int64)
        if self.puncture is not None:
            chosen = columns_of("--puncture", self.puncture, columns, unit)
        overridden = self.puncture is not None and len(in_file) > 0
        if not len(chosen) and not overridden:
            return chosen, []
        whose = ", in place of the file's own" if overridden else ""
        return chosen, [Routine(f"Punctured {unit} (counted from 1): {spelled(chosen + 1)}{whose}.")]


@dataclass(frozen=True)
class Contents:
    """What a source holds: a finite code, an ensemble, or both."""

    format: str
    code: "Code | None" = None
    ensemble: Ensemble | None = None
    notes: list[str] = field(default_factory=list)
    question: str | None = None
    """What the user must settle before the missing one of the two can be had."""
    by_degrees: bool = False
    """Whether the user chose the degrees of a small matrix over its structure."""

    def preceded_by(self, notes: Sequence[str]) -> "Contents":
        """The same contents, with these notes before its own."""
        return replace(self, notes=[*notes, *self.notes])


def columns_of(flag: str, named: Columns, count: int, unit: str) -> np.ndarray:
    """Which of so many columns a flag names, counted from 0."""
    mask = np.zeros(count, dtype=bool)
    for first, last in _spans(flag, named, count):
        if not 1 <= first <= last <= count:
            shown = str(first) if first == last else f"{first}-{last}"
            raise InputError(f"{flag} counts {unit} from 1 to {count:,}, so it cannot be {shown}.")
        mask[first - 1 : last] = True
    return np.flatnonzero(mask)


def _spans(flag: str, named: Columns, count: int) -> list[tuple[int, int]]:
    if not isinstance(named, str):
        columns = [whole_number(f"Each entry of {flag}", column, 0) for column in np.ravel(named).tolist()]
        return [(column, column) for column in columns]
    if named.strip().casefold() == "none":
        return []
    items = re.split(r"[\s,;]+", re.sub(r" ?[-:] ?", "-", plain_minus(named).strip(" []")))
    spans = [re.fullmatch(r"(\d{1,12}|last(?=-))(?:-(\d{1,12}))?", item, re.ASCII) for item in items]
    if not all(spans):
        raise InputError(
            f"{flag} must be columns such as 1,2 or 17-20 or last:384, or none, not {named[:60]!r}."
        )
    return [
        (count + 1 - int(span[2]), count) if span[1] == "last" else (int(span[1]), int(span[2] or span[1]))
        for span in spans
        if span
    ]


def spelled(columns: np.ndarray) -> str:
    if not len(columns):
        return "none"
    breaks = np.flatnonzero(np.diff(columns) > 1)[:9]
    runs = np.split(columns, breaks + 1)[:9]
    shown = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"{shown}, ..." if len(breaks) > 8 else shown
