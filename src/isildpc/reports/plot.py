"""A picture together with the numbers that it shows."""

import base64
import io
import json
import math
import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from isildpc.channels.channel import Channel, channel_label, channel_summary, noise_model
from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.spelling import ensemble_flags, ensemble_label
from isildpc.formats.atomic import check_output, write_text
from isildpc.reports.figures import (
    BOUND_STYLE,
    DATA_SUFFIXES,
    FIGURE_SUFFIXES,
    FONT_SIZE,
    new_axes,
    plain,
    save_figure,
)
from isildpc.settings import settings_text, with_settings
from isildpc.tables import Cell, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NOTEBOOK_ROWS = 20
_TITLE_WIDTH = 52


@dataclass(frozen=True, eq=False)
class Plot:
    """A picture and the numbers that it shows, as the `plot_...` functions return them.

    Jupyter shows it as the picture and a table.

    Attributes
    ----------
    axes : matplotlib.axes.Axes
        The axes that were drawn on.
    title : str
        What was drawn, with the settings that were chosen.
    curves : mapping
        For each curve by name, its columns by name: NumPy arrays of one length.
    facts : mapping
        What else was found or chosen, such as thresholds.
    notes : sequence of str
        Remarks for the reader.

    Examples
    --------
    >>> from isildpc import Channel, plot_transfer
    >>> plot = plot_transfer(Channel("CH-I"))
    >>> plot.table().columns, float(plot.curves["CH-I"]["g"][-1])
    (['curve', 'epsilon', 'g'], 1.0)
    """

    axes: "Axes"
    title: str
    curves: Mapping[str, Mapping[str, np.ndarray]]
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def table(self) -> Table:
        """Give the curves as a table, with one row for each point.

        Returns
        -------
        Table
            Its first column names the curve. It has `to_text`, `to_csv`, `to_latex` and `to_html`.

        Examples
        --------
        >>> from isildpc import Channel, plot_transfer
        >>> plot = plot_transfer(Channel("CH-I"))
        >>> len(plot.table().rows)
        101
        """
        names = list(dict.fromkeys(name for columns in self.curves.values() for name in columns))
        rows: list[list[Cell]] = []
        for curve, columns in self._lists().items():
            for point in zip(*columns.values(), strict=True):
                rows.append([curve, *map(dict(zip(columns, point, strict=True)).get, names)])
        return Table(["curve", *names], rows, self.title, self.notes)

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            The title, the facts, the curves as lists, and the notes. A value that is not finite is None.

        Examples
        --------
        >>> from isildpc import Channel, plot_transfer
        >>> plot = plot_transfer(Channel("CH-I"))
        >>> list(plot.to_dict())
        ['title', 'delta', 'curves', 'notes']
        """
        return {"title": self.title, **self.facts, "curves": self._lists(), "notes": list(self.notes)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture or its data, as the ending of the name asks.

        Parameters
        ----------
        path : str or path-like
            A name that ends in .png, .svg or .pdf for the picture, or in .csv or .json for the data.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from isildpc import Channel, plot_transfer
        >>> plot = plot_transfer(Channel("CH-I"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plot.save(path := pathlib.Path(folder, "g.csv"))
        ...     path.read_text().splitlines()[0]
        'curve,epsilon,g,delta'
        """
        suffix = check_output(path, FIGURE_SUFFIXES + DATA_SUFFIXES).suffix.lower()
        if suffix == ".csv":
            write_text(path, with_settings(self.table(), self.facts).to_csv())
        elif suffix == ".json":
            write_text(path, json.dumps(self.to_dict(), indent=2) + "\n")
        else:
            save_figure(self.axes.figure.figure, path)

    def _lists(self) -> dict[str, dict[str, list[Any]]]:
        def listed(column: np.ndarray) -> list[Any]:
            return [value if math.isfinite(value) else None for value in column.tolist()]

        return {
            curve: {name: listed(column) for name, column in columns.items()}
            for curve, columns in self.curves.items()
        }

    def _repr_html_(self) -> str:
        whole = self.table()
        step = math.ceil(len(whole.rows) / _NOTEBOOK_ROWS)
        notes = [*self.notes, *([f"One row in {step} is shown; .table() has them all."] if step > 1 else [])]
        excerpt = Table(whole.columns, whole.rows[::step], whole.title, notes)
        return f'<img alt="" width="480" src="{data_address(self.axes.figure.figure)}">{excerpt.to_html()}'


def data_address(figure: "Figure") -> str:
    """The picture as the source of an HTML image, with nothing to fetch."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "isildpc"}):  # or else the names of its parts are random
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def labelled(axes: "Axes | None", x: str, y: str, title: Sequence[str], height: float = 2.9) -> "Axes":
    """The caller's axes, whose title and font sizes stay theirs, or new ones for a journal column."""
    if axes is None:
        axes = new_axes(height)[1]
        set_title(axes, title)
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    return axes


def set_title(axes: "Axes", parts: Sequence[str]) -> None:
    """Each part begins a line, and is wrapped to the width of a column."""
    lines = (line for part in parts for line in textwrap.wrap(part, _TITLE_WIDTH, break_on_hyphens=False))
    axes.set_title("\n".join(map(plain, lines)), fontsize=FONT_SIZE)


def point_name(channel: Channel) -> str:
    """What the channel's parameter is called in data and on the command line."""
    return noise_model(channel).quantities[0]


def described(
    ensemble: Ensemble, channel: Channel, where: str, settings: Mapping[str, Any]
) -> tuple[tuple[str, str], dict[str, Any]]:
    """The two parts of a title, and the same as facts. `settings` hold None where they were not chosen."""
    code = ensemble_label(ensemble).replace(" ensemble,", ",").replace("uniformly with", "with")
    link = "; ".join(filter(None, [f"on {channel_label(channel)}{where}", settings_text(settings)]))
    facts = {"channel": channel_summary(channel), "ensemble_flags": ensemble_flags(ensemble)}
    return (code, link), facts | dict(settings)


def add_legend(axes: "Axes", place: Literal["upper left", "lower center", "lower right"]) -> None:
    size = axes.xaxis.label.get_fontsize()
    axes.legend(loc=place, fontsize=float(size) - 1, framealpha=0.9, edgecolor="0.8", handlelength=2.4)


def draw_error_rates(axes: "Axes", rows: Sequence[Sequence[Any]], bounds: bool, **style: Any) -> None:
    """Draw rows of noise, rate and its interval. With `bounds`, a rate of 0 shows as its upper bound."""
    noise, rate, low, high = np.array(rows).T
    seen = rate > 0
    axes.errorbar(noise[seen], rate[seen], [(rate - low)[seen], (high - rate)[seen]], **style)
    if bounds:
        axes.plot(noise[~seen], high[~seen], color=style["color"], **BOUND_STYLE)
