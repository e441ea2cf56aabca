import itertools
import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il
from isildpc.analysis.thresholds.solver import ThresholdSolver

KINDS = ("bp", "coupled", "map", "sir")

CODE = il.Regular(3, 6)


def in_noise(threshold):
    return threshold.value if threshold.esn0 is None else -threshold.value


def agree(first, second):
    """Within twice the joint 95% interval, which honest errors miss once in 10,000 times."""
    return abs(first.value - second.value) <= 2 * math.hypot(first.error, second.error)


@pytest.mark.parametrize("noise", ["erasure", "awgn"])
def test_reversing_negating_scaling_or_interleaving_the_taps_changes_nothing(noise):
    taps = np.array([0.3, 0.9, -0.2])
    plain = il.thresholds(CODE.coupled(1), il.Channel(taps, noise))
    for seed, other in enumerate(
        [taps[::-1], -taps, 1e6 * taps, np.kron(taps, [1, 0]), taps * [1, -1, 1]], 1
    ):
        result = il.thresholds(CODE.coupled(1), il.Channel(other, noise), seed=seed)
        assert all(agree(getattr(plain, kind), getattr(result, kind)) for kind in KINDS)


@pytest.mark.parametrize("noise", ["erasure", "awgn"])
@pytest.mark.parametrize("seed", range(3))
def test_the_four_thresholds_are_in_order_on_random_taps(seed, noise):
    channel = il.Channel(np.random.default_rng(seed).normal(size=2 + seed), noise)
    result = il.thresholds(il.Regular(3 + seed, 8 + seed).coupled(2), channel, seed=seed)
    for lower, upper in itertools.pairwise(getattr(result, kind) for kind in KINDS):
        assert lower.converged and (in_noise(lower) < in_noise(upper) or agree(lower, upper))
    assert not agree(result.bp, result.coupled)


def test_one_seed_gives_one_result_whatever_the_workers_and_the_order():
    ensemble, channel = CODE.coupled(1), il.Channel("CH-I")
    one, two = (il.thresholds(ensemble, channel, seed=7, workers=workers) for workers in (1, 2))
    assert one == two
    study = ThresholdSolver(channel, seed=7)
    study.thresholds(il.Regular(5, 10), only="bp")
    assert study.thresholds(ensemble, only="map").map == one.map
    assert il.thresholds(ensemble, channel, seed=8, only="map").map != one.map


@pytest.mark.parametrize(
    ("channel", "precision"),
    [(il.Channel("CH-I"), 0.003), (il.Channel("1"), 1e-4), (il.Channel("CH-II", "erasure"), 1e-7)],
)
def test_work_goes_on_until_the_precision_is_reached(channel, precision):
    fine, rough = (il.thresholds(CODE.coupled(1), channel, precision=p) for p in (precision, None))
    for kind in KINDS:
        assert getattr(fine, kind).error <= precision and agree(getattr(fine, kind), getattr(rough, kind))


def test_stability_sets_the_threshold_of_a_cycle_code_and_is_named():
    # lambda_2 rho'(1) B = 1, with B = exp(-Es/N0), or epsilon to the number of taps.
    awgn = il.thresholds(il.Regular(2, 4).coupled(1), il.Channel("CH-I"))
    for threshold in awgn.bp, awgn.coupled, awgn.map:
        assert threshold.esn0 == pytest.approx(10 * math.log10(math.log(3)), abs=threshold.error)
        assert "stability" in threshold.note
    erasure = il.thresholds(il.Regular(2, 4), il.Channel("CH-II", "erasure")).bp
    assert erasure.converged and erasure.value == pytest.approx(3 ** (-1 / 3), abs=1e-6)


def test_stability_counts_what_variables_of_degree_1_add():
    # Each bit of the cycle code has a copy of degree 1, so 3 epsilon^2 = 1.
    ensemble = il.Protograph([[2, 2, 0, 0, 0], [1, 0, 1, 0, 0], [0, 1, 0, 1, 0], [0, 0, 0, 0, 1]])
    result = il.thresholds(ensemble, il.Channel("1", "erasure"), only="bp").bp
    assert result.value == pytest.approx(3**-0.5, abs=1e-6) and "stability" in result.note


