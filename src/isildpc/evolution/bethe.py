"""The Bethe entropy of a fixed point. Where it is positive, even MAP decoding fails."""

import numpy as np

from isildpc.evolution.fixed_points import Point
from isildpc.evolution.nodes import products
from isildpc.evolution.recursion import Recursion


def bethe_entropy(recursion: Recursion, point: Point) -> float:
    """In bits for each bit sent, for an uncoupled ensemble. It is stationary at fixed points."""
    types, algebra, state = recursion.types, recursion.algebra, point.state
    incoming = recursion.check_update(state)
    others, whole = products(recursion.check_sockets, 1 - state, 1)
    variables = types.sent_count * recursion.transfer.potential(incoming.priors, point.noise_level)
    variables = variables + incoming.punctured @ algebra.entropy
    checks = (types.checks.counts.sum() - whole[0]) @ algebra.check_entropy
    edges = types.checks.edge_counts @ ((others[0] * state) @ algebra.check_entropy)
    return float(np.sum(variables - checks + edges)) / types.sent_count
