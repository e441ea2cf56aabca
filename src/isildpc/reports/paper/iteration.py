"""Plain iteration of the erasure recursion of a regular chain: the second opinion on a disputed cell.

It is written out on its own, so that it shares no search and no recursion with the thresholds.
"""

from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.compute.jit import inline, kernel
from isildpc.transfer.erasure.function import erasure_transfer

_DECODED, _STILL = 1e-9, 1e-13
_ROUND, _MAX_ITERATIONS = 2_000, 4_000_000


class Ending(NamedTuple):
    decoded: bool | None
    """None if it was still moving at the last iteration allowed."""
    iterations: int

    def __str__(self) -> str:
        verb = {True: "decodes in", False: "comes to a halt after", None: "is still undecided after"}
        return f"{verb[self.decoded]} {self.iterations:,} iterations"


def iterate(
    channel: Channel,
    epsilon: float,
    dv: int,
    memory: int = 0,
    spread: tuple[int, ...] | None = None,
    *,
    as_printed: bool = False,
) -> Ending:
    """Iterate a rate-1/2 chain from no knowledge. `as_printed` takes the averages outside the powers."""
    g = erasure_transfer(channel).value(np.linspace(0, 1, 2**14 + 1), epsilon)
    length = 6 * memory + 24 if memory else 1
    shape = length + memory, memory + 1
    to_checks, to_variables = np.zeros(shape), np.ones(shape)
    edges = np.array(spread or [], dtype=np.int64)
    for start in range(0, _MAX_ITERATIONS, _ROUND):
        steps, worst, moved = _run(g, dv, edges, as_printed, to_checks, to_variables)
        if steps < _ROUND or worst < _DECODED or moved < _STILL:
            return Ending(worst < _DECODED, start + steps)
    return Ending(None, _MAX_ITERATIONS)


@kernel
def _run(
    g: np.ndarray, dv: int, edges: np.ndarray, as_printed: bool, p: np.ndarray, q: np.ndarray
) -> tuple[int, float, float]:
    """p[t, j] and q[t, j] are the erasure rates between the checks at t and the variables at t - j."""
    width = p.shape[1]
    worst = moved = 1.0
    for step in range(_ROUND):
        worst = moved = 0.0
        for t in range(len(p) - width + 1):
            mean = prior = others = 0.0
            for j in range(width):
                mean += q[t + j, j] / width
            if len(edges):
                prior = 1.0
                for j in range(width):
                    prior *= _power(q[t + j, j], edges[j])
            elif as_printed:
                for j in range(width):
                    prior += _power(q[t + j, j], dv) / width
                    others += _power(q[t + j, j], dv - 1) / width
            else:
                prior, others = _power(mean, dv), _power(mean, dv - 1)
            place = min(prior, 1 - 1e-15) * (len(g) - 1)
            detector = g[int(place)] + (place - int(place)) * (g[int(place) + 1] - g[int(place)])
            for j in range(width):
                if len(edges):
                    others = prior / q[t + j, j] if edges[j] and prior > 0 else 0.0
                # The floor keeps decoded positions out of the slow subnormal numbers.
                new = max(detector * others, 1e-15)
                worst, moved = max(worst, new), max(moved, abs(new - p[t + j, j]))
                p[t + j, j] = new
        for t in range(len(p)):
            _check(p[t], q[t], dv, edges, as_printed)
        if worst < _DECODED or moved < _STILL:
            return step + 1, worst, moved
    return _ROUND, worst, moved


@inline
def _check(p: np.ndarray, q: np.ndarray, dv: int, edges: np.ndarray, as_printed: bool) -> None:
    known = 1.0 if len(edges) else 0.0
    for j in range(len(p)):
        if len(edges):
            known *= _power(1 - p[j], 2 * edges[j])
        else:
            known += (_power(1 - p[j], 2 * dv - 1) if as_printed else 1 - p[j]) / len(p)
    if not len(edges) and not as_printed:
        known = _power(known, 2 * dv - 1)
    for j in range(len(p)):
        q[j] = max(1 - (known / (1 - p[j]) if len(edges) else known), 1e-15)


@inline
def _power(base: float, exponent: int) -> float:
    result = 1.0
    for _ in range(exponent):
        result *= base
    return result
