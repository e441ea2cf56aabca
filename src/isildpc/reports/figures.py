"""What all pictures share. Matplotlib loads only when one is drawn, and its global state is left alone."""

import os
from typing import TYPE_CHECKING, Any

from isildpc.formats.atomic import check_output, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
DATA_SUFFIXES = (".csv", ".json")
COLUMN_WIDTH = 3.5
"""Inches: one column of a two-column journal page."""
FONT_SIZE = 8
DOTS_PER_INCH = 300

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1)))
"""One for each colour, so that curves also differ in grey print."""
BOUND_STYLE: dict[str, Any] = {"marker": "v", "linestyle": "none", "markerfacecolor": "none", "markersize": 4}


def new_axes(height: float = 2.7) -> tuple["Figure", "Axes"]:
    """An empty one-column figure, `height` inches high. Give legends `fontsize=FONT_SIZE`."""
    figure = new_figure(height)
    return figure, styled(figure.add_subplot())


def new_figure(height: float, columns: int = 1) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(COLUMN_WIDTH * columns, height), layout="constrained")


def styled(axes: "Axes") -> "Axes":
    axes.set_prop_cycle(color=COLOURS, linestyle=LINE_STYLES, linewidth=[1.2] * len(COLOURS))
    axes.tick_params(which="both", labelsize=FONT_SIZE, direction="in", top=True, right=True)
    axes.grid(color="0.9", linewidth=0.5)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(FONT_SIZE)
        axis.get_offset_text().set_fontsize(FONT_SIZE)
    return axes


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write PNG, SVG or PDF, as the name ends."""
    suffix = check_output(path, FIGURE_SUFFIXES).suffix.lower()
    with replacing(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=DOTS_PER_INCH)


def plain(text: str) -> str:
    """Users' text as a label that Matplotlib shows as it is."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    # Dollar signs would start mathematics, and a legend drops a label that starts with an underscore.
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")
