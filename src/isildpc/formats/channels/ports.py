"""The path through a network: which ports are its ends, and what passes between them."""

from collections.abc import Sequence

import numpy as np

from isildpc.errors import InputError, whole_number
from isildpc.formats.channels.networks import USUAL_OHMS, Network, at_usual_reference
from isildpc.formats.channels.wiring import crosstalk_sign, guess_ports
from isildpc.notes import Routine
from isildpc.numerals import parse_integers

Ports = str | Sequence[int] | None

_TOLD = "told from the data; --ports overrides it"


def through_path(network: Network, ports: Ports, baud: float) -> tuple[np.ndarray, list[str]]:
    """As `path_between`, with a note if the path looks like crosstalk."""
    response, notes = path_between(network, ports, baud)
    if sign := crosstalk_sign(network.frequencies, np.abs(response), band_of(network.frequencies, baud)):
        notes.append(
            f"This looks like crosstalk, and not like a through path: {sign}. "
            "If it is meant to be one, the ports are in another order."
        )
    return response, notes


def band_of(frequencies: np.ndarray, baud: float) -> slice:
    """The frequencies that the signal occupies."""
    return slice(max(2, int(np.searchsorted(frequencies, baud / 2, side="right"))))


def path_between(network: Network, ports: Ports, baud: float) -> tuple[np.ndarray, list[str]]:
    """S21, or Sdd21 between two pairs, and notes. `ports` counts from 1: in, out; or in+, in-, out+, out-."""
    band = band_of(network.frequencies, baud)
    network, notes = _terminated(network, band)
    if ports is None:
        order, doubts = guess_ports(network, band)
        shown = [port for row in order for port in _pair_at(row, network)]
    else:
        shown, doubts = _checked(ports, network.s.shape[1]), []
        order = shown
    response = _passing(network.s, order)
    if network.pairs and len(order) == 4:
        source, source_sign = _mode_of(order[:2], network)
        sink, sink_sign = _mode_of(order[2:], network)
        response = network.s[:, sink, source] * source_sign * sink_sign
    roles = {2: "in, out", 4: "in+, in-, out+, out-"}.get(len(shown), "a pair and a single port")
    if network.pairs and len(shown) == 2:
        roles += ", where the lower port of a pair stands for its differential mode"
    how = "as given" if ports is not None else "the file's differential modes" if network.pairs else _TOLD
    return response, [Routine(f"Took ports {_listed(shown)} as {roles} ({how})."), *notes, *doubts]


def _terminated(network: Network, band: slice) -> tuple[Network, list[str]]:
    """The network with its ports ended in the right resistance, and a note that names it.

    That is the file's own reference, unless ends of 50 ohms would reflect less than half as much power.
    """
    if (network.ohms == USUAL_OHMS).all():
        return network, []
    values = network.ohms[:1] if np.ptp(network.ohms) == 0 else network.ohms[:16]
    said = f"The file's reference is {', '.join(f'{ohms:g}' for ohms in values)} ohm"
    usual = at_usual_reference(network)
    own, other = ((np.abs(s[band].diagonal(axis1=1, axis2=2)) ** 2).mean() for s in (network.s, usual))
    if other < own / 2:
        return network._replace(s=usual), [
            f"{said}, at which the ports reflect {own:.0%} of the power. The results are for ends of "
            f"{USUAL_OHMS:g} ohm, which reflect {other:.0%}."
        ]
    return network, [f"{said}, and the results are for ends of that resistance."]


def _passing(s: np.ndarray, order: list[int]) -> np.ndarray:
    weights = np.array([1.0]) if len(order) == 2 else np.array([1, -1]) / 2**0.5
    return s[:, order[len(weights) :]][:, :, order[: len(weights)]] @ weights @ weights


def _pair_at(row: int, network: Network) -> tuple[int, ...]:
    return next((pair for pair in network.pairs if min(pair) == row), (row,))


def _mode_of(ports: list[int], network: Network) -> tuple[int, int]:
    """The row of the differential mode of two ports, and -1 if the file has them the other way round."""
    pair = _pair_at(min(ports), network)
    if sorted(pair) != sorted(ports):
        raise InputError(
            f"This file is mixed-mode already, and ports {_listed(ports)} are none of its pairs: "
            f"{' and '.join(map(_listed, network.pairs[:8]))}. Leave out --ports, or give two of those."
        )
    return min(pair), 1 if pair[0] == ports[0] else -1


def _checked(ports: str | Sequence[int], count: int) -> list[int]:
    listed = parse_integers("--ports", ports) if isinstance(ports, str) else ports
    order = [whole_number("A port", port, 1, count) - 1 for port in listed]
    if len(order) not in (2, 4) or (len(set(order)) < len(order) and (count, len(order)) != (1, 2)):
        raise InputError("--ports takes different ports: in,out or in+,in-,out+,out-, as in 1,3,2,4.")
    return order


def _listed(ports: Sequence[int]) -> str:
    return ",".join(str(port + 1) for port in ports)
