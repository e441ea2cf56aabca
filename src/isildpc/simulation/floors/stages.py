"""The form of an estimate's plan: stages of steps that can run side by side."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from isildpc.simulation.floors.steps import Json


class Step(NamedTuple):
    function: Callable[..., Json]
    arguments: tuple[Any, ...]
    keep: Callable[[Json], None]
    """Takes its result. The results of a stage are taken in order."""


class Stage(NamedTuple):
    name: str
    shares: Sequence[float]
    """About how much of the whole is done at its start and at its end."""
    steps: list[Step]
