"""How a network is wired, told from its data: its lines, their near ends, and whether it is crosstalk."""

import numpy as np

from isildpc.channels.pulses import bulk_delay
from isildpc.errors import InputError
from isildpc.formats.channels.networks import Network

_WEAKEST_THROUGH = 0.25
"""A line passes at least this much at some frequency."""
_STRONGEST_CROSSTALK = 0.7
_NOISE_FLOOR = 1e-5
"""A coupling of less energy may be the noise of the measurement."""
_ONE_WAY, _UNEQUAL_WAYS = 3, 1.2
"""The ratios between the two directions of a path at which it is turned round, and at which it is noted."""


def guess_ports(network: Network, band: slice) -> tuple[list[int], list[str]]:
    """The rows that are in, out, or in+, in-, out+, out-; and notes on any doubt about them.

    `band` selects the frequencies that the signal occupies.
    """
    count, strength = network.s.shape[1], np.abs(network.s[band]).mean(axis=0)
    mutual, common = strength + strength.T, {max(pair) for pair in network.pairs}
    ends = [row for row in range(count) if row not in common]
    if len(ends) == 1:
        raise InputError(
            "The file has one port or one pair, so it holds a reflection, and a channel needs two ends."
            + " If a transmission was saved in its place, give --ports 1,1." * (count == 1)
        )
    if count == 4 and not network.pairs:
        order, doubts = _two_pairs(network, band, mutual)
    else:
        order, doubts = _first_line(network, band, mutual, ends), []
    if len(order) < len(ends):
        doubts.append(f"The file's {count} ports have other paths too. Choose one with --ports.")
    half = len(order) // 2
    forwards, backwards = strength[order[half], order[0]], strength[order[0], order[half]]
    if backwards > (_UNEQUAL_WAYS if network.pairs else _ONE_WAY) * forwards:
        return order[half:] + order[:half], doubts
    if backwards > _UNEQUAL_WAYS * forwards:
        doubts.append("More passes the other way. To read that, give --ports with the outputs first.")
    return order, doubts


def crosstalk_sign(frequencies: np.ndarray, sizes: np.ndarray, band: slice) -> str | None:
    """The reason to think that a path with these magnitudes is crosstalk, or None if it looks like a line."""
    if (strongest := sizes[band].max()) < _WEAKEST_THROUGH:
        return f"it never passes more than {strongest:.2g} of its input"
    return "it passes little at low frequencies" if _grows(frequencies, sizes) else None


def _grows(frequencies: np.ndarray, sizes: np.ndarray) -> bool:
    """Whether a path passes little at low frequencies, as coupling does. A line passes those best."""
    lowest, most = sizes[frequencies <= max(frequencies[1], frequencies[-1] / 100)].mean(), sizes.max()
    # Coupling to the near end may be at its full size by the second frequency, but then it stays there.
    stays = sizes[0] < most / 10 and sizes[frequencies > frequencies[-1] / 2].mean() > most / 3
    return bool(most < _STRONGEST_CROSSTALK and (lowest < min(_WEAKEST_THROUGH, most / 2) or stays))


def _first_line(network: Network, band: slice, mutual: np.ndarray, ends: list[int]) -> list[int]:
    """The strongest path from the first port, with the line that couples to it most if there is one."""
    first, *rest = ends
    # Of paths that are about as strong, the one with the lowest number is taken.
    end = next(port for port in rest if mutual[first, port] >= 0.9 * mutual[first, rest].max())
    rest.remove(end)
    if network.pairs or len(rest) < 2:
        return [first, end]
    among = np.triu(mutual[np.ix_(rest, rest)], 1)
    lines = np.array(rest)[np.argwhere(among > mutual[first, end] / 2)]
    if not len(lines):
        return [first, end]
    coupling = (mutual[first] + mutual[end])[lines].sum(axis=1)
    near, far = lines[np.argmax(coupling >= 0.9 * coupling.max())].tolist()
    return _oriented(network, band, [first, near, end, far])


def _two_pairs(network: Network, band: slice, mutual: np.ndarray) -> tuple[list[int], list[str]]:
    """The ports of a four-port as in+, in-, out+, out-, and notes on any doubt.

    The two strongest paths are the lines. In a file of crosstalk, they join the two wires of each pair.
    """
    pairings = ((1, 2, 3), (2, 1, 3), (3, 1, 2))
    totals = [mutual[0, end] + mutual[near, far] for end, near, far in pairings]
    (end, near, far), (least, second, most) = pairings[int(np.argmax(totals))], sorted(totals)
    sizes = np.abs(network.s[:, end, 0]) + np.abs(network.s[:, 0, end])
    if _grows(network.frequencies, sizes / 2):
        # Both wires of one pair reach both of the other, and far more weakly than they reach each other.
        are_pairs = most > 1.5 * second and least > 0.05 * second
        return [0, end, near, far] if are_pairs else [0, near, end, far], []
    order = _oriented(network, band, [0, near, end, far])
    one, other = network.s[band, end, 0], network.s[band, order[3], order[1]]
    if second < 0.1 * most and np.linalg.norm(one - other) > 0.2 * np.linalg.norm(one):
        return order, [
            "The two lines differ and hardly couple. If they are no skewed pair, but two channels or the "
            f"modes of mixed-mode data, take one alone, as in --ports 1,{end + 1}."
        ]
    return order, []


def _oriented(network: Network, band: slice, order: list[int]) -> list[int]:
    """The order, with the second line turned round if its other end lies beside the input."""
    first, near, end, far = order
    s, turned = network.s, [first, far, end, near]
    through = s[:, end, first] + s[:, first, end]
    # Crosstalk to the far end cannot arrive before the signal, and that to the near end can.
    couplings = s[:, [near, far, far, near], [first, end, first, end]]
    as_is, if_turned = _early_energy(network.frequencies, through, couplings).reshape(2, 2).sum(axis=1)
    if max(as_is, if_turned) > 4 * min(as_is, if_turned):
        return order if as_is > if_turned else turned
    # Far-end crosstalk also has the signal's shape. That decides where the line is too short to be timed.
    to_near, to_far = (_likeness(s[band, port, first], through[band]) for port in (near, far))
    return turned if to_near > max(0.5, 2 * to_far) else order


def _early_energy(frequencies: np.ndarray, through: np.ndarray, couplings: np.ndarray) -> np.ndarray:
    """The energy of each coupling that arrives in the first half of the line's delay.

    It is given as 0 where it is only a small share of that coupling's energy.
    """
    resolved = bulk_delay(frequencies, through) * frequencies[-1]
    if resolved < 3:
        return np.zeros(couplings.shape[1])
    places = frequencies / frequencies[-1]
    weights = np.gradient(places) * np.cos(np.pi / 2 * places)
    arrivals = [
        (weights * np.exp(2j * np.pi * places * time)) @ couplings
        for time in range(int(min(resolved / 2, 200)))
    ]
    early = (np.abs(arrivals) ** 2).sum(axis=0)
    return np.where(early > np.maximum(0.1 * (weights @ np.abs(couplings) ** 2), _NOISE_FLOOR), early, 0)


def _likeness(first: np.ndarray, second: np.ndarray) -> float:
    norms = float(np.linalg.norm(first) * np.linalg.norm(second))
    return float(abs(np.vdot(first, second)) / max(norms, 1e-300))
