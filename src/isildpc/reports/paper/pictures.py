"""The report's figures, each with its caption."""

from collections.abc import Sequence

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.noise import NOISES
from isildpc.ensembles.regular import Regular
from isildpc.reports.figures import COLOURS, plain
from isildpc.reports.paper.claims import NOISE_NAMES
from isildpc.reports.paper.detector_sheets import FIGURE_POINTS
from isildpc.reports.paper.printed import MEMORIES, PRINTED
from isildpc.reports.paper.solving import BP, SIR, Case, Column, Solved
from isildpc.reports.plot import Plot, add_legend, labelled
from isildpc.reports.plot_gexit import plot_gexit
from isildpc.reports.plot_transfer import plot_transfer

Picture = tuple[Plot, str]


def transfer_picture(channels: Sequence[Channel]) -> Picture:
    plot = plot_transfer(channels)
    points = np.tile(FIGURE_POINTS, len(PRINTED["figure"])), np.concatenate(list(PRINTED["figure"].values()))
    style = {"color": "black", "markersize": 2.5, "markerfacecolor": "none", "markeredgewidth": 0.5}
    plot.axes.plot(*points, linestyle="none", marker="o", label="printed", **style)  # type: ignore[arg-type]
    add_legend(plot.axes, "upper left")
    return plot, "The paper's Figure 3. The lines are ours, and the circles are points of its curves."


def saturation_picture(channel: Channel, seed: int, workers: int) -> Picture:
    plot = plot_gexit(Regular(3, 6).coupled(memory=2), channel, seed=seed, workers=workers)
    caption = "The GEXIT curve, which the paper uses and does not draw. Longer chains fall at the MAP bound."
    return plot, caption


def gap_picture(channels: Sequence[Channel], degrees: Sequence[int], results: Solved) -> Picture:
    noise = channels[0].noise
    coupled, sign = Column("coupled", MEMORIES[noise][-1]), NOISES[noise].better
    title = f"Gap to the SIR with {NOISE_NAMES[noise]}"
    unit = NOISES[noise].suffix.strip() or NOISES[noise].unit
    axes, curves = labelled(None, "Ensemble", f"Gap to the SIR ({unit})", [title]), {}
    for channel, colour, marker in zip(channels, COLOURS, "os^D", strict=False):
        for column, style, face in ((BP, "--", "white"), (coupled, "-", colour)):
            values, sirs = ([results[Case(channel, dv, c)].value for dv in degrees] for c in (column, SIR))
            gaps = sign * np.subtract(values, sirs)
            label = plain(channel.name) if column == coupled else None
            axes.plot(
                degrees, gaps, color=colour, linestyle=style, marker=marker, ms=3.5, mfc=face, label=label
            )
            curves[f"{channel.name}, {column}"] = {"dv": np.array(degrees), "gap": gaps}
    axes.set_xticks(degrees, [f"({dv},{2 * dv})" for dv in degrees])
    add_legend(axes, "upper left")
    caption = (
        f"From Table V. Dashed: BP without coupling. Solid: coupled uniformly with m = {coupled.memory}."
    )
    return Plot(axes, title, curves), caption
