import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize_scalar

import isildpc as il

BEC, DICODE = il.Channel([1], "erasure"), il.Channel("CH-I", "erasure")


def node_share(ensemble, degree):
    return dict(ensemble.lambda_).get(degree, 0) / degree / sum(share / d for d, share in ensemble.lambda_)


def programme_threshold(rate, max_degree, rho):
    """The erasure probability at which the best variable degrees for these checks have this rate."""
    degrees, x = np.arange(2, max_degree + 1), np.append(1e-7, np.linspace(0, 1, 1001)[1:])
    heard = 1 - sum(share * (1 - x) ** (degree - 1) for degree, share in rho.items())

    def best_rate(epsilon):
        rows = epsilon * heard[:, None] ** (degrees - 1) / x[:, None]
        found = linprog(-1 / degrees, rows, np.ones(len(x)), np.ones((1, len(degrees))), [1])
        return 1 + sum(share / degree for degree, share in rho.items()) / found.fun if found.success else -1

    return brentq(lambda epsilon: best_rate(epsilon) - rate, 0.02, 1 - rate, xtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "max_degree"),
    [(0.8, 12), *(pytest.param(*case, marks=pytest.mark.verify) for case in ((0.5, 8), (0.25, 30)))],
)
def test_erasures_without_isi_reach_the_linear_programme(rate, max_degree):
    best = il.design(BEC, rate, max_degree=max_degree, max_degree_two=1)
    own, mean = best.channels[0].threshold.value, sum(degree * share for degree, share in best.ensemble.rho)
    concentrated = minimize_scalar(
        lambda dc: -programme_threshold(rate, max_degree, {int(dc): 1 - dc % 1, int(dc) + 1: dc % 1}),
        bounds=(mean - 1, mean + 1),
        options={"xatol": 0.02},
    )
    assert own > -concentrated.fun - 1e-4
    assert own == pytest.approx(programme_threshold(rate, max_degree, dict(best.ensemble.rho)), abs=1e-4)


def test_limits_are_kept_and_their_cost_is_told():
    usual, few = (il.design(DICODE, 0.8, max_degree=9, max_degree_two=twos) for twos in (None, 0.05))
    assert node_share(usual.ensemble, 2) < 0.2 and node_share(few.ensemble, 2) <= 0.05 + 1e-6
    assert usual.rate == pytest.approx(0.8) and usual.ensemble.lambda_[-1][0] <= 9
    assert "degree 2 binds" in " ".join(few.notes) and "not a proven optimum" in few.notes[0]
    assert usual.worst_gap < few.worst_gap < few.regular[0].gap


def test_one_seed_gives_one_design_whose_gap_is_that_of_a_threshold():
    channels = [il.Channel("CH-I"), il.Channel("CH-II")]
    first, second = (il.design(channels, 0.6, max_degree=6, seed=3, workers=workers) for workers in (1, 3))
    assert first.to_dict() == second.to_dict()
    again = il.thresholds(first.ensemble, channels[1], only="bp", seed=4).bp
    assert first.channels[1].threshold.value == pytest.approx(again.value, abs=0.02)


def test_a_budget_of_iterations_is_designed_for():
    budget = {"iterations": 15, "target": 1e-4}
    hasty, patient = il.design(DICODE, 0.5, max_degree=10, **budget), il.design(DICODE, 0.5, max_degree=10)
    rival = il.thresholds(patient.ensemble, DICODE, only="bp", **budget).bp.value
    assert hasty.channels[0].threshold.value > rival + 0.01 and hasty.worst_gap < hasty.regular[0].gap


def test_a_start_is_improved():
    best = il.design(DICODE, start=il.Irregular({2: 0.2, 3: 0.4, 7: 0.4}, {7: 1}))
    assert best.ensemble.lambda_[-1][0] <= 7 and best.worst_gap < best.start[0].gap


def test_the_end_of_the_time_or_an_interrupt_gives_the_best_so_far():
    def interrupt(stage, done):
        if stage.startswith("Best gap so far") and done > 0:
            raise KeyboardInterrupt

    late, stopped = il.design(DICODE, 0.5, max_time=0), il.design(DICODE, 0.5, progress=interrupt)
    assert (late.stopped, stopped.stopped) == ("max-time", "interrupt")
    assert stopped.worst_gap < late.worst_gap and late.channels[0].threshold.converged
