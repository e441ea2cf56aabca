"""From the values of flags, or of a study file, to a channel, with notes for the user."""

from collections.abc import Sequence

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.sampling import taps_of_response
from isildpc.channels.taps import known_name, parse_taps
from isildpc.errors import InputError
from isildpc.formats.channels.responses import parse_response
from isildpc.formats.files import PathLike, blaming, locate, names_a_file, read_bytes


def resolve_channel(
    channel: PathLike | Sequence[float] | None,
    *,
    noise: str = "awgn",
    precoder: bool = False,
    samples_per_symbol: float | None = None,
    phase: float | None = None,
    max_memory: int | None = None,
    folder: PathLike | None = None,
) -> tuple[Channel, list[str]]:
    """A channel from a name, taps or a file."""
    if channel is None or (isinstance(channel, str) and not channel.strip()):
        raise InputError("No channel was given. Use --channel with a name (CH-II), taps (1,2,1) or a file.")
    name = None
    notes: list[str] = []
    if isinstance(channel, str) and (typed := _typed_taps(channel, folder)) is not None:
        response, name = typed, known_name(channel)
    elif isinstance(channel, str) or hasattr(channel, "__fspath__"):
        path, part = locate(channel, folder)  # type: ignore[arg-type]
        with blaming(path):
            response, (found, *notes) = parse_response(read_bytes(path), part)
        notes.insert(0, f"Read {path}: {found}")
    else:
        response = np.array(parse_taps(" ".join(map(str, np.ravel(np.array(channel, dtype=object))))))
    taps, cuts = taps_of_response(response, samples_per_symbol, phase, max_memory)
    return Channel(taps, noise, precoder=precoder, name=None if cuts else name), notes + cuts


def _typed_taps(text: str, folder: PathLike | None) -> np.ndarray | None:
    """Names and taps come before files, so that no stray file can change what `CH-II` means."""
    try:
        return np.array(parse_taps(text), dtype=float)
    except InputError:
        if names_a_file(text, folder):
            return None
        raise
