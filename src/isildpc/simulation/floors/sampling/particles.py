"""Particles: frames that keep their words and their noise, so that a sampler can change and retry them."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from isildpc.channels.channel import alphabet_of, noise_model, response_of
from isildpc.channels.noise import Disturbance
from isildpc.channels.transmitter import disturb
from isildpc.codes.encoder import encoder_of, fill_parity
from isildpc.compute.filters import CyclicFilter
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import GROUP, LANES, rows_like
from isildpc.link.frames.samples import sample_rows
from isildpc.link.tracing import Tracer, as_groups, as_rows
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.kernels import (
    add_scaled,
    copy_bits,
    copy_lanes,
    grade,
    inner_products,
    scale_frames,
    take_frames,
)
from isildpc.simulation.floors.sampling.ladder import FAILED, WAVERING, watched_iterations

_PATIENCE, _LEAST_PASSES = 0.2, 3
"""A cut ends a frame whose decisions stand still for this share of its iterations, and so many passes."""
_HANDLING = 4
"""Making and moving a frame costs about so many iterations."""
_Columns = TypeVar("_Columns", bound=tuple[np.ndarray, ...])


class Verdict(NamedTuple):
    grades: np.ndarray
    wrong: np.ndarray
    """[4, group, column]: the bits wrong at the end, after any and after all of the last iterations, and at
    first.
    """


class Signal(NamedTuple):
    words: np.ndarray
    symbols: np.ndarray
    clean: np.ndarray
    """The samples without noise. Like the symbols, they are laid out as [part, step, lane]."""


class Rows(NamedTuple):
    """Some particles with a row for each, which is the form to choose from."""

    bits: np.ndarray
    """[frame, 5, column]: the word, and then the wrong bits as in a `Verdict`."""
    noise: np.ndarray
    grades: np.ndarray

    def at(self, indices: np.ndarray) -> "Rows":
        return Rows(*(part[indices] for part in self))


@dataclass
class Particles:
    signal: Signal
    noise: np.ndarray
    """Standard normal, so that it holds for any noise level."""
    verdict: Verdict

    def __len__(self) -> int:
        return len(self.verdict.grades)

    def failing_weight(self, weights: np.ndarray) -> float:
        return float(weights @ (self.verdict.grades == FAILED))

    def adopt(self, other: "Particles", chosen: np.ndarray) -> None:
        """Take over the `chosen` ones of the other particles."""
        packed = np.packbits(chosen, bitorder="little")
        by_part, by_group = packed.view("<u2"), packed.view("<u8")
        np.copyto(self.verdict.grades, other.verdict.grades, where=chosen)
        copy_bits(other.verdict.wrong, by_group, self.verdict.wrong)
        copy_lanes(other.noise, by_part, self.noise)
        if other.signal is not self.signal:
            copy_bits(other.signal.words, by_group, self.signal.words)
            copy_lanes(other.signal.symbols, by_part, self.signal.symbols)
            copy_lanes(other.signal.clean, by_part, self.signal.clean)

    def rows(self, indices: np.ndarray) -> Rows:
        noise = np.empty((len(indices), self.noise.shape[1]), np.float32)
        take_frames(self.noise, indices, noise)
        side_by_side = np.concatenate([self.signal.words, *self.verdict.wrong], axis=1)
        bits = as_rows(side_by_side, indices).reshape(len(indices), 5, self.signal.words.shape[1])
        return Rows(bits, noise, self.verdict.grades[indices])


class Cut(NamedTuple):
    """When to give up on a frame that the real receiver goes on with."""

    iterations: int
    patience: int
    """It gives up sooner once the decisions have stood still for so many iterations; with 0, never."""


class _Judge(NamedTuple):
    tracer: Tracer
    grades: np.ndarray
    """Of a frame that has a wrong message bit at each stage."""
    sigma: float


@dataclass
class Rig:
    """The link of an experiment, for one job: it makes random frames, and judges any."""

    experiment: Experiment
    random: np.random.Generator
    cancelled: threading.Event | None = None
    work: int = 0
    """Its cost so far in iterations of a frame, which is the same on every machine."""

    def __post_init__(self) -> None:
        experiment, self._judges = self.experiment, dict[tuple[float, Cut | None], _Judge]()
        self.cut: Cut | None = None
        """As `briefly` has set it."""
        self.layout, self.transmitter = experiment.layout, experiment.transmitter
        self.alphabet = alphabet_of(experiment.channel)
        self.steps = self.transmitter.ring_length(self.layout.symbol_cuts[-1])
        self.counted = experiment.counted_columns
        self._is_counted = np.zeros(experiment.code.n, np.uint64)
        self._is_counted[self.counted] = ~np.uint64(0)
        response = response_of(experiment.channel)
        self._filters = CyclicFilter(response), CyclicFilter(response, matched=True)
        self.batch = GROUP * max(2, min(8, 2**16 // experiment.code.n))
        """How many fresh frames to make at once."""

    def cut_after(self, iterations: int) -> Cut | None:
        """About so many iterations. None where giving up there would save little, or could hide a failure."""
        receiver = self.experiment.receiver
        cut = max(iterations, 5 * receiver.inner)
        can_be_cut = receiver.early_stop and receiver.window is None and receiver.iterations >= 2 * cut
        patience = max(round(_PATIENCE * cut), _LEAST_PASSES * receiver.inner)
        return Cut(cut, patience) if can_be_cut else None

    @contextmanager
    def briefly(self, cut: Cut | None) -> Iterator[None]:
        """Within this it gives up on frames by the `cut` that `cut_after` gave.

        Such a frame is at least slow, so every failure of the real receiver has some grade.
        """
        self.cut, before = cut, self.cut
        try:
            yield
        finally:
            self.cut = before

    def check_cancelled(self, *_: object) -> None:
        if self.cancelled is not None and self.cancelled.is_set():
            raise CancelledError

    def sigma_at(self, point: float) -> float:
        return noise_model(self.experiment.channel).disturbance(self.experiment.noise_level_at(point)).sigma

    def room(self, frames: int) -> np.ndarray:
        return sample_rows(frames // LANES, self.steps)

    def normal(self, frames: int) -> np.ndarray:
        noise = self.room(frames)
        disturb(Disturbance(1.0, 0.0), self.key(), 0, noise)
        return noise

    def key(self) -> np.uint64:
        return np.uint64(self.random.bit_generator.random_raw())

    def random_words(self, frames: int) -> np.ndarray:
        words = self.random.bit_generator.random_raw((frames // GROUP, self.experiment.code.n))
        for group in () if self.experiment.coset else words:
            fill_parity(encoder_of(self.experiment.code), group)
        return words

    def symbols_of(self, words: np.ndarray) -> np.ndarray:
        symbols = self.room(GROUP * len(words)).view(np.uint32)
        self.transmitter.modulate(words, self.layout.sent, symbols)
        return symbols

    def signal_of(self, words: np.ndarray) -> Signal:
        symbols = self.symbols_of(words)
        clean = rows_like(symbols).view(np.float32)
        self.transmitter.filter(symbols, clean)
        return Signal(words, symbols, clean)

    def filtered(self, values: np.ndarray, matched: bool = False) -> np.ndarray:
        out = rows_like(values)
        self._filters[matched].apply(values, out)
        return out

    def judge(self, signal: Signal, noise: np.ndarray, point: float) -> Verdict:
        if (key := (point, self.cut)) not in self._judges:
            self._judges = dict([*self._judges.items()][-2:]) | {key: self._new_judge(point)}
        tracer, by_stage, sigma = self._judges[key]
        observed = scratch("judged samples", len(noise), self.steps)
        add_scaled(signal.clean, sigma, noise, observed)
        trace = tracer.trace(signal.words, observed, self.cancelled)
        frames, cut = len(trace.iterations), self.cut.iterations if self.cut else 0
        wrong, grades = np.empty((4, *signal.words.shape), np.uint64), np.empty(frames, np.int64)
        iterations = grade(trace, by_stage, self._is_counted, cut, wrong, grades)
        self.work += iterations + _HANDLING * frames * self.layout.positions
        return Verdict(grades, wrong)

    def _new_judge(self, point: float) -> _Judge:
        experiment, cut = self.experiment, self.cut or Cut(self.experiment.receiver.iterations, 0)
        receiver = replace(experiment.receiver, iterations=cut.iterations)
        early, late = watched_iterations(cut.iterations)
        grades = [*range(WAVERING - len(early), WAVERING), *[WAVERING] * len(late), FAILED]
        sigma, watched = self.sigma_at(point), [*early, *late]
        tracer = Tracer(
            self.layout, receiver, experiment.channel, sigma, watched, experiment.coset, cut.patience
        )
        return _Judge(tracer, np.array(grades), sigma)

    def particles(self, signal: Signal, noise: np.ndarray, point: float) -> Particles:
        return Particles(signal, noise, self.judge(signal, noise, point))

    def from_rows(self, rows: Rows) -> Particles:
        noise, groups = self.room(len(rows.noise)), [as_groups(bits) for bits in rows.bits.transpose(1, 0, 2)]
        noise[:] = rows.noise.reshape(-1, LANES, self.steps).transpose(0, 2, 1)
        return Particles(self.signal_of(groups[0]), noise, Verdict(rows.grades, np.stack(groups[1:])))


def largest_crowd(n: int) -> int:
    """How many times the usual frames a sampler may hold at once, with a code of this length."""
    return max(1, min(4, 2**15 // n))


def joined(parts: list[_Columns]) -> _Columns:
    """Named tuples of arrays, end to end."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def resampled(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Indices in proportion to the weights, evenly spaced so that chance adds little."""
    edges = weights.cumsum()
    marks = (np.arange(count) + random.random()) * (edges[-1] / count)
    # Rounding can put a mark past the last frame that has any weight.
    return np.minimum(edges.searchsorted(marks, side="right"), edges.searchsorted(edges[-1]))


def dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The inner product of each frame's samples."""
    sums = np.empty(LANES * len(left), np.float32)
    inner_products(left, right, sums)
    return sums.astype(np.float64)


def scaled(samples: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Each frame's samples times its factor."""
    out = rows_like(samples)
    scale_frames(samples, factors.astype(np.float32), out)
    return out
