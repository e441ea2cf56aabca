"""The information rate with erasures as H(Y) - h_b(epsilon), from the forward recursion alone.

This shares nothing with the transfer function but the trellis, so each checks the other.
"""

import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import entr

from isildpc.channels.channel import Channel, deinterleaved, trellis_of, varied
from isildpc.compute.roots import root_between
from isildpc.errors import InputError, real_number

MAX_SETS = 5_000


class OutputChain:
    """The sets of states that the outputs so far leave possible. All states of a set are equally likely."""

    def __init__(self, channel: Channel) -> None:
        # Uniform inputs stay uniform through the precoder, so it changes nothing here.
        plain = varied(channel, noise="erasure", precoder=False, precoder_delay=1)
        trellis = trellis_of(deinterleaved(plain))
        if not trellis.ternary:
            raise InputError(
                f"The messages of {channel.name} are not ternary, so its forward metrics are not a finite "
                "set and H(Y) has no exact form. Its information rate is sampled: see `isildpc rate`."
            )
        level_of, sets = trellis.level_of.tolist(), [frozenset([0])]
        numbers, erased, received, entropies = {sets[0]: 0}, [], [], []

        def number(branches: list[int]) -> int:
            reached = frozenset(branch % trellis.states for branch in branches)
            if numbers.setdefault(reached, len(sets)) == len(sets):
                sets.append(reached)
            return numbers[reached]

        for source, possible in enumerate(sets):
            if len(sets) > MAX_SETS:
                raise InputError(
                    f"{channel.name} has more than {MAX_SETS:,} forward metrics, the limit here."
                )
            leaving = [2 * state + bit for state in possible for bit in (0, 1)]
            by_level = defaultdict(list)
            for branch in leaving:
                by_level[level_of[branch]].append(branch)
            erased.append((1.0, number(leaving), source))
            received += [(len(some) / len(leaving), number(some), source) for some in by_level.values()]
            entropies.append(entr([len(some) / len(leaving) for some in by_level.values()]).sum())
        self._level_entropies = np.array(entropies) / math.log(2)
        self._erased, self._received = (
            sparse.csr_array((shares, (targets, sources)), (len(sets), len(sets)))
            for shares, targets, sources in (zip(*moves, strict=True) for moves in (erased, received))
        )

    def information_rate(self, epsilon: float) -> float:
        """H(Y) - h_b(epsilon). Given a set, H(Y) is h_b(epsilon) + (1 - epsilon) H(Z), so h_b cancels."""
        count = len(self._level_entropies)
        balance = epsilon * self._erased + (1 - epsilon) * self._received - sparse.eye_array(count)
        system = sparse.vstack([np.ones((1, count)), sparse.csr_array(balance)[1:]], format="csc")
        return (1 - epsilon) * float(spsolve(system, np.eye(1, count)[0]) @ self._level_entropies)


def erasure_sir(channel: Channel, rate: float) -> float:
    r"""Find the erasure probability at which the symmetric information rate equals `rate`.

    It solves $H(Y) - h_b(\varepsilon) = R$, where $H(Y)$ is the entropy rate of the outputs and $h_b$ is the
    binary entropy. `thresholds` finds the same limit from the area under the transfer function, so each
    checks the other.

    Parameters
    ----------
    channel : Channel
        Its outputs are erased, whatever its `noise` is. Its messages must be ternary.
    rate : float
        The rate $R$, in bits a symbol.

    Returns
    -------
    float
        The erasure probability, exact to rounding.

    Examples
    --------
    >>> round(erasure_sir(Channel("CH-I", "erasure"), 0.5), 6)
    0.640388
    """
    rate = real_number("The rate", rate, 1e-9, 1 - 1e-9)
    chain = OutputChain(channel)
    return root_between(lambda epsilon: chain.information_rate(epsilon) - rate, 0, 1, 1e-14)
