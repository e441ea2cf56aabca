"""From the values of flags, or of a study file, to a channel, with notes for the user."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of
from isildpc.channels.formulas import parse_formula
from isildpc.channels.pulses import line_of
from isildpc.channels.sampling import taps_of_response
from isildpc.channels.taps import known_name, parse_taps
from isildpc.channels.volts import Budget, Link, budget_of, left_out_note, paths_of
from isildpc.errors import InputError
from isildpc.formats.channels.disguises import doubts_of_a_pulse, require_a_pulse
from isildpc.formats.channels.links.assembly import assembled_link, is_in_volts, merged_options, own_options
from isildpc.formats.channels.networks import Network
from isildpc.formats.channels.ports import Ports, through_path
from isildpc.formats.channels.responses import Response, parse_response
from isildpc.formats.channels.timing import Timing, symbol_taps
from isildpc.formats.channels.touchstone import is_touchstone, parse_touchstone
from isildpc.formats.files import PathLike, blaming, locate, names_a_file, read_bytes
from isildpc.notes import FileRead, Routine

TapsSource = PathLike | Sequence[float]


class Measured(NamedTuple):
    """What a Touchstone file, or a link in volts, tells beside its taps."""

    facts: dict[str, float]
    frequencies: np.ndarray
    response: np.ndarray
    budget: Budget | None = None


class Described(NamedTuple):
    channel: Channel
    notes: list[str]
    """They say how it was read."""
    measured: Measured | None = None

    @property
    def own_esn0(self) -> float | None:
        """The noise level of a link in volts. Any other channel has none."""
        return self.measured.facts.get("esn0") if self.measured else None


class Taps(NamedTuple):
    taps: np.ndarray | str
    """Text stands for the taps of a name or a formula, which a channel is named after."""
    notes: list[str]
    used_baud: bool = False
    measured: Measured | None = None
    name: str | None = None


def resolve_channel(channel: TapsSource | None, **options: Any) -> tuple[Channel, list[str]]:
    """A channel from a name, taps or a file. The options are those of `describe_channel`."""
    found = describe_channel(channel, **options)
    return found.channel, found.notes


def describe_channel(
    channel: TapsSource | None,
    *,
    folder: PathLike | None = None,
    code_rate: Callable[[], float] | None = None,
    **given: Any,
) -> Described:
    """The options are those of `Timing`, `Volts` and `Channel`. A bit rate needs the `code_rate`."""
    merged = merged_options(channel, given, folder)
    timing, options = Timing(**own_options(merged, Timing)), own_options(merged, Channel)
    notes = list[str]()
    if timing.bit_rate is not None:
        rate, bits = (
            code_rate() if code_rate else 1.0,
            alphabet_of(Channel("1", pam=options.get("pam", 2))).bits,
        )
        if not 0 < rate <= 1:
            raise InputError(f"The code's rate must lie between 0 and 1, not at {rate:g}.")
        baud, how = timing.bit_rate / (rate * bits), f"a code of rate {rate:.4g}" if code_rate else "no code"
        notes.append(Routine(f"With {how}, {timing.bit_rate / 1e9:g} Gb/s take {baud / 1e9:.5g} GBd."))
        timing = replace(timing, baud=baud, bit_rate=None)
    if is_in_volts(merged):
        found = _in_volts(merged, timing.baud, options, folder)
    else:
        found = _from_taps(merged["channel"], timing, options.pop("noise_filter", None), options, folder)
    return found._replace(notes=found.notes + notes)


def resolve_link(
    channel: TapsSource | None, *, folder: PathLike | None = None, **given: Any
) -> tuple[Link, list[str]]:
    """A link in volts, at no one symbol rate. The options are those of `describe_channel`."""
    return assembled_link(merged_options(channel, given, folder), folder)


def _in_volts(
    merged: dict[str, Any], baud: float | None, options: dict[str, Any], folder: PathLike | None
) -> Described:
    link, notes = assembled_link(merged, folder)
    if baud is None:
        raise InputError("A link in volts needs its speed, as in --baud 25G or --bit-rate 50G.")
    budget, victim = budget_of(link, baud, link.pam), paths_of(link)[0]
    told = Routine(
        f"At {baud / 1e9:.5g} GBd the loss is {budget.loss_db:.2f} dB, and the link's own noise gives "
        f"Es/N0 = {budget.esn0:.2f} dB. Its margin is that less the Es/N0 which a code needs."
    )
    notes += [told, *map(Routine, left_out_note(budget)), *budget.warnings, *budget.channel_notes()]
    facts = {"loss_db": budget.loss_db, "baud": baud, "esn0": budget.esn0}
    facts |= {f"{name}_rms": volts for name, volts in ({"signal": budget.signal_rms} | budget.rms()).items()}
    return Described(budget.channel(**options), notes, Measured(facts, *victim[1:], budget))


def _from_taps(
    channel: TapsSource,
    timing: Timing,
    noise_filter: TapsSource | None,
    options: dict[str, Any],
    folder: PathLike | None,
) -> Described:
    colour = None
    if noise_filter is not None:
        # The ports are the channel's, unless only the filter is a file.
        is_typed = isinstance(channel, str) and _typed_taps(channel, folder) is not None
        own = Timing("pulse", timing.baud, ports=timing.ports if is_typed else None, is_baud_shared=True)
        with blaming("--noise-filter"):
            colour = _taps(noise_filter, own, folder)
        timing = replace(timing, ports=None if is_typed else timing.ports, is_baud_shared=colour.used_baud)
    found = _taps(channel, timing, folder)
    made = Channel(found.taps, name=found.name, noise_filter=colour.taps if colour else None, **options)
    return Described(made, found.notes + (colour.notes if colour else []), found.measured)


def taps_in(data: bytes, timing: Timing, part: str | None = None, name: str = "") -> Taps:
    """The taps of a file. The first note says what it holds."""
    if is_touchstone(data, suffix := name[name.rfind(".") :]):
        return _from_touchstone(parse_touchstone(data, suffix), timing)
    _require_no_ports(timing.ports)
    found = parse_response(data, part)
    timing = _own(timing, found)
    if timing.response is None:
        require_a_pulse(found.samples, found.axis, found.names)
    taps, notes = symbol_taps(found, timing)
    is_oversampled = timing.baud is not None or timing.samples_per_symbol is not None
    if timing.response is None and is_oversampled:
        notes += doubts_of_a_pulse(taps, f"{name} {found.names[1]}")
    return Taps(taps, found.notes + notes, timing.baud is not None)


def _taps(source: TapsSource, timing: Timing, folder: PathLike | None) -> Taps:
    is_text = isinstance(source, str)
    if not is_text and not hasattr(source, "__fspath__"):
        source = " ".join(map(str, np.ravel(np.array(source, dtype=object))))
    if isinstance(source, str) and (typed := _typed_taps(source, folder if is_text else None)) is not None:
        _require_no_ports(timing.ports)
        taps, notes = symbol_taps(given := Response(typed, []), _own(timing, given))
        is_whole = np.array_equal(taps, typed)
        return Taps(source if is_whole else taps, [] if is_whole and parse_formula(source) else notes)
    path, part = locate(source, folder)  # type: ignore[arg-type]
    with blaming(path):
        found = taps_in(read_bytes(path), timing, part, path.name.removesuffix(".gz"))
    name = _name(path.name + (f":{part}" if part else ""), timing, found.used_baud)
    return found._replace(notes=[FileRead(f"Read {path}: {found.notes[0]}"), *found.notes[1:]], name=name)


def _own(timing: Timing, response: Response) -> Timing:
    """The timing for this response: a shared baud rate is dropped if only the other file can use it."""
    is_others = timing.is_baud_shared and (not response.has_times or timing.samples_per_symbol is not None)
    return replace(timing, baud=None) if is_others else timing


def _name(file: str, timing: Timing, used_baud: bool) -> str:
    """The file's name, with the flags that make another channel of the same file."""
    ports = timing.ports
    flags = {
        "{:g} GBd": timing.baud / 1e9 if timing.baud and used_baud else None,
        "ports {}": ports if ports is None or isinstance(ports, str) else ",".join(map(str, ports)),
        "{}": timing.response,
        "1 sample in {:g}": timing.samples_per_symbol,
        "phase {:g}": timing.phase,
        "memory {}": timing.max_memory,
    }
    given = ", ".join(form.format(value) for form, value in flags.items() if value is not None)
    # A file called CH-II must not pass for that channel, and a name need not be valid text.
    shown = "./" * bool(known_name(file)) + file.encode(errors="replace").decode()
    return f"{shown} ({given})" if given else shown


