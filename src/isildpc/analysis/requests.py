"""What is asked of `thresholds`, checked before any work starts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from isildpc.analysis.results import KINDS
from isildpc.ensembles.ensemble import Coupled, Ensemble, edge_types_of
from isildpc.errors import InputError, one_of, real_number, whole_number

DEFAULT_TARGET = 1e-6
SMALLEST_TARGET, LARGEST_TARGET = 1e-15, 0.1
MAX_WINDOW = 1000
MAX_CHAIN_MESSAGES = 10_000
"""Edge types times (memory + 2). The front solver holds several coupling widths of them, twenty times."""


@dataclass(frozen=True)
class Request:
    """All that one threshold depends on, beside the channel and the seed."""

    kind: str
    rate: float
    precision: float
    ensemble: Ensemble | None = None
    window: int | None = None
    target: float = DEFAULT_TARGET


def checked_target(target: object) -> float:
    return real_number("The target error probability", target, SMALLEST_TARGET, LARGEST_TARGET)


def checked_window(window: object) -> int | None:
    return None if window is None else whole_number("The window", window, 1, MAX_WINDOW)


def checked_kinds(ensemble: Ensemble, only: str | Iterable[str] | None, window: int | None) -> list[str]:
    """The kinds of threshold to compute, once the request is known to make sense."""
    if not isinstance(ensemble, Ensemble):
        raise InputError(
            f"Expected an ensemble, such as Regular(3, 6), not {type(ensemble).__name__}. "
            "For a code or a parity-check matrix, ensemble_of gives one."
        )
    words = only.split(",") if isinstance(only, str) else only
    wanted = set(KINDS if words is None else (one_of("threshold", word, KINDS) for word in words))
    if not wanted:
        raise InputError(f"No threshold is asked for. Choose from {', '.join(KINDS)}.")
    if not isinstance(ensemble, Coupled):
        if window is not None or (only is not None and wanted == {"coupled"}):
            what = "A coupled threshold" if window is None else "A window"
            raise InputError(f"{what} needs a coupled ensemble: give a memory, a spread or components.")
        return [kind for kind in KINDS if kind in wanted - {"coupled"}]
    shortest = min(ensemble.memory + 1, ensemble.length or math.inf)
    if window is not None and window < shortest:
        raise InputError(
            f"A window of {window} is shorter than the coupling; it needs at least "
            f"memory + 1 = {ensemble.memory + 1} positions."
        )
    if "coupled" in wanted:
        messages = len(edge_types_of(ensemble).spread) * (ensemble.memory + 2)
        whole_number("The number of edge types times (memory + 2)", messages, 1, MAX_CHAIN_MESSAGES)
    return [kind for kind in KINDS if kind in wanted]
