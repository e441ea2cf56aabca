"""Drawing a Tanner graph from an ensemble, before any of its cycles are looked at."""

from dataclasses import dataclass

import numpy as np

from isildpc.codes.code import check_size
from isildpc.ensembles.ensemble import Coupled, Ensemble, Uncoupled, base_matrix_of
from isildpc.ensembles.irregular import Distribution, Irregular
from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges, sorted into bundles. Two edges of one bundle can swap checks and stay in the ensemble."""

    variables: np.ndarray
    checks: np.ndarray
    shifts: np.ndarray
    """With a lift above 1 this is a base graph, and each edge is a circulant."""
    bundles: np.ndarray
    """The first edge of each bundle, then the number of edges."""
    shape: tuple[int, int]
    lift: int = 1


def chain_of(ensemble: Ensemble) -> tuple[Uncoupled, int, int]:
    """The base, length and memory of a chain. A block code is a chain of one position."""
    if isinstance(ensemble, Uncoupled):
        return ensemble, 1, 0
    if not isinstance(ensemble, Coupled):
        raise InputError(f"A code is constructed from an ensemble, not from {type(ensemble).__name__}.")
    if ensemble.length is None:
        raise InputError(
            "A coupled code needs the length of its chain: give the number of positions, --length."
        )
    return ensemble.base, ensemble.length, ensemble.memory


def sent_types(ensemble: Ensemble) -> np.ndarray:
    """Whether each kind of column is sent. A position holds equally many columns of each kind, in turn."""
    base = chain_of(ensemble)[0]
    return np.ones(1, dtype=bool) if isinstance(base, Irregular) else base_matrix_of(base)[1]


def components_of(ensemble: Ensemble) -> np.ndarray | None:
    """components[offset, row, column], where the ensemble fixes the offset of every edge."""
    if isinstance(ensemble, Coupled):
        return None if ensemble.components is None else np.array(ensemble.components)
    return np.array([ensemble.base]) if isinstance(ensemble, Protograph) else None


def draw_graph(ensemble: Ensemble, width: int, lift: int, random: np.random.Generator) -> Graph:
    """A graph of `width` variables a position, if it stays within the limits once lifted by `lift`."""
    base, length, memory = chain_of(ensemble)
    check_size(1, width * length * lift)
    components = components_of(ensemble)
    groups, height = _socket_groups(base, components, width, length * lift)
    edges = sum(len(variables) for variables, _, _ in groups)
    check_size(height * (length + memory) * lift, width * length * lift, edges * length * lift)

    variables, checks = np.empty((2, length * edges), dtype=np.int32)
    bundles, done = [], 0
    positions = np.arange(length + memory, dtype=np.int32)[:, None]
    for variable_sockets, check_sockets, offset in groups:
        size = len(variable_sockets)
        # Row t holds the sockets of position t in random order; each offset takes one run of them.
        own = random.permuted(variable_sockets + width * positions[:length], axis=1)
        reached = positions if offset is None else positions[offset : offset + length]
        theirs = random.permuted(check_sockets + height * reached, axis=1)
        runs = memory + 1 if offset is None else 1
        # The odd sockets go to different offsets in different groups.
        bounds = (np.arange(runs + 1) * size + random.integers(runs)) // runs
        for run in range(runs):
            sockets = slice(bounds[run], bounds[run + 1])
            count = sockets.stop - sockets.start
            variables[done : done + length * count] = own[:, sockets].ravel()
            checks[done : done + length * count] = theirs[run : run + length, sockets].ravel()
            bundles.append(done + count * np.arange(length))
            done += length * count
    shape = height * (length + memory), width * length
    firsts = np.unique(np.concatenate([*bundles, [done]]))
    return Graph(variables, checks, np.zeros(done, np.int32), firsts, shape)


SocketGroup = tuple[np.ndarray, np.ndarray, int | None]
"""Sockets of one position that are matched at random: variables', checks', and the offset if it is fixed."""


def _socket_groups(
    base: Uncoupled, components: np.ndarray | None, width: int, repeats: int
) -> tuple[list[SocketGroup], int]:
    """The groups of one position, and its number of checks."""
    if isinstance(base, Irregular):
        variable_degrees = _degrees(base.lambda_, width)[::-1]
        check_size(1, 1, int(variable_degrees.sum()) * repeats)
        return _one_group(variable_degrees, _check_degrees(base.rho, int(variable_degrees.sum())))
    matrix = base_matrix_of(base)[0]
    copies = width // matrix.shape[1]
    check_size(1, 1, int(matrix.sum()) * copies * repeats)
    if components is None and not isinstance(base, Protograph):
        return _one_group(np.repeat(matrix.sum(axis=0), copies), np.repeat(matrix.sum(axis=1), copies))
    parts = matrix[None] if components is None else components
    nodes = np.arange(copies, dtype=np.int32)
    groups: list[SocketGroup] = [
        (column * copies + nodes, row * copies + nodes, None if components is None else offset)
        for offset, row, column in np.argwhere(parts).tolist()
        for _ in range(parts[offset, row, column])
    ]
    return groups, len(matrix) * copies


def _one_group(variable_degrees: np.ndarray, check_degrees: np.ndarray) -> tuple[list[SocketGroup], int]:
    variables, checks = (
        np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
        for degrees in (variable_degrees, check_degrees)
    )
    return [(variables, checks, None)], len(check_degrees)


def _degrees(distribution: Distribution, nodes: int) -> np.ndarray:
    """The degrees of that many nodes, rising. Each count is within one of its share."""
    degrees, fractions = map(np.array, zip(*distribution, strict=True))
    shares = np.cumsum(fractions / degrees)
    return np.repeat(degrees, np.diff(np.rint(nodes * shares / shares[-1]).astype(np.int64), prepend=0))


def _check_degrees(rho: Distribution, edges: int) -> np.ndarray:
    """Degrees that sum to `edges`: what rounding leaves over goes to the lightest or from the heaviest."""
    degrees = _degrees(rho, max(1, round(edges * sum(fraction / degree for degree, fraction in rho))))
    while missing := edges - int(degrees.sum()):
        if missing > 0:
            degrees[:missing] += 1
        else:
            degrees[missing:] -= degrees[missing:] > 0
    return degrees
