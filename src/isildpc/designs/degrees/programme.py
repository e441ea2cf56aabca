"""Minimising the largest of several gaps by linear programmes, each within a trust region."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from isildpc.designs.degrees.pace import Pace
from isildpc.designs.degrees.polynomials import Degrees
from isildpc.designs.degrees.tunnel import Needs, Tunnel
from isildpc.designs.space import DegreeSpace

_FEWER = 0.998
"""By default, the variables of degree 2 are at most this share of the checks."""
_MOST_STEPS, _MOST_CUTS = 150, 60
_LARGEST_RADIUS = 0.2


class Trial(NamedTuple):
    shares: np.ndarray
    gap: float
    needs: Needs


@dataclass(frozen=True, eq=False)
class Programme:
    degrees: Degrees
    space: DegreeSpace
    sources: Sequence[Tunnel | Pace]
    stride: float
    tolerance: float
    """A step that promises less than this ends a descent."""

    def trial(self, shares: np.ndarray, gap: float) -> Trial:
        """Evaluate a design.

        From the guess `gap`, the linearisation is moved to the gap that the design has.
        """
        for _ in range(30):
            found = [source.needs(shares, gap) for source in self.sources]
            needs = Needs(*(np.concatenate(part) for part in zip(*found, strict=True)))
            change = float(needs.gaps.max()) - gap
            if abs(change) < 0.03 * self.stride or isinstance(self.sources[0], Pace):
                break
            gap += min(max(change, -self.stride / 2), self.stride / 2)
        return Trial(shares, float(needs.gaps.max()), needs)

    def nearest(self, shares: np.ndarray, allowed: np.ndarray) -> np.ndarray | None:
        """The design within the limits that the least movement of edges between degrees leads to."""
        size, sides = len(shares), [np.log(self.degrees.variables), np.log(self.degrees.checks)]
        spacings = np.concatenate([np.diff(side, append=side[-1]) for side in sides]) + 1e-3
        running = np.tri(size)
        rows = np.block([[running, -np.eye(size)], [-running, -np.eye(size)]])
        distances = LinearConstraint(rows, ub=np.append(running @ shares, -running @ shares))
        found = milp(
            np.append(np.zeros(size), spacings),
            constraints=[distances, self._limits(size)],
            bounds=Bounds(0, np.append(allowed, np.full(size, np.inf))),
        )
        return None if found.x is None else self._cleaned(found.x[:size])

    def descend(self, best: Trial, allowed: np.ndarray, radius: float = 0.05) -> Iterator[Trial]:
        """Yields the best so far after every step."""
        cuts: list[Trial] = []
        yield best
        for _ in range(_MOST_STEPS):
            shares, promised = self._step(best, cuts, allowed, radius)
            if best.gap - promised < self.tolerance or radius < 1e-5:
                return
            tried = self.trial(shares, promised)
            if isinstance(self.sources[0], Pace):
                # With a limit on iterations there is one smooth gap, which a single tangent models badly. So
                # the tangents at earlier designs are kept as constraints.
                cuts = [*cuts[-_MOST_CUTS:], best if tried.gap < best.gap else tried]
            elif tried.gap > (best.gap + promised) / 2:
                # The step gained under half its promise, so it has left a curved valley. A short second step
                # often leads back into it.
                second = self.trial(*self._step(tried, [], allowed, radius / 2))
                tried = second if second.gap < tried.gap else tried
            kept = (best.gap - tried.gap) / (best.gap - promised)
            shrink = 0.85 if cuts else 0.4
            radius = min(radius * (2 if kept > 0.6 else 1 if kept > 0.1 else shrink), _LARGEST_RADIUS)
            yield (best := tried if kept > 0 else best)

    def _step(
        self, best: Trial, cuts: list[Trial], allowed: np.ndarray, radius: float
    ) -> tuple[np.ndarray, float]:
        """The best design within `radius` by the linear model, and the gap that the model gives it."""
        gaps, gradients = best.needs
        for cut in cuts:
            here = cut.needs.gaps + cut.needs.gradients @ (best.shares - cut.shares)
            gaps = np.append(gaps, best.gap - np.abs(best.gap - here))
            gradients = np.vstack([gradients, cut.needs.gradients])
        slack, columns = (best.gap - gaps) / self.stride, np.flatnonzero(allowed)
        slopes = gradients[:, columns] / self.stride
        scales = 1 + np.abs(slopes).max(axis=1)
        rows = np.column_stack([slopes, -np.ones(len(slopes))]) / scales[:, None]
        near, limits = best.shares[columns], self._limits(1)
        found = milp(
            np.append(np.zeros(len(columns)), 1),
            constraints=[
                LinearConstraint(rows, ub=(slack + slopes @ near) / scales),
                LinearConstraint(limits.A[:, [*columns, -1]], limits.lb, limits.ub),
            ],
            bounds=Bounds(np.append((near - radius).clip(0), -1), np.append(near + radius, math.inf)),
            options={"presolve": False},
        )
        if found.x is None:
            return best.shares, best.gap
        shares = np.zeros(len(allowed))
        shares[columns] = found.x[:-1]
        return self._cleaned(shares), best.gap + float(found.x[-1]) * self.stride

    def _cleaned(self, shares: np.ndarray) -> np.ndarray:
        sides = self.degrees.split(np.where(shares > 1e-9, shares, 0))
        return np.concatenate([side / side.sum() for side in sides])

    def _limits(self, more_columns: int) -> LinearConstraint:
        """Both sides sum to 1, the rate is met, and degree 2 keeps its limit."""
        rows = np.pad(self._limit_rows, ((0, 0), (0, more_columns)))
        return LinearConstraint(rows, [1, 1, 0, -np.inf], [1, 1, 0, 0])

    @cached_property
    def _limit_rows(self) -> np.ndarray:
        dv, dc, space = self.degrees.variables, self.degrees.checks, self.space
        twos = _FEWER * (1 - space.rate) if space.max_degree_two is None else space.max_degree_two
        return np.block(
            [
                [np.ones(len(dv)), np.zeros(len(dc))],
                [np.zeros(len(dv)), np.ones(len(dc))],
                [100 / dv, -100 / (1 - space.rate) / dc],
                [100 * ((dv == 2) - twos) / dv, np.zeros(len(dc))],
            ]
        )
