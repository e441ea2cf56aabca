"""The pictures of a margin: error rates against the rise of the noise, and one for each comparison."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isildpc.margins.results import Margins, Scheme, label_of, margin_title
from isildpc.margins.verdicts import TITLES
from isildpc.reports.figures import COLOURS, FONT_SIZE, LINE_STYLES, new_figure, plain, styled
from isildpc.reports.plot import set_title

Panel = Callable[[Axes], None]
_HEIGHT = 3.3


def panels_of(result: Margins) -> dict[str, tuple[str, Panel]]:
    """The title of each picture, and what draws it; by its question, which for the curves is empty."""
    kp4 = result.schemes[2].margin_db
    draw: dict[str, Callable[..., None]] = {
        "rate": partial(_draw_rates, kp4=kp4),
        "pam": _draw_levels,
        "states": partial(_draw_states, kp4=kp4),
    }
    return {"": (margin_title(result), partial(_draw_curves, result))} | {
        question: (TITLES[question], partial(draw[question], schemes))
        for question, schemes in result.comparisons.items()
    }


def margin_figure(result: Margins) -> Figure:
    return figure_of(list(panels_of(result).values()))


def figure_of(panels: Sequence[tuple[str, Panel]]) -> Figure:
    across = min(2, len(panels))
    down = -(-len(panels) // across)
    figure = new_figure(_HEIGHT * down, across)
    for part, (title, draw) in zip(figure.subfigures(down, across, squeeze=False).flat, panels, strict=False):
        draw(axes := styled(part.add_subplot()))
        set_title(axes, [title])
        part.legend(loc="outside lower center", ncols=2, fontsize=FONT_SIZE - 1, frameon=False)
    return figure


def _draw_curves(result: Margins, axes: Axes) -> None:
    target, looks = result.settings["target_ber"], cycle(zip(COLOURS, LINE_STYLES, strict=True))
    for scheme in _known(result.schemes):
        colour, style = ("0.45", "-") if scheme.basis == "sir" else next(looks)
        if not scheme.curve:
            label = (
                f"limit at rate {scheme.rate:.4g}"
                if scheme.basis == "sir"
                else f"{_label(scheme)}, threshold"
            )
            axes.axvline(scheme.margin_db, color=colour, linestyle=style, linewidth=1, label=label)
            continue
        rise, rate, low, high = np.maximum(np.array(scheme.curve), [-np.inf, 1e-99, 1e-99, 1e-99]).T
        axes.plot(rise, rate, color=colour, linestyle=style, label=_label(scheme))
        axes.fill_between(rise, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(scheme.margin_db, target, "o" if scheme.converged else "x", color=colour, markersize=4)
    axes.axhline(target, color="0.6", linewidth=0.6, linestyle=":")
    margins = [scheme.margin_db for scheme in _known(result.schemes)]
    axes.set(yscale="log", ylim=(target / 10, 0.1), xlim=(min(margins) - 1, max(margins) + 2))
    axes.set(xlabel="Rise of all the noise (dB); the link is at 0", ylabel="Bit error rate")
    axes.axvspan(min(min(margins) - 1, 0), 0, color="0.93", zorder=0, linewidth=0)


def _draw_rates(schemes: Sequence[Scheme], axes: Axes, kp4: float) -> None:
    for basis, label in ("threshold", "Regular codes, threshold"), ("sir", "limit"):
        own = [scheme for scheme in _known(schemes) if scheme.basis == basis]
        _draw_margins(axes, [scheme.rate for scheme in own], own, label)
    axes.axhline(kp4, color=COLOURS[2], linestyle="-.", linewidth=1, label="KP4")
    axes.set(xlabel="Code rate", ylabel="Margin (dB)")


def _draw_states(schemes: Sequence[Scheme], axes: Axes, kp4: float) -> None:
    coded = [scheme for scheme in _known(schemes) if scheme.basis == "threshold"]
    states = [scheme.states or 1 for scheme in coded]
    _draw_margins(axes, states, coded, f"{_label(schemes[0])}, threshold")
    for limit in (scheme for scheme in _known(schemes) if scheme.basis == "sir"):
        axes.axhline(limit.margin_db, color=COLOURS[1], linestyle="--", linewidth=1, label="limit")
    axes.axhline(kp4, color=COLOURS[2], linestyle="-.", linewidth=1, label="KP4")
    axes.set_xscale("log", base=2)
    axes.set_xticks(states, map(str, states))
    axes.set(xlabel="States of the detector", ylabel="Margin (dB)")


def _draw_levels(schemes: Sequence[Scheme], axes: Axes) -> None:
    levels = sorted({scheme.pam for scheme in schemes})
    for index, pam in enumerate(levels):
        own = [scheme for scheme in schemes if scheme.pam == pam]
        places = np.arange(len(own)) + (index - (len(levels) - 1) / 2) * 0.8 / len(levels)
        margins, hatch = [scheme.margin_db for scheme in own], ["", "////", "...."][index]
        axes.barh(places, margins, 0.8 / len(levels), color=COLOURS[index], hatch=hatch, label=f"PAM-{pam}")
    axes.set_yticks(range(len(own)), [_label(scheme, 16) for scheme in own])
    axes.axvline(0, color="black", linewidth=0.6)
    axes.invert_yaxis()
    axes.set(xlabel="Margin (dB)")


def _draw_margins(axes: Axes, places: Sequence[float], schemes: Sequence[Scheme], label: str) -> None:
    errors = [scheme.error if math.isfinite(scheme.error) else 0 for scheme in schemes]
    axes.errorbar(
        places, [scheme.margin_db for scheme in schemes], errors, marker="o", markersize=3, label=label
    )


def _known(schemes: Sequence[Scheme]) -> list[Scheme]:
    return [scheme for scheme in schemes if math.isfinite(scheme.margin_db)]


def _label(scheme: Scheme, width: int = 24) -> str:
    label = label_of(scheme)
    return plain(label if len(label) <= width else "..." + label[3 - width :])
