"""Floors against an independent prototype, and against published counts."""

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.sampling.annealing import anneal
from isildpc.simulation.floors.sampling.assembly import assembled
from isildpc.simulation.floors.sampling.particles import Rig
from tests.codes.shifts import array_matrix, tanner_matrix
from tests.floors.plain import as_matrix, plain_estimate, sets_of
from tests.floors.tempering import tempered_rate
from tests.reference import REFERENCE

CASES = REFERENCE["floors"]
TANNER_CLASSES = [(5, 3), (6, 4), (7, 3), (7, 5), (8, 2), (8, 4), (9, 3), (10, 2), (12, 2)]


def code_of(case):
    return il.Code(tanner_matrix() if case["code"] == "Tanner" else array_matrix(*case["code"]))


@pytest.mark.verify
@pytest.mark.parametrize("name", CASES)
def test_reference_curves(name, cli, tmp_path, request):
    case, path = CASES[name], tmp_path / "code.npz"
    if str(case["code"]).endswith(".alist"):
        path = request.getfixturevalue("public_files") / case["code"]
    else:
        il.write_code(code_of(case), path)
    wanted = dict(case["points"])
    ebn0 = ",".join(map(str, wanted))
    command = ["floor", "--code", path, *case["flags"].split(), "--ebn0", ebn0, "--json"]
    found, *_ = runs = [cli(*command, "--seed", seed).json for seed in range(case.get("seeds", 1))]
    for alike in zip(*(run["points"] for run in runs), strict=True):
        alike[0].update(
            fer=np.mean([one["fer"] for one in alike]), settled=all(one["settled"] for one in alike)
        )
    print(name, [(point["fer"], round(point["fer"] / wanted[point["ebn0"]], 2)) for point in found["points"]])
    assert [point["ebn0"] for point in found["points"]] == list(wanted)
    for point in found["points"]:
        if point["ebn0"] >= case.get("disputed_from", 100):
            code, receiver = code_of(case), il.Receiver(**found["receiver"])
            plan = (TANNER_CLASSES, 1.12, 1_000_000) if case["code"] == "Tanner" else ([(6, 0)], 1.0, 20_000)
            plain = plain_estimate(code, receiver, point["ebn0"], sets_of(code, plan[0]), *plan[1:])
            print(point["ebn0"], "plain importance sampling:", plain)
            wanted[point["ebn0"]] = plain[0]
        factor = 1.5 if wanted[point["ebn0"]] >= 1e-10 else 2
        assert 1 / factor <= point["fer"] / wanted[point["ebn0"]] <= factor and point["settled"], point


def test_an_array_code_fails_by_its_lightest_words():
    code, receiver = il.Code(array_matrix(3, 7, 7)), il.Receiver(schedule="layered", iterations=20)
    (point,) = il.floor(code, il.Channel([1]), ebn0=10, receiver=receiver).points
    words = sets_of(code, [(6, 0)])
    plain, error = plain_estimate(code, receiver, 10, words, 1.0, 100_000)
    assert (
        point.fer_interval[0] < plain + 2 * error
        and plain - 2 * error < point.fer_interval[1] < 2 * point.fer
    )
    assert (point.classes[0].a, point.classes[0].b, point.classes[0].count) == (6, 0, words.shape[0])
    # The best decoder's errors are all but those of the union bound.
    union = words.shape[0] * norm.sf(6**0.5 / point.sigma)
    assert 0.4 * union < point.fer * point.code_share < 1.3 * union


@pytest.mark.verify
def test_tempering_sides_with_us_on_tanners_code():
    code, channel, receiver = (
        il.Code(tanner_matrix()),
        il.Channel([1]),
        il.Receiver(schedule="layered", iterations=20),
    )
    rate = tempered_rate(Rig(Experiment(code, channel, receiver), np.random.default_rng(0)), 9, 3.5)
    (point,) = il.floor(code, channel, ebn0=9, receiver=receiver).points
    print(rate, point.fer)
    assert 1 / 1.5 < point.fer / rate < 1.5 and rate < dict(CASES["tanner"]["points"])[9] / 3


@pytest.mark.verify
def test_seeds_agree_on_a_floor_that_runs_of_errors_make():
    """Without the runs that join a (6,2) set's bits on EPR4, most seeds lie three times too low."""
    code, receiver = il.construct(il.Regular(3, 6), 200), il.Receiver(schedule="layered", iterations=20)
    found = [
        il.floor(code, il.Channel("EPR4"), target_fer=1e-15, receiver=receiver, seed=seed).required
        for seed in (7, 8, 9)
    ]
    assert max(one.ebn0 - one.error for one in found) < min(one.ebn0 + one.error for one in found)
    assert min(one.ebn0 for one in found) > 13.05


@pytest.mark.verify
def test_annealing_finds_the_few_large_sets_that_fail_among_many_that_are_slow():
    """Plain weights are so skewed here that their mean mostly lies low. So they bound it best from below."""
    code, receiver = il.construct(il.Regular(3, 6), 8000), il.Receiver(schedule="layered", iterations=20)
    rig = Rig(Experiment(code, il.Channel([1]), receiver), np.random.default_rng(0))
    suspects = steps.search_graph(rig, 2.5, 1.0)["suspects"]
    events = assembled(rig, suspects, [2.33])[0]
    rates = [anneal(rig, events, 2.33).failures.weights.sum() for _ in range(6)]
    sets = as_matrix([one.columns for one in suspects if len(one.columns) == 22], code.n)
    plain, error = plain_estimate(code, receiver, 2.33, sets, 1.1, 100_000)
    print(rates, plain, error)
    assert plain - 2 * error < np.mean(rates) < 10 * plain and min(rates) > plain / 10
