"""Pictures of decoding as it goes: the EXIT chart, and the wave in a coupled chain."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from isildpc.analysis.curves.exit import exit_curves
from isildpc.analysis.curves.trajectory import Trajectory
from isildpc.analysis.model import ChannelModel
from isildpc.analysis.thresholds.finding import thresholds
from isildpc.channels.channel import Channel, noise_model
from isildpc.compute.progress import Progress, portion, silent
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Coupled, Ensemble
from isildpc.errors import InputError, whole_number
from isildpc.reports.decoding_run import follow
from isildpc.reports.figures import COLOURS
from isildpc.reports.plot import Plot, add_legend, described, labelled, point_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 400


@dataclass(frozen=True)
class _LabelledRun:
    """A trajectory, and the words that go with its picture."""

    path: Trajectory
    title: tuple[str, str]
    facts: dict[str, Any]
    notes: list[str]


def plot_exit(
    ensemble: Ensemble,
    channel: Channel,
    point: float | None = None,
    *,
    passes: int | None = None,
    inner: int = 50,
    detector: str | type | None = None,
    detector_memory: int | None = None,
    turbo: bool = True,
    axes: "Axes | None" = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plot:
    r"""Draw an EXIT chart: the curves of the detector and the code, and the trajectory between them.

    Each axis is the mutual information $I = 1 - H(X \mid L)$ between a bit $X$ and its message $L$. With
    AWGN, the code's curve assumes a Gaussian input. The trajectory comes from density evolution, which does
    not, so its corners lie slightly off that curve.

    Parameters
    ----------
    ensemble : Ensemble
        An uncoupled ensemble.
    channel : Channel
        The channel.
    point : float, optional
        $E_b/N_0$ in dB, or the erasure probability. By default it lies just on the good side of the BP
        threshold.
    passes : int, optional
        The most passes of the detector; by default, 4,000. The run ends sooner once it has decoded or is at
        rest.
    inner : int
        The decoder iterations between two passes of the detector.
    detector : str or type, optional
        The detector: a name, a subclass of `Detector`, or `"module:Class"`. By default, the channel decides.
    detector_memory : int, optional
        The memory in symbols, for a detector that takes one.
    turbo : bool
        Whether the detector is given the decoder's messages. If not, it runs once.
    axes : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure that is one journal column wide.
    seed : int
        The seed of all sampling. One seed gives one result.
    workers : int, optional
        The number of threads; by default, one for each core. It never changes the result.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Plot
        Its curves are "detector", "code" and "trajectory". Each has the columns `prior` and `extrinsic`: the
        information into and out of the detector, in bits. `facts["decoded"]` says how the run ended.

    Examples
    --------
    >>> from isildpc import Regular
    >>> plot_exit(Regular(3, 6), Channel("CH-I", noise="erasure"), 0.55).facts["decoded"]
    True
    """
    if isinstance(ensemble, Coupled):
        raise InputError("An EXIT chart shows an uncoupled ensemble. For a coupled chain, draw its wave.")
    model = ChannelModel(channel, seed, workers, Detection(detector, detector_memory, turbo))
    run = _follow(ensemble, model, point, passes, inner, workers, progress or silent)
    found = exit_curves(ensemble, model, run.facts[point_name(channel)])
    priors, extrinsics = 1 - run.path.prior_entropy, 1 - run.path.extrinsic_entropy
    curves = {
        "detector": {"prior": 1 - found.prior, "extrinsic": 1 - found.detector},
        "code": {"prior": 1 - found.prior, "extrinsic": 1 - found.code},
        "trajectory": {"prior": priors, "extrinsic": extrinsics},
    }
    axes = labelled(
        axes, "Information from the code (bits)", "Information from the detector (bits)", run.title
    )
    for name, colour, style in (("detector", COLOURS[0], "-"), ("code", COLOURS[1], "--")):
        axes.plot(*curves[name].values(), color=colour, linestyle=style, label=name)
    corners = np.repeat(priors, 2), np.append(0, np.repeat(extrinsics, 2)[:-1])
    axes.plot(*corners, color="black", linestyle="-", linewidth=0.6, label="trajectory")
    low, high = extrinsics[0], max(1 - found.detector.min(), extrinsics.max())
    margin = max(0.1, (high - low) / 3)
    axes.set(xlim=(-0.01, 1.01), ylim=(max(0, low - 1.5 * margin), min(1, high + margin)))
    add_legend(axes, "lower center")
    return Plot(axes, " ".join(run.title), curves, run.facts, run.notes)


def plot_wave(
    ensemble: Ensemble,
    channel: Channel,
    point: float | None = None,
    *,
    passes: int | None = None,
    inner: int = 1,
    detector: str | type | None = None,
    detector_memory: int | None = None,
    turbo: bool = True,
    axes: "Axes | None" = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plot:
    """Draw the decoding wave of a coupled chain: its bit error probability by position and iteration.

    The numbers come from density evolution. At most 400 evenly spaced passes are kept.

    Parameters
    ----------
    ensemble : Coupled
        The chain. If it has no length, it gets 32 positions, or $8(m + 1)$ for a memory $m$ if that is more.
    channel : Channel
        The channel.
    point : float, optional
        $E_b/N_0$ in dB at the rate of the uncoupled ensemble, or the erasure probability. By default it lies
        between the uncoupled and the coupled threshold, where only the wave can decode.
    passes : int, optional
        The most passes of the detector; by default, 4,000. The run ends sooner once it has decoded or is at
        rest.
    inner : int
        The decoder iterations between two passes of the detector.
    detector : str or type, optional
        The detector: a name, a subclass of `Detector`, or `"module:Class"`. By default, the channel decides.
    detector_memory : int, optional
        The memory in symbols, for a detector that takes one.
    turbo : bool
        Whether the detector is given the decoder's messages. If not, it runs once.
    axes : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure that is one journal column wide.
    seed : int
        The seed of all sampling. One seed gives one result.
    workers : int, optional
        The number of threads; by default, one for each core. It never changes the result.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Plot
        Its one curve, "wave", has the columns `iteration`, `position` (counted from 1) and `bit_error`.
        `facts["decoded"]` says how the run ended.

    Examples
    --------
    >>> from isildpc import Regular
    >>> plot = plot_wave(Regular(3, 6).coupled(memory=2), Channel("CH-I", noise="erasure"), 0.62)
    >>> plot.facts["decoded"], plot.table().columns
    (True, ['curve', 'iteration', 'position', 'bit_error'])
    """
    if not isinstance(ensemble, Coupled):
        raise InputError("A decoding wave needs a coupled ensemble: give a memory, a spread or components.")
    chain = replace(ensemble, length=ensemble.length or max(32, 8 * (ensemble.memory + 1)))
    model = ChannelModel(channel, seed, workers, Detection(detector, detector_memory, turbo))
    run = _follow(chain, model, point, passes, inner, workers, progress or silent)
    stride = -(-len(run.path.profile) // _MOST_ROWS)
    shown = np.arange(len(run.path.profile))[::-stride][::-1]
    profile = run.path.profile[shown]
    positions, iterations = np.meshgrid(np.arange(1, profile.shape[1] + 1), (shown + 1) * run.facts["inner"])

    axes = labelled(axes, "Position in the chain", "Decoder iteration", run.title)
    extent = 0.5, profile.shape[1] + 0.5, 0, iterations.max()
    image = axes.imshow(
        profile, cmap="Blues", vmin=0, origin="lower", aspect="auto", interpolation="nearest", extent=extent
    )
    axes.grid(False)
    bar, size = axes.figure.colorbar(image, ax=axes, pad=0.03), axes.xaxis.label.get_fontsize()
    bar.set_label("Bit error probability", fontsize=size)
    bar.ax.tick_params(labelsize=size)
    columns = {"iteration": iterations.ravel(), "position": positions.ravel(), "bit_error": profile.ravel()}
    return Plot(axes, " ".join(run.title), {"wave": columns}, run.facts, run.notes)


def _follow(
    ensemble: Ensemble,
    model: ChannelModel,
    point: float | None,
    passes: int | None,
    inner: int,
    workers: int | None,
    progress: Progress,
) -> _LabelledRun:
    channel, detection = model.channel, model.detection
    inner, notes = whole_number("The number of iterations between passes", inner, 1), list[str]()
    if point is None:
        point, notes = _telling_point(ensemble, model, workers, portion(progress, 0, 0.5))
    step = portion(progress, 0.5, 1)
    path, decoded = follow(ensemble, model, point, passes=passes, inner=inner, progress=step)
    count = len(path.bit_error)
    where = noise_model(channel).point_text(point)
    outcome = {True: "Decoded", False: "At rest", None: "Still moving"}[decoded]
    facts: dict[str, Any] = {point_name(channel): point, "passes": count, "inner": inner}
    iterations = f"{inner:,} decoder iteration{'s' if inner > 1 else ''}"
    note = f"{outcome} at {where} after {count:,} passes of {iterations}."
    note += f" The bit error probability is then {path.bit_error[-1]:.2g}." if not decoded else ""
    facts |= {"decoded": bool(decoded), "detector": detection.summary(channel)}
    chosen = {"most_passes": passes, "inner": inner, "seed": model.seed}
    title, link = described(ensemble, channel, f" at {where}; {detection.label(channel)}", chosen)
    return _LabelledRun(path, title, facts | link, [*notes, *detection.notes(channel), note])


def _telling_point(
    ensemble: Ensemble, model: ChannelModel, workers: int | None, progress: Progress
) -> tuple[float, list[str]]:
    """A round number at which decoding works, but not easily; and a note if that is only a guess."""
    channel, noise, stride = model.channel, model.noise, model.stride
    found = thresholds(
        ensemble,
        channel,
        only=("bp", "coupled"),
        precision=0.03 * stride,
        **vars(model.detection),
        seed=model.seed,
        workers=workers,
        progress=progress,
    )
    assert found.bp is not None
    if found.coupled is not None and abs(found.coupled.value - found.bp.value) > 0.2 * stride:
        point = (2 * found.coupled.value + found.bp.value) / 3
    else:
        level = found.bp.value * -noise.better
        room = min(level - noise.lowest, noise.highest - level)
        point = found.bp.value + noise.better * min(0.15 * stride, 0.03 * abs(room))
    point = round(point, 2 - round(math.log10(stride)))
    if all(threshold.converged for threshold in (found.bp, found.coupled) if threshold is not None):
        return point, []
    return point, [
        f"The search for the threshold did not converge, so {point:g} is only a guess at a telling point. "
        f"Choose one with --{point_name(channel)}."
    ]
