import math

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il

PAIR = il.Code([[1, 1]])
"""Two copies of one bit: its error rate is known in closed form."""
CODE = il.construct(il.Regular(3, 6), 200)


def covered(code, channel, fer, truth, seeds, **options):
    found = [il.simulate(code, channel, target_fer=fer, seed=seed, **options).required for seed in seeds]
    assert all(one.converged for one in found)
    return sum(abs((one.ebn0 or one.epsilon) - truth) <= one.error for one in found)


@pytest.mark.parametrize(
    ("noise", "fer", "truth"),
    [
        pytest.param("awgn", 1e-2, 10 * math.log10(norm.isf(1e-2) ** 2 / 2), marks=pytest.mark.verify),
        ("erasure", 0.02, 0.2),
    ],
)
def test_intervals_cover_a_closed_form(noise, fer, truth):
    assert covered(PAIR, il.Channel([1], noise), fer, truth, range(30)) >= 26


@pytest.mark.parametrize("fer", [0.7, 0.9])
def test_a_high_target_converges_and_measures_no_point_twice(fer, cli, tmp_path):
    ten_pairs = il.Code(np.kron(np.eye(10), [1, 1]))
    truth = 10 * math.log10(norm.isf(1 - (1 - fer) ** 0.1) ** 2 / 2)
    assert covered(ten_pairs, il.Channel([1]), fer, truth, range(20)) >= 17
    il.write_code(CODE, path := tmp_path / "code.npz")
    out = cli("simulate", "--code", path, "--channel", 1, "--target-fer", fer).out
    rows = [tuple(line.split()[:4]) for line in out.splitlines() if " max-" in line]
    assert len(rows) == len(set(rows)) > 2 and "is reached at" in out


def test_the_command(cli, tmp_path):
    il.write_code(CODE, path := tmp_path / "code.npz")
    flags = [
        "--code",
        path,
        "--channel",
        "CH-I",
        "--target-fer",
        0.01,
        "--store",
        tmp_path / "s.db",
        "--json",
    ]
    result = cli("simulate", *flags).json
    required, points = result["required"], result["points"]
    assert required["gap"] == pytest.approx(
        required["ebn0"] - il.finite_limit(il.Channel("CH-I"), 0.5, 200, 0.01).ebn0
    )
    near = sum(point["frames"] for point in points if 0.003 < point["fer"] < 0.03)
    assert near > 0.8 * sum(point["frames"] for point in points)
    assert cli("simulate", *flags).json["required"] == required
    alone = il.simulate(CODE, il.Channel("CH-I"), target_fer=0.01, workers=1).required
    assert (alone.ebn0, alone.error) == (required["ebn0"], required["error"])


def test_a_target_that_cannot_be_reached_says_so():
    never_heard = il.Code([[1, 1, 0, 0], [0, 0, 1, 1]], punctured=[0, 1])
    required = il.simulate(never_heard, il.Channel([1]), target_fer=1e-3).required
    assert not required.converged and "NOT CONVERGED" in str(required) and "stayed above" in required.note


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ebn0": 2}, "leave out --ebn0"),
        ({"max_frames": 500}, "Raise --max-frames"),
        ({"max_errors": 3}, "at least"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(il.InputError, match=cause):
        il.simulate(CODE, il.Channel([1]), target_fer=1e-3, **options)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("channel", "fer", "errors"),
    [
        (il.Channel([1]), 1e-2, 100),
        (il.Channel("CH-II"), 0.5, 100),
        (il.Channel("CH-I", "erasure"), 1e-2, 20),
    ],
)
def test_intervals_cover_a_long_run(channel, fer, errors):
    """The long run is a straight line between two close points of 20,000 errors."""
    name = "ebn0" if channel.noise == "awgn" else "epsilon"
    rough = il.simulate(CODE, channel, target_fer=fer, max_errors=1000, seed=1000).required
    ends = [getattr(rough, name) + side * 2 * rough.error for side in (-1, 1)]
    run = il.simulate(CODE, channel, **{name: ends}, max_errors=20_000, max_frames=10**8, seed=1001)
    first, second = (math.log(point.fer / fer) for point in run.points)
    truth = ends[0] + (ends[1] - ends[0]) * first / (first - second)
    print(count := covered(CODE, channel, fer, truth, range(200), max_errors=errors))
    assert 182 <= count <= 198
