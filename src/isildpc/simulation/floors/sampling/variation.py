"""Error events that no search of the graph lists, since the channel makes them.

A long run of wrong symbols can cost the channel no more distance than a short one; it only needs the right
data. So one run can flip several bits of a harmful set, and all that lie between them. Such failures are too
rare in shallow noise for splitting to meet, and too far from the set's own shift for annealing.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from isildpc.channels.channel import Channel, is_plain
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.runs import STRIDES
from isildpc.simulation.floors.sampling.scouting import (
    Probe,
    Sets,
    Suspect,
    link_lift,
    orbit_name,
    ranked,
)
from isildpc.simulation.floors.sampling.words import WordPool

_GENERATIONS, _FOUNDERS, _PARENTS = 4, 1000, 16
_MOST_TRIED, _MOST_MEASURED = 2048, 128
_LONGEST_RUN = 48
"""In symbols."""
_SLIGHT, _RISE = 10.0, 1.5
"""An event whose mass is so many nats below that of all the suspects is of no interest."""


def can_be_varied(channel: Channel) -> bool:
    """Behind a precoder, a run of wrong symbols is no run of wrong bits."""
    return not (is_plain(channel) or channel.precoder)


def varied(rig: Rig, suspects: Sequence[Suspect], point: float, part: slice) -> list[Suspect]:
    """Harmful sets that are bred from this `part` of the worst suspects, each tried on the receiver."""
    lift, pool, kin = link_lift(rig), WordPool(rig), _Kin(rig)
    founders, log_masses = ranked(rig, suspects, point)
    bar = float(np.logaddexp.reduce(log_masses, initial=-1e4)) - _SLIGHT - math.log(lift)
    if any(one.lift > lift for one in founders):  # their turns are sent in different ways
        most = np.searchsorted(np.cumsum([one.lift for one in founders]), 20 * _FOUNDERS) + 1
        turns = [Suspect(row, one.reach, 1) for one in founders[:most] for row in one.orbit()]
        founders = ranked(rig, turns, point)[0]
    founders = founders[:_FOUNDERS][part]
    # The founders themselves get another try, since their reach depends on the noise level and on the data.
    children = founders + [child for one in founders for child in kin.bridged(one)]
    parents, tried, found = founders[:_PARENTS], set[tuple[int, ...]](), list[Suspect]()
    for _ in range(_GENERATIONS):
        children += [child for one in parents for child in (*kin.bridged(one), *kin.nearby(one))]
        named = {orbit_name(child.columns, lift): child for child in reversed(children) if child.columns}
        fresh = [child for name, child in named.items() if name not in tried]
        tried |= named.keys()
        best, log_masses = ranked(rig, fresh, point)
        sets = [
            one.columns for one in best[: min(_MOST_TRIED, (log_masses > bar + math.log(lift) - 2).sum())]
        ]
        born = ranked(rig, _measured(rig, pool, sets, point, bar, lift), point)[0]
        parents, children, found = born[:_PARENTS], [], found + born
    known = {orbit_name(one.columns, lift): one.reach for one in reversed(founders)}
    return [one for one in found if one.reach < known.get(orbit_name(one.columns, lift), math.inf)]


def _measured(rig: Rig, pool: WordPool, sets: Sets, point: float, bar: float, lift: int) -> list[Suspect]:
    """One frame tells whether a set's mass passes the `bar`, which rises until few enough do."""

    def probes(chosen: Sets) -> Iterator[tuple[Sets, Probe]]:
        for first in range(0, len(chosen), rig.batch):
            yield (some := chosen[first : first + rig.batch]), Probe(rig, pool, some, point)

    for raised in itertools.count(bar, _RISE):
        passed = [some[at] for some, probe in probes(sets) for at in probe.passing(raised)]
        # Many sets can be alike, and then all pass or none.
        sets = passed or sets[: _MOST_MEASURED * (raised > bar)]
        if len(sets) <= _MOST_MEASURED:
            break
    return [suspect for some, probe in probes(sets) for suspect in probe.suspects(some, lift)]


class _Kin:
    """The sets near a set, in the order of sending. Each is guessed to have that set's reach."""

    def __init__(self, rig: Rig) -> None:
        self._sent, self._bits = rig.layout.sent.tolist(), rig.alphabet.bits
        self._last_bits = self._sent[self._bits - 1 :: self._bits]
        self._places = {column: place for place, column in enumerate(self._sent)}

    def bridged(self, suspect: Suspect) -> Iterator[Suspect]:
        """With a run from one of its symbols to one of the next two. A run flips the labels' last bits."""
        columns, reach, lift = suspect
        symbols = self._symbols(suspect)
        # No run reaches the last of them, which may be a symbol that the frame fills only in part.
        own = {self._last_bits[symbol] for symbol in symbols[:-1]}
        for first, last in *itertools.pairwise(symbols), *zip(symbols, symbols[2:], strict=False):
            for stride in STRIDES if 1 < last - first <= _LONGEST_RUN else ():
                if run := set(self._last_bits[first + stride : last : stride]) - own:
                    yield Suspect(sorted([*columns, *run]), reach, lift)

    def nearby(self, suspect: Suspect) -> Iterator[Suspect]:
        """With one bit more beside its own, with one less, or without one of its runs."""
        own, symbols, bits = set(suspect.columns), self._symbols(suspect), self._bits
        beside = {symbol + way * stride for symbol in symbols for stride in STRIDES for way in (1, -1)}
        places = (place for symbol in sorted(beside) for place in range(symbol * bits, (symbol + 1) * bits))
        changes = [{self._sent[place]} for place in places if 0 <= place < len(self._sent)]
        changes += [{column} for column in suspect.columns]
        for run in np.split(symbols, np.flatnonzero(np.diff(symbols) > max(STRIDES)) + 1) if symbols else ():
            changes.append(own & set(self._sent[run[0] * bits : (run[-1] + 1) * bits]))
        for change in changes:
            yield Suspect(sorted(own ^ change), suspect.reach, suspect.lift)

    def _symbols(self, suspect: Suspect) -> list[int]:
        return sorted({self._places[one] // self._bits for one in suspect.columns if one in self._places})
