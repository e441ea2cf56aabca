"""Checking the arrays and noise levels that users hand to the link, and laying them out in lanes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, noise_model, trellis_of
from isildpc.compute.simd import LANES, rows
from isildpc.compute.transposing import to_lanes
from isildpc.errors import InputError, real_number

MAX_BATCH_VALUES = 1_000_000_000
MAX_SIGMA = 1e6
LARGEST_SAMPLE = 1e6
"""Larger samples are clipped, so that their squared distances to the levels still differ in float32."""
LEVEL_TOLERANCE = 1e-3


def require_kinds(**arguments: tuple[Any, type]) -> None:
    for name, (value, kind) in arguments.items():
        if not isinstance(value, kind):
            raise InputError(f"The {name} must be an isildpc.{kind.__name__}, not {type(value).__name__}.")


def checked_frames(what: str, values: ArrayLike) -> np.ndarray:
    """Real numbers: one vector, or one row for each frame."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} differ in length from frame to frame.") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf" or not array.shape[-1]:
        raise InputError(f"{what} must be real numbers: one vector, or one row for each frame.")
    require_batch(array.size)
    return array


def require_batch(values: int) -> None:
    if values > MAX_BATCH_VALUES:
        raise InputError(f"A batch of {values:,} values passes the limit of {MAX_BATCH_VALUES:,}. Split it.")


def checked_sigma(channel: Channel | None, sigma: float | None) -> float:
    if channel is not None and noise_model(channel).is_additive:
        if sigma is None:
            raise InputError("A channel with AWGN needs its noise level, sigma.")
        return real_number("The noise level sigma", sigma, 0, MAX_SIGMA)
    if sigma is not None:
        raise InputError("A noise level goes only with a channel that has AWGN.")
    return 0.0


def sample_rows(parts: int, symbols: int) -> np.ndarray:
    """Room for observed[part, symbol, lane]."""
    return rows(parts * symbols).reshape(parts, symbols, LANES)


def require_finite(frames: np.ndarray, channel: Channel | None) -> None:
    """With no channel the frames hold LLRs, which may be infinite."""
    if channel is None and np.isnan(frames).any():
        raise InputError("An LLR is not a number. Use 0 for a bit of which nothing is known.")
    if channel is not None and not np.isfinite(frames).all():
        raise InputError("A sample is not a finite number. Erased samples need the noise to be erasure.")


def lay_in_lanes(
    frames: np.ndarray, channel: Channel | None, out: np.ndarray, limit: float = LARGEST_SAMPLE
) -> None:
    """Fill out[part, symbol, lane] with what the detector observes. With no channel, frames hold LLRs."""
    has_erasures = channel is not None and not noise_model(channel).is_additive
    for part, start in enumerate(range(0, len(frames), LANES)):
        some = frames[start : start + LANES]
        if channel is not None and has_erasures:
            out[part, :, : len(some)] = _level_numbers(some, channel).T
        elif not to_lanes(as_floats(some), out[part, : some.shape[1]], limit):
            require_finite(some, channel)


def as_floats(frames: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(frames, np.float32 if frames.dtype == np.float32 else np.float64)


def _level_numbers(frames: np.ndarray, channel: Channel) -> np.ndarray:
    levels = trellis_of(channel).levels
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, frames)
    if len(strays := frames[np.abs(frames - levels[nearest]) > LEVEL_TOLERANCE]):
        shown = ", ".join(f"{level:z.4f}" for level in levels[:9]) + (", ..." if len(levels) > 9 else "")
        raise InputError(
            f"The sample {strays[0]:g} is no output of this channel. With erasures, a sample is nan or one "
            f"of the outputs of the taps at unit energy: {shown}."
        )
    return np.where(np.isnan(frames), np.nan, nearest)
