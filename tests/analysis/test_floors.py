"""Error floors down to 1e-15, against quadrature; and the precoder, which removes them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import isildpc as il
from isildpc.analysis.model import ChannelModel
from isildpc.analysis.thresholds import solver
from isildpc.transfer import densities
from isildpc.transfer.precoder_gain import precoder_gain
from tests.link.plain import box_plus
from tests.reference import REFERENCE

PRECODED = il.Channel("dicode", "erasure", precoder=True)
MIXED = il.Irregular({1: 0.35, 3: 0.65}, {12: 1})


def single_parity_errors(ebn0):
    """Of one bit of the (1,3) ensemble, whose codes are separate checks on three bits."""
    mean = 4 * (2 / 3) * 10 ** (ebn0 / 10)
    z = np.arange(-12, 12, 0.02)
    llrs, weights = mean + math.sqrt(2 * mean) * z, 0.02 * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return weights @ ndtr(-(mean + box_plus(llrs[:, None], llrs)) / math.sqrt(2 * mean)) @ weights


@pytest.mark.parametrize("target", [1e-6, 1e-9, 1e-12, 1e-15])
def test_a_floor_with_awgn(target):
    found = il.thresholds(il.Regular(1, 3), il.Channel([1]), only="bp", target=target).bp
    truth = brentq(lambda ebn0: math.log(single_parity_errors(ebn0) / target), 5, 16)
    assert found.converged and found.value == pytest.approx(truth, abs=found.error)


@pytest.mark.parametrize("target", [1e-6, 1e-12, 1e-15])
def test_a_floor_with_erasures(target):
    def excess(epsilon):
        g = 0.0
        for _ in range(50):
            g = 4 * epsilon**2 / (2 - g * (1 - epsilon)) ** 2
        return math.log(g * g / 2 / target)

    found = il.thresholds(il.Regular(1, 2), il.Channel("dicode", "erasure"), only="bp", target=target).bp
    assert found.converged and found.value == pytest.approx(brentq(excess, 1e-9, 0.9), abs=found.error)


def test_a_target_past_the_limit_is_refused():
    with pytest.raises(il.InputError, match="1e-15"):
        il.thresholds(il.Regular(3, 6), il.Channel([1]), target=1e-16)


@pytest.mark.parametrize("case", REFERENCE["precoded_degree_one"]["bp"])
def test_precoded_variables_of_degree_one(case):
    sides = ({int(degree): share for degree, share in case[side].items()} for side in ("lambda", "rho"))
    result = il.thresholds(il.Irregular(*sides), PRECODED)
    assert result.bp.value == pytest.approx(case["value"], abs=REFERENCE["precoded_degree_one"]["tolerance"])
    assert result.bp.value - 1e-6 <= result.map.value < result.sir.value


def test_coupling_lifts_them_no_further_than_the_map_bound():
    chain = MIXED.coupled(3)
    result = il.thresholds(chain, PRECODED)
    assert result.bp.value - 1e-5 < result.coupled.value < result.map.value + 1e-5
    short, long = (il.thresholds(chain, PRECODED, window=size, only="coupled").coupled for size in (10, 20))
    assert short.converged and long.converged and short.value < long.value < result.coupled.value


def test_precoded_epr4_with_awgn_is_set_by_stability():
    channel, ensemble = il.Channel("EPR4", precoder=True), il.Regular(1, 9)
    found = il.thresholds(ensemble, channel, only="bp").bp
    assert found.converged and "stability" in found.note
    assert 8 * precoder_gain(channel, -found.esn0)[0] == pytest.approx(1, abs=0.005)
    ends = [il.trajectory(ensemble, channel, point, passes=300).bit_error[-1] for point in (5.0, 5.75)]
    assert ends[0] > 1e-5 and ends[1] < 1e-12


def test_the_gain_of_the_precoded_dicode_channel():
    assert precoder_gain(PRECODED, 0.3)[0] == pytest.approx(4 * 0.3**2 / 0.7)


@pytest.mark.parametrize("taps", ["1", "CH-II", "0.3,0.9,-0.2,0.4"])
def test_the_gain_is_the_sampled_response_to_rare_doubts(taps):
    model, doubt = ChannelModel(il.Channel(taps, precoder=True)), 0.002
    prior = np.full((1, len(densities.FREQUENCIES)), doubt)
    sampled = model.sampler.means(prior, [-1.0], model.key("curve"), 2**23)[0, 0, 0]
    assert sampled / doubt == pytest.approx(precoder_gain(model.channel, -1.0)[0], rel=0.04)


@pytest.mark.parametrize("channel", [il.Channel("CH-I", "erasure"), il.Channel("CH-I")])
def test_a_threshold_past_the_sir_is_never_converged(monkeypatch, channel):
    def too_good(recursion, search, real=solver.bp_limit):
        return replace(real(recursion, search), noise_level=search.bounds.cap, priors=np.zeros((0, 64)))

    monkeypatch.setattr(solver, "bp_limit", too_good)
    found = il.thresholds(il.Regular(3, 6), channel, only="bp").bp
    assert not found.converged and "past the SIR" in found.note


def test_an_ensemble_that_decodes_nowhere_has_no_threshold():
    stuck = il.Protograph([[3, 1, 1, 2], [0, 0, 1, 1], [0, 1, 1, 0]], punctured=[0])
    assert not il.thresholds(stuck, il.Channel([1]), only="bp").bp.converged
