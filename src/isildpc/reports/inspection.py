"""What `inspect` tells of a code, an ensemble or a channel, and its two pictures."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from isildpc.channels.channel import (
    Channel,
    channel_summary,
    has_trellis,
    response_of,
    trellis_of,
    unit_taps,
    whitening_of,
)
from isildpc.channels.spectra import trimmed
from isildpc.channels.volts import FREQUENCIES, Budget
from isildpc.compute.fourier import frequency_response
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Coupled, Ensemble, Uncoupled, base_matrix_of
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.protograph import Protograph
from isildpc.ensembles.regular import Regular
from isildpc.errors import InputError
from isildpc.formats.codes.ensemble_json import ensemble_to_dict
from isildpc.reports.figures import COLOURS, FONT_SIZE, new_axes, new_figure, plain, styled
from isildpc.tables import Cell, Table, cell_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from isildpc.codes.code import Code
    from isildpc.codes.graph.light_words import LightWords
    from isildpc.formats.channels.sources import Measured

Facts = dict[str, Any]

MAX_CELLS_ACROSS = 400
"""A larger matrix is drawn in square groups of entries, each inked if it holds an edge."""
MAX_LISTED, MAX_COLUMNS_SHOWN = 16, 60
MAX_CHAIN_DRAWN = 12

_LABELS = {
    "n": "Columns n",
    "m": "Checks m",
    "edges": "Edges",
    "rank": "Rank",
    "k": "Information bits k",
    "punctured": "Punctured columns",
    "sent": "Columns sent",
    "lift": "Circulant size Z",
    "positions": "Positions",
    "design_rate": "Design rate",
    "rate": "True rate",
    "variable_degrees": "Variable degrees (degree: nodes)",
    "check_degrees": "Check degrees (degree: nodes)",
    "lambda": "lambda (degree: share of edges)",
    "rho": "rho (degree: share of edges)",
    "girth": "Girth",
    "cycles": "Shortest cycles (length: how many)",
    "distance_at_most": "Minimum distance, at most",
    "analysed": "Ensemble analysed",
    "chain_rate": "Rate of the terminated chain",
    "name": "Channel",
    "taps": "Taps",
    "unit_taps": "Taps at unit energy",
    "delay": "Tap at time 0 (counted from 0)",
    "baud": "Baud rate",
    "loss_db": "Loss at half the baud rate (dB)",
    "pulse_energy": "Energy of the pulse, for 1 sent",
    "esn0": "Es/N0 at the link's own noise (dB)",
    "signal_rms": "Signal (V rms)",
    "receiver_rms": "Receiver's noise (V rms)",
    "crosstalk_rms": "Crosstalk (V rms)",
    "transmitter_rms": "Transmitter's noise (V rms)",
    "jitter_rms": "Noise from jitter (V rms)",
    "precoder": "Precoder",
    "pam": "PAM levels",
    "noise_filter": "Noise filter",
    "colour_gain_db": "Gain from the noise's colour (dB)",
    "memory": "Memory",
    "detector": "Default detector",
    "states": "Trellis states",
    "levels": "Output levels",
    "h_max": "h_max (bits)",
    "ternary": "Ternary under erasures",
}


def code_facts(code: "Code") -> tuple[Facts, list[str]]:
    """The figures of a finite code, and a note if its rank is beyond reach."""
    from isildpc.codes.analysed import degree_counts
    from isildpc.codes.graph.cycles import short_cycles

    rank, k, rate, notes = None, None, None, []
    try:
        rank, k = code.rank, code.k
        rate = code.rate
    except InputError as error:
        notes.append(f"The rank was not found. {error}" if rank is None else str(error))
    if rank is not None and rank < code.m:
        notes.append(f"Redundant checks: {code.m - rank:,}. Eb/N0 of this code uses the true rate.")
    (variables, checks), cycles = degree_counts(code), short_cycles(code)
    if uncounted := [str(length) for length, count in cycles.items() if count is None]:
        notes.append(f"Counting the cycles of length {' and '.join(uncounted)} would take too long.")
    return {
        **{"n": code.n, "m": code.m, "edges": code.edges, "rank": rank, "k": k},
        **{"punctured": len(code.punctured), "sent": code.n - len(code.punctured), "lift": code.lift},
        "positions": None if code.positions is None else len(np.unique(code.positions)),
        **{"design_rate": code.design_rate, "rate": rate},
        **{"variable_degrees": variables, "check_degrees": checks, "girth": code.girth},
        "cycles": {length: count for length, count in cycles.items() if count is not None},
    }, notes


def distance_facts(found: "LightWords") -> tuple[Facts, list[str]]:
    facts = {"distance_at_most": found.weight, "codeword": found.columns, "codewords_met": found.distinct}
    if found.columns is None:
        return facts, [f"No light codeword was found in {found.tries:,} tries. That proves nothing."]
    shown = " ".join(str(column + 1) for column in found.columns[:MAX_COLUMNS_SHOWN])
    return facts, [
        f"{found.tries:,} tries met {found.distinct:,} of weight {found.weight}, and none lighter. "
        "A lighter codeword may exist.",
        f"One that satisfies every check has its ones in columns {shown}"
        + (" ..." if len(found.columns) > MAX_COLUMNS_SHOWN else " (counted from 1)."),
    ]


def ensemble_facts(ensemble: Ensemble) -> Facts:
    """The figures of an ensemble. Sizes are those of its base matrix, if it is a protograph."""
    base = ensemble.base if isinstance(ensemble, Coupled) else ensemble
    facts: Facts = {}
    if isinstance(base, Protograph):
        matrix = np.array(base.base)
        facts = {"n": matrix.shape[1], "m": len(matrix), "edges": int(matrix.sum())}
        facts |= {"punctured": len(base.punctured), "sent": matrix.shape[1] - len(base.punctured)}
        for key, axis in (("variable_degrees", 0), ("check_degrees", 1)):
            degrees, counts = np.unique(matrix.sum(axis=axis), return_counts=True)
            facts[key] = dict(zip(degrees.tolist(), counts.tolist(), strict=True))
    elif isinstance(base, Irregular):
        facts = {"lambda": dict(base.lambda_), "rho": dict(base.rho)}
    elif isinstance(base, Regular):
        facts = {"lambda": {base.dv: 1.0}, "rho": {base.dc: 1.0}}
    facts["design_rate"] = ensemble.rate
    return facts | analysed_facts(ensemble)


def analysed_facts(ensemble: Ensemble) -> Facts:
    facts: Facts = {"analysed": str(ensemble), "ensemble": ensemble_to_dict(ensemble)}
    if isinstance(ensemble, Coupled) and ensemble.length is not None:
        facts["chain_rate"] = ensemble.true_rate
    return facts


def channel_facts(channel: Channel) -> Facts:
    detector, fits = Detection().on(channel), has_trellis(channel)
    is_white = channel.noise_filter is None
    return {
        **channel_summary(channel),
        "unit_taps": unit_taps(channel).tolist(),
        "memory": channel.memory,
        "states": channel.pam ** (len(response_of(channel)) - 1) if fits else None,
        "levels": (trellis_of(channel).levels.round(12) + 0.0).tolist() if fits else None,
        "ternary": channel.ternary,
        "colour_gain_db": None if is_white else 20 * math.log10(np.linalg.norm(response_of(channel))),
        "detector": str(detector),
    }


def facts_table(facts: Facts) -> Table:
    """The facts that apply, as people read them."""
    absent = {"rank": "unknown", "girth": "no cycles"}
    shown = {key: absent.get(key) if facts[key] is None else facts[key] for key in _LABELS if key in facts}
    if not shown.get("punctured", True):
        del shown["punctured"], shown["sent"]
    if shown.get("delay") == 0:
        del shown["delay"]
    rows = [(_LABELS[key], _cell(value)) for key, value in shown.items() if value not in (None, {})]
    return Table(("Property", "Value"), rows)


def code_figure(code: "Code") -> "Figure":
    entries = code.matrix.tocoo()
    title = f"Parity-check matrix, {code.m:,} by {code.n:,}"
    return _matrix_figure(entries.row, entries.col, entries.data, entries.shape, code.punctured, title)


def base_figure(ensemble: Ensemble) -> "Figure":
    """The base matrix of an ensemble, or the start of its chain if it is coupled by components."""
    base = ensemble.base if isinstance(ensemble, Coupled) else ensemble
    if not isinstance(base, Uncoupled) or isinstance(base, Irregular):
        raise InputError("A degree distribution has no matrix to draw. Make one with `isildpc construct`.")
    matrix, sent = base_matrix_of(base)
    components, length, title = matrix[None], 1, "Base matrix"
    if isinstance(ensemble, Coupled) and ensemble.components is not None:
        components = np.array(ensemble.components)
        length = min(ensemble.length or MAX_CHAIN_DRAWN, MAX_CHAIN_DRAWN)
        title = f"Coupled base matrix, {'' if length == ensemble.length else 'first '}{length} positions"
    (m, n), position = matrix.shape, np.arange(length)[:, None]
    offsets, rows, columns = np.nonzero(components)
    return _matrix_figure(
        ((position + offsets) * m + rows).ravel(),
        (position * n + columns).ravel(),
        np.tile(components[offsets, rows, columns], length),
        ((length + len(components) - 1) * m, length * n),
        np.flatnonzero(~np.tile(sent, length)),
        title,
    )


def response_figure(channel: Channel, measured: "Measured | None" = None) -> "Figure":
    """The taps at unit energy, their power response up to the Nyquist frequency, and any measured loss.

    A link in volts adds the spectra of its signal and its noises.
    """
    taps, is_a_link = unit_taps(channel), bool(measured and measured.budget)
    down, across = (2, 2) if is_a_link else (3 if measured else 2, 1)
    figure = new_figure(height=2.1 * down, columns=across)
    above, below, *rest = map(styled, figure.subplots(down, across).T.flat)
    if measured:
        _draw_loss(rest[0], measured)
    if measured and measured.budget:
        _draw_budget(rest[1], measured.budget)
    shown = trimmed(taps, 1e-5)
    steps = np.arange(len(taps))[shown] - channel.delay
    above.vlines(steps, 0, taps[shown], color=COLOURS[0], linewidth=0.8)
    above.plot(steps, taps[shown], "o", markersize=3 if len(steps) < 60 else 1)
    above.set(xlabel="Symbol", ylabel="Tap")
    above.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    curves = {"$|H(f)|^2$": taps}
    if channel.noise_filter is not None:
        curves |= {"Noise": whitening_of(channel).colour, "Their ratio": response_of(channel)}
    powers = (np.abs(frequency_response(one, 4096)) ** 2 for one in curves.values())
    levels = [10 * np.log10(np.maximum(power, 1e-12)) for power in powers]
    for name, decibels in zip(curves, levels, strict=True):
        below.plot(np.linspace(0, 0.5, len(decibels)), decibels, label=name)
    below.set(xlim=(0, 0.5), ylim=(max(-50, np.min(levels) - 3), np.max(levels) + 3))
    below.set(xlabel="Frequency (cycles per symbol)", ylabel="Power (dB)")
    if len(curves) > 1:
        below.legend(fontsize=FONT_SIZE - 1)
    title = textwrap.fill(
        f"The {'whitened ' * is_a_link}response of {channel.name}", 44, max_lines=4, placeholder=" ..."
    )
    above.set_title("\n".join(map(plain, title.split("\n"))), fontsize=FONT_SIZE)
    return figure


def _draw_budget(axes: "Axes", budget: Budget) -> None:
    """As one-sided densities, which is how a receiver's noise is given."""
    gigabaud = budget.baud / 1e9
    densities = {
        name: 2 * own / gigabaud for name, own in ({"signal": budget.signal} | budget.noises).items()
    }
    for name, density in densities.items():
        axes.semilogy(FREQUENCIES * gigabaud, density, label=name.capitalize(), linewidth=0.9)
    lowest = min(float(np.median(density)) for density in densities.values()) / 30
    highest = max(float(density.max()) for density in densities.values())
    axes.set(xlim=(0, gigabaud / 2), ylim=(max(lowest, highest * 1e-9), highest * 30))
    axes.set(xlabel="Frequency (GHz), after sampling", ylabel="Density (V²/GHz)")
    axes.legend(fontsize=FONT_SIZE - 2, ncols=3, loc="upper right", columnspacing=0.8, handlelength=1.8)


