"""Finite codes against published error rates, density evolution and the thresholds."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import isildpc as il
from tests.reference import REFERENCE

pytestmark = pytest.mark.verify

EXAMPLES = Path(__file__).parents[2] / "examples"
CHANNELS = ["CH-I", "CH-II", "CH-III"]
REGULAR = il.Regular(3, 6)
REFERENCE_ERRORS = 100


@pytest.fixture(scope="module")
def long_code():
    return il.construct(REGULAR, 100_000, method="random")


@pytest.mark.parametrize("curve", REFERENCE["fer"], ids=lambda curve: f"{curve['file']} {curve['decoder']}")
def test_published_frame_error_rates(public_files, curve):
    receiver = il.Receiver(**{name: curve[name] for name in ("decoder", "schedule", "iterations")})
    ebn0, published = zip(*curve["points"], strict=True)
    code = il.read_code(public_files / curve["file"])
    result = il.simulate(code, il.Channel([1]), ebn0=ebn0, receiver=receiver, max_errors=400)
    for point, fer in zip(result.points, published, strict=True):
        theirs = binomtest(REFERENCE_ERRORS, round(REFERENCE_ERRORS / fer)).proportion_ci()
        print(point.ebn0, point.fer, point.fer_interval, fer)
        assert point.fer_interval[0] < theirs.high
        assert point.fer_interval[1] > theirs.low


@pytest.mark.parametrize("inner", [1, 3])
@pytest.mark.parametrize("noise", ["awgn", "erasure"])
@pytest.mark.parametrize("name", CHANNELS)
def test_each_iteration_follows_density_evolution(long_code, name, noise, inner):
    """Down to 1%, below which frames of this length no longer stay in step with one another."""
    channel, threshold = il.Channel(name, noise), REFERENCE[noise][name]["bp"][0]
    axis, point = ("ebn0", threshold + 0.5) if noise == "awgn" else ("epsilon", threshold - 0.03)
    predicted = il.trajectory(REGULAR, channel, point, passes=30, inner=inner).bit_error
    predicted = predicted[predicted > 0.01]
    assert 2 <= len(predicted) < 30
    for passes, expected in enumerate(predicted, 1):
        receiver = il.Receiver(iterations=passes * inner, inner=inner, early_stop=False)
        # A coset counts all n bits. The encoder's choice of message bits depends on the graph.
        settings = {axis: point, "receiver": receiver, "coset": True, "max_frames": 32}
        measured = il.simulate(long_code, channel, **settings).points[0]
        # Iteration magnifies the luck of a frame, so the yardstick is the spread between frames: four
        # standard errors, since over a hundred rates are compared.
        low, high = measured.ber_interval
        print(
            f"{passes} {expected:.4f} {measured.ber:.4f} {4 * (measured.ber - expected) / (high - low):.1f}"
        )
        assert measured.ber == pytest.approx(expected, abs=high - low)
        assert high - low < 0.02


@pytest.mark.parametrize(("noise", "axis", "margin"), [("awgn", "ebn0", 0.1), ("erasure", "epsilon", -0.005)])
@pytest.mark.parametrize("name", CHANNELS)
def test_the_waterfall_of_a_long_code_is_at_the_threshold(long_code, name, noise, axis, margin):
    channel, receiver = il.Channel(name, noise), il.Receiver(schedule="layered", iterations=200, inner=2)
    threshold = il.thresholds(REGULAR, channel, only="bp").bp.value
    points = {axis: [threshold - margin, threshold + margin]}
    worse, better = il.simulate(long_code, channel, **points, receiver=receiver, max_frames=32).points
    assert worse.fer_interval[0] > 0.5 > better.fer_interval[1]


@pytest.mark.parametrize("name", CHANNELS)
def test_one_coupled_code_is_close_to_the_limit_of_every_channel(name):
    example = runpy.run_path(str(EXAMPLES / "universality.py"))
    code, receiver = example["designs"]()["Coupled"]
    ebn0 = np.array([example["sir"](name, 0.5) + 0.35])
    print(point := example["measure"](code, receiver, name, ebn0, frames=64).points[0])
    assert point.fer_interval[1] < 0.5


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    left = runpy.run_path(str(EXAMPLES / "tutorial.py"))
    assert (left["decoded"].messages == left["message"]).all()
    assert left["result"].points[0].fer > 0.5 > 0.05 > left["result"].points[-1].fer
    assert il.read_code("code.npz").n == 8000
    assert (tmp_path / "waterfall.png").read_bytes().startswith(b"\x89PNG")
