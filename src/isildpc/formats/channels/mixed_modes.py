"""Touchstone files whose rows are differential and common modes already, and not single-ended ports."""

import re
from typing import NamedTuple

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.channels.networks import Pair
from isildpc.notes import Routine

_DESCRIPTOR = re.compile(r"([dc])(\d{1,6}),(\d{1,6})|s(\d{1,6})", re.ASCII)
_LABEL = re.compile(r"s_?([dcs])([dcs])[_(\[]?(\d)[_,]?(\d)(?!\d)")
_PORT_NAME = re.compile(r"port ?\[?(\d{1,6})\]? *[=:] *(?:(d)(?:iff|\d)|(c)(?:omm|\d))")
_HINT = re.compile(r"mixed[ -]?mode|\bbalanced|sdd\d\d")


class Modes(NamedTuple):
    pairs: list[Pair]
    rows: list[int]
    """For each place in a `Network`, the row of the file that goes there."""
    notes: list[str]

    def ohms(self, single_ended: np.ndarray) -> np.ndarray:
        """The references of the modes: twice a port's for a differential one, and half for a common one."""
        scales = np.ones(len(single_ended))
        for pair in self.pairs:
            if single_ended[pair[0]] != single_ended[pair[1]]:
                raise InputError(
                    f"Ports {pair[0] + 1} and {pair[1] + 1} are a pair, so they must have one reference."
                )
            scales[sorted(pair)] = 2, 0.5
        return single_ended * scales


def declared_modes(order: str, ports: int) -> Modes:
    """The modes of the file's rows, as its keyword [Mixed-Mode Order] lists them."""
    pairs: dict[str, list[Pair]] = {"d": [], "c": []}
    places = []
    for word in re.sub(r" ?, ?(?=\d)", ",", order.lower()).split():
        if not (found := _DESCRIPTOR.fullmatch(word.strip(",;"))):
            raise InputError(f"[Mixed-Mode Order] takes words like D1,3 C1,3 and S2, not {word[:40]!r}.")
        if found[4]:
            places.append(int(found[4]) - 1)
        else:
            pairs[found[1]].append(pair := (int(found[2]) - 1, int(found[3]) - 1))
            places.append(min(pair) if found[1] == "d" else max(pair))
    if sorted(places) != list(range(ports)) or {*map(frozenset, pairs["d"])} != {*map(frozenset, pairs["c"])}:
        raise InputError(
            f"[Mixed-Mode Order] must name each of the {ports} ports: alone, or in one D and its C."
        )
    return Modes(pairs["d"], np.argsort(places).tolist(), [])


def commented_modes(comments: str, ports: int) -> Modes:
    """The modes of the file's rows, as its comments tell them.

    Version 1 has no keyword for modes, so instruments list the entries or name the ports in comments.
    """
    comments, rows = comments.lower(), list(range(ports))
    labels = list(dict.fromkeys(_LABEL.findall(comments)))[:ports]
    if len(labels) == ports and len({(label[0], label[2]) for label in labels}) == 1:
        modes = [(label[1], int(label[3])) for label in labels]
    else:
        named = {int(port) - 1: d or c for port, d, c in _PORT_NAME.findall(comments)}
        modes = [(named.get(row, "s"), row) for row in rows]
    ordered = sorted(rows, key=modes.__getitem__)
    differential, common = ([row for row in ordered if modes[row][0] == kind] for kind in "dc")
    if differential and len(differential) == len(common):
        pairs = list(zip(differential, common, strict=True))
        for pair in pairs:
            rows[min(pair)], rows[max(pair)] = pair
        told = f"Took the data as mixed-mode, as its comments say: row {differential[0] + 1} is differential."
        return Modes([(min(pair), max(pair)) for pair in pairs], rows, [Routine(told)])
    if ports > 2 and (hint := _HINT.search(comments)):
        doubt = (
            f"A comment says {hint[0]!r}, but the data was taken as single-ended. If it is mixed-mode, give "
            "the rows of the two differential modes, as in --ports 1,2."
        )
        return Modes([], rows, [doubt])
    return Modes([], rows, [])
