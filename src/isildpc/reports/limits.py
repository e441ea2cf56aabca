"""Thresholds and information rates with every digit, and as pictures."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from isildpc.analysis.rates import Rates
from isildpc.analysis.results import KINDS, Thresholds, name_of
from isildpc.channels.channel import channel_label, noise_model
from isildpc.channels.noise import QUANTITIES
from isildpc.errors import InputError
from isildpc.reports.figures import COLOURS
from isildpc.reports.plot import labelled
from isildpc.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def threshold_numbers(result: Thresholds) -> Table:
    shared = {
        "unit": result.unit,
        "rate": result.rate,
        "channel": result.channel["name"],
        "code": result.ensemble,
    }
    found = {kind: getattr(result, kind) for kind in KINDS}
    return _table([{"kind": kind, **asdict(entry), **shared} for kind, entry in found.items() if entry])


def rate_numbers(result: Rates) -> Table:
    return _table([point | {"channel": result.channel.name} for point in result.to_dict()["points"]])


def threshold_figure(result: Thresholds) -> "Figure":
    found = {name_of(kind, result.window): getattr(result, kind) for kind in KINDS if getattr(result, kind)}
    if not any(entry.converged for entry in found.values()):
        raise InputError("No threshold converged, so there is nothing to plot.")
    title = result.title.replace(", on ", "\non ", 1).split("\n", 1)
    axes = labelled(None, f"Threshold ({result.unit}), with 95% interval", "", title, 1.3 + 0.3 * len(found))
    for place, entry in enumerate(found.values()):
        if entry.converged:
            axes.errorbar(
                entry.value, place, xerr=entry.error, fmt="o", color=COLOURS[0], markersize=3, capsize=2
            )
    names = [name if entry.converged else f"{name}\n(not converged)" for name, entry in found.items()]
    axes.set_yticks(range(len(found)), names)
    axes.set_ylim(len(found) - 0.5, -0.5)
    return axes.figure.figure


def rate_figure(result: Rates) -> "Figure":
    across = QUANTITIES[noise_model(result.channel).channel_quantity].axis
    axes = labelled(None, across, "Information rate (bits a symbol)", [channel_label(result.channel)])
    points, rates, errors = zip(
        *sorted((one.point, one.rate, one.error) for one in result.points), strict=True
    )
    axes.errorbar(points, rates, errors, marker="o", markersize=3, capsize=1.5, elinewidth=0.7)
    return axes.figure.figure


def _table(rows: list[dict[str, Any]]) -> Table:
    return Table(list(rows[0]), [list(row.values()) for row in rows])
