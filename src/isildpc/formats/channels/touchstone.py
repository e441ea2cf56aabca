"""Touchstone files of versions 1.0 to 2.1, with any number of ports."""

import re

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.channels.mixed_modes import commented_modes, declared_modes
from isildpc.formats.channels.networks import Network, scattering
from isildpc.formats.channels.touchstone_header import Header, has_header, split_header
from isildpc.formats.text.decoding import characters, decode
from isildpc.formats.text.rows import Rows, read_rows

MAX_BYTES = 100_000_000
MAX_NUMBERS = 6_600_000
"""This allows 200,000 frequencies of four ports."""
_START = 200_000
"""The characters in which a file's header is looked for."""
_SUFFIX = re.compile(r"\.(?:[syzgh](\d{1,9})p|ts)", re.IGNORECASE)
_NOISE_WIDTH = 5
_REPEATABLE = 0.05
"""Two measurements of one S-parameter agree to within this."""
_DAMAGED = "The Touchstone file is damaged: its numbers are beyond those of any network."


def is_touchstone(data: bytes, suffix: str = "") -> bool:
    """Whether the file has Touchstone's option line or version. If it has neither, its suffix decides."""
    if _SUFFIX.fullmatch(suffix):
        return True
    try:
        return has_header(characters(data[:_START]).replace("\r", "\n").replace("\ufeff", ""))
    except InputError:
        return False


def parse_touchstone(data: bytes, suffix: str = "") -> Network:
    if len(data) > MAX_BYTES:
        raise InputError(f"The Touchstone file takes {len(data):,} bytes; the limit is {MAX_BYTES:,}.")
    text = decode(data)
    comments = "\n".join(re.findall(r"!.*", text[:_START]))
    header, text = split_header(re.sub(r"!.*", "", text))
    if sum(map(text.count, " \t\n,;")) > MAX_NUMBERS and _count_words(text) > MAX_NUMBERS:
        raise InputError(f"The Touchstone file holds more than {MAX_NUMBERS:,} numbers, which is the limit.")
    if header.options.form == "db":  # an entry of 0 is written as -inf dB
        text = re.sub(r"-[iI][nN][fF]\b", "-999", text)
    rows, ports = _network_rows(read_rows(text), header, suffix)
    table, ohms = rows.values.reshape(-1, _width(ports, header)), header.ohms(ports)
    if (said := header.number_of("frequencies")) not in (None, len(table)):
        raise InputError(
            f"The Touchstone file promises {said:,} frequencies, and holds {len(table):,}. Is it cut short?"
        )
    order = header.keywords.get("mixed mode order")
    modes = commented_modes(comments, ports) if order is None else declared_modes(order, ports)
    with np.errstate(all="ignore"):
        matrices, doubts = _matrices(table[:, 1:], ports, header)
        matrices, references = matrices[:, modes.rows][:, :, modes.rows], modes.ohms(ohms)
        s = scattering(matrices, header.options.kind, references if header.version == 2 else None)
        frequencies = table[:, 0] * header.hertz
        if not (np.abs(s) < 1e6).all() or frequencies.max() >= 1e18:
            raise InputError(_DAMAGED)
    kept, repeats = _rising(frequencies, s, rows)
    if re.search(r"not renormali[sz]ed", comments, re.IGNORECASE):
        doubts.append("A comment says that the data is not renormalised, so each port is taken as matched.")
    description = (
        f"Touchstone {header.version}, {ports} port{'s' * (ports > 1)}, {len(kept):,} frequencies up to "
        f"{frequencies.max() / 1e9:g} GHz."
    )
    notes = [description, *header.notes, *rows.notes, *modes.notes, *doubts, *repeats]
    return Network(frequencies[kept], s[kept], ohms, modes.pairs, notes)


def _count_words(text: str) -> int:
    pieces = (text[start : start + 2**20] for start in range(0, len(text), 2**20))
    return sum(len(piece.replace(",", " ").replace(";", " ").split()) for piece in pieces)


def _width(ports: int, header: Header) -> int:
    """How many numbers the file holds for each frequency, counting the frequency itself."""
    return 1 + (2 * ports * ports if header.matrix_format == "Full" else ports * (ports + 1))


