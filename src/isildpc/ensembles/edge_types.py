"""Any ensemble as the recursion sees it: node types joined by edge types, at every position of a chain."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class NodeTypes:
    """One side of the graph."""

    counts: np.ndarray
    """How many nodes of each type one position holds, on a scale that both sides share."""
    degrees: np.ndarray
    """degrees[type, edge type]: how many sockets of that edge type such a node has."""
    unknown_share: np.ndarray | float = 1.0
    """Of each edge type, the share that ends in these nodes. The rest ends in shortened, known bits."""

    @property
    def edge_counts(self) -> np.ndarray:
        return self.counts @ self.degrees / self.unknown_share


@dataclass(frozen=True, eq=False)
class EdgeTypes:
    """A multi-edge ensemble. Edges of one type are matched at random between the two sides."""

    variables: NodeTypes
    checks: NodeTypes
    sent: np.ndarray
    """For each variable type, whether it goes through the channel; the others are punctured."""
    spread: np.ndarray
    """spread[edge type, j]: the share of such edges from position t that reach the checks of t + j."""

    @property
    def memory(self) -> int:
        return self.spread.shape[1] - 1

    @property
    def sent_count(self) -> float:
        return float(self.variables.counts[self.sent].sum())

    def normalised(self) -> "EdgeTypes":
        """The same, with nodes counted for each bit sent, so that all its spellings round alike."""
        variables, checks = (
            replace(side, counts=side.counts / self.sent_count) for side in (self.variables, self.checks)
        )
        return replace(self, variables=variables, checks=checks)

    def rate(self, length: int | None = None) -> float:
        """The design rate of a chain of `length` positions, or of an endless one.

        Checks at the ends that are left with no edge constrain nothing, and are not counted.
        """
        if length is None:
            checks = self.checks.counts[self.checks.degrees.any(axis=1)].sum()
            return float(self.variables.counts.sum() - checks) / self.sent_count
        filled = np.array([np.convolve(np.ones(length), shares) for shares in self.spread])
        vacant = np.prod(np.clip(1 - filled, 0, 1)[None] ** self.checks.degrees[:, :, None], axis=1)
        checks = self.checks.counts @ (1 - vacant).sum(axis=1)
        return float(self.variables.counts.sum() - checks / length) / self.sent_count


def protograph_edge_types(components: np.ndarray, sent: np.ndarray) -> EdgeTypes:
    """The edge types of components[offset, row, column], with nodes that BP cannot tell apart merged."""
    variables, checks, spread, column_class = _merged(components, sent)
    return EdgeTypes(variables, checks, np.bincount(column_class, sent) > 0, spread)


def trimmed_edge_types(base: np.ndarray, sent: np.ndarray, punctured: np.ndarray) -> EdgeTypes:
    """Each column has these shares of its bits sent and punctured, and the rest is shortened."""
    kinds = np.unique(np.column_stack([sent, punctured]), axis=0, return_inverse=True)[1].ravel()
    whole, checks, spread, column_class = _merged(base[None], kinds)
    counts = np.concatenate([np.bincount(column_class, share) for share in (sent, punctured)])
    is_sent, used = np.arange(len(counts)) < len(whole.counts), counts > 0
    degrees = np.tile(whole.degrees, (2, 1))
    variables = NodeTypes(counts[used], degrees[used], counts @ degrees / whole.edge_counts)
    return EdgeTypes(variables, checks, is_sent[used], spread)


def _merged(components: np.ndarray, kinds: np.ndarray) -> tuple[NodeTypes, NodeTypes, np.ndarray, np.ndarray]:
    """Variables, checks, the spread, and each column's type. Columns of different `kinds` stay apart."""
    row_class, column_class = _equitable_classes(components, kinds)
    offsets, rows, columns = np.nonzero(components)
    keys, edge_type = np.unique(
        np.stack([offsets, row_class[rows], column_class[columns]], axis=1), axis=0, return_inverse=True
    )

    def side(node_class: np.ndarray, nodes: np.ndarray) -> NodeTypes:
        counts = np.bincount(node_class)
        sockets = np.zeros((len(counts), len(keys)), dtype=np.int64)
        np.add.at(sockets, (node_class[nodes], edge_type.ravel()), components[offsets, rows, columns])
        return NodeTypes(counts.astype(float), sockets // counts[:, None])

    spread = np.eye(len(components))[keys[:, 0]]
    return side(column_class, columns), side(row_class, rows), spread, column_class


def _equitable_classes(components: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Colour refinement: the coarsest classes in which all nodes see alike neighbours at each offset."""

    def refined(own: np.ndarray, other: np.ndarray, edges: np.ndarray) -> np.ndarray:
        neighbours = np.concatenate(list(edges @ np.eye(other.max() + 1)[other]), axis=1)
        return np.unique(np.column_stack([own, neighbours]), axis=0, return_inverse=True)[1].ravel()

    rows = np.zeros(components.shape[1], dtype=np.int64)
    columns = np.unique(kinds, return_inverse=True)[1]
    while True:
        before = rows.max(), columns.max()
        rows = refined(rows, columns, components)
        columns = refined(columns, rows, components.transpose(0, 2, 1))
        if before == (rows.max(), columns.max()):
            return rows, columns
