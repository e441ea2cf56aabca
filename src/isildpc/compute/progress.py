"""How long calls say where they are."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of the present stage and the share of the whole call that is done, 0 to 1."""


def silent(stage: str, done: float) -> None:
    """The progress callback of a caller that did not give one."""


def portion(progress: Progress, start: float, stop: float) -> Progress:
    """The callback for a step that makes up `start` to `stop` of the whole."""
    return lambda stage, done: progress(stage, start + (stop - start) * min(1.0, done))
