"""From the values of flags, or of a study file, to a channel, with notes for the user."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.formulas import parse_formula
from isildpc.channels.pulses import line_of
from isildpc.channels.sampling import taps_of_response
from isildpc.channels.taps import parse_taps
from isildpc.errors import InputError
from isildpc.formats.channels.disguises import require_a_pulse
from isildpc.formats.channels.ports import through_path
from isildpc.formats.channels.responses import Response, parse_response
from isildpc.formats.channels.timing import Timing, symbol_taps
from isildpc.formats.channels.touchstone import is_touchstone, parse_touchstone
from isildpc.formats.files import PathLike, blaming, locate, names_a_file, read_bytes
from isildpc.numerals import parse_baud

Source = PathLike | Sequence[float]
Ports = str | Sequence[int] | None
_AS_TAPS = Timing("pulse", None, None, None, None)


class Taps(NamedTuple):
    taps: np.ndarray | str
    """Text stands for the taps of a name or a formula, which a channel is named after."""
    notes: list[str]
    facts: dict[str, float]
    """What a Touchstone file tells beside its taps."""


def resolve_channel(channel: Source | None, **options: Any) -> tuple[Channel, list[str]]:
    """A channel from a name, taps or a file. The options are those of `describe_channel`."""
    return describe_channel(channel, **options)[:2]


def describe_channel(
    channel: Source | None,
    *,
    noise: str = "awgn",
    precoder: bool = False,
    precoder_delay: int = 1,
    pam: int = 2,
    noise_filter: Source | None = None,
    samples_per_symbol: float | None = None,
    phase: float | None = None,
    max_memory: int | None = None,
    baud: float | str | None = None,
    ports: Ports = None,
    response: str | None = None,
    folder: PathLike | None = None,
) -> tuple[Channel, list[str], dict[str, float]]:
    """The channel, notes on how it was read, and the facts of `Taps`."""
    if channel is None or (isinstance(channel, str) and not channel.strip()):
        raise InputError("No channel was given. Use --channel with a name (CH-II), taps (1,2,1) or a file.")
    timing = Timing(
        response, None if baud is None else parse_baud(baud), samples_per_symbol, phase, max_memory
    )
    taps, notes, facts = _taps(channel, timing, ports, folder)
    colour = None
    if noise_filter is not None:
        with blaming("--noise-filter"):
            colour, filter_notes, _ = _taps(noise_filter, _AS_TAPS, None, folder)
        notes += filter_notes
    made = Channel(
        taps, noise, precoder=precoder, noise_filter=colour, precoder_delay=precoder_delay, pam=pam
    )
    return made, notes, facts


def taps_in(
    data: bytes, timing: Timing, ports: Ports = None, part: str | None = None, name: str = ""
) -> Taps:
    """The taps of a file. The first note says what it holds."""
    if is_touchstone(data, name[name.rfind(".") :]):
        return _from_touchstone(data, timing, ports)
    _require_no_ports(ports)
    found = parse_response(data, part)
    if timing.kind is None:
        require_a_pulse(found.samples, found.axis, found.names)
    taps, notes = symbol_taps(found, timing)
    is_oversampled = timing.baud is not None or timing.samples_per_symbol is not None
    if timing.kind is None and is_oversampled and "impulse" in f"{name} {found.names[1]}".lower():
        notes.append(
            "The samples were taken as a pulse. If they are an impulse response, give --response impulse."
        )
    return Taps(taps, found.notes + notes, {})


def _taps(source: Source, timing: Timing, ports: Ports, folder: PathLike | None) -> Taps:
    is_text = isinstance(source, str)
    if not is_text and not hasattr(source, "__fspath__"):
        source = " ".join(map(str, np.ravel(np.array(source, dtype=object))))
    if isinstance(source, str) and (typed := _typed_taps(source, folder if is_text else None)) is not None:
        _require_no_ports(ports)
        taps, notes = symbol_taps(Response(typed, []), timing)
        is_whole = np.array_equal(taps, typed)
        return Taps(source if is_whole else taps, [] if is_whole and parse_formula(source) else notes, {})
    path, part = locate(source, folder)  # type: ignore[arg-type]
    with blaming(path):
        found = taps_in(read_bytes(path), timing, ports, part, path.name.removesuffix(".gz"))
    return found._replace(notes=[f"Read {path}: {found.notes[0]}", *found.notes[1:]])


def _from_touchstone(data: bytes, timing: Timing, ports: Ports) -> Taps:
    network = parse_touchstone(data)
    if timing.baud is None:
        raise InputError("This is a Touchstone file, so it needs the symbol rate, as in --baud 25G.")
    if (timing.kind, timing.samples_per_symbol, timing.phase) != (None, None, None):
        raise InputError(
            "A Touchstone file holds no samples, so --response, --samples-per-symbol and --phase do "
            "not apply."
        )
    response, notes = through_path(network, ports, timing.baud)
    line = line_of(network.frequencies, response, timing.baud)
    energy = float(line.taps @ line.taps)
    if not energy:
        raise InputError("Nothing passes between these ports.")
    taps, cuts = taps_of_response(line.taps, None, None, timing.max_memory, is_spaced=True)
    told = (
        f"Took {len(line.taps):,} taps at {timing.baud / 1e9:g} GBd. The loss at half that rate is "
        f"{line.loss_db:.2f} dB. "
        f"The pulse keeps {energy:.4g} of a symbol's energy, so the SNR sent is "
        f"{-10 * math.log10(energy):.2f} dB above the one shown."
    )
    facts = {"loss_db": line.loss_db, "pulse_energy": energy, "baud": timing.baud}
    return Taps(taps, [f"{network.description}.", *notes, told, *line.warnings, *cuts], facts)


def _require_no_ports(ports: Ports) -> None:
    if ports is not None:
        raise InputError("--ports is for a Touchstone file.")


def _typed_taps(text: str, folder: PathLike | None) -> np.ndarray | None:
    """Names and taps come before files, so that no stray file can change what `CH-II` means."""
    try:
        return np.array(parse_taps(text), dtype=float)
    except InputError:
        if names_a_file(text, folder):
            return None
        raise
