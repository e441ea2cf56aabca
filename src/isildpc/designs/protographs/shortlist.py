"""The candidates with the smallest rough gaps: from listing a small space, or annealing in a large one."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from isildpc.compute.threads import thread_map
from isildpc.designs.protographs.annealing import DRAWS, anneal, rank
from isildpc.designs.protographs.rough import Rough
from isildpc.designs.protographs.structure import Rules, fingerprint
from isildpc.designs.space import ProtographSpace

LENGTH = 600
MARGIN = 0.25
"""In strides: how far a rough gap may mislead about which of two candidates is better."""
_MOST_LISTED = 250_000
_WALKS, _BATCH = 32, 256
_WORK, _MOVES = 3_000_000, 2000
"""One walk's round ends after so many messages, which take about 20 ms, or after so many moves."""
_HOTTEST, _COLDEST = 0.12, 0.008


class Shortlist:
    """The best candidates so far.

    The work is cut into fixed pieces, so the workers cannot change the list.
    """

    def __init__(
        self, space: ProtographSpace, rough: Rough, precoded: bool, stride: float, workers: int
    ) -> None:
        twos = -1 if space.max_degree_two is None else math.floor(space.max_degree_two * space.columns + 1e-9)
        self.rules = Rules(rough.sent, space.max_edges, space.max_degree, twos, precoded)
        self._space, self._rough, self._stride, self._workers = space, rough, stride, workers
        self._found: dict[int, tuple[float, np.ndarray]] = {}

    @property
    def entries(self) -> list[tuple[float, np.ndarray]]:
        """Rough gaps and their candidates, best first."""
        return list(self._found.values())

    @property
    def best_gap(self) -> float:
        return next(iter(self._found.values()), (math.inf,))[0]

    @property
    def size_of_the_space(self) -> int:
        """The number of candidates, if those that differ only in the order of their columns count once."""
        kinds = (self._space.max_edges + 1) ** (self._space.shape[0] * self._space.rows)
        return math.prod(math.comb(kinds + count - 1, count) for count in self._column_counts)

    def fill(self, seed: int, start: np.ndarray | None, effort: float = 1.0) -> Iterator[float]:
        """Yields the share of the work that is done."""
        if start is not None:
            self._add(start[None], np.array([self._gap_of(start)]))
        if self.size_of_the_space <= _MOST_LISTED * effort:
            return self._list()
        rounds = math.ceil(effort * min(15 + 1.5 * math.prod(self._space.shape), 200))
        return self._anneal(seed, start, rounds, _HOTTEST if effort == 1 else 3 * _COLDEST)

    @property
    def _column_counts(self) -> tuple[int, int]:
        return self._space.columns - len(self._space.punctured), len(self._space.punctured)

    def _gap_of(self, candidate: np.ndarray) -> float:
        return float(rank(candidate[None], self.rules, self._rough, math.inf, 0.0)[0])

    def _list(self) -> Iterator[float]:
        space, margin, done = self._space, MARGIN * self._stride, 0
        entries = range(space.max_edges + 1)
        kinds = np.array(list(itertools.product(entries, repeat=space.shape[0] * space.rows)))
        sent, punctured = self._column_counts
        choices = (
            first + second
            for first in itertools.combinations_with_replacement(range(len(kinds)), sent)
            for second in itertools.combinations_with_replacement(range(len(kinds)), punctured)
        )
        order = np.argsort(np.argsort(~self.rules.sent, kind="stable"))
        while chosen := list(itertools.islice(choices, _WALKS * _BATCH)):
            candidates = kinds[np.array(chosen)[:, order]].transpose(0, 2, 1).reshape(-1, *space.shape).copy()
            ranked = functools.partial(
                rank, rules=self.rules, rough=self._rough, ceiling=self.best_gap + margin, margin=margin
            )
            gaps = thread_map(ranked, np.array_split(candidates, _WALKS), self._workers)
            self._add(candidates, np.concatenate(gaps))
            yield (done := done + len(chosen)) / self.size_of_the_space

    def _anneal(self, seed: int, start: np.ndarray | None, rounds: int, hottest: float) -> Iterator[float]:
        generators = np.random.default_rng(seed).spawn(_WALKS)
        states = [
            start.clip(0, self._space.max_edges)
            if start is not None and (walk % 2 or hottest < _HOTTEST)
            else self._random_candidate(generator)
            for walk, generator in enumerate(generators)
        ]
        gaps = np.array([self._gap_of(state) for state in states])
        # A large matrix has more entries that each move the gap by less.
        scale = self._stride * min(1.0, 8 / self._space.columns)
        for index, temperature in enumerate(np.geomspace(hottest, _COLDEST, rounds) * scale):

            def walk(which: int, temperature: float = temperature) -> tuple[float, np.ndarray, np.ndarray]:
                draws = generators[which].random((_MOVES, DRAWS))
                return anneal(states[which], gaps[which], self.rules, self._rough, temperature, _WORK, draws)

            lasts, kept, kept_gaps = zip(*thread_map(walk, range(_WALKS), self._workers), strict=True)
            gaps[:] = lasts
            self._add(np.concatenate(kept), np.concatenate(kept_gaps))
            if index > rounds // 3:  # the walk that is worst off starts again from a good one
                order = np.argsort(gaps, kind="stable")
                source = order[index % (_WALKS // 4)]
                states[order[-1]], gaps[order[-1]] = states[source].copy(), gaps[source]
            yield (index + 1) / rounds

    def _random_candidate(self, generator: np.random.Generator) -> np.ndarray:
        space = self._space
        slots = np.repeat(np.arange(space.shape[0] * space.rows), space.max_edges)
        degree = min(3, space.max_degree, len(slots))
        columns = [
            np.bincount(generator.choice(slots, degree, replace=False), minlength=slots[-1] + 1)
            for _ in range(space.columns)
        ]
        return np.array(columns).T.reshape(space.shape).copy()

    def _add(self, candidates: np.ndarray, gaps: np.ndarray) -> None:
        found = dict(self._found)
        for index in np.flatnonzero(gaps < min(self.best_gap, gaps.min()) + MARGIN * self._stride):
            mark = int(fingerprint(candidates[index], self.rules.sent))
            found.setdefault(mark, (float(gaps[index]), candidates[index].copy()))
        self._found = dict(sorted(found.items(), key=lambda item: item[1][0])[:LENGTH])
