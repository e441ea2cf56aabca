"""The frequency response of a victim or an aggressor, from a Touchstone file or a response in time."""

import numpy as np

from isildpc.channels.pulses import response_of_pulse
from isildpc.channels.volts import Measurement
from isildpc.errors import InputError
from isildpc.formats.channels.disguises import require_a_pulse
from isildpc.formats.channels.ports import band_of, path_between, through_path
from isildpc.formats.channels.responses import parse_response
from isildpc.formats.channels.timing import Timing, fine_pulse
from isildpc.formats.channels.touchstone import is_touchstone, parse_touchstone
from isildpc.formats.channels.wiring import crosstalk_sign
from isildpc.formats.files import PathLike, blaming, locate, read_bytes
from isildpc.notes import FileRead, Routine

_STRONGEST_COUPLING = 10.0
"""No line has this gain, so such a response is in other units."""


def read_path(
    source: PathLike,
    timing: Timing,
    folder: PathLike | None,
    is_baud_assumed: bool,
    victim: Measurement | None = None,
) -> tuple[Measurement, list[str]]:
    """With a `victim`, the file is one of its aggressors. The timing's baud rate is that of a pulse."""
    path, part = locate(source, folder)
    name = (path.name + (f":{part}" if part else "")).encode(errors="replace").decode()
    with blaming(path):
        data, suffix = read_bytes(path), "." + path.name.removesuffix(".gz").rpartition(".")[2]
        if is_touchstone(data, suffix):
            network = parse_touchstone(data, suffix)
            # Without a symbol rate, the lower half of the data stands for the signal's band.
            band = timing.baud or float(network.frequencies[-1])
            response, notes = (path_between if victim else through_path)(network, timing.ports, band)
            frequencies, notes = network.frequencies, network.notes + notes
        else:
            frequencies, response, notes = _from_samples(data, part, timing, is_baud_assumed)
        found = Measurement(name, frequencies, response)
        if victim:
            _require_crosstalk(found, victim, timing.baud or float(frequencies[-1]))
    # Among many files, a warning must say which one it is about.
    named = [note if isinstance(note, Routine) else f"{name}: {note}" for note in notes[1:]]
    return found, [FileRead(f"Read {path}: {notes[0]}"), *named]


def _from_samples(
    data: bytes, part: str | None, timing: Timing, is_baud_assumed: bool
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    found = parse_response(data, part)
    if timing.response is None:
        require_a_pulse(found.samples, found.axis, found.names)
    if timing.baud is None:
        raise InputError("A response in time needs the symbol rate that it was made for: give --pulse-baud.")
    if not found.has_times and timing.samples_per_symbol is None:
        raise InputError("The samples have no times, so a link in volts needs their --samples-per-symbol.")
    pulse, per_symbol, notes = fine_pulse(found, timing)
    if per_symbol < 2:
        raise InputError(
            "A link in volts needs at least 2 samples a symbol. One says nothing of other phases "
            "or baud rates."
        )
    frequencies, response = response_of_pulse(pulse, per_symbol)
    if not 0 < (gain := float(np.abs(response[frequencies <= 0.5]).max())) < _STRONGEST_COUPLING:
        raise InputError(
            f"This path has a gain of {gain:.3g}. A link takes responses in volts, for a symbol of 1 V."
        )
    if (timing.response or "pulse") == "pulse" or not found.has_times:
        told = f"Took it as made for symbols of 1 V at {timing.baud / 1e9:g} GBd."
        notes.append(f"{told} If not, give --pulse-baud." if is_baud_assumed else Routine(told))
    return frequencies * timing.baud, response, found.notes + notes


def _require_crosstalk(path: Measurement, victim: Measurement, baud: float) -> None:
    """A lossy line may pass little. But unlike crosstalk it passes 0 Hz best, and as well as the victim."""
    sizes, band = np.abs(path.response), band_of(path.frequencies, baud)
    is_like_the_victim = sizes[0] > 0.7 * max(sizes[band].max(), np.abs(victim.response[:3]).max())
    if is_like_the_victim or not crosstalk_sign(path.frequencies, sizes, band):
        raise InputError(
            f"This is a through path, and no aggressor: it passes {sizes[0]:.2g} of its input at its lowest "
            "frequency, where crosstalk passes next to nothing. Check the order of the files, and --ports."
        )
