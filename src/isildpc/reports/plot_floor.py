"""The picture of a floor: the counts, the estimate with its band, the leading causes, and the best code."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isildpc.channels.noise import QUANTITIES
from isildpc.errors import InputError
from isildpc.reports.figures import COLOURS, FONT_SIZE, LINE_STYLES, new_axes
from isildpc.reports.plot import draw_error_rates, set_title
from isildpc.reports.waterfall import best_code_curve
from isildpc.simulation.floors.goal import LOWEST_RATE
from isildpc.simulation.floors.results import Floor, FloorPoint, class_name, floor_title

_MOST_CLASSES, _LEAST_SHARE = 3, 0.05
_HIGHEST_LIMIT = 0.01
"""Above this rate the curve of a short code's limit runs far to the left, and would squeeze the rest."""


def floor_figure(result: Floor, workers: int | None = None) -> Figure:
    points = sorted((point for point in result.points if point.fer), key=lambda point: point.ebn0)
    if not points:
        raise InputError("No point has an error rate yet, so there is nothing to draw.")
    figure, axes = new_axes(height=4.0)
    draw_estimate(axes, points, COLOURS[0], "Frames")
    axes.plot(
        *zip(*((point.ebn0, point.ber) for point in points), strict=True), "-", color=COLOURS[5], label="Bits"
    )
    counted = [(point.ebn0, point.fer, *point.fer_interval) for point in result.counted.points if point.fer]
    left, right = min(point.ebn0 for point in points), max(point.ebn0 for point in points)
    # Counts far up the waterfall would squeeze the rest.
    counted = [row for row in counted if row[1] < 0.1 or left <= (row[0] or 0)]
    if counted:
        style = {"marker": "o", "markersize": 3, "linestyle": "none", "elinewidth": 0.7, "capsize": 1.5}
        draw_error_rates(axes, counted, False, color="black", label="Counted frames", zorder=3, **style)
    _draw_classes(axes, points)
    if (required := result.required) and required.converged and required.ebn0 is not None:
        target = required.fer or required.ber or 0
        axes.errorbar(
            required.ebn0, target, xerr=required.error, fmt="D", color="black", markersize=3, label="Target"
        )
    lowest = max(LOWEST_RATE / 10, min(point.ber for point in points) / 5)
    if (best := best_code_curve(result.counted, workers, lowest)) is not None:
        shown = best[1] < max(_HIGHEST_LIMIT, 100 * lowest)
        axes.plot(
            best[0][shown],
            best[1][shown],
            color="grey",
            linestyle="-",
            linewidth=0.9,
            label="Best code (approx.)",
        )
    axes.set(yscale="log", ylim=(lowest, 1.5), ylabel="Error rate, with 95% band")
    axes.set_xlim(right=right + 0.03 * (right - axes.get_xlim()[0]))
    axes.set_xlabel(f"{QUANTITIES['ebn0'].axis}, at rate {result.counted.rate:.3g}")
    set_title(axes, [floor_title(result)])
    figure.legend(
        loc="outside lower center",
        ncols=3,
        fontsize=FONT_SIZE - 1,
        frameon=False,
        columnspacing=0.8,
        handlelength=1.6,
    )
    return figure


def draw_estimate(axes: Axes, points: list[FloorPoint], colour: str, label: str) -> None:
    """The frame error rate with its band. A cross marks each point that is unsettled."""
    ebn0, fer, low, high = np.array([(point.ebn0, point.fer, *point.fer_interval) for point in points]).T
    axes.plot(ebn0, fer, "-", color=colour, label=label, marker="." if len(points) < 3 else "")
    axes.fill_between(
        ebn0, np.where(low > 0, low, fer), np.where(low > 0, high, fer), color=colour, alpha=0.25, linewidth=0
    )
    if (unsettled := np.array([not point.settled for point in points])).any():
        axes.plot(ebn0[unsettled], fer[unsettled], "x", color=colour, markersize=5, label="Unsettled")


def _draw_classes(axes: Axes, points: list[FloorPoint]) -> None:
    shares: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(points), np.nan))
    for index, point in enumerate(points):
        for found in point.classes:
            shares[class_name(found.a, found.b)][index] = found.share
    ebn0, fer = np.array([(point.ebn0, point.fer) for point in points]).T
    large_enough = [name for name in shares if np.nanmax(shares[name]) >= _LEAST_SHARE]
    leading = sorted(large_enough, key=lambda name: -np.nansum(shares[name] * (fer > LOWEST_RATE / 100)))
    for name, colour, style in zip(leading[:_MOST_CLASSES], COLOURS[1:], LINE_STYLES[1:], strict=False):
        label = "Large failures" if name == "large" else f"{name} failures"
        axes.plot(
            ebn0,
            fer * shares[name],
            color=colour,
            linestyle=style,
            linewidth=0.9,
            marker=".",
            markersize=2,
            label=label,
        )
