import numpy as np
import pytest
from scipy import integrate, stats

import isildpc as il
from isildpc.channels import noise
from isildpc.channels.channel import deinterleaved, trellis_of


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_trellis_is_the_convolution_at_unit_energy(scale):
    taps = np.array([0.3, -1.0, 0.5])
    bits = np.random.default_rng(1).integers(2, size=50)
    branches = np.convolve(bits, [1, 2, 4], "valid")
    expected = np.convolve(1 - 2 * bits, taps / np.linalg.norm(taps), "valid")
    assert trellis_of(il.Channel(scale * taps)).outputs[branches] == pytest.approx(expected)


@pytest.mark.parametrize(("taps", "h_max"), [("1", 1), ("CH-I", 1.5), ("CH-II", 2.25), ("0.1,0.2,0.3", 2.75)])
def test_outputs_that_coincide_are_one_level(taps, h_max):
    assert il.Channel(taps).h_max == pytest.approx(h_max)


def test_the_entropy_of_dicode_under_awgn_is_its_integral():
    def density(y):
        return stats.norm.pdf(y, [-(2**0.5), 0, 2**0.5], 0.6) @ [0.25, 0.5, 0.25]

    output = integrate.quad(lambda y: -density(y) * np.log2(density(y)), -8, 8)[0]
    expected = 1.5 - output + stats.norm.entropy(0, 0.6) / np.log(2)
    assert noise.awgn_entropy(trellis_of(il.Channel("CH-I")), 0.6) == pytest.approx(expected, abs=1e-9)


def test_snr_conventions():
    assert noise.sigma_from_esn0(noise.esn0_from_ebn0(0, 0.5)) == pytest.approx(1)
    assert noise.ebn0_from_esn0(noise.esn0_from_sigma(1), 0.5) == pytest.approx(0)


def test_pr4_is_two_dicode_channels():
    assert deinterleaved(il.Channel("PR4")) == il.Channel("dicode")