def test_an_error_floor_ends_the_search_at_the_stated_target():
    # Two copies of each bit: it is erased with probability epsilon^2, or wrong with Q(sqrt(2 Eb/N0)).
    erasure = il.thresholds(il.Regular(1, 2), il.Channel("1", "erasure"), target=1e-4).bp
    assert erasure.value == pytest.approx(math.sqrt(2e-4), abs=1e-6) and "floor is 0.0001" in erasure.note
    awgn = il.thresholds(il.Regular(1, 2), il.Channel("1")).bp
    assert awgn.value == pytest.approx(10 * math.log10(norm.isf(1e-6) ** 2 / 2), abs=1e-3)


@pytest.mark.parametrize("noise", ["erasure", "awgn"])
@pytest.mark.parametrize(
    "ensemble",
    [
        il.Irregular({2: 0.4, 3: 0.6}, {1: 0.01, 6: 0.99}),
        il.Irregular({1: 0.05, 3: 0.95}, {6: 1}),
        il.Protograph([[0, 0, 0], [3, 3, 2]]),
        il.Protograph([[3] * 40 + [0]] * 2),
    ],
    ids=["check of degree 1", "variables of degree 1", "empty row", "empty column"],
)
def test_odd_nodes_give_a_finite_threshold_or_say_that_they_do_not(ensemble, noise):
    result = il.thresholds(ensemble, il.Channel("CH-I", noise), only="bp,sir", target=1e-4)
    assert result.bp.converged and in_noise(result.bp) < in_noise(result.sir)


def test_a_floor_too_rare_to_sample_is_reported_as_not_converged():
    result = il.thresholds(
        il.Protograph([[1, 1, 1, 0], [2, 2, 2, 0]]), il.Channel("CH-I"), only="bp", target=1e-9
    )
    assert not result.bp.converged and "NOT CONVERGED" in repr(result)


def test_results_survive_json_and_show_only_supported_digits():
    result = il.thresholds(CODE, il.Channel("CH-I", name="<b>$x"))
    assert il.Thresholds.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    assert f"{result.bp.value:.3f} ± 0.00" in repr(result)
    assert "<b>" not in result._repr_html_() and "<table>" in result._repr_html_()


def test_progress_runs_from_nothing_to_done():
    shares = []
    il.thresholds(CODE, il.Channel("CH-I"), progress=lambda stage, done: shares.append(done))
    assert (shares[0], shares[-1]) == (0, 1) and len(set(shares)) > 4


def test_information_rates_meet_the_threshold_and_hold_at_the_extremes():
    channel = il.Channel("CH-II")
    limit = il.thresholds(CODE, channel, only="sir").sir
    lowest, half, high, highest = il.information_rates(channel, [-100, limit.esn0, 40, 397], seed=3).points
    assert half.rate == pytest.approx(0.5, abs=2 * math.hypot(half.error, 0.1 * limit.error))
    assert lowest.rate <= lowest.error and high.rate == highest.rate == 1 and half.error <= 5e-4
    for name in "CH-II", "EPR4":
        rates = il.information_rates(il.Channel(name, "erasure"), [0, 1]).points
        assert [point.rate for point in rates] == pytest.approx([1, 0], abs=1e-9)


@pytest.mark.parametrize("noise", ["erasure", "awgn"])
def test_5g_base_graph_2_saturates_at_its_map_bound(noise, public_files):
    ensemble = il.read_ensemble(public_files / "base" / "NR_2_6_52.txt", lift=52, punctured=[0, 1])
    result = il.thresholds(ensemble.coupled(3), il.Channel("CH-II", noise))
    assert all(getattr(result, kind).converged for kind in KINDS)
    assert agree(result.coupled, result.map) and not agree(result.bp, result.map)


def test_punctured_bits_that_bp_cannot_reach_are_named():
    stuck = il.Protograph([[2, 1, 2], [2, 2, 1]], punctured=[0])
    result = il.thresholds(stuck.coupled(2), il.Channel("CH-I", "erasure"))
    assert result.bp.value < 1e-6 and "stopping set" in result.bp.note and result.coupled.value > 0.5
    reachable = il.Protograph([[1, 1, 2], [2, 2, 1]], punctured=[0])
    assert il.thresholds(reachable, il.Channel("1", "erasure")).bp.note == ""


def test_a_floor_below_the_target_does_not_set_the_map_bound():
    ensemble = il.Protograph([[1, 0, 0, 0], [0, 3, 0, 1], [0, 1, 1, 2]], punctured=[0])
    result = il.thresholds(ensemble, il.Channel("CH-I", "erasure"))
    assert result.map.value >= result.bp.value - 1e-6
