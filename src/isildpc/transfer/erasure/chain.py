"""What the detector knows under erasures, as two finite Markov chains.

Each recursion of the BCJR leaves a set of trellis states possible. With the true state, that set is a Markov
chain for any taps. The probability that an extrinsic message is not certain is pi_forward T pi_backward.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from isildpc.channels.trellis import Trellis
from isildpc.errors import InputError

MAX_PAIRS = 12_000
"""The most pairs of true state and possible set, up to symmetry, that either chain may have."""

OBSERVATIONS = ((False, False), (False, True), (True, False), (True, True))
"""Whether the prior, and whether the output, is erased in one section of the trellis."""


class ChainTooLarge(InputError):
    """The channel's Markov chain has more states than the exact method takes."""


@dataclass(frozen=True, eq=False)
class Chain:
    """A chain whose step depends on a fair bit and on what is observed."""

    successors: np.ndarray
    """The next state, by state, observation and bit. State 0 is one in which the trellis state is known."""

    def __len__(self) -> int:
        return len(self.successors)


@dataclass(frozen=True, eq=False)
class ErasureChains:
    """g = scale * pi_forward (epsilon * erased + (1 - epsilon) * received) pi_backward."""

    forward: Chain
    backward: Chain
    erased: sparse.csr_array
    """For each two states, on how many true branches the bit stays open when the output is erased."""
    received: sparse.csr_array
    """The same when the output is received."""
    scale: float
    """A power of two."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """A chain before lumping, with the true state and the possible set of each of its states."""

    chain: Chain
    true_states: np.ndarray
    possible: np.ndarray


def observation_probabilities(delta: Any, epsilon: Any) -> list[Any]:
    """The probability of each of `OBSERVATIONS`, for numbers, arrays or polynomials."""
    return [(1 - delta) * (1 - epsilon), (1 - delta) * epsilon, delta * (1 - epsilon), delta * epsilon]


def erasure_chains(trellis: Trellis) -> ErasureChains:
    """Both chains of a trellis, reduced by its symmetries and lumped."""
    shifts = symmetry_shifts(trellis)
    forward, backward = (reachable_pairs(trellis, direction, shifts) for direction in (False, True))
    erased, received = open_branches(trellis, forward, backward, shifts)
    forward_chain, kept_rows = _lumped(forward.chain, sparse.hstack([erased, received]))
    backward_chain, kept_columns = _lumped(backward.chain, sparse.vstack([erased, received]).T)
    erased, received = (sparse.csr_array(part[kept_rows][:, kept_columns]) for part in (erased, received))
    return ErasureChains(forward_chain, backward_chain, erased, received, stand_ins(shifts) / 2)


def stand_ins(shifts: np.ndarray) -> int:
    """How many trellis states are left once each is replaced by the one that stands for it."""
    return len(np.unique(np.arange(len(shifts)) ^ shifts))


def reachable_pairs(trellis: Trellis, backward: bool, shifts: np.ndarray) -> Pairs:
    """Every pair that one recursion reaches from a known state. `shifts` takes a state to its stand-in."""
    states, branches = np.arange(trellis.states), np.arange(2 * trellis.states)
    source, target = branches >> 1, branches % trellis.states
    if backward:
        source, target = target, source
    leaving = np.argsort(source, kind="stable").reshape(-1, 2)
    entering = np.argsort(target, kind="stable").reshape(-1, 2)
    found = [(0, (states == 0).tobytes())]
    index = {found[0]: 0}
    moves: dict[int, tuple[int, np.ndarray, np.ndarray]] = {}
    successors = []
    for state, possible in found:
        for branch in leaving[state].tolist():
            if branch not in moves:
                shift = shifts[target[branch]]
                arrivals = entering[states ^ shift].T
                fits = _fitting(trellis, branch)[:, arrivals]
                moves[branch] = int(target[branch] ^ shift), source[arrivals], fits
            next_state, origins, fits = moves[branch]
            alive = fits & np.frombuffer(possible, bool)[origins]
            for next_set in alive[:, 0] | alive[:, 1]:
                pair = (next_state, next_set.tobytes())
                successors.append(index.setdefault(pair, len(found)))
                if len(index) > len(found):
                    found.append(pair)
        if len(found) > MAX_PAIRS:
            raise ChainTooLarge(
                f"With erasures, the detector's Markov chain for this channel has more than {MAX_PAIRS:,} "
                "states, which is the limit of the exact method."
            )
    return Pairs(
        Chain(np.array(successors).reshape(-1, 2, len(OBSERVATIONS)).transpose(0, 2, 1)),
        np.array([state for state, _ in found]),
        np.array([np.frombuffer(possible, bool) for _, possible in found]),
    )


def open_branches(
    trellis: Trellis, forward: Pairs, backward: Pairs, shifts: np.ndarray
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Count the true branches that have a possible rival of the other bit: output erased, and received."""
    branches = np.arange(2 * trellis.states)
    entries: tuple[list[np.ndarray], list[np.ndarray]] = ([], [])
    for branch in branches[np.isin(branches >> 1, forward.true_states)]:
        target = branch % trellis.states
        rows = np.flatnonzero(forward.true_states == branch >> 1)
        columns = np.flatnonzero(backward.true_states == target ^ shifts[target])
        other_bit = trellis.inputs != trellis.inputs[branch]
        same_level = trellis.level_of == trellis.level_of[branch]
        for found, is_rival in zip(entries, (other_bit, other_bit & same_level), strict=True):
            rivals = branches[is_rival]
            before = forward.possible[rows][:, rivals >> 1].astype(np.float32)
            after = backward.possible[columns][:, rivals % trellis.states ^ shifts[target]].astype(np.float32)
            row, column = np.nonzero(before @ after.T)
            found.append(np.array([rows[row], columns[column]], np.int32))
    shape = len(forward.chain), len(backward.chain)
    erased, received = (
        sparse.csr_array((np.ones(places.shape[1]), tuple(places)), shape)
        for places in map(np.hstack, entries)
    )
    return erased, received


