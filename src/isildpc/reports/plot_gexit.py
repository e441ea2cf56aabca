"""Threshold saturation in a picture: GEXIT curves, the area for the MAP bound, and coupled chains."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import cycle, pairwise
from typing import TYPE_CHECKING

import numpy as np

from isildpc.analysis.curves.exit import MAX_DRAWN_LENGTH, GexitCurve, gexit_curve
from isildpc.analysis.results import Threshold, entropy_of
from isildpc.analysis.thresholds.finding import thresholds
from isildpc.channels.channel import Channel, noise_model
from isildpc.compute.progress import Progress, portion, silent
from isildpc.ensembles.ensemble import Coupled, Ensemble
from isildpc.errors import InputError, whole_number
from isildpc.reports.figures import COLOURS, LINE_STYLES
from isildpc.reports.plot import Plot, add_legend, described, labelled, point_name
from isildpc.tables import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CHAINS = 6


def plot_gexit(
    ensemble: Ensemble,
    channel: Channel,
    *,
    lengths: Sequence[int] | None = None,
    axes: "Axes | None" = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plot:
    r"""Draw the BP GEXIT curve, with the area that bounds the MAP threshold, and coupled chains over it.

    The curve $G$ is drawn against the entropy $h = H(Z \mid Y)$ of a noiseless output $Z$, given what was
    received. The shaded area equals the design rate $R$, and begins at the MAP bound:

    $$\int_{h_\mathrm{MAP}}^{h_\mathrm{max}} G(h)\,dh = R.$$

    See section IV of Mashauri, Graell i Amat and Lentmaier, arXiv 2404.10348.

    Parameters
    ----------
    ensemble : Ensemble
        The ensemble. If it is coupled, chains are drawn over the curve of its base.
    channel : Channel
        The channel. Its detector is the exact one.
    lengths : sequence of int, optional
        The positions of up to 6 chains, each at most 200. The default is the ensemble's own length, or else
        2, 4 and 8 times $m + 1$ for a memory $m$; at low rates, more.
    axes : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure that is one journal column wide.
    seed : int
        The seed of all sampling. One seed gives one result.
    workers : int, optional
        The number of threads; by default, one for each core. It never changes the result.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Plot
        Its curves are "uncoupled" and, for each chain, such as "L = 8". Their columns are `entropy` in bits,
        `gexit`, and `ebn0` in dB or `epsilon`. `facts["thresholds"]` holds the BP and MAP values.

    Examples
    --------
    >>> from isildpc import Regular
    >>> plot = plot_gexit(Regular(3, 6), Channel("CH-I", noise="erasure"))
    >>> round(plot.facts["thresholds"]["map"]["value"], 5)
    0.63866
    """
    progress, chains = progress or silent, _chains(ensemble, lengths)
    base = ensemble.base if isinstance(ensemble, Coupled) else ensemble
    first_tenth = portion(progress, 0, 0.1)
    bp = thresholds(base, channel, only="bp", seed=seed, workers=workers, progress=first_tenth).bp
    members: dict[str, Ensemble] = {"uncoupled": base, **{f"L = {chain.length}": chain for chain in chains}}
    found = {}
    for name, share in zip(members, pairwise(np.linspace(0.1, 1, len(members) + 1)), strict=True):
        step = portion(progress, *share)
        found[name] = gexit_curve(members[name], channel, seed=seed, workers=workers, progress=step)
    bound = found["uncoupled"].map
    assert bp is not None and bound is not None

    drawn = replace(ensemble, length=None) if isinstance(ensemble, Coupled) else ensemble
    title, link = described(drawn, channel, "", {"seed": seed})
    axes = labelled(
        axes, r"Channel entropy $h = H(Z|Y)$ (bits)", "BP GEXIT function (bits per bit of $h$)", title
    )
    _draw(axes, found, bp, bound)
    curves = {
        name: {"entropy": curve.entropy, "gexit": curve.gexit, point_name(channel): curve.point}
        for name, curve in found.items()
    }
    facts = link | {
        "rate": base.rate,
        "thresholds": {"bp": asdict(bp), "map": asdict(bound)},
        "bp_entropies": {name: curve.bp_entropy for name, curve in found.items()},
    }
    unit = noise_model(channel).suffix
    notes = [
        f"{name}: {with_error(limit.value, max(limit.error, 1e-6))}{unit}."
        + ("" if limit.converged else " It did not converge.")
        for name, limit in (("BP threshold", bp), ("MAP bound from the area", bound))
    ]
    return Plot(axes, " ".join(title), curves, facts, notes)


def _chains(ensemble: Ensemble, lengths: Sequence[int] | None) -> list[Coupled]:
    if not isinstance(ensemble, Coupled):
        if lengths is not None:
            raise InputError("Chain lengths need a coupled ensemble: give a memory, a spread or components.")
        return []
    if lengths is None:
        usual = [min(factor * (ensemble.memory + 1), MAX_DRAWN_LENGTH) for factor in (2, 4, 8)]
        # At low rates, the termination of the shortest of these would take every information bit.
        shortest = 1.2 * ensemble.memory * (1 - ensemble.rate) / ensemble.rate
        scale = max(1.0, shortest / usual[0])
        scaled = [min(round(scale * length), MAX_DRAWN_LENGTH) for length in usual]
        lengths = [ensemble.length] if ensemble.length else scaled
    whole_number("The number of chains", len(lengths), 1, MAX_CHAINS)
    checked = {whole_number("The length of a drawn chain", length, 1, MAX_DRAWN_LENGTH) for length in lengths}
    return [replace(ensemble, length=length) for length in sorted(checked)]


def _draw(axes: "Axes", found: dict[str, GexitCurve], bp: Threshold, bound: Threshold) -> None:
    base = found["uncoupled"]
    shaded = np.append(entropy_of(bound)[0], base.entropy[base.entropy > entropy_of(bound)[0]])
    heights = np.interp(shaded, base.entropy, base.gexit)
    axes.fill_between(shaded, heights, color=COLOURS[0], alpha=0.15, linewidth=0, label="area = rate")
    for (name, curve), colour, style in zip(found.items(), cycle(COLOURS), cycle(LINE_STYLES)):
        from_zero = np.append(0, curve.entropy), np.append(0, curve.gexit)
        axes.plot(*from_zero, color=colour, linestyle=style, label=name)
    for name, threshold, side in (("BP", bp, "right"), ("MAP", bound, "left")):
        axes.axvline(entropy_of(threshold)[0], color="0.35", linewidth=0.6, linestyle=(0, (2, 2)), zorder=1.5)
        axes.annotate(
            f"{name}\n{entropy_of(threshold)[0]:.3f}" + ("" if threshold.converged else "\nnot converged"),
            (entropy_of(threshold)[0], 1),
            xycoords=("data", "axes fraction"),
            xytext=(-3 if side == "right" else 3, -5),
            textcoords="offset points",
            ha=side,
            va="top",
            fontsize=float(axes.xaxis.label.get_fontsize()) - 1,
        )
    lowest, highest = min(curve.bp_entropy for curve in found.values()), base.entropy[-1]
    axes.set_xlim(max(0.0, lowest - 0.25 * (highest - lowest)), highest)
    axes.set_ylim(0, 1.2 * max(curve.gexit.max() for curve in found.values()))
    add_legend(axes, "lower right")
