"""Lines of known physics: their ports are told however they are numbered, and their taps however swept."""

import itertools

import numpy as np
import pytest
from scipy.signal import butter, freqs

import isildpc as il
from isildpc.channels.pulses import line_of
from isildpc.formats.channels.networks import Network
from isildpc.formats.channels.ports import through_path

BAUD, SWEEP = 25e9, np.linspace(0, 30e9, 301)


def line(frequencies, nepers=1.5, delay=1e-9):
    """Skin effect, with so many nepers of loss at half the baud rate."""
    return np.exp(-nepers * np.sqrt(4j * frequencies / BAUD) - 2j * np.pi * frequencies * delay)


def network(paths, ports):
    s = np.zeros((len(SWEEP), ports, ports), complex)
    for (one, other), response in paths.items():
        s[:, one, other] = s[:, other, one] = response
    return Network(SWEEP, s, np.full(ports, 50.0), [], [])


def pair(order, near_end, far_end):
    """The paths of two coupled lines, whose ports are in+, in-, out+, out-."""
    (a, b, c, d), through = order, line(SWEEP)
    near, far = near_end * (1 - through**2), far_end * 2j * SWEEP / BAUD * through
    return {(a, c): through, (b, d): through, (a, b): near, (c, d): near, (a, d): far, (b, c): far}


@pytest.mark.parametrize("couplings", [(0.05, 0), (0, 0.2), (0.02, 0.4), (0.2, 0.05)])
def test_every_numbering_of_a_coupled_pair(couplings):
    for order in itertools.permutations(range(4)):
        paths = pair(order, *couplings)
        response, notes = through_path(network(paths, 4), None, BAUD)
        assert response == pytest.approx(line(SWEEP) - paths[order[0], order[3]]) and len(notes) == 1


@pytest.mark.parametrize("orders", [[(0, 1, 4, 5), (2, 3, 6, 7)], [(0, 6, 7, 3), (1, 2, 4, 5)]])
def test_the_first_pair_of_many_is_taken(orders):
    paths = pair(orders[0], 0.05, 0) | pair(orders[1], 0.05, 0)
    notes = through_path(network(paths, 8), None, BAUD)[1]
    assert ",".join(str(port + 1) for port in orders[0]) in notes[0] and "other paths" in notes[1]


@pytest.mark.parametrize("within", [0, 0.3])
@pytest.mark.parametrize("order", [(0, 2, 1, 3), (0, 1, 2, 3)])
def test_crosstalk_is_taken_from_pair_to_pair(order, within):
    (a, b, c, d), leak = order, 0.02j * SWEEP / BAUD * line(SWEEP)
    paths = dict.fromkeys([(a, b), (c, d)], within * (1 - line(SWEEP) ** 2))
    paths |= {(a, c): leak, (b, d): leak, (a, d): leak / 3, (b, c): leak / 3}
    response, notes = through_path(network(paths, 4), None, BAUD)
    assert response == pytest.approx(2 * leak / 3) and "looks like crosstalk" in notes[1]


def test_unmarked_modes_get_a_note():
    paths = {(0, 1): line(SWEEP), (2, 3): line(SWEEP, 1, 1.05e-9)}
    assert "mixed-mode" in through_path(network(paths, 4), None, BAUD)[1][1]


def test_one_port_is_read_only_when_asked():
    single = network({(0, 0): line(SWEEP)}, 1)
    with pytest.raises(il.InputError, match=r"reflection.*--ports 1,1"):
        through_path(single, None, BAUD)
    assert through_path(single, "1,1", BAUD)[0] == pytest.approx(line(SWEEP))


def strongest(frequencies, **physics):
    taps = line_of(frequencies, line(frequencies, **physics), BAUD).taps
    return np.abs(taps[np.argmax(np.abs(taps)) + np.arange(-1, 3)])


@pytest.mark.parametrize("start", [3e5, 1e7, 3.3e7, 5e7, 1.3e8])
@pytest.mark.parametrize("delay", [2e-9, 13e-9, 27e-9, 41e-9])
def test_a_delay_beyond_the_step_leaves_the_taps(start, delay):
    assert strongest(start + SWEEP, delay=delay) == pytest.approx(strongest(SWEEP), abs=0.015)


@pytest.mark.parametrize("delay", [13e-9, 40e-9, 77e-9])
def test_the_finest_segment_tells_a_long_delay(delay):
    frequencies = np.append(np.arange(1e7, 1e9, 1e7), SWEEP[10:])
    assert strongest(frequencies, delay=delay) == pytest.approx(strongest(frequencies), abs=0.001)


def test_a_delay_that_cannot_be_found_gets_a_warning():
    frequencies = 0.53e9 + SWEEP
    assert "delay" in line_of(frequencies, line(frequencies, 0.5, 12e-9), BAUD).warnings[0]


@pytest.mark.parametrize("last", [0.5, 0.8, 1, 1.5, 2, 6])
def test_no_passive_line_gains_energy(last):
    frequencies = np.linspace(0, last * BAUD, 101)
    ringing = freqs(*butter(8, 1, analog=True), frequencies / BAUD)[1]
    for response in (ringing, *(line(frequencies, nepers, 0.1e-9) for nepers in (0, 0.01, 0.1, 0.2))):
        taps = line_of(frequencies, response, BAUD).taps
        assert 0.4 < taps @ taps <= 1
    assert line_of(frequencies, line(frequencies, 0, 0.1e-9) / 2, BAUD).taps == pytest.approx([0.5])
