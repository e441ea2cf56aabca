"""What the user says about a code beside naming it, and what reading it gives."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import InputError, one_of, whole_number
from isildpc.numerals import plain_minus

if TYPE_CHECKING:
    from isildpc.codes.code import Code

MEANINGS = ("shifts", "multiplicities", "parity-check")
PERSPECTIVES = ("edge", "node")
ORIENTATIONS = ("transposed", "as-written")


@dataclass(frozen=True)
class Hints:
    lift: int | None = None
    puncture: str | Sequence[int] | None = None
    """Columns counted from 1: a list, or text such as "1,2,17-20"."""
    rho: dict[int, float] | None = None
    meaning: str | None = None
    perspective: str | None = None
    orientation: str | None = None

    @classmethod
    def of(
        cls,
        lift: int | None = None,
        puncture: str | Sequence[int] | None = None,
        rho: dict[int, float] | None = None,
        read_as: str | Iterable[str] | None = None,
    ) -> "Hints":
        words = re.split(r"[\s,]+", read_as.strip()) if isinstance(read_as, str) else list(read_as or ())
        chosen = {one_of("--read-as", word, MEANINGS + PERSPECTIVES + ORIENTATIONS) for word in words}
        answers: list[str | None] = []
        for choices in (MEANINGS, PERSPECTIVES, ORIENTATIONS):
            if len(found := [choice for choice in choices if choice in chosen]) > 1:
                raise InputError(f"--read-as cannot be both {found[0]} and {found[1]}.")
            answers.append(found[0] if found else None)
        return cls(None if lift is None else whole_number("--lift", lift, 1), puncture, rho, *answers)

    def allow_only(self, what: str, *allowed: str) -> None:
        """Refuse any other hint, which would be ignored. A reading is allowed by its word."""
        given = {"--lift": self.lift, "--puncture": self.puncture, "--rho": self.rho}
        for flag, value in given.items():
            if value is not None and flag not in allowed:
                raise InputError(f"{flag} does not apply to {what}.")
        for word in (self.meaning, self.perspective, self.orientation):
            if word is not None and word not in allowed:
                raise InputError(f"--read-as {word} does not apply to {what}.")

    def punctured(self, columns: int, unit: str, in_file: Sequence[int] = ()) -> tuple[np.ndarray, list[str]]:
        """The columns not sent, counted from 0, and a note that names them. The flag overrides the file."""
        if self.puncture is None:
            chosen = np.array(in_file, dtype=np.int64)
        else:
            mask = np.zeros(columns, dtype=bool)
            for first, last in _spans(self.puncture):
                if not 1 <= first <= last <= columns:
                    shown = str(first) if first == last else f"{first}-{last}"
                    raise InputError(
                        f"--puncture counts {unit} from 1 to {columns:,}, so it cannot be {shown}."
                    )
                mask[first - 1 : last] = True
            chosen = np.flatnonzero(mask)
        overridden = self.puncture is not None and len(in_file) > 0
        if not len(chosen) and not overridden:
            return chosen, []
        return chosen, [
            f"Punctured {unit} (counted from 1): {_spelled(chosen + 1)}"
            + (", in place of the file's own" if overridden else "")
            + "."
        ]


@dataclass(frozen=True)
class Contents:
    """What a source holds: a finite code, an ensemble, or both."""

    format: str
    code: "Code | None" = None
    ensemble: Ensemble | None = None
    notes: list[str] = field(default_factory=list)
    question: str | None = None
    """What the user must settle before the missing one of the two can be had."""


def _spans(puncture: str | Sequence[int]) -> list[tuple[int, int]]:
    if not isinstance(puncture, str):
        return [
            (whole_number("Each entry of --puncture", column, 0),) * 2
            for column in np.ravel(puncture).tolist()
        ]
    if puncture.strip().casefold() == "none":
        return []
    items = re.split(r"[\s,;]+", re.sub(r" ?[-:] ?", "-", plain_minus(puncture).strip(" []")))
    spans = [re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", item, re.ASCII) for item in items]
    if not all(spans):
        raise InputError(f"--puncture must be columns such as 1,2 or 17-20, or none, not {puncture[:60]!r}.")
    return [(int(span[1]), int(span[2] or span[1])) for span in spans if span]


def _spelled(columns: np.ndarray) -> str:
    if not len(columns):
        return "none"
    breaks = np.flatnonzero(np.diff(columns) > 1)[:9]
    runs = np.split(columns, breaks + 1)[:9]
    return ", ".join(f"{run[0]}" + (f"-{run[-1]}" if len(run) > 1 else "") for run in runs) + (
        ", ..." if len(breaks) > 8 else ""
    )
