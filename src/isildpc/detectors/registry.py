"""Detectors by name, and the choice of one. Importing this module loads no kernel."""

import functools
import pkgutil
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from isildpc.errors import InputError, one_of, whole_number

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel
    from isildpc.detectors.protocol import Detector

DETECTORS = {
    "bcjr": "isildpc.detectors.bcjr:Bcjr",
    "shortened": "isildpc.detectors.shortened:Shortened",
    "lmmse": "isildpc.detectors.lmmse:Lmmse",
}
_EXACT, _PRACTICAL = "bcjr", "shortened"
_DEFAULT_STATE_BITS, _BOUND_STATE_BITS = 4, 6


@dataclass(frozen=True)
class Detection:
    """The user's choice of a detector, and whether it runs again on what the decoder has learnt."""

    detector: str | None = None
    detector_memory: int | None = None
    turbo: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.turbo, bool):
            raise InputError(f"turbo must be true or false, not {self.turbo!r}.")
        if self.detector is not None:
            vars(self)["detector"] = one_of("detector", self.detector, DETECTORS)
        if self.detector_memory is not None:
            vars(self)["detector_memory"] = whole_number(
                "The detector's memory", self.detector_memory, 0, 1000
            )

    def on(self, channel: "Channel") -> "Detector":
        """By default the BCJR where its trellis fits, and else the shortened detector with 16 states."""
        return _build(self.detector, self.detector_memory, channel)

    def identity(self, channel: "Channel") -> dict[str, Any]:
        """What a store adds to a task's name. For the BCJR in a turbo loop that is nothing."""
        detector = self.on(channel)
        named = {"detector": detector.name, "detector_memory": detector.memory, "turbo": self.turbo}
        usual = {"detector": _EXACT, "detector_memory": None, "turbo": True}
        return {key: value for key, value in named.items() if value != usual[key]}

    def summary(self, channel: "Channel") -> dict[str, Any]:
        """The detector as JSON results show it."""
        detector = self.on(channel)
        return {
            "name": detector.name,
            "memory": detector.memory,
            "states": detector.states,
            "turbo": self.turbo,
        }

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
def _build(name: str | None, memory: int | None, channel: "Channel") -> "Detector":
    from isildpc.channels.channel import alphabet_of, has_trellis

    name = name or (_EXACT if memory is None and has_trellis(channel) else _PRACTICAL)
    kind = pkgutil.resolve_name(DETECTORS[name])
    if memory is not None and not kind.takes_memory:
        raise InputError(
            f"The {name} detector has no memory to choose; --detector-memory is for {_PRACTICAL}."
        )
    if memory is None and kind.takes_memory:
        memory = _DEFAULT_STATE_BITS // alphabet_of(channel).bits
    return kind(channel, memory)