def _from_touchstone(network: Network, timing: Timing) -> Taps:
    if timing.baud is None:
        raise InputError("This is a Touchstone file, so it needs the symbol rate, as in --baud 25G.")
    if (timing.response or "pulse", timing.samples_per_symbol, timing.phase) != ("pulse", None, None):
        raise InputError(
            "A Touchstone file holds no samples, so --response, --samples-per-symbol and --phase do "
            "not apply."
        )
    response, notes = through_path(network, timing.ports, timing.baud)
    line = line_of(network.frequencies, response, timing.baud)
    energy = float(line.taps @ line.taps)
    taps, cuts = taps_of_response(line.taps, None, None, timing.max_memory, is_spaced=True)
    told = Routine(
        f"Took {len(line.taps):,} taps at {timing.baud / 1e9:g} GBd. The loss at half that rate is "
        f"{line.loss_db:.2f} dB. "
        f"The pulse keeps {energy:.4g} of a symbol's energy, so the Es/N0 sent is "
        f"{-10 * math.log10(energy):.2f} dB above the one shown."
    )
    facts = {"loss_db": line.loss_db, "pulse_energy": energy, "baud": timing.baud}
    notes = [*network.notes, *notes, told, *line.warnings, *cuts]
    return Taps(taps, notes, True, Measured(facts, network.frequencies, response))


def _require_no_ports(ports: Ports) -> None:
    if ports is not None:
        raise InputError("--ports is for a Touchstone file.")


def _typed_taps(text: str, folder: PathLike | None) -> np.ndarray | None:
    """The taps that the text spells, or None if it names a file.

    Names and taps are tried first, so that no stray file can change what `CH-II` means.
    """
    try:
        return np.array(parse_taps(text), dtype=float)
    except InputError:
        if names_a_file(text, folder):
            return None
        raise
