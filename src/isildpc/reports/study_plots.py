"""The rows of a study as a figure: a panel for each family of result and each noise."""

import itertools
import textwrap
from collections.abc import Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from isildpc.channels.noise import NOISES, QUANTITIES
from isildpc.errors import InputError
from isildpc.reports.figures import COLOURS, COLUMN_WIDTH, FONT_SIZE, LINE_STYLES, plain
from isildpc.reports.plot import draw_error_rates
from isildpc.reports.study_tables import FAMILIES
from isildpc.studies.store.results import Results
from isildpc.studies.store.rows import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_SERIES = 21
MAX_NAMED_CHANNELS = 12
PANEL_INCHES, LEGEND_LINE_INCHES = 2.6, 0.14

_MARKERS = "osD^PX<>"
_KINDS = {"bp": "BP", "coupled": "Coupled", "receiver": "Receiver's limit", "map": "MAP", "sir": "SIR"}

Series = dict[str, list[Row]]


def results_figure(results: Results) -> "Figure":
    from matplotlib.figure import Figure

    panels = []
    for family, noise in itertools.product(FAMILIES, NOISES):
        rows = results.where(kind=family, noise=noise).rows
        unconverged = sum(row["status"] == "unconverged" for row in rows)
        if rows := [row for row in rows if _has_a_number(row)]:
            title, series = _series(rows, family)
            if unconverged:
                title = f"{title}\nLeft out: {unconverged:,} that did not converge".lstrip()
            panels.append((family, title, series))
    if not panels:
        raise InputError("There are no finished results to plot; those that did not converge are left out.")
    lines = [sum(name.count("\n") + 1 for name in series) for _, _, series in panels]
    heights = [PANEL_INCHES + LEGEND_LINE_INCHES * count for count in lines]
    figure = Figure(figsize=(COLUMN_WIDTH, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for part, (family, title, series) in zip(parts, panels, strict=True):
        axes = part.add_subplot()
        axes.tick_params(which="both", labelsize=FONT_SIZE, direction="in", top=True, right=True)
        axes.grid(color="0.9", linewidth=0.5)
        (_draw_by_channel if family in ("threshold", "margin") else _draw_curves)(axes, series)
        axes.set_title(title, fontsize=FONT_SIZE)
        if len(series) > 1:
            part.legend(loc="outside lower center", fontsize=FONT_SIZE - 1, frameon=False)
    return figure


def _has_a_number(row: Row) -> bool:
    """The row of a floor's target has no place on its curve, and nor has a point below the lowest rate."""
    value = row.get("fer_low") or None if row["kind"] == "floor" else row.get("fer", row.get("value"))
    return value is not None and bool(np.isfinite(value)) and row["status"] != "unconverged"


def _series(rows: Sequence[Row], family: str) -> tuple[str, Series]:
    """The title says what the rows share, and the name of each series what sets it apart."""
    described = [_description(row, family) for row in rows]
    varies = [len(set(words)) > 1 for words in zip(*described, strict=True)]
    series: Series = {}
    for row, words in zip(rows, described, strict=True):
        series.setdefault(_joined(list(itertools.compress(words, varies))) or "default", []).append(row)
    if len(series) > MAX_SERIES:
        raise InputError(
            f"The plot would have {len(series):,} curves in a panel; the limit is {MAX_SERIES}. "
            "Choose some with `isildpc results` and --kind, --channel, --code or --label."
        )
    shared = [word for word, differs in zip(described[0], varies, strict=True) if not differs]
    has_usual_seed = not any(row["seed"] for row in rows)  # which goes unsaid; it is the last word
    return _joined(shared[:-1] if has_usual_seed else shared), series


def _description(row: Row, family: str) -> list[str]:
    subject = _KINDS[row["kind"]] if family == "threshold" else "" if family == "margin" else row["channel"]
    stop = f"stop={row['stop']}" if "stop" in row else ""
    outdated = "OUTDATED method" if row.get("outdated") else ""
    return [row["label"], subject, row["code"], row["settings"], stop, outdated, f"seed {row['seed']}"]


def _joined(words: list[str]) -> str:
    return "\n".join(map(plain, textwrap.wrap("; ".join(filter(None, words)), 48)))


def _style(index: int) -> dict[str, Any]:
    marks = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 3, "capsize": 1.5, "elinewidth": 0.7}
    return marks | {"color": COLOURS[index % len(COLOURS)], "linewidth": 1.1}


def _draw_by_channel(axes: "Axes", series: Series) -> None:
    everything = list(itertools.chain(*series.values()))
    channels = dict.fromkeys(row["channel"] for row in everything)
    places = {name: place for place, name in enumerate(channels, 1)}
    for index, (name, rows) in enumerate(series.items()):
        across = [places[row["channel"]] + 0.6 * ((index + 0.5) / len(series) - 0.5) for row in rows]
        values, errors = ([row[key] or 0.0 for row in rows] for key in ("value", "error"))
        axes.errorbar(across, values, errors, linestyle="none", label=name, **_style(index))
    axes.set_xlim(0.5, len(places) + 0.5)
    if len(places) <= MAX_NAMED_CHANNELS:
        names = ["\n".join(map(plain, textwrap.wrap(name, 20))) for name in places]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 30 else {}
        axes.set_xticks(list(places.values()), names, **slant)
    else:
        axes.set_xlabel("Channel, in the order of the table", fontsize=FONT_SIZE)
    is_margin = everything[0]["kind"] == "margin"
    axes.set_ylabel(
        "Margin (dB)" if is_margin else f"Threshold ({everything[0]['unit']})", fontsize=FONT_SIZE
    )


def _draw_curves(axes: "Axes", series: Series) -> None:
    first = next(iter(series.values()))[0]
    axis, has_bounds = next(name for name in QUANTITIES if name in first), False
    for index, (name, rows) in enumerate(series.items()):
        style = _style(index)
        style.update(linestyle=LINE_STYLES[index % len(LINE_STYLES)], label=name)
        rows = sorted(rows, key=lambda row: row[axis])
        if "fer" in first:
            measured = list(map(itemgetter(axis, "fer", "fer_low", "fer_high"), rows))
            draw_error_rates(axes, measured, bounds=True, **style)
            axes.set_yscale("log")
            has_bounds |= not all(row["fer"] for row in rows)
        else:
            axes.errorbar(*np.transpose(list(map(itemgetter(axis, "value", "error"), rows))), **style)
    axes.set_xlabel(QUANTITIES[axis].axis, fontsize=FONT_SIZE)
    measure = "Frame error rate" if "fer" in first else "Information rate (bits a symbol)"
    axes.set_ylabel(measure + (" (\u25bd: no errors, bound)" if has_bounds else ""), fontsize=FONT_SIZE)
