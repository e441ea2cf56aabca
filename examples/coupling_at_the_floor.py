"""One coupled code and one block code on three channels, down to a frame error rate of 1e-15.

    python examples/coupling_at_the_floor.py docs/coupling_at_the_floor.png

It takes up to half an hour.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import isildpc as il

RECEIVER = il.Receiver(schedule="layered", iterations=20)
ENSEMBLES = {
    "Coupled": (il.Regular(3, 6).coupled(spread=[1, 1, 1], length=12), 60),
    "Block": (il.Regular(3, 6), 720),
}
SECONDS = 270
"""For each curve. They go mostly into narrowing its band."""
STYLES = {"Coupled": ("#0072B2", "o-"), "Block": ("#D55E00", "s--")}
FIRST_POINTS = {"CH-I": 2.5, "CH-II": 3.5, "CH-III": 5.5}
STEPS, TARGET = np.array([0, 1, 2, 3, 4.5, 6, 7.5]), 1e-15


def main() -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    panels = dict(zip(FIRST_POINTS, figure.subplots(1, 3, sharey=True), strict=True))
    for name, (ensemble, bits) in ENSEMBLES.items():
        code, (colour, style) = il.construct(ensemble, bits, lift=10), STYLES[name]
        for channel, axes in panels.items():
            found = il.floor(
                code,
                il.Channel(channel),
                ebn0=FIRST_POINTS[channel] + STEPS,
                receiver=RECEIVER,
                interleave=True,
                max_time=SECONDS,
            )
            print(name, found.table().to_text(), sep="\n", flush=True)
            points = [point for point in found.points if point.fer_interval[0]]
            ebn0, fer, low, high = np.array([(p.ebn0, p.fer, *p.fer_interval) for p in points]).T
            axes.plot(ebn0, fer, style, color=colour, markersize=3, label=f"{name}, rate {code.rate:.2f}")
            axes.fill_between(ebn0, low, high, color=colour, alpha=0.25, linewidth=0)
            causes = [str(point.classes[0]).split()[0] if point.classes else "" for point in points]
            for at, point in enumerate(points):
                if at and causes[at] != causes[at - 1] and point.fer > TARGET / 10:
                    side = {"ha": "right", "xytext": (-4, -9)} if name == "Coupled" else {"xytext": (4, 3)}
                    axes.annotate(
                        causes[at],
                        (point.ebn0, point.fer),
                        textcoords="offset points",
                        color=colour,
                        size=8,
                        **side,
                    )
    for channel, axes in panels.items():
        axes.set(
            title=channel, yscale="log", ylim=(TARGET / 10, 1), xlabel="$E_b/N_0$ (dB), at the true rate"
        )
        axes.grid(color="0.9")
    panels["CH-I"].set_ylabel("Frame error rate, with 95% band")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "coupling_at_the_floor.png", dpi=150)


if __name__ == "__main__":
    main()
