"""Density evolution pass by pass, on the schedule of a turbo equaliser."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.analysis.refinement import accurate_along
from isildpc.analysis.results import Tabular
from isildpc.channels.channel import Channel
from isildpc.compute.blas import one_blas_thread
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Coupled, Ensemble
from isildpc.errors import InputError, whole_number
from isildpc.evolution.recursion import Recursion
from isildpc.tables import Table

MAX_PASSES = 100_000
MAX_PROFILE = 20_000_000
"""Passes times positions."""

Done = Callable[[np.ndarray], bool]
"""Given the profile so far."""


@dataclass(frozen=True, eq=False)
class Trajectory(Tabular):
    """The course of decoding, as `trajectory` returns it. Each array has an entry for each pass.

    Attributes
    ----------
    prior_entropy : numpy.ndarray
        The entropy of the detector's priors in bits, averaged over the positions.
    extrinsic_entropy : numpy.ndarray
        The same for the detector's messages.
    bit_error : numpy.ndarray
        The error probability of the sent bits at the end of the pass. An erased bit is wrong half the time.
    profile : numpy.ndarray
        The bit error probability, with a row for each pass and a column for each position.
    error : float
        If the detector is sampled, its errors amount to a change of the noise. This is a 95% bound on that
        change, in the unit of the point.
    detector : str
        The detector that was used.
    """

    prior_entropy: np.ndarray
    extrinsic_entropy: np.ndarray
    bit_error: np.ndarray
    profile: np.ndarray
    error: float
    detector: str = "bcjr"

    def table(self) -> Table:
        """A row for each pass, with its entropies and its bit error probability.

        Returns
        -------
        Table
            It prints as text, and shows as HTML in a notebook.
        """
        columns = ["pass", "prior entropy", "extrinsic entropy", "bit error probability"]
        values = np.column_stack([self.prior_entropy, self.extrinsic_entropy, self.bit_error]).tolist()
        return Table(columns, [[index + 1, *row] for index, row in enumerate(values)])


def trajectory(
    ensemble: Ensemble,
    channel: Channel,
    point: float,
    *,
    passes: int = 100,
    inner: int = 1,
    detector: str | type | None = None,
    detector_memory: int | None = None,
    turbo: bool = True,
    seed: int = 0,
    workers: int | None = None,
) -> Trajectory:
    """Follow density evolution pass by pass, at one noise level.

    A pass is one run of the detector, and then `inner` flooding iterations of the decoder. The decoder keeps
    its messages from pass to pass.

    Parameters
    ----------
    ensemble : Ensemble
        The codes. A coupled ensemble needs a length.
    channel : Channel
        The taps, the alphabet and the kind of noise.
    point : float
        Eb/N0 in dB at the design rate, or an erasure probability.
    passes : int
        The number of passes.
    inner : int
        The decoder's iterations in each pass.
    detector : str or type, optional
        The name of a detector, a subclass of `Detector`, or "module:Class". The default is as for a
        `Receiver`: the BCJR, where a trellis holds the channel.
    detector_memory : int, optional
        The memory of a shortened detector, in symbols.
    turbo : bool
        If false, the detector runs once, and gets no priors.
    seed : int
        The seed of all sampling. One seed gives one result, whatever `workers` is.
    workers : int, optional
        The number of threads. By default every core is used.

    Returns
    -------
    Trajectory
        The entropies and the bit error probability of each pass.

    Examples
    --------
    >>> from isildpc import Regular
    >>> path = trajectory(Regular(3, 6), Channel("CH-I", noise="erasure"), 0.55, passes=20, inner=5)
    >>> bool(path.bit_error[0] > 0.1), bool(path.bit_error[-1] < 1e-9)
    (True, True)
    """
    model = ChannelModel(channel, seed, workers, Detection(detector, detector_memory, turbo))
    return trajectory_until(lambda _: False, ensemble, model, point, passes, inner)


@one_blas_thread()
def trajectory_until(
    done: Done, ensemble: Ensemble, model: ChannelModel, point: float, passes: int, inner: int
) -> Trajectory:
    """As `trajectory`, but it may end sooner."""
    positions = positions_of(ensemble)
    noise_level = model.noise_level_of(point, ensemble.rate)
    passes = whole_number("The number of passes", passes, 1, min(MAX_PASSES, MAX_PROFILE // positions))
    inner = whole_number("The number of iterations between passes", inner, 1, MAX_PASSES)
    recursion = model.recursion(ensemble, positions=positions)
    records, priors = _record(recursion, noise_level, passes, inner, done)
    error = 0.0
    if model.method == "sampled":
        transfer, error = accurate_along(model, priors, np.full(len(priors), noise_level))
        records, _ = _record(replace(recursion, transfer=transfer), noise_level, passes, inner, done)
    prior, extrinsic, bit_error = records.mean(axis=2)
    return Trajectory(prior, extrinsic, bit_error, records[2], error, str(model.detector))


def positions_of(ensemble: Ensemble) -> int:
    """1, or the length of a chain, which must have one."""
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"Expected an ensemble, such as Regular(3, 6), not {type(ensemble).__name__}.")
    if not isinstance(ensemble, Coupled):
        return 1
    if ensemble.length is None:
        raise InputError("To be followed position by position, a coupled chain needs a length.")
    return ensemble.length


def _record(
    recursion: Recursion, noise_level: float, passes: int, inner: int, done: Done
) -> tuple[np.ndarray, np.ndarray]:
    """records[prior, extrinsic or bit error; pass; position], and one prior for each band of entropy met."""
    algebra = recursion.algebra
    met: dict[float, np.ndarray] = {}
    records = np.empty((3, passes, recursion.positions))
    incoming = recursion.no_messages()
    iterations = recursion.iterations(recursion.ignorance(), noise_level, incoming, inner)
    for index, now in enumerate(islice(iterations, inner - 1, passes * inner, inner)):
        records[:2, index] = incoming.priors @ algebra.entropy, now.extrinsic @ algebra.entropy
        if index < 50 or index % 10 == 0:
            bands, rows = np.unique(np.rint(32 * np.sqrt(np.abs(records[0, index]))), return_index=True)
            met.update(zip(bands.tolist(), incoming.priors[rows], strict=True))
        incoming = now.incoming
        records[2, index] = (now.extrinsic * incoming.priors) @ algebra.bit_error
        if done(records[2, : index + 1]):
            break
    return records[:, : index + 1].clip(0, 1), np.array([met[band] for band in sorted(met)])
