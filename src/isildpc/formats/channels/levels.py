"""What a recording holds beside the response: the level at which it rests, and a step's second edge."""

import numpy as np

from isildpc.channels.pulses import pulse_of_step

_SMALLEST_OFFSET = 0.01
"""The least offset that is removed, as a share of the swing. A smaller one may be the response's tail."""
_RESTING_SYMBOLS = 1.5


def resting_level(places: np.ndarray, samples: np.ndarray) -> float:
    """The level that a pulse leaves and comes back to. `places` are in symbols, counted from 0."""
    length = max(_RESTING_SYMBOLS, places[-1] / 20)
    if places[-1] < 2.5 * length or not (size := np.abs(samples).max()):
        return 0.0
    samples = samples / size
    head, tail = samples[places <= length], samples[places >= places[-1] - length]
    swing = np.ptp(samples)
    for rest, other_end in ((head, tail[-max(1, len(tail) // 4) :]), (tail, head[:1])):
        level, doubt = float(rest.mean()), 3 * _noise(rest)
        is_flat = rest.std() < min(doubt + 0.01 * abs(level), 0.05 * swing)
        is_clear = abs(level) > max(_SMALLEST_OFFSET * swing, doubt / len(other_end) ** 0.5)
        if is_flat and is_clear and abs(other_end.mean() - level) < min(abs(level) / 3, swing / 4):
            return level * size
    return 0.0


def one_step(step: np.ndarray, per_symbol: float) -> tuple[np.ndarray, list[str]]:
    """The step response moved to start from 0 and cut before any second edge, with notes on that."""
    level, notes = _level_before(step, per_symbol)
    step = step - level
    if (stop := _second_edge(step, per_symbol)) is not None:
        notes.append(
            f"The step falls back later, so only its first {stop / per_symbol:.3g} symbols were taken, up to "
            "that second edge."
        )
    elif len(step) > 8 * per_symbol > 8 and abs(step[-1]) < 0.1 * np.abs(step).max():
        notes.append(
            "The step ends where it began. If these are the samples of a pulse, give --response pulse."
        )
    return step[:stop], notes


def _level_before(step: np.ndarray, per_symbol: float) -> tuple[float, list[str]]:
    start, swing, first = step[: max(3, len(step) // 50)], np.ptp(step), float(step[0])
    if len(step) <= 2 * len(start):
        return 0.0, []
    if np.ptp(start) < 0.05 * swing:
        is_moving = np.ptp(start) > max(_SMALLEST_OFFSET * swing, 8 * _noise(step))
        return first if is_moving else float(start.mean()), []
    as_rest = first, [f"The step has no flat start, so its first sample, {first:.4g}, is taken as its rest."]
    if per_symbol < 2:  # the first sample may be a whole tap, of any size
        return as_rest if np.sign(first) == -np.sign(step[-1]) and abs(first) > swing / 4 else (0.0, [])
    size, (rise, next_rise) = abs(first), np.diff(step[:3]) * np.sign(first)
    if size < max(_SMALLEST_OFFSET * swing, 1.5 * rise):
        return 0.0, []
    # A rise that slows at once may have begun with a jump, as large as its pace suggests.
    may_have_jumped = rise > abs(next_rise) and size * abs(next_rise) < 3 * rise**2 and size < 30 * rise
    goes_on = np.sign(first) == np.sign(step[np.argmax(np.abs(step - first))] - first)
    if may_have_jumped or (goes_on and size < swing / 10):
        return 0.0, [f"The step has no flat start. It is taken to jump from 0 to {first:.4g}."]
    return as_rest


def _second_edge(step: np.ndarray, per_symbol: float) -> int | None:
    """The number of samples before a settled step starts to fall back, if it does."""
    pulse = pulse_of_step(step, per_symbol)[: len(step)]
    if not (size := np.abs(pulse).max()):
        return None
    rise = int(np.argmax(np.abs(pulse) > 0.4 * size))
    pulse, step = pulse / size * np.sign(pulse[rise]), step * np.sign(pulse[rise])
    fall = rise + int(np.argmax(pulse[rise:] < -0.4))
    if fall - rise < (3 * per_symbol if per_symbol >= 2 else 8):
        return None
    # The second edge starts as far ahead of its middle as the first one did.
    lead = rise - int(np.argmax(np.abs(pulse) > min(0.4, max(0.01, 5 * _noise(pulse)))))
    stop = max(int(fall - lead - per_symbol / 2), (rise + fall) // 2)
    has_settled = np.abs(pulse[int(stop - per_symbol / 2) : stop]).mean() < 0.25
    returns = step[fall:].min() < step[stop] / 4 or len(step) - fall < per_symbol
    return stop if has_settled and returns else None


def _noise(samples: np.ndarray) -> float:
    """The standard deviation of the noise or the rounding in the samples.

    It is estimated from their second differences, to which a slow curve adds almost nothing.
    """
    return float(np.median(np.abs(np.diff(samples, 2)))) / 1.65 if len(samples) > 5 else 0.0
