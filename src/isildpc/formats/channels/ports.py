"""The path through a network: which ports are its ends, and what passes between them."""

from collections.abc import Sequence

import numpy as np

from isildpc.errors import InputError, whole_number
from isildpc.formats.channels.touchstone import Network
from isildpc.numerals import parse_integers

_WEAKEST_THROUGH = 0.25
"""A line passes at least this much at some frequency. Crosstalk does not."""


def through_path(
    network: Network, ports: str | Sequence[int] | None, baud: float
) -> tuple[np.ndarray, list[str]]:
    """S21, or for four ports Sdd21, and notes. `ports` counts from 1: in, out; or in+, in-, out+, out-."""
    in_band = network.s[: max(2, int(np.searchsorted(network.frequencies, baud / 2, side="right")))]
    if ports is not None:
        order, how = _checked(ports, network.s.shape[1]), "as given"
    elif len(network.differential) == 2:
        order, how = network.differential, "the file's differential modes"
    else:
        order, how = _from_the_data(in_band), "told from the data; --ports overrides it"
    weights = np.array([1.0]) if len(order) == 2 else np.array([1, -1]) / 2**0.5
    inputs, outputs = order[: len(weights)], order[len(weights) :]
    response = network.s[:, outputs][:, :, inputs] @ weights @ weights
    roles = "in, out" if len(order) == 2 else "in+, in-, out+, out-"
    notes = [f"Took ports {','.join(str(port + 1) for port in order)} as {roles} ({how})."]
    if (strongest := np.abs(response[: len(in_band)]).max()) < _WEAKEST_THROUGH:
        notes.append(
            f"This does not look like a through path: it never passes more than {strongest:.2g} of "
            f"its input. "
            "It may be crosstalk, or the ports may be in another order."
        )
    return response, notes


def _checked(ports: str | Sequence[int], count: int) -> list[int]:
    listed = parse_integers("--ports", ports) if isinstance(ports, str) else ports
    order = [whole_number("A port", port, 1, count) - 1 for port in listed]
    if len(order) not in (2, 4) or len(set(order)) < len(order):
        raise InputError("--ports takes different ports: in,out or in+,in-,out+,out-, as in 1,3,2,4.")
    return order


def _from_the_data(s: np.ndarray) -> list[int]:
    """The two strongest paths are the lines, and port 1 is an input unless signals only flow towards it."""
    strength = np.abs(s).mean(axis=0)
    if s.shape[1] == 2:
        order = [0, 1]
    else:
        mutual = strength + strength.T
        pairings = ((1, 2, 3), (2, 1, 3), (3, 1, 2))
        end, near, far = max(pairings, key=lambda ports: mutual[0, ports[0]] + mutual[ports[1], ports[2]])
        # Crosstalk to the far end travels with the signal, and that to the near end does not.
        through = s[:, end, 0] + s[:, 0, end]
        if _likeness(s[:, near, 0], through) > max(0.5, 2 * _likeness(s[:, far, 0], through)):
            near, far = far, near
        order = [0, near, end, far]
    half = len(order) // 2
    return order[half:] + order[:half] if strength[0, order[half]] > 3 * strength[order[half], 0] else order


def _likeness(first: np.ndarray, second: np.ndarray) -> float:
    return float(
        abs(np.vdot(first, second)) / max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1e-300)
    )