def _network_rows(rows: Rows, header: Header, suffix: str) -> tuple[Rows, int]:
    """The rows of whole frequencies, without noise data, and the number of ports that they fit."""
    # Lines break between pairs of numbers as a rule, so one with an odd count starts a frequency.
    starts = np.append(np.flatnonzero(rows.counts % 2), len(rows))
    seeming = max(1, round(((rows.starts[starts[min(1, len(starts) - 1)]] - 1) / 2) ** 0.5))
    named = int(found[1] or 0) if (found := _SUFFIX.fullmatch(suffix)) else 0
    said, errors = header.number_of("ports"), []
    for ports in [said] if said else filter(None, (named, seeming)):
        width = _width(ports, header)
        data = _without_noise(rows, width) if ports == 2 else rows
        total = len(data.values)
        misplaced = np.setdiff1d(np.arange(0, total, min(width, total)), data.starts)
        if not len(misplaced) and not total % width:
            return data, ports
        at = int(misplaced[0]) - width if len(misplaced) else total // width * width
        lack = f"This frequency does not have the {width:,} numbers of {ports:,} port{'s' * (ports > 1)}."
        errors.append(rows.error(at, f"{lack} Is the file cut short?"))
    raise errors[0]


def _without_noise(rows: Rows, width: int) -> Rows:
    """The rows of a two-port without the noise data that may follow them.

    Noise data has five numbers a line, and starts at or below the last frequency of the network.
    """
    others = np.flatnonzero(rows.counts != _NOISE_WIDTH)
    first = int(others[-1]) + 1 if len(others) else 0
    at = int(rows.starts[first])
    is_noise = 0 < first < len(rows) and at % width == 0 and rows.values[at] <= rows.values[at - width]
    return rows.between(0, first) if is_noise else rows


def _matrices(numbers: np.ndarray, ports: int, header: Header) -> tuple[np.ndarray, list[str]]:
    """One complex matrix for each row of numbers, and a note if their order had to be guessed."""
    first, second, form = numbers[:, ::2], numbers[:, 1::2], header.options.form
    if form == "ri":
        entries = first + 1j * second
    else:
        entries = (10 ** (first / 20) if form == "db" else first) * np.exp(1j * second * np.pi / 180)
    if header.matrix_format != "Full":
        rows, columns = (np.tril_indices if header.matrix_format == "Lower" else np.triu_indices)(ports)
        matrices = np.empty((len(entries), ports, ports), complex)
        matrices[:, rows, columns] = matrices[:, columns, rows] = entries
        return matrices, []
    matrices = entries.reshape(-1, ports, ports)
    if ports != 2:
        return matrices, []
    order, notes = header.keywords.get("two port data order", "21_12" if header.version == 1 else None), []
    if order is None:
        earlier, later = np.abs(entries[:, 1:3]).sum(axis=0)
        order = "12_21" if later > 1.01 * earlier else "21_12"
        if np.abs(entries[:, 1] - entries[:, 2]).sum() > 0.01 * earlier:
            notes = [f"The file lacks [Two-Port Data Order]. It was read as {order}: S21 is the stronger."]
    if order not in ("12_21", "21_12"):
        raise InputError(f"[Two-Port Data Order] must be 12_21 or 21_12, not {order[:40]!r}.")
    return matrices if order == "12_21" else matrices.mT, notes


def _rising(frequencies: np.ndarray, s: np.ndarray, rows: Rows) -> tuple[np.ndarray, list[str]]:
    """The index of each frequency, in order. The segments of a sweep may meet or overlap, if they agree."""
    width = len(rows.values) // len(frequencies)
    is_late = frequencies <= np.maximum.accumulate(np.append(-1e-300, frequencies[:-1]))
    falls = np.append(False, np.diff(frequencies) < 0)
    # A segment holds several frequencies, so two falls in a row are no segments.
    if len(wrong := np.flatnonzero((frequencies < 0) | (falls & np.append(falls[1:], True)))):
        raise rows.error(int(wrong[0]) * width, "Frequencies must rise, from 0 or more.")
    distinct, kept = np.unique(frequencies, return_index=True)
    if len(kept) < 2:
        raise InputError("The Touchstone file has one frequency, and a response needs more. Is it cut short?")
    if np.diff(distinct).min() < 1e-9:
        raise InputError(_DAMAGED)
    if not is_late.any():
        return kept, []
    late, early = np.flatnonzero(is_late), np.flatnonzero(~is_late)
    above = np.searchsorted(frequencies[early], frequencies[late])
    sides, sizes = np.abs(s[early[[(above - 1).clip(0), above]]]), np.abs(s[late])
    apart = np.maximum(sides.min(axis=0) - sizes, sizes - sides.max(axis=0))
    is_repeat = frequencies[early[above]] == frequencies[late]
    apart[is_repeat] = np.abs(s[late] - s[early[above]])[is_repeat]
    if len(wrong := late[apart.max(axis=(1, 2)) > _REPEATABLE]):
        raise rows.error(
            int(wrong[0]) * width,
            "Frequencies must rise. This one goes back, with other data. Are there two sweeps?",
        )
    return kept, [f"The segments of the sweep meet or overlap in {len(late):,} of its rows, and were joined."]
