"""One code for three channels: the best irregular ensembles against the best coupled one at a short latency.

python examples/fair_contest.py contest.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import isildpc as il

CHANNELS = [il.Channel(name) for name in ("CH-I", "CH-II", "CH-III")]
DEGREES = {"rate": 0.5, "max_degree": 17}
WINDOW = 4


def gaps_of(ensemble: il.Ensemble) -> list[float]:
    results = [il.thresholds(ensemble, channel, only=["bp", "sir"]) for channel in CHANNELS]
    return [result.bp.value - result.sir.value for result in results]


def main(path: str) -> None:
    gaps = {
        f"Irregular, for {one.name} alone": gaps_of(il.design(one, **DEGREES).ensemble) for one in CHANNELS
    }
    together = il.design(CHANNELS, **DEGREES)
    chain = il.design(CHANNELS, protograph=(2, 4), memory=1, window=WINDOW, max_edges=2)
    gaps["Irregular, for all three"] = [own.gap for own in together.channels]
    gaps[f"Coupled, window of {WINDOW} positions"] = [own.gap for own in chain.channels]

    figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
    for index, (label, colour) in enumerate(
        zip(gaps, ["#c6dbef", "#6baed6", "#2171b5", "#999999", "#d55e00"], strict=True)
    ):
        bars = axes.bar(np.arange(3) + 0.17 * (index - 2), gaps[label], 0.16, label=label, color=colour)
        axes.bar_label(bars, fmt="%.2f", fontsize=7)
    axes.set_xticks(range(3), [channel.name for channel in CHANNELS])
    axes.set(ylabel="Gap to the SIR (dB)", title="Rate 1/2, at the design rate")
    axes.margins(y=0.1)
    axes.legend(fontsize=8, frameon=False, loc="upper center")
    figure.savefig(path, dpi=130)
    print(chain)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "contest.png")
