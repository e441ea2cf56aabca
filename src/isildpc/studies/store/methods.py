"""The version of the method behind each task, which is part of its key.

A change to the result of a seed raises the version of just the tasks that it reaches. Their stored results
then stay listed as outdated, and all others stay in use.
"""

from typing import Any

import numpy as np

OUTDATED_NOTE = (
    "Outdated results come from a method that has since been corrected. They are kept, but never reused; "
    "running the task again gives the current result."
)
_CALM_POINT = 5.0
"""In dB. Up to this Eb/N0, the front end of binary symbols never needed its limit."""


def method_version(kind: str, sampled: dict[str, Any]) -> int:
    if kind == "simulation":
        # Version 1 did not observe the tail of a frame.
        is_sharp = sampled.get("pam", 2) > 2 or sampled["point"] > _CALM_POINT
        return (2 if len(sampled["taps"]) > 1 else 1) + (is_sharp and _was_unstable(sampled))
    if kind in ("bp", "coupled", "map"):
        # Version 1 misjudged the decoded state under a precoder, and some error floors.
        was_misjudged = sampled["precoder"] or _may_have_a_floor(sampled["ensemble"])
        # The front of a precoded chain could rest on messages whose errors grew.
        had_noisy_front = kind == "coupled" and sampled["precoder"] and sampled["noise"] != "erasure"
        return (2 if was_misjudged else 1) + _was_unstable(sampled) + had_noisy_front
    if kind == "margin":
        # Earlier rows of a finite code rested on an earlier floor.
        return 10 if sampled["scheme"]["basis"] == "floor" else 1 + _was_unstable(sampled)
    # Earlier floors drew other frames, so their steps cannot be resumed, and they could be off.
    return 12 if kind == "floor" else 1


def _was_unstable(sampled: dict[str, Any]) -> bool:
    """A shortened trellis once rewarded runs of errors by more than good priors could outweigh."""
    has_trellis = sampled.get("detector") == "shortened" and sampled.get("detector_memory", 0) > 0
    return bool(has_trellis and sampled.get("turbo", True) and not sampled.get("precoder"))


def _may_have_a_floor(ensemble: dict[str, Any]) -> bool:
    """Whether a saved ensemble has punctured bits, or variables with fewer than two edges."""
    match ensemble["kind"]:
        case "coupled":
            return _may_have_a_floor(ensemble["base"])
        case "protograph":
            return bool(ensemble["punctured"]) or int(np.sum(ensemble["base"], axis=0).min()) < 2
        case "trimmed":
            return any(ensemble["punctured"]) or int(np.sum(ensemble["base"], axis=0).min()) < 2
        case "irregular":
            return bool(ensemble["lambda"][0][0] < 2)
    return bool(ensemble["dv"] < 2)