def _fitting(trellis: Trellis, branch: int) -> np.ndarray:
    """For each observation of the true `branch`, the branches that agree with it."""
    same_bit = trellis.inputs == trellis.inputs[branch]
    same_level = trellis.level_of == trellis.level_of[branch]
    return np.array(
        [(same_bit | no_prior) & (same_level | no_output) for no_prior, no_output in OBSERVATIONS]
    )


def symmetry_shifts(trellis: Trellis) -> np.ndarray:
    """What to add to each state, modulo 2, to reach the one that stands for it.

    Negating all inputs changes nothing. If outputs coincide only by the difference of their windows, as with
    generic taps, every word behaves like the all-zero one.
    """
    states, branches, level = np.arange(trellis.states), np.arange(2 * trellis.states), trellis.level_of
    flipped = (level[branches ^ (1 << bit)] for bit in range(trellis.memory + 1))
    if all(len(np.unique(level * len(level) + other)) == len(trellis.levels) for other in flipped):
        return states
    return (states & 1) * (trellis.states - 1)


def _lumped(chain: Chain, readout: sparse.sparray) -> tuple[Chain, np.ndarray]:
    """Merge states that have equal rows of `readout` now and, in law, at every later step.

    Returns the smaller chain and one old state for each new one.
    """
    rows = sparse.csr_array(readout).sorted_indices()
    spans = zip(rows.indptr[:-1], rows.indptr[1:], strict=True)
    classes = _numbered([rows.indices[a:b].tobytes() + rows.data[a:b].tobytes() for a, b in spans])
    while True:
        futures = np.sort(classes[chain.successors], axis=2).reshape(len(chain), -1)
        finer = _numbered([row.tobytes() for row in np.column_stack([classes, futures])])
        if finer.max() == classes.max():
            kept = np.unique(classes, return_index=True)[1]
            return Chain(classes[chain.successors[kept]]), kept
        classes = finer


def _numbered(keys: list[bytes]) -> np.ndarray:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])
