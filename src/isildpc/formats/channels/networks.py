"""A network as S-parameters: from the other kinds of parameter, and from one reference to another."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from isildpc.errors import InputError, refusing

USUAL_OHMS = 50.0

Pair = tuple[int, int]
"""The positive and the negative port of a differential pair, counted from 0."""

_DRIVEN_BY_CURRENT = {"z": (1,), "y": (-1,), "h": (1, -1), "g": (-1, 1)}
"""For each port, 1 where the matrix takes a current and gives a voltage, and -1 for the reverse."""


class Network(NamedTuple):
    frequencies: np.ndarray
    """In hertz, rising."""
    s: np.ndarray
    """[frequency, to port, from port]."""
    ohms: np.ndarray
    """The reference of each single-ended port."""
    pairs: list[Pair]
    """The pairs of mixed-mode data.

    In `s`, a pair's lower port holds its differential mode, and its other port the common mode.
    """
    notes: list[str]
    """The first note says what the file holds."""


def scattering(matrices: np.ndarray, kind: str, ohms: np.ndarray | None) -> np.ndarray:
    """S from S, Y, Z, H or G parameters. Without `ohms`, these are normalised already.

    >>> scattering(np.array([[[150.0]]]), "z", np.array([50.0])).item()
    0.5
    """
    if kind == "s":
        return matrices
    ports = matrices.shape[1]
    if kind in "gh" and ports != 2:
        raise InputError(f"{kind.upper()} parameters are for 2 ports, and this file has {ports}.")
    signs = np.broadcast_to(_DRIVEN_BY_CURRENT[kind], ports)
    if ohms is not None:
        scales = ohms ** (-signs / 2)
        matrices = matrices * np.outer(scales, scales)
    return signs[:, None] * _solved(matrices + np.eye(ports), matrices - np.eye(ports))


def at_usual_reference(network: Network) -> np.ndarray:
    """The S-parameters with every single-ended port ended in 50 ohms."""
    mismatch = (USUAL_OHMS - network.ohms) / (USUAL_OHMS + network.ohms)
    transposed, scales = network.s.mT, np.sqrt(1 - mismatch**2)
    s = _solved(np.eye(len(mismatch)) - transposed * mismatch, transposed - np.diag(mismatch)).mT
    return s * np.outer(1 / scales, scales)


def _solved(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    with refusing("At some frequency this network would oscillate, so it has no response.", LinAlgError):
        return np.linalg.solve(left, right)
