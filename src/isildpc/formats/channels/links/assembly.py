"""From the options of a link, and the files that they name, to the link."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from isildpc.channels.channel import Channel, alphabet_of, noise_model
from isildpc.channels.volts import NO_NOISE, Aggressor, Link
from isildpc.errors import InputError
from isildpc.formats.channels.links.link_file import aggressor_table, is_link_file, with_link_file
from isildpc.formats.channels.links.paths import read_path
from isildpc.formats.channels.links.volts import Volts, parse_swing
from isildpc.formats.channels.timing import Timing
from isildpc.formats.files import PathLike, names_a_file
from isildpc.notes import FileRead
from isildpc.options import options_of

USUAL_SWING = 0.8
"""That of IEEE 802.3bj's victim."""


def merged_options(channel: Any, options: Mapping[str, Any], folder: PathLike | None) -> dict[str, Any]:
    """The options that were given, with the `channel` among them; over those of a link file, if it is one."""
    if channel is None or (isinstance(channel, str) and not channel.strip()):
        raise InputError("No channel was given. Use --channel with a name (CH-II), taps (1,2,1) or a file.")
    given = {name: value for name, value in options.items() if value is not None}
    if not is_link_file(channel):
        return given | {"channel": channel}
    return with_link_file(channel, given, folder) | {"link_file": channel}


def is_in_volts(options: Mapping[str, Any]) -> bool:
    return bool(options.keys() & options_of(Volts).keys())


def assembled_link(options: Mapping[str, Any], folder: PathLike | None) -> tuple[Link, list[str]]:
    """From `merged_options`."""
    volts, timing = Volts(**own_options(options, Volts)), Timing(**own_options(options, Timing))
    plain = _checked_kind(options)
    if not (volts.noise_density or volts.jitter or volts.fext or volts.next or volts.tx_snr is not None):
        raise InputError(NO_NOISE)
    uncoded = timing.baud or (timing.bit_rate and timing.bit_rate / alphabet_of(plain).bits)
    reading, is_assumed = (
        replace(timing, baud=volts.pulse_baud or uncoded, bit_rate=None),
        not volts.pulse_baud,
    )
    victim, notes = read_path(options["channel"], reading, folder, is_assumed)
    swing, aggressors = volts.swing or USUAL_SWING, list[Aggressor]()
    for kind, entries, usual in (
        ("FEXT", volts.fext, volts.fext_swing),
        ("NEXT", volts.next, volts.next_swing),
    ):
        for table in map(aggressor_table, entries or ()):
            own = replace(reading, **own_options(table, Timing))
            path, more = read_path(table["file"], own, folder, is_assumed, victim)
            own_swing = parse_swing("An aggressor's swing", table.get("swing", usual or swing))
            aggressors, notes = [*aggressors, Aggressor(kind, own_swing, path)], notes + more
    if volts.swing is None and (volts.noise_density or any(one.swing != swing for one in aggressors)):
        notes.append(f"No --swing was given, so the victim swings {USUAL_SWING} V from peak to peak.")
    name = victim.name
    if file := options.get("link_file"):
        name = Path(file).name.encode(errors="replace").decode()
        notes.insert(0, FileRead(f"Read {file}: a link file, with {len(aggressors) + 1} paths."))
    levels = volts.noise_density, volts.tx_snr, volts.jitter
    return Link(name, victim, tuple(aggressors), swing, *levels, plain.pam, timing.bit_rate), notes


def own_options(options: Mapping[str, Any], kind: type) -> dict[str, Any]:
    return {name: options[name] for name in options_of(kind) if name in options}


def _checked_kind(options: Mapping[str, Any]) -> Channel:
    """A channel without ISI that has the link's levels and precoder."""
    for name in ("noise_filter", "phase", "max_memory"):
        if name in options:
            raise InputError(
                f"--{name.replace('_', '-')} does not go with a link in volts, which has its own "
                "noise and is "
                "sampled whole, at its peak."
            )
    source = options["channel"]
    if not isinstance(source, str | os.PathLike) or not names_a_file(source):
        raise InputError(
            f"A link in volts needs a Touchstone file or an oversampled response. The taps {source!s:.60} "
            "have no frequencies or volts."
        )
    if not noise_model(plain := Channel("1", **own_options(options, Channel))).is_additive:
        raise InputError("The noise of a link in volts is Gaussian, so leave out --noise erasure.")
    return plain
