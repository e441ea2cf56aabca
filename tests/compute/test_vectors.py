import numpy as np
import pytest
from scipy import stats

from isildpc.compute.jit import kernel
from isildpc.compute.simd import LANES, load, rows, store
from isildpc.compute.vector_math import exp2, log, sine
from isildpc.compute.vector_random import normal_pair, seeded, stream_key


def apply(function, values):
    @kernel
    def to_each_row(values):
        for row in range(len(values)):
            store(values, row, function(load(values, row)))

    to_each_row(values)


@kernel
def draw_normals(key, out, scratch):
    generator = seeded(key, 0, LANES, scratch)
    for row in range(0, len(out), 2):
        generator, first, second = normal_pair(generator)
        store(out, row, first)
        store(out, row + 1, second)


@pytest.mark.parametrize(
    ("ours", "numpys", "low", "high"),
    [(exp2, np.exp2, -120, 120), (log, np.log, 1e-10, 0.9), (sine, np.sin, -1.57, 1.57)],
)
def test_elementary_functions_are_good_to_float32(ours, numpys, low, high):
    values = rows(500)
    values.flat = np.linspace(low, high, values.size)
    expected = numpys(values.astype(float))
    apply(ours, values)
    np.testing.assert_allclose(values, expected, rtol=5e-7)


def test_normals_are_normal_and_independent_across_lanes_and_steps():
    values = rows(2**16)
    draw_normals(stream_key(1, 2), values, rows(4, np.uint32))
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    for series in values, values**2:
        correlations = np.corrcoef(np.hstack([series[1:], series[:-1]]).T) - np.eye(2 * LANES)
        assert np.abs(correlations).max() < 4.5 / np.sqrt(len(values))
