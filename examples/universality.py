"""One coupled code close to the limit of three channels, beside an irregular code designed for the first.

    python examples/universality.py docs/universality.png

It sends some hundreds of frames of 500,000 bits, which takes about a quarter of an hour of CPU time.
"""

import math
import sys
from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure

import isildpc as il

COUPLED = il.Regular(4, 8).coupled(spread=[1, 1, 1, 1], length=50)
WINDOWED = il.Receiver(schedule="layered", window=12, iterations=40, inner=2)
# The rate-1/2 design for CH-I in arXiv 2404.10367. Its code is as long as the window.
IRREGULAR = il.Irregular(
    {2: 0.3075, 3: 0.3208, 5: 0.0180, 6: 0.0377, 10: 0.0130, 13: 0.0446, 16: 0.0876, 18: 0.1708},
    {5: 0.0436, 7: 0.9456, 8: 0.0108},
)
PLAIN = il.Receiver(schedule="layered", iterations=200, inner=2)

# Where to look: Eb/N0 in dB at the design rate, 1/2.
GRIDS = {
    "Coupled": {"CH-I": (0.93, 0.05), "CH-II": (1.55, 0.05), "CH-III": (3.1, 0.07)},
    "Irregular": {"CH-I": (1.0, 0.07), "CH-II": (1.8, 0.08), "CH-III": (4.95, 0.15)},
}
POINTS, FRAMES = 4, 32
STYLES = {
    "Coupled": ("One coupled (4,8) code, window of 120,000 bits", "#0072B2", "o-"),
    "Irregular": ("Irregular code designed for CH-I, 120,000 bits", "#D55E00", "s--"),
}


def designs() -> dict[str, tuple[il.Code, il.Receiver]]:
    return {
        "Coupled": (il.construct(COUPLED, 10_000, method="random"), WINDOWED),
        "Irregular": (il.construct(IRREGULAR, 120_000, method="random"), PLAIN),
    }


def rate_loss(rate: float) -> float:
    """What Eb/N0 at a code's true rate exceeds Eb/N0 at rate 1/2 by, in dB, for the same noise."""
    return 10 * math.log10(0.5 / rate)


def measure(
    code: il.Code, receiver: il.Receiver, channel: str, ebn0: np.ndarray, frames: int
) -> il.Simulation:
    at_true_rate, limits = ebn0 + rate_loss(code.rate), {"max_frames": frames, "max_errors": frames // 2}
    return il.simulate(code, il.Channel(channel), ebn0=at_true_rate, receiver=receiver, **limits)


def waterfall(result: il.Simulation) -> float:
    """The Eb/N0 at the true rate where half the frames fail."""
    for before, after in zip(result.points, result.points[1:], strict=False):
        if before.fer >= 0.5 > after.fer:
            return float(np.interp(0.5, [after.fer, before.fer], [after.ebn0, before.ebn0]))
    return math.nan


def sir(channel: str, rate: float) -> float:
    """The Eb/N0 at which the channel's information rate is `rate`. Any ensemble of that rate will do."""
    degrees = Fraction(1 - rate).limit_denominator(200)
    found = il.thresholds(il.Regular(*degrees.as_integer_ratio()), il.Channel(channel), only="sir")
    return found.sir.value


def report(results: dict[tuple[str, str], il.Simulation], path: str) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    print("channel, code, true rate; waterfall, SIR and gap at the design rate; and at the true rate")
    for axes, channel in zip(panels, GRIDS["Coupled"], strict=True):
        limit = sir(channel, 0.5)
        axes.axvspan(-0.2, 0, color="0.85")
        for name, (label, colour, style) in STYLES.items():
            result = results[name, channel]
            half, true_limit, loss = waterfall(result), sir(channel, result.rate), rate_loss(result.rate)
            figures = half - loss, limit, half - loss - limit, half, true_limit, half - true_limit
            print(f"{channel:7} {name:10} {result.rate:.3f}", *(f"{value:6.2f}" for value in figures))
            ebn0, fer, low, high = np.array([(p.ebn0, p.fer, *p.fer_interval) for p in result.points]).T
            bars = [fer - low, high - fer]
            axes.errorbar(
                ebn0 - loss - limit, fer, bars, None, style, color=colour, label=label, ms=4, elinewidth=0.7
            )
            gap, side = half - loss - limit, -1 if name == "Coupled" else 1
            axes.text(
                gap + 0.06 * side,
                0.5 + 0.3 * side,
                f"{gap:.2f}",
                color=colour,
                ha="left" if side > 0 else "right",
            )
        axes.text(0.5, 0.45, f"{channel}: SIR at {limit:.2f} dB", transform=axes.transAxes, ha="center")
        axes.set(xlim=(-0.2, 2.7), ylim=(-0.08, 1.08), yticks=[0, 0.5, 1])
    panels[1].set_ylabel("Frame error rate, with 95% interval")
    panels[2].set_xlabel(
        "$E_b/N_0$ above the channel's SIR (dB), at the design rate 1/2 (the chain has 0.47)"
    )
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=2,
        frameon=False,
        fontsize=8.5,
    )
    figure.savefig(path, dpi=150)


def main() -> None:
    results = {}
    for name, (code, receiver) in designs().items():
        for channel, (first, step) in GRIDS[name].items():
            print(f"Simulating the {name.lower()} code on {channel}", file=sys.stderr)
            results[name, channel] = measure(
                code, receiver, channel, first + step * np.arange(POINTS), FRAMES
            )
    report(results, sys.argv[1] if len(sys.argv) > 1 else "universality.png")


if __name__ == "__main__":
    main()
