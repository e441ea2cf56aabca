"""One coupled code and one block code on three channels, down to a frame error rate of 1e-15.

    python examples/coupling_at_the_floor.py docs/coupling_at_the_floor.png

It takes up to 25 minutes.
"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import isildpc as il

RECEIVER = il.Receiver(schedule="layered", iterations=20)
# A check of the chain reaches over three positions, which hold as many bits as the block does.
ENSEMBLES = {
    "Chain of 12 x 80 bits": (il.Regular(3, 6).coupled(spread=[1, 1, 1], length=12), 80),
    "Block of 240 bits": (il.Regular(3, 6), 240),
}
STYLES = [("#0072B2", "o-", (-5, -9), "right"), ("#D55E00", "s--", (5, 3), "left")]
FIRST_POINTS = {"CH-I": 3.0, "CH-II": 4.0, "CH-III": 6.0}
LAST_POINTS = [{"CH-I": 9.2, "CH-II": 10.2, "CH-III": 14.2}, {"CH-I": 10.6, "CH-II": 12.1, "CH-III": 15.8}]
TARGET, SECONDS = 1e-15, {"CH-I": 170, "CH-II": 190, "CH-III": 400}
"""More time would only narrow the bands."""


def main() -> None:
    figure = Figure(figsize=(7.5, 3.9), layout="constrained")
    panels = dict(zip(FIRST_POINTS, figure.subplots(1, 3, sharey=True), strict=True))
    for (name, (ensemble, bits)), style, last in zip(ENSEMBLES.items(), STYLES, LAST_POINTS, strict=True):
        code = il.construct(ensemble, bits, lift=10)
        for channel, axes in panels.items():
            points = np.linspace(FIRST_POINTS[channel], last[channel], 6).round(1)
            found = il.floor(
                code,
                il.Channel(channel),
                ebn0=points,
                receiver=RECEIVER,
                interleave=True,
                max_time=SECONDS[channel],
            )
            print(name, found.table().to_text(), sep="\n", flush=True)
            draw(axes, found, f"{name}, rate {code.rate:.2f}", *style)
    for channel, axes in panels.items():
        axes.set(
            title=channel, yscale="log", ylim=(TARGET / 10, 1), xlabel="$E_b/N_0$ (dB), at the true rate"
        )
        axes.set_xlim(left=FIRST_POINTS[channel] - 2.2)
        axes.grid(color="0.9")
    panels["CH-I"].set_ylabel("Frame error rate, with 95% band")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "coupling_at_the_floor.png", dpi=150)


def draw(
    axes: Axes, found: il.Floor, label: str, colour: str, line: str, offset: tuple[int, int], side: str
) -> None:
    """The leading cause is written wherever it changes. An unsettled point is hollow."""
    points = [point for point in found.points if point.fer_interval[0]]
    ebn0, fer, low, high = np.array([(point.ebn0, point.fer, *point.fer_interval) for point in points]).T
    axes.plot(ebn0, fer, line, color=colour, markersize=3.5, label=label)
    axes.fill_between(ebn0, low, high, color=colour, alpha=0.25, linewidth=0)
    before = ""
    for point in points:
        if not point.settled:
            axes.plot(point.ebn0, point.fer, line[0], color=colour, markerfacecolor="white", markersize=4.5)
        cause = str(point.classes[0]).split()[0] if point.classes else ""
        if cause != before and TARGET / 5 < point.fer < 0.01:
            place, before = (point.ebn0, point.fer), cause
            axes.annotate(cause, place, offset, textcoords="offset points", color=colour, size=8, ha=side)


if __name__ == "__main__":
    main()
