import numpy as np
import pytest
from scipy.integrate import quad

from isildpc import Channel
from isildpc.transfer.erasure.function import ChainTooLarge, erasure_transfer
from tests.reference import REFERENCE

CHANNELS = [
    Channel(taps, "erasure", precoder=precoder)
    for taps in ("1", "CH-I", "CH-II", "CH-III", "EPR4", "0.3,0.9,-0.2")
    for precoder in (False, True)
]
DELTAS = np.array([0, 1e-9, 1e-4, 0.03, 0.25, 0.5, 0.81, 1])


def label(channel):
    return "precoded " * channel.precoder + channel.name


def share_left_open(channel, delta, epsilon, trials, generator, length=14):
    """List every word that fits what was seen, with no trellis. Returns bounds from below and from above.

    Nothing outside the block is known for the upper bound, and every filter input there for the lower.
    """
    cells = max(channel.memory, 1)
    words = (np.arange(2**length)[:, None] >> np.arange(length)) & 1
    outputs = sum(tap * words[:, cells - i : length - i] for i, tap in enumerate(channel.taps)).round(9)
    bits = words[:, cells:] ^ (words[:, cells - 1 : -1] * channel.precoder)
    middle, ends = (length - 2 * cells) // 2, np.r_[:cells, length - cells : length]
    lower = upper = 0
    for sent in generator.integers(len(words), size=trials):
        heard, told = generator.random((2, length - cells)) >= [[epsilon], [delta]]
        told[middle] = False
        rivals = np.flatnonzero(bits[:, middle] != bits[sent, middle])
        for seen, places in ((outputs, heard), (bits, told)):
            for place in np.flatnonzero(places):
                rivals = rivals[seen[rivals, place] == seen[sent, place]]
        upper += len(rivals) > 0
        lower += (words[rivals][:, ends] == words[sent, ends]).all(axis=1).any()
    return lower / trials, upper / trials


@pytest.mark.parametrize("name", ["CH-III", "EPR4"])
def test_reference_values(name):
    transfer = erasure_transfer(Channel(name))
    for delta, epsilon, expected in REFERENCE["transfer"][name]:
        for method in (transfer.exact, transfer.value):
            assert method(delta, epsilon) == pytest.approx(expected, abs=REFERENCE["transfer"]["tolerance"])


@pytest.mark.parametrize("name", ["CH-I", "CH-II", "CH-III"])
@pytest.mark.parametrize("precoder", [False, True])
def test_integral_is_one_half_at_the_reference_limit(name, precoder):
    transfer = erasure_transfer(Channel(name, precoder=precoder))
    limit, tolerance = REFERENCE["erasure"][name]["sir"], REFERENCE["erasure"]["tolerance"]
    assert transfer.integral(1.0, limit - tolerance) < 0.5 < transfer.integral(1.0, limit + tolerance)


@pytest.mark.parametrize("taps", ["1", "1,-1", "1,2,1", "1,1,1", "3,1,-2"])
@pytest.mark.parametrize("precoder", [False, True])
def test_chain_against_enumeration(taps, precoder):
    channel, trials = Channel(taps, precoder=precoder), 4000
    lower, upper = share_left_open(channel, 0.45, 0.55, trials, np.random.default_rng(5))
    margin = 3.5 * np.sqrt(0.25 / trials)
    assert upper - lower < 0.05
    assert lower - margin < erasure_transfer(channel).exact(0.45, 0.55) < upper + margin


@pytest.mark.parametrize("channel", CHANNELS, ids=label)
def test_patches_against_the_chain(channel):
    transfer = erasure_transfer(channel)
    for epsilon in (0, 1e-7, 0.3, 0.5, 0.86, 0.99, 1):
        assert transfer.value(DELTAS, epsilon) == pytest.approx(transfer.exact(DELTAS, epsilon), abs=1e-11)
    epsilon, step = 0.7, 2e-4
    samples = np.array([transfer.exact(DELTAS, epsilon + k * step) for k in (-2, -1, 1, 2)])
    assert transfer.slope(DELTAS, epsilon) == pytest.approx([1, -8, 8, -1] @ samples / (12 * step), abs=1e-9)
    area = quad(transfer.exact, 0, 0.8, args=(epsilon,), epsabs=1e-13)[0]
    assert transfer.integral([0, 0.8], epsilon) == pytest.approx([0, area], abs=1e-12)


def test_accumulator_up_to_its_corner():
    transfer = erasure_transfer(Channel([1], precoder=True))
    for epsilon in (0.2, 0.9, 1 - 1e-4, 1 - 1e-8):
        known = (1 - epsilon) / (1 - epsilon + epsilon * DELTAS)
        assert transfer.value(DELTAS, epsilon) == pytest.approx(1 - known**2, abs=1e-10)


def test_ch6_is_inside_the_limit_and_proakis_a_is_not():
    transfer = erasure_transfer(Channel("CH6"))
    assert transfer.exact(0.0, 0.9) == pytest.approx(0.9**7, abs=1e-13)
    assert transfer.value(0.7, 0.9) == pytest.approx(transfer.exact(0.7, 0.9), abs=1e-11)
    with pytest.raises(ChainTooLarge, match="12,000"):
        erasure_transfer(Channel("Proakis-A"))
