"""A task is named by what it samples: never by a file's name, a label or a stopping limit."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from isildpc.analysis.results import KINDS as THRESHOLD_KINDS
from isildpc.channels.channel import Channel, channel_identity
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Ensemble
from isildpc.studies.store.methods import method_version

KINDS = (*THRESHOLD_KINDS, "rate", "simulation", "floor", "margin")

_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"))


@dataclass(frozen=True)
class Labels:
    """What people call a task. They play no part in its identity."""

    channel: str
    code: str = ""
    label: str = ""


@dataclass(frozen=True, eq=False)
class Task:
    """One threshold, one information rate, one point of a simulation, one floor, or one scheme's margin."""

    kind: str
    sampled: dict[str, Any]
    """All that decides the result, as JSON values: the channel, the code, the seed, the method's version."""
    labels: Labels

    @classmethod
    def current(cls, kind: str, sampled: dict[str, Any], labels: Labels) -> "Task":
        """The task as today's method does it."""
        return cls(kind, sampled | {"method": method_version(kind, sampled)}, labels)

    @property
    def is_outdated(self) -> bool:
        return bool(self.sampled["method"] < method_version(self.kind, self.sampled))

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(canonical([self.kind, self.sampled]).encode()).hexdigest()[:32]


def canonical(value: Any) -> str:
    """The one JSON spelling of a value."""
    return _ENCODER.encode(value)


@lru_cache(maxsize=64)
def spelled_channel(channel: Channel, detection: Detection) -> dict[str, Any]:
    """Thresholds and rates are stored under the taps as given. Tasks share the result; do not change it."""
    return channel_identity(channel, as_given=True) | detection.identity(channel)


def code_name(ensemble: Ensemble, source: str = "") -> str:
    return (f"{source}: " if source else "") + str(ensemble).replace(") ensemble", ")")
