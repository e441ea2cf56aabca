"""Calling a user's detector, and trying whether it keeps the contract."""

import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of, noise_model, response_of
from isildpc.detectors.own.base import Detector
from isildpc.detectors.own.loading import OwnClass, own_class
from isildpc.errors import InputError

SURE = 25.0
"""The size of the surest prior."""
_LONGEST_SHIFT = 12


class RandomRows(NamedTuple):
    """Random frames, a row each."""

    numbers: np.ndarray
    signs: np.ndarray
    """+1 for each bit that is 0, and -1 for the others."""
    noise: np.ndarray
    samples: np.ndarray


def check_detector(
    detector: type | str, channel: Channel | None = None, *, memory: int | None = None
) -> None:
    """Try a detector of your own on random frames, and name what breaks the contract of `Detector`.

    It looks at the shape of the LLRs, whether they are finite, their sign, their scale, their place in time,
    and whether they hold a bit's own prior. A call must leave its inputs alone, and depend on neither the
    other rows nor earlier calls.

    Parameters
    ----------
    detector : type or str
        A subclass of `Detector`, its name as "module:Class", or the name of its entry point.
    channel : Channel, optional
        The channel to try it on. By default, EPR4.
    memory : int, optional
        The `detector_memory` to give it.

    Raises
    ------
    InputError
        With every fault that was found.

    Examples
    --------
    >>> class Backwards(Detector):
    ...     def equalise(self, samples, priors, sigma):
    ...         return -2 * samples / sigma**2
    >>> check_detector(Backwards, Channel([1]))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    isildpc.errors.InputError: ...Backwards on [1]: The sign is wrong: a positive LLR must mean bit 0.
    """
    if not isinstance(channel := channel or Channel("EPR4"), Channel):
        raise InputError(f"The channel must be an isildpc.Channel, not {type(channel).__name__}.")
    own = own_class(detector)
    if faults := " ".join(faults_of(own, instance_of(own, channel, memory))):
        raise InputError(f"The detector {own} on {channel.name}: {faults}")


def instance_of(own: OwnClass, channel: Channel, memory: int | None) -> Detector:
    if not noise_model(channel).is_additive:
        raise InputError(f"The {own} detector needs Gaussian noise. Erasures need --detector bcjr.")
    if memory is not None and not own.kind.takes_memory:
        raise InputError(f"The {own} detector has no memory to choose, since it does not set takes_memory.")
    made = _run(own, own.kind, channel, memory)
    if not hasattr(made, "reach"):
        raise InputError(f"The detector {own} must call super().__init__(channel, memory).")
    return made


def llrs_of(
    own: OwnClass, made: Detector, samples: np.ndarray, priors: np.ndarray, sigma: float
) -> np.ndarray:
    """One call, whose answer can be used."""
    llrs = np.asarray(_run(own, made.equalise, samples, priors, sigma))
    if llrs.shape != priors.shape or llrs.dtype.kind not in "iuf":
        raise InputError(
            f"The detector {own} must give real LLRs of the shape of the priors, {priors.shape}, "
            f"and gave {llrs.dtype} of shape {llrs.shape}."
        )
    if not np.isfinite(llrs).all():
        raise InputError(f"The detector {own} gave an LLR that is NaN or infinite, at sigma = {sigma:.3g}.")
    return llrs


def trial_of(channel: Channel, sigma: float, rows: int, symbols: int) -> RandomRows:
    """The same data and the same shape of noise at every `sigma`."""
    alphabet, taps, random = alphabet_of(channel), response_of(channel), np.random.default_rng(0)
    start, delay = len(taps) + 1, alphabet.precoder_delay
    sent, noise = (
        random.integers(0, alphabet.size, (rows, start + symbols)),
        random.normal(0, sigma, (rows, symbols)),
    )
    picked = (sent + np.roll(sent, delay, 1) * bool(delay))[:, start:] % alphabet.size
    bits = np.array(alphabet.labels)[picked][..., None] >> np.arange(alphabet.bits)[::-1] & 1
    clean = np.array([np.convolve(row, taps, "valid")[2:] for row in alphabet.amplitudes[sent]])
    return RandomRows(sent[:, start:], 1.0 - 2 * bits.reshape(rows, -1), noise, clean + noise)


def faults_of(own: OwnClass, made: Detector) -> Iterator[str]:
    bits, edge = made.labels.shape[1], (made.reach + _LONGEST_SHIFT) * made.labels.shape[1]
    sigma = (made.levels[0] - made.levels[1]) / 4
    _, signs, _, samples = trial_of(made.channel, sigma, 16, 2 * edge // bits + 256)
    inside, priors = slice(edge, -edge), np.random.default_rng(1).normal(signs / 2, 1)

    def equalised(priors: np.ndarray, rows: slice = slice(None), sigma: float = sigma) -> np.ndarray:
        return llrs_of(own, made, samples[rows].copy(), priors[rows].copy(), sigma).astype(float)

    given = samples.copy(), priors.copy()
    llrs = llrs_of(own, made, *given, sigma).astype(float)
    for name, after, before in ("samples", given[0], samples), ("priors", given[1], priors):
        if not np.array_equal(after, before):
            yield f"It changed its input, the {name}. Work on a copy."
    equalised(SURE * signs, sigma=sigma / 10)
    if not np.allclose(equalised(priors), llrs, 1e-3, 1e-3):
        yield "The same input gave other LLRs the second time."
    elif (
        np.abs(equalised(priors, slice(1)) - llrs[0])[:, inside].mean() > 0.1 * np.abs(llrs[0, inside]).mean()
    ):
        yield "The LLRs of a row depend on the other rows."
    # Only a few bits get another prior, so that each one's effect on itself stands out.
    probed, nudged = slice(edge, -edge, 32 * bits + 1), priors.copy()
    nudged[:, probed] += 2
    if np.median((equalised(nudged) - llrs)[:, probed]) > 1:
        yield "It gives the posterior, not the extrinsic LLR: take each bit's own prior out."
    blind, shifts = equalised(0 * priors), range(-_LONGEST_SHIFT, _LONGEST_SHIFT + 1)
    agreement = {
        shift: (np.sign(np.roll(blind, -shift * bits, 1)) * signs)[:, inside].mean() for shift in shifts
    }
    best, right = max(shifts, key=lambda shift: abs(agreement[shift])), (blind * signs)[:, inside]
    if abs(agreement[best]) < 0.1:
        yield "Its LLRs say next to nothing of the bits that were sent."
    elif best:
        way = "late" if best > 0 else "early"
        yield f"Its LLRs are shifted: they come {abs(best)} symbol{'s' * (abs(best) > 1)} {way}."
    elif agreement[0] < 0:
        yield "The sign is wrong: a positive LLR must mean bit 0."
    else:
        scale = min(2.0 ** np.arange(-6, 7), key=lambda factor: np.logaddexp(0, -factor * right).mean())
        if not 0.25 <= scale <= 2:
            yield f"The scale is wrong: its LLRs would fit their errors best times {scale:g}."


def _run(own: OwnClass, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = frames[min(1, len(frames) - 1)]
        raise InputError(
            f"The detector {own} failed at {Path(place.filename).name}, line {place.lineno}: "
            f"{type(error).__name__}: {error}"
        ) from error
