"""A channel as analysis sees it: a message algebra, a detector, and the scale on which noise is searched."""

from functools import cached_property

import numpy as np

from isildpc.analysis.requests import DEFAULT_TARGET
from isildpc.channels.channel import Channel, deinterleaved, noise_model, trellis_of
from isildpc.channels.noise import QUANTITIES
from isildpc.compute.threads import resolve_workers
from isildpc.compute.vector_random import stream_key
from isildpc.ensembles.ensemble import Ensemble, edge_types_of
from isildpc.errors import InputError, real_number, whole_number
from isildpc.evolution.algebra import ERASURES, Algebra, density_algebra
from isildpc.evolution.block_limits import Search, information_limit
from isildpc.evolution.curve import Limit
from isildpc.evolution.fixed_points import Bounds
from isildpc.evolution.recursion import Recursion
from isildpc.transfer.erasure.chain import ChainTooLarge
from isildpc.transfer.erasure.function import erasure_transfer
from isildpc.transfer.protocol import GenieTransfer, TernaryTransfer, Transfer
from isildpc.transfer.sampler import Sampler
from isildpc.transfer.surrogate import Surrogate

STREAMS = ("table", "bp", "coupled", "map", "sir", "rate", "curve")
"""The independent streams of one seed."""


class ChannelModel:
    """`method` is exact, quantised or sampled. What has been sampled so far is kept for later calls."""

    def __init__(self, channel: Channel, seed: int = 0, workers: int | None = None) -> None:
        if not isinstance(channel, Channel):
            raise InputError(f"Expected a Channel, such as Channel([1, 2, 1]), not {type(channel).__name__}.")
        self.channel, self.seed = channel, whole_number("The seed", seed, 0)
        self.noise = noise_model(channel)
        self.stride = self.noise.stride
        self._simplest, self._workers = deinterleaved(channel), resolve_workers(workers)
        self.genie = GenieTransfer(self._simplest)

    @cached_property
    def _closed_form(self) -> tuple[Transfer | None, str]:
        """The detector if it needs no sampling; or else why erasures do."""
        if self._simplest.memory == 0 and not self._simplest.precoder:
            return self.genie, ""
        if self.noise.is_additive:
            return None, ""
        if not self._simplest.ternary:
            return None, "This channel's messages under erasures are not ternary, so the detector is sampled."
        try:
            return TernaryTransfer(erasure_transfer(self._simplest)), ""
        except ChainTooLarge as error:
            return None, f"{error} So the detector is sampled."

    @property
    def method(self) -> str:
        return (
            "sampled" if self._closed_form[0] is None else "quantised" if self.noise.is_additive else "exact"
        )

    @property
    def notes(self) -> list[str]:
        return [self._closed_form[1]] if self._closed_form[1] else []

    @property
    def algebra(self) -> Algebra:
        return ERASURES if self.method == "exact" else density_algebra()

    @property
    def transfer(self) -> Transfer:
        return self._closed_form[0] or self.surrogate

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self._simplest, self._workers)

    @cached_property
    def surrogate(self) -> Surrogate:
        return Surrogate(self.sampler, self.key("table"))

    def key(self, stream: str, *path: int) -> np.uint64:
        return stream_key(self.seed, STREAMS.index(stream), *path)

    def recursion(
        self, ensemble: Ensemble, transfer: Transfer | None = None, positions: int = 1
    ) -> Recursion:
        types, precoded = edge_types_of(ensemble).normalised(), self.channel.precoder
        return Recursion(types, self.algebra, transfer or self.transfer, positions, precoded=precoded)

    def information_limit(self, rate: float, transfer: Transfer | None = None) -> Limit:
        start = self.noise.near_capacity(rate)
        bounds = Bounds(self.noise.lowest, self.noise.highest, self.stride, 0)
        return information_limit(transfer or self.transfer, self.algebra, rate, start, bounds)

    def search(
        self, rate: float, tolerance: float, target: float = DEFAULT_TARGET, reach: float = 0.25
    ) -> Search:
        """A search up to `reach` strides past the information limit, which no code of this rate can pass."""
        lowest, highest = self.noise.lowest, self.noise.highest
        cap = min(self.information_limit(rate).noise_level + reach * self.stride, highest)
        return Search(Bounds(lowest, cap, self.stride, tolerance), self.genie, target)

    def point_of(self, noise_level: float, rate: float) -> float:
        """The noise level in the user's unit, for a code of this rate."""
        return self.noise.point_of(noise_level, rate)

    def noise_level_of(self, point: float, rate: float) -> float:
        what, lowest, highest, _ = QUANTITIES[self.noise.quantities[0]]
        return self.noise.noise_level_of(real_number(what, point, lowest, highest), rate)

    def entropy_at(self, noise_level: float) -> float:
        """h = H(Z|Y)."""
        return self.noise.entropy(trellis_of(self.channel), noise_level)


def checked_precision(model: ChannelModel, kind: str, precision: float | None) -> float:
    """The half-width to work to: the caller's, if the method can reach it."""
    if model.method == "exact":
        default, finest = (1e-5, 1e-7) if kind == "coupled" else (1e-6, 1e-9)
    elif model.method == "quantised":
        default, finest = 1e-3, 5e-5
    else:
        default, finest = 0.01 * model.stride, 2e-4 * model.stride
    if precision is None:
        return default
    if real_number("The precision", precision) < finest:
        raise InputError(
            f"The precision must be at least {finest:g}, the limit of the {model.method} method here, "
            f"not {precision:g}."
        )
    return min(float(precision), 0.1 * model.stride)
