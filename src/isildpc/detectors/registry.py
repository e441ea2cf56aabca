"""Detectors by name, and the choice of one. Importing this module loads no kernel."""

import functools
import pkgutil
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from isildpc.errors import InputError, whole_number
from isildpc.options import changed_settings, check_options, option

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel
    from isildpc.detectors.protocol import LaneDetector

DETECTORS = {
    "bcjr": "isildpc.detectors.bcjr:Bcjr",
    "shortened": "isildpc.detectors.shortened:Shortened",
    "lmmse": "isildpc.detectors.lmmse:Lmmse",
}
_EXACT, _PRACTICAL = "bcjr", "shortened"
_DEFAULT_STATE_BITS, _BOUND_STATE_BITS = 4, 6


def _checked_detector(choice: Any) -> str:
    """One of our names, or else a user's class."""
    if isinstance(choice, str) and (name := choice.strip().casefold()) in DETECTORS:
        return name
    from isildpc.detectors.own.loading import own_class

    return own_class(choice, DETECTORS)


@dataclass(frozen=True)
class Detection:
    """The user's choice of a detector, and whether it runs again on what the decoder has learnt."""

    detector: Any = option(
        None,
        "bcjr, shortened, lmmse, or your own as module:Class. Default: bcjr where it fits, else shortened.",
        _checked_detector,
    )
    detector_memory: int | None = option(
        None,
        "The memory of the shortened detector; 0 is a fixed linear filter.",
        lambda memory: whole_number("The detector's memory", memory, 0, 1000),
    )
    turbo: bool = option(True, "Run the detector once, as most hardware does.")

    def __post_init__(self) -> None:
        check_options(self)

    def on(self, channel: "Channel") -> "LaneDetector":
        """By default the BCJR where its trellis fits, and else the shortened detector with 16 states."""
        return _build(self.detector, self.detector_memory, channel)

    def identity(self, channel: "Channel") -> dict[str, Any]:
        """What a store adds to a task's name. For the BCJR in a turbo loop that is nothing."""
        detector = self.on(channel)
        name = None if detector.name == _EXACT else detector.name
        named = changed_settings(replace(self, detector=None, detector_memory=detector.memory))
        return (
            named
            | ({"detector": name} if name else {})
            | ({"detector_digest": detector.digest} if detector.digest else {})
        )

    def summary(self, channel: "Channel") -> dict[str, Any]:
        """The detector as JSON results show it."""
        detector = self.on(channel)
        return {
            "name": detector.name,
            "memory": detector.memory,
            "states": detector.states,
            "turbo": self.turbo,
        } | ({"digest": detector.digest} if detector.digest else {})

    def label(self, channel: "Channel") -> str:
        return f"detector {self.on(channel)}" + ("" if self.turbo else ", run once")

    def notes(self, channel: "Channel") -> list[str]:
        detector = self.on(channel)
        if detector.is_exact or self.detector is not None or self.detector_memory is not None:
            return []
        return [
            f"No exact trellis holds this channel, so the detector is {detector}, with "
            f"{detector.states} states. "
            "--detector-memory chooses another."
        ]

    def is_optimal(self, channel: "Channel") -> bool:
        return self.turbo and self.on(channel).is_exact

    def best(self, channel: "Channel") -> "Detection":
        """What stands for the channel itself: the exact detector, or else one of 64 states or more."""
        from isildpc.channels.channel import alphabet_of, has_trellis

        if has_trellis(channel):
            return Detection()
        return Detection(
            _PRACTICAL, max(_BOUND_STATE_BITS // alphabet_of(channel).bits, self.detector_memory or 0)
        )


@functools.lru_cache(maxsize=32)
def _build(name: str | None, memory: int | None, channel: "Channel") -> "LaneDetector":
    from isildpc.channels.channel import alphabet_of, has_trellis

    name = name or (_EXACT if memory is None and has_trellis(channel) else _PRACTICAL)
    if name not in DETECTORS:
        from isildpc.detectors.own.adapter import Adapted

        return Adapted(name, channel, memory)  # type: ignore[arg-type]
    kind = pkgutil.resolve_name(DETECTORS[name])
    if memory is not None and not kind.takes_memory:
        raise InputError(
            f"The {name} detector has no memory to choose; --detector-memory is for {_PRACTICAL}."
        )
    if memory is None and kind.takes_memory:
        memory = _DEFAULT_STATE_BITS // alphabet_of(channel).bits
    return kind(channel, memory)