def _draw_loss(axes: "Axes", measured: "Measured") -> None:
    gigahertz = measured.frequencies / 1e9
    losses = -20 * np.log10(np.maximum(np.abs(measured.response), 1e-30))
    nyquist, loss = measured.facts["baud"] / 2e9, measured.facts["loss_db"]
    axes.plot(gigahertz, losses, linewidth=0.8)
    axes.plot(nyquist, loss, "o", markersize=4, label=f"{loss:.2f} dB at half the baud rate")
    # A null would squeeze the rest of the curve into a line.
    least, most = losses.min(), max(min(losses.max(), losses.min() + 100), loss)
    axes.set(xlim=(0, gigahertz[-1]), ylim=(most + 2, min(least, 0) - 2))
    axes.set(xlabel="Frequency (GHz)", ylabel="Loss (dB)")
    axes.legend(fontsize=FONT_SIZE - 1)


def _matrix_figure(
    rows: np.ndarray,
    columns: np.ndarray,
    counts: np.ndarray,
    shape: tuple[int, int],
    punctured: np.ndarray,
    title: str,
) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    m, n = shape
    group = -(-max(shape) // MAX_CELLS_ACROSS)
    ink = np.zeros((-(-m // group), -(-n // group)), np.uint8)
    ink[rows // group, columns // group] = 1
    ink[:, np.unique(punctured // group)] *= 2
    figure, axes = new_axes(height=0.7 + 2.9 * float(np.clip(m / n, 0.25, 1)))
    extent = (0.5, ink.shape[1] * group + 0.5, ink.shape[0] * group + 0.5, 0.5)
    colours = ListedColormap(["white", COLOURS[0], COLOURS[1]])
    axes.imshow(ink, cmap=colours, vmin=0, vmax=2, extent=extent, aspect="auto", interpolation="none")
    if n <= 32 and counts.max(initial=0) > 1:
        _write_counts(axes, rows, columns, counts)
    axes.grid(False)
    axes.tick_params(direction="out", top=False, right=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.set(xlabel="Variable" + (" (punctured in orange)" if len(punctured) else ""), ylabel="Check")
    axes.set_title(title, fontsize=FONT_SIZE)
    return figure


def _write_counts(axes: "Axes", rows: np.ndarray, columns: np.ndarray, counts: np.ndarray) -> None:
    for row, column, count in zip(rows, columns, counts, strict=True):
        axes.text(
            column + 1, row + 1, str(count), color="white", ha="center", va="center", fontsize=FONT_SIZE - 1
        )


def _cell(value: Any) -> Cell:
    if isinstance(value, dict):
        return ", ".join(f"{degree}: {cell_text(share)}" for degree, share in value.items())
    if isinstance(value, list) and len(value) > MAX_LISTED:
        return f"{len(value):,} values from {cell_text(min(value))} to {cell_text(max(value))}"
    return ", ".join(map(cell_text, value)) if isinstance(value, list) else value
