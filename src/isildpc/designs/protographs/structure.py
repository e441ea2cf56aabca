"""What a protograph's graph alone rules out. Candidates are arrays [offset, row, column] of edge counts."""

from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import inline, kernel


class Rules(NamedTuple):
    sent: np.ndarray
    max_edges: int
    max_degree: int
    most_twos: int
    """The most columns of degree 2. If it is -1 there may be any number, but they must form no cycle."""
    precoded: bool


@kernel
def is_admissible(components: np.ndarray, rules: Rules) -> bool:
    """Whether it keeps the limits, and the errors of every column can vanish."""
    offsets, rows, columns = components.shape
    base, degrees = np.zeros((rows, columns), np.int64), np.zeros(columns, np.int64)
    for row in range(rows):
        edges = 0
        for offset in range(offsets):
            for column in range(columns):
                count = components[offset, row, column]
                if count > rules.max_edges:
                    return False
                base[row, column] += count
                degrees[column] += count
                edges += count
        if edges < 2:
            return False
    twos = 0
    for degree in degrees:
        if not 0 < degree <= rules.max_degree:
            return False
        twos += degree == 2
    if twos > rules.most_twos >= 0 or (rules.most_twos < 0 and _twos_form_a_cycle(components, degrees)):
        return False
    return _errors_vanish(base, rules)


@inline
def _twos_form_a_cycle(components: np.ndarray, degrees: np.ndarray) -> bool:
    """Whether the columns of degree 2 form a cycle, when each is taken as a link between two rows.

    In a chain, a single loop that ends at another position is only an endless path, and does not count.
    """
    offsets, rows, _ = components.shape
    group, place, has_loop = np.arange(rows), np.zeros(rows, np.int64), np.zeros(rows, np.bool_)
    for column in range(len(degrees)):
        first = second = shift = 0
        for offset in range(offsets if degrees[column] == 2 else 0):
            for row in range(rows):
                for _ in range(components[offset, row, column]):
                    first, second, shift = second, row, offset - shift
        if degrees[column] != 2:
            continue
        kept, joined, drift = group[first], group[second], place[first] + shift - place[second]
        if has_loop[kept] and has_loop[joined]:
            return True
        if kept == joined and drift == 0:
            return True
        has_loop[kept] |= has_loop[joined] or kept == joined
        for row in range(rows if kept != joined else 0):
            if group[row] == joined:
                group[row], place[row] = kept, place[row] + drift
    return False


@inline
def _errors_vanish(base: np.ndarray, rules: Rules) -> bool:
    """As `evolution.decoded.vanishing_edges`, but punctured columns must be decided too."""
    rows, columns = base.shape
    flawed, flaws = np.zeros((rows, columns), np.int64), np.zeros(rows, np.int64)
    has_changed = True
    while has_changed:
        has_changed = False
        for column in range(columns):
            perfect = 0
            for row in range(rows):
                perfect += base[row, column] * (flaws[row] == flawed[row, column])
            if perfect == 0:
                return False
            for row in range(rows if perfect == 1 and not (rules.precoded and rules.sent[column]) else 0):
                if base[row, column] and flaws[row] == 0:
                    flawed[row, column], flaws[row], has_changed = 1, 1, True
    return True


@kernel
def fingerprint(components: np.ndarray, sent: np.ndarray) -> np.uint64:
    """A hash that ignores the order of rows and columns, by colour refinement."""
    offsets, rows, columns = components.shape
    of_row, of_column = np.zeros(rows, np.uint64), np.zeros(columns, np.uint64)
    for column in range(columns):
        of_column[column] = sent[column]
    total = np.uint64(0)
    for _ in range(3):
        for side in range(2):
            for offset in range(offsets):
                for row in range(rows):
                    for column in range(columns):
                        label = _mixed(np.uint64(components[offset, row, column] * offsets + offset))
                        if side:
                            of_column[column] += _mixed(of_row[row] + label)
                        else:
                            of_row[row] += _mixed(of_column[column] + label)
    for colour in of_column:
        total += _mixed(colour)
    return total


@inline
def _mixed(value: np.uint64) -> np.uint64:
    value = (value + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return value ^ (value >> np.uint64(29))
