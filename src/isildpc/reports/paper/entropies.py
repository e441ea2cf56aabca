"""Table IV: the thresholds of the (3,6) ensemble, and the entropies h = H(Z|Y) at them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from isildpc.analysis.results import entropy_of
from isildpc.channels.channel import Channel, channel_label, h_max_of, noise_model, trellis_of
from isildpc.reports.paper.printed import CHANNELS, PRINTED
from isildpc.reports.paper.reasons import FOLLOWS_THRESHOLD, INEXACT_ENTROPY
from isildpc.reports.paper.sheets import Entry, Sheet, agree
from isildpc.reports.paper.solving import BP, MAP, SIR, Case, Solved

_ENTROPY_ROWS = {
    "h_bp": ("h at BP", BP),
    "h_bp_ratio": ("h at BP / h_max", BP),
    "h_map": ("h at MAP", MAP),
}


def entropy_at(channel: Channel, point: float) -> float:
    """H(Z|Y) at an erasure probability, or at an Eb/N0 with rate 1/2."""
    noise = noise_model(channel)
    return noise.entropy(trellis_of(channel), noise.noise_level_of(point, 0.5))


def entropy_sheet(channels: Sequence[Channel], results: Solved, entries: Mapping[Case, Entry]) -> Sheet:
    """Table IV. Its thresholds are taken from `entries`, those of Table V, which prints the same ones."""
    found = []
    for channel in channels:
        label = channel_label(channel)
        found += [replace(entries[Case(channel, 3, c)], row=str(c), column=label) for c in (BP, MAP, SIR)]
        found += [_entropy_entry(channel, key, results) for key in _ENTROPY_ROWS]
        h_max, printed = h_max_of(channel), printed_entropy(channel, "h_max")
        entry = Entry("h_max", label, h_max)
        if printed is not None:
            entry = entry.beside(f"{printed:.4f}", agree(h_max, 1e-12, printed, 4))
        found.append(entry)
    note = "Thresholds are erasure probabilities, or Eb/N0 in dB; entropies are in bits."
    title = "Table IV. The (3,6) ensemble, by threshold and by entropy"
    return Sheet("table-4-entropies", title, found, note)


def printed_entropy(channel: Channel, key: str) -> float | None:
    if channel.name not in CHANNELS:
        return None
    return float(PRINTED["entropies"][channel.noise][key][CHANNELS.index(channel.name)])


def _entropy_entry(channel: Channel, key: str, results: Solved) -> Entry:
    row, column = _ENTROPY_ROWS[key]
    scale = h_max_of(channel) if key == "h_bp_ratio" else 1.0
    threshold = results[Case(channel, 3, column)]
    value, error = (part / scale for part in entropy_of(threshold))
    entry = Entry(row, channel_label(channel), value, error)
    printed, point = printed_entropy(channel, key), printed_entropy(channel, column.kind)
    if printed is None or point is None:
        return entry
    entry = entry.beside(f"{printed:.4f}", agree(value, error, printed, 4))
    if entry.agrees:
        return entry
    there = entropy_at(channel, point) / scale
    reason = FOLLOWS_THRESHOLD if abs(there - printed) < abs(there - value) / 2 else INEXACT_ENTROPY
    return replace(entry, reason=reason, evidence=f"At the printed threshold, {point:g}, it is {there:.4f}.")
