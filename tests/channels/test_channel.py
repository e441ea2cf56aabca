import numpy as np
import pytest
from scipy import integrate, stats

import isildpc as il
from isildpc.channels import noise
from isildpc.channels.channel import channel_identity, channel_summary, deinterleaved, trellis_of, varied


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


@pytest.mark.parametrize("made", ["ftn:0.8,0.3", "lorentzian:2.5", "spectrum"])
def test_the_delay_belongs_to_the_value(made):
    two_sided = il.Channel.from_spectrum(np.linspace(1, 0.1, 40)) if made == "spectrum" else il.Channel(made)
    causal, again = il.Channel(two_sided.taps), il.Channel(two_sided.taps, delay=two_sided.delay)
    samples = [il.transmit(np.arange(300) % 3 == 0, one, sigma=0) for one in (two_sided, causal, again)]
    assert two_sided != causal and not np.allclose(samples[0], samples[1])
    assert two_sided == again and hash(two_sided) == hash(again) and np.array_equal(samples[0], samples[2])
    assert channel_identity(causal) != channel_identity(two_sided) == channel_identity(again)
    assert channel_summary(two_sided)["delay"] == len(two_sided.taps) // 2 and "delay=" in repr(two_sided)
    assert varied(two_sided, pam=4).delay == two_sided.delay
