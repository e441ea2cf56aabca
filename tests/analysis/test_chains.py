"""Coupled thresholds against plain iteration, written out afresh from the equations for erasures."""

from types import SimpleNamespace

import numpy as np
import pytest

import isildpc as il
from isildpc.errors import InputError
from isildpc.evolution.fixed_points import Point
from isildpc.evolution.front import _plateaus

DICODE, NO_ISI = il.Channel("CH-I", "erasure"), il.Channel("1", "erasure")


def dicode(delta, epsilon):
    return 4 * epsilon**2 / (2 - delta * (1 - epsilon)) ** 2


def ends_decoded(step, state):
    while True:
        state, before = step(state), state
        if state.max() < 1e-9 or (before - state).max() < 1e-12:
            return state.max() < 1e-9


def uniform_chain_decodes(dv, dc, memory, length, epsilon):
    mean = np.ones(memory + 1) / (memory + 1)

    def step(p):
        y = np.convolve(1 - (1 - np.convolve(p, mean)) ** (dc - 1), mean, "valid")
        return dicode(y**dv, epsilon) * y ** (dv - 1)

    return ends_decoded(step, np.ones(length))


def protograph_messages(p, spread, transfer, epsilon, checks=None):
    """One iteration at rate 1/2, from p[offset, position]; also the erasure probability of each position."""
    edges, length = np.array(spread)[:, None], p.shape[1]
    known = np.array([np.pad(1 - row, (j, len(p) - 1 - j), constant_values=1) for j, row in enumerate(p)])
    q = np.array(
        [1 - np.prod(known ** (2 * edges - np.eye(len(p))[j][:, None]), axis=0) for j in range(len(p))]
    )
    q[:, checks or q.shape[1] :] = 1
    q = np.array([row[j : j + length] for j, row in enumerate(q)])
    prior = np.prod(q**edges, axis=0)
    others = np.array([np.prod(q ** (edges - np.eye(len(p))[j][:, None]), axis=0) for j in range(len(p))])
    return transfer(prior, epsilon) * others, transfer(prior, epsilon) * prior


def coupled(ensemble, channel=DICODE, **options):
    result = il.thresholds(ensemble, channel, only="coupled", **options).coupled
    assert result.converged
    return result


@pytest.mark.parametrize(
    ("dv", "dc", "memory", "length"), [(3, 6, 1, None), (6, 12, 1, None), (30, 60, 2, None), (3, 6, 3, 8)]
)
def test_uniform_chains_decode_just_below_their_threshold_and_not_above(dv, dc, memory, length):
    threshold = coupled(il.Regular(dv, dc).coupled(memory, length=length)).value
    assert uniform_chain_decodes(dv, dc, memory, length or 24, threshold - 2e-5)
    assert not uniform_chain_decodes(dv, dc, memory, length or 24, threshold + 2e-5)


@pytest.mark.parametrize("spread", [(5, 1), (1, 5), (2, 2)])
def test_the_better_front_of_a_protograph_counts(spread):
    threshold = coupled(il.Regular(sum(spread), 2 * sum(spread)).coupled(spread=spread)).value
    for shift, decodes in (-5e-5, True), (5e-5, False):
        epsilon = threshold + shift
        step = lambda p, epsilon=epsilon: protograph_messages(p, spread, dicode, epsilon)[0]  # noqa: E731
        assert ends_decoded(step, np.ones((2, 14))) == decodes


@pytest.mark.parametrize("window", [4, 8])
def test_a_sliding_window_reaches_its_target_just_below_the_threshold_and_not_above(window):
    spread, length = (1, 1, 1), 24
    threshold = coupled(il.Regular(3, 6).coupled(spread=spread), window=window).value

    def worst_bit_error(epsilon):
        p, worst = np.ones((3, length)), 0
        for first in range(6):
            inside = slice(first, first + window)
            for _ in range(5000):
                new, erased = protograph_messages(p, spread, dicode, epsilon, checks=inside.stop)
                change, p[:, inside] = (p - new)[:, inside].max(), new[:, inside]
                if change < 1e-11:
                    break
            worst = max(worst, erased[first] / 2)
        return worst

    assert worst_bit_error(threshold - 1e-4) < 1e-6 < worst_bit_error(threshold + 1e-4)


def test_awgn_front_agrees_with_plain_iteration_of_a_chain():
    code, channel = il.Regular(6, 12), il.Channel("CH-II")
    threshold = coupled(code.coupled(1), channel).value
    for shift, decodes in (0.04, True), (-0.04, False):
        path = il.trajectory(code.coupled(1, length=16), channel, threshold + shift, passes=1500, seed=1)
        assert (path.bit_error[-1] < 1e-6) == decodes


def test_window_edges():
    chain = il.Regular(3, 6).coupled(2, length=9)
    assert coupled(chain, window=12).value == coupled(chain).value > coupled(chain, window=8).value
    with pytest.raises(InputError, match="at least memory"):
        coupled(chain, window=2)


def test_a_terminated_chain_reports_its_true_rate_and_the_threshold_at_that_rate():
    result = il.thresholds(
        il.Regular(3, 6).coupled(spread=[1, 1, 1], length=10), il.Channel("1"), only="coupled"
    )
    assert (result.rate, result.true_rate) == pytest.approx((0.5, 0.4))
    assert result.coupled.value_at_true_rate - result.coupled.value == pytest.approx(10 * np.log10(0.5 / 0.4))


def test_chains_that_only_look_different_agree():
    code = il.Regular(4, 8)
    plain = coupled(code.coupled(spread=[3, 1]), NO_ISI).value
    assert coupled(code.coupled(spread=[3, 0, 1]), NO_ISI).value == plain
    by_components = il.Protograph([[4, 4]]).coupled(components=[[[3, 3]], [[1, 1]]])
    assert coupled(by_components, NO_ISI).value == pytest.approx(plain, abs=1e-5)
    unlinked = il.thresholds(code.coupled(0), NO_ISI)
    assert unlinked.coupled.value == pytest.approx(unlinked.bp.value, abs=1e-5)


def test_a_front_that_splits_in_two_stops_at_the_maxwell_threshold():
    ensemble = il.Irregular({2: 0.2985, 3: 0.174, 6: 0.2485, 20: 0.279}, {7: 0.3533, 8: 0.6467})
    result = il.thresholds(ensemble.coupled(3), NO_ISI)
    assert result.coupled.converged
    assert result.bp.value + 4e-4 < result.coupled.value == pytest.approx(result.map.value, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_plateau_of_nearly_useless_messages_stays_still(seed):
    """The precoder leaves much mass at an LLR of 0, which damps no error of the features."""
    ensemble = il.Protograph([[0, 2, 1, 1], [0, 3, 2, 1], [1, 3, 0, 1]]).coupled(2)
    found = il.thresholds(ensemble, il.Channel("1", precoder=True), only=["coupled", "map"], seed=seed)
    assert found.coupled.converged
    assert found.coupled.value == pytest.approx(found.map.value, abs=found.coupled.error + found.map.error)


def test_a_point_that_did_not_converge_makes_no_plateau():
    def curve(*levels):
        return [Point(abs(level), 0, None, None, converged=level > 0) for level in levels]

    uncoupled = SimpleNamespace(algebra=SimpleNamespace(saturates=True))
    for middle, folds in (-9, [5]), (9, [5, 7]):
        assert [fold for _, fold in _plateaus(uncoupled, curve(9, 7, 5, 6, middle, 7, 9))] == folds
