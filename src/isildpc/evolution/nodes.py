"""Kernels for the two halves of an iteration. Messages are arrays [edge type, position, feature]."""

from typing import Any, NamedTuple

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.ensembles.edge_types import NodeTypes


class Sockets(NamedTuple):
    """The node types of one side, each as a run of sockets."""

    starts: np.ndarray
    edges: np.ndarray
    degrees: np.ndarray
    shares: np.ndarray
    """The share of its edge type that ends in each socket."""
    counts: np.ndarray
    groups: np.ndarray
    """For each node type, the slot in which its products are summed."""


def sockets_of(side: NodeTypes, groups: np.ndarray) -> Sockets:
    nodes, edges = np.nonzero(side.degrees)
    degrees = side.degrees[nodes, edges].astype(np.int64)
    starts = np.searchsorted(nodes, np.arange(len(side.counts) + 1))
    shares = side.counts[nodes] * degrees / side.edge_counts[edges]
    return Sockets(starts, edges.copy(), degrees, shares, side.counts.astype(float), groups.astype(np.int64))


@kernel
def products(sockets: Sockets, factors: np.ndarray, groups: Any) -> tuple[np.ndarray, np.ndarray]:
    """Multiply the messages at each node, and sum the products over each group of node types.

    Returns the mean product of a node's other edges, for each edge type; and the product of all its edges,
    summed over the nodes.
    """
    edge_types, positions, features = factors.shape
    size = positions * features
    flat = factors.reshape(edge_types, size)
    others, whole = (
        np.zeros((groups, edge_types, size), factors.dtype),
        np.zeros((groups, size), factors.dtype),
    )
    widest = 0
    for node in range(len(sockets.counts)):
        widest = max(widest, sockets.starts[node + 1] - sockets.starts[node])
    work = np.empty((2 * widest + 2, size), factors.dtype)
    partial, powered, running, square = work[:widest], work[widest:], work[2 * widest], work[2 * widest + 1]
    for node in range(len(sockets.counts)):
        first, last, group = sockets.starts[node], sockets.starts[node + 1], sockets.groups[node]
        running[:] = 1
        for socket in range(first, last):
            own, before = powered[socket - first], partial[socket - first]
            factor = flat[sockets.edges[socket]]
            _power(factor, sockets.degrees[socket] - 1, own, square)
            for i in range(size):
                before[i] = running[i] * own[i]
                own[i] *= factor[i]
                running[i] *= own[i]
        total, count = whole[group], sockets.counts[node]
        for i in range(size):
            total[i] += count * running[i]
        running[:] = 1
        for socket in range(last - 1, first - 1, -1):
            own, before, share = powered[socket - first], partial[socket - first], sockets.shares[socket]
            out = others[group, sockets.edges[socket]]
            for i in range(size):
                out[i] += share * before[i] * running[i]
                running[i] *= own[i]
    return others.reshape(groups, edge_types, positions, features), whole.reshape(groups, positions, features)


@inline
def _power(base: np.ndarray, exponent: int, out: np.ndarray, square: np.ndarray) -> None:
    for i in range(len(base)):
        out[i], square[i] = 1.0, base[i]
    while exponent:
        odd = exponent & 1
        for i in range(len(base)):
            out[i] *= square[i] if odd else 1.0
            square[i] *= square[i]
        exponent >>= 1


@kernel
def clip(values: np.ndarray, lowest: float) -> None:
    """Clip in place to the range that true features have, so that their products cannot run away."""
    for i in range(len(values)):
        values[i] = min(max(values[i], lowest), 1.0)


@kernel
def clip_falls(rows: np.ndarray, fall: float) -> None:
    """Clip in place between 0 and 1, so that no entry lies more than `fall` below one earlier in its row."""
    for row in range(len(rows)):
        least = 0.0
        for i in range(rows.shape[1]):
            rows[row, i] = min(max(rows[row, i], least), 1.0)
            least = max(least, rows[row, i] - fall)


@kernel
def through_checks(
    checks: Sockets, spread: np.ndarray, state: np.ndarray, before: np.ndarray, after: np.ndarray, active: int
) -> np.ndarray:
    """From what variables say to what they hear back, both as a check's features.

    `before` and `after` are the messages of positions outside the chain. Checks from `active` on say nothing.
    """
    edge_types, positions, features = state.shape
    reach = spread.shape[1]
    arriving = np.ones((edge_types, positions + reach - 1, features))
    for edge in range(edge_types):
        for offset in range(reach):
            share = spread[edge, offset]
            for check in range(positions + reach - 1 if share else 0):
                origin, target = check - offset, arriving[edge, check]
                outside = before if origin < 0 else after
                said = state[edge, origin] if 0 <= origin < positions else outside[edge]
                for i in range(features):
                    target[i] -= share * said[i]
    leaving = products(checks, arriving, np.int64(1))[0][0]
    incoming = np.ones(state.shape)
    for edge in range(edge_types):
        for offset in range(reach):
            share = spread[edge, offset]
            for position in range(min(positions, active - offset) if share else 0):
                said, target = leaving[edge, position + offset], incoming[edge, position]
                for i in range(features):
                    target[i] -= share * said[i]
    return incoming
