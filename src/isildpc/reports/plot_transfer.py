"""The picture of transfer functions."""

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from isildpc.analysis.curves.transfer import TransferFunction
from isildpc.channels.channel import Channel, channel_name
from isildpc.errors import real_number, whole_number
from isildpc.reports.figures import COLOURS, LINE_STYLES, plain
from isildpc.reports.plot import Plot, add_legend, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CHANNELS = 14


def plot_transfer(
    channels: Channel | Iterable[Channel], *, delta: float = 1.0, axes: "Axes | None" = None
) -> Plot:
    r"""Draw the detector's transfer function under erasures, for one channel or several.

    $g(\delta, \varepsilon)$ is the probability that an extrinsic message is not certain, when each prior is
    erased with probability $\delta$ and each channel output with probability $\varepsilon$. See section III
    and Figure 3 of Mashauri, Graell i Amat and Lentmaier, arXiv 2404.10348.

    Parameters
    ----------
    channels : Channel or iterable of Channel
        Up to 14 channels. Their kind of noise plays no part.
    delta : float
        The probability $\delta$ that a prior is erased.
    axes : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure that is one journal column wide.

    Returns
    -------
    Plot
        A curve for each channel by its name, with the columns `epsilon` and `g` at 101 points.

    Examples
    --------
    >>> list(plot_transfer([Channel("CH-I"), Channel("EPR4")], delta=0.5).curves)
    ['CH-I', 'EPR4']
    """
    delta = real_number("delta", delta, 0, 1)
    listed = list(channels) if isinstance(channels, Iterable) else [channels]
    whole_number("The number of channels", len(listed), 1, MAX_CHANNELS)
    epsilon = np.arange(101) / 100
    curves: dict[str, dict[str, np.ndarray]] = {}
    notes = []
    for number, g in enumerate(map(TransferFunction, listed), 1):
        name = channel_name(g.channel)
        label = f"{name} ({number})" if name in curves else name
        curves[label] = {"epsilon": epsilon, "g": g(delta, epsilon)}
        if not g.ternary:
            notes.append(f"{name} also has soft messages; g is the probability that one is not certain.")

    title = f"Transfer functions with priors erased at δ = {delta:g}"
    y = r"Extrinsic erasure probability $g(\delta, \varepsilon)$"
    axes = labelled(axes, r"Channel erasure probability $\varepsilon$", y, [title])
    for (name, columns), colour, style in zip(curves.items(), cycle(COLOURS), cycle(LINE_STYLES[:-1])):
        axes.plot(epsilon, columns["g"], label=plain(name), color=colour, linestyle=style)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    add_legend(axes, "upper left")
    return Plot(axes, title, curves, {"delta": delta}, notes)
