import pytest
from scipy.optimize import brentq

from isildpc import Channel, InputError, erasure_sir
from isildpc.transfer.erasure.function import erasure_transfer
from tests.reference import REFERENCE


@pytest.mark.parametrize("taps", ["1", "CH-I", "CH-II", "CH-III", "PR4", "0.3,0.9,-0.2", "CH6"])
def test_two_routes_to_the_limit_agree(taps):
    channel = Channel(taps, "erasure")
    for rate in (0.1, 0.5, 0.9):
        by_area = brentq(lambda e, r: 1 - erasure_transfer(channel).integral(1.0, e) - r, 0, 1, args=(rate,))
        assert erasure_sir(channel, rate) == pytest.approx(by_area, abs=1e-9)


@pytest.mark.parametrize("name", ["CH-I", "CH-II", "CH-III"])
def test_reference_limits(name):
    erasure = REFERENCE["erasure"]
    assert erasure_sir(Channel(name), 0.5) == pytest.approx(erasure[name]["sir"], abs=erasure["tolerance"])


def test_refusals():
    with pytest.raises(InputError, match="not ternary"):
        erasure_sir(Channel("EPR4"), 0.5)
    with pytest.raises(InputError, match="rate"):
        erasure_sir(Channel("CH-I"), 1.5)
