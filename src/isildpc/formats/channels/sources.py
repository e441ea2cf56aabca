"""From the values of flags, or of a study file, to a channel, with notes for the user."""

import contextlib
from collections.abc import Sequence

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.formulas import parse_formula
from isildpc.channels.sampling import taps_of_response
from isildpc.channels.taps import parse_taps
from isildpc.errors import InputError
from isildpc.formats.channels.responses import parse_response
from isildpc.formats.files import PathLike, blaming, locate, names_a_file, read_bytes


def resolve_channel(
    channel: PathLike | Sequence[float] | None,
    *,
    noise: str = "awgn",
    precoder: bool = False,
    precoder_delay: int = 1,
    pam: int = 2,
    noise_filter: PathLike | Sequence[float] | None = None,
    samples_per_symbol: float | None = None,
    phase: float | None = None,
    max_memory: int | None = None,
    folder: PathLike | None = None,
) -> tuple[Channel, list[str]]:
    """A channel from a name, taps or a file."""
    if channel is None or (isinstance(channel, str) and not channel.strip()):
        raise InputError("No channel was given. Use --channel with a name (CH-II), taps (1,2,1) or a file.")
    response, notes = _response(channel, folder)
    colour, filter_notes = (
        (None, []) if noise_filter is None else _response(noise_filter, folder, "--noise-filter")
    )
    taps, cuts = taps_of_response(response, samples_per_symbol, phase, max_memory)
    is_as_typed = (
        isinstance(channel, str) and not notes and len(taps) == len(response) and samples_per_symbol is None
    )
    made = Channel(
        str(channel) if is_as_typed else taps,
        noise,
        precoder=precoder,
        noise_filter=colour,
        precoder_delay=precoder_delay,
        pam=pam,
    )
    return made, notes + ([] if is_as_typed and parse_formula(str(channel)) else cuts) + filter_notes


def _response(
    source: PathLike | Sequence[float], folder: PathLike | None, flag: str = ""
) -> tuple[np.ndarray, list[str]]:
    """The numbers that were typed or are in a file; and for a file, notes on how it was read."""
    with blaming(flag) if flag else contextlib.nullcontext():
        if isinstance(source, str) and (typed := _typed_taps(source, folder)) is not None:
            return typed, []
        if not isinstance(source, str) and not hasattr(source, "__fspath__"):
            return np.array(parse_taps(" ".join(map(str, np.ravel(np.array(source, dtype=object)))))), []
        path, part = locate(source, folder)  # type: ignore[arg-type]
        with blaming(path):
            response, (found, *notes) = parse_response(read_bytes(path), part)
        return response, [f"Read {path}: {found}", *notes]


def _typed_taps(text: str, folder: PathLike | None) -> np.ndarray | None:
    """Names and taps come before files, so that no stray file can change what `CH-II` means."""
    try:
        return np.array(parse_taps(text), dtype=float)
    except InputError:
        if names_a_file(text, folder):
            return None
        raise
