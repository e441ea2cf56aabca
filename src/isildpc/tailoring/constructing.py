"""`construct`: a finite code from an ensemble, for any channel or with some in mind."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from isildpc.codes.building.construction import constructed
from isildpc.codes.code import Code
from isildpc.compute.progress import Progress, portion, silent
from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import InputError

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel

_FLOOR, _ROUNDS = 1e-10, 60
"""Sets are weighed at the noise where they would fail so often, and mended in so many rounds."""


def construct(
    ensemble: Ensemble,
    n: int,
    *,
    quasi_cyclic: bool = False,
    lift: int | None = None,
    seed: int = 0,
    girth: int | None = None,
    method: str = "peg",
    channel: "Channel | Iterable[Channel] | None" = None,
    progress: Progress = silent,
) -> Code:
    """Build a code of about `n` bits from an ensemble.

    By default the edges are placed by progressive edge growth (Hu, Eleftheriou and Arnold), within the
    degrees that the ensemble gives. Short cycles are then removed by swaps. No two columns are identical,
    unless variables of degree 1 must share a check at any length.

    Parameters
    ----------
    ensemble : Ensemble
        The ensemble to draw from. A coupled one needs a length.
    n : int
        The number of bits, punctured ones included; for a chain, the bits at each position. It is rounded to
        the nearest size that the ensemble can have.
    quasi_cyclic : bool
        Whether to build the code from circulants, of a size that is chosen for you.
    lift : int, optional
        The size of the circulants. It implies `quasi_cyclic`.
    seed : int
        One seed gives one code.
    girth : int, optional
        The length, in edges, of the shortest cycle that may be left.
    method : {"peg", "random"}
        "random" matches edges at random and removes 4-cycles. It gives the codes of version 0.1 from their
        seeds.
    channel : Channel or iterable of Channel, optional
        Channels with Gaussian noise. The sets of bits that would harm the code most on them are then broken
        up, by other edges or shifts and by the order of sending. That can take a minute.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Code
        It knows its ensemble, and any lift and positions.

    Raises
    ------
    InputError
        If `n` is too small to avoid parallel edges or identical columns.

    Warns
    -----
    UserWarning
        If the girth is not reached, or if a brief search finds codewords so light that they set a high floor.

    Examples
    --------
    >>> from isildpc import Regular
    >>> code = construct(Regular(3, 6), 1000, seed=1)
    >>> code.n, code.m, code.girth
    (1000, 500, 8)
    """
    channels = [] if channel is None else _checked_channels(channel)
    share = 0.1 if channels else 1.0
    mended = (
        partial(_for_the_channels, channels, seed, girth or 6, portion(progress, share, 1))
        if channels
        else None
    )
    return constructed(
        ensemble, n, quasi_cyclic=quasi_cyclic, lift=lift, seed=seed, girth=girth, method=method,
        progress=portion(progress, 0, share), mended=mended,
    )  # fmt: skip


def _checked_channels(channel: "Channel | Iterable[Channel]") -> list["Channel"]:
    from isildpc.channels.channel import noise_model
    from isildpc.designs.designing import checked_channels

    if not noise_model((channels := checked_channels(channel))[0]).is_additive:
        raise InputError("Harmful sets are weighed with Gaussian noise. With erasures, leave out --channel.")
    return channels


def _for_the_channels(
    channels: Sequence["Channel"], seed: int, girth: int, progress: Progress, code: Code
) -> Code:
    from isildpc.channels.channel import is_plain
    from isildpc.compute.threads import resolve_workers
    from isildpc.simulation.floors.goal import MOST_BITS
    from isildpc.tailoring.blueprint import baked, blueprint_of, ordered
    from isildpc.tailoring.mending import mend

    if code.n > MOST_BITS:
        raise InputError(f"--channel takes codes of up to {MOST_BITS:,} bits, and this one has {code.n:,}.")
    random, blueprint = np.random.default_rng([seed, 1]), blueprint_of(code)
    blueprint = blueprint if all(map(is_plain, channels)) else ordered(blueprint, 0, random)
    for done, found in enumerate(
        mend(blueprint, channels, _FLOOR, -np.inf, _ROUNDS, random, resolve_workers(None), girth)
    ):
        progress("Breaking up harmful sets", min(1, done / _ROUNDS))
        blueprint = found.blueprint
    return baked(blueprint.code)
