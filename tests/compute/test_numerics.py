"""The small routines that stand in for NumPy's and SciPy's, against those."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from isildpc.analysis.sequential import student_quantile
from isildpc.compute.distinct import first_of_each
from isildpc.compute.least_squares import nonnegative_fit
from isildpc.compute.roots import root_between
from isildpc.compute.simd import rows
from isildpc.compute.transposing import from_lanes, to_lanes


@pytest.mark.parametrize(
    "function",
    [lambda x: (x - 0.3) ** 9, lambda x: math.exp(40 * x) - 2, lambda x: (x > 0.7) - 0.1, lambda x: x + 1],
)
def test_roots(function):
    expected = optimize.bisect(function, -1, 2, xtol=1e-12)
    assert root_between(function, -1, 2, 1e-10) == pytest.approx(expected, abs=1e-10)
    with pytest.raises(ValueError, match="same sign"):
        root_between(function, 1, 2, 1e-10)


def test_nonnegative_fits():
    random = np.random.default_rng(0)
    for _ in range(300):
        design = random.normal(random.random() * 2, size=random.integers(1, [10, 30]))
        target = random.standard_normal(len(design))
        weights = nonnegative_fit(design, target)
        assert weights.min() >= 0
        # SciPy 1.15's `nnls` is wrong on some of these.
        best = optimize.lsq_linear(design, target, (0, np.inf), "bvls", tol=1e-13, max_iter=1000).x
        ours, theirs = (np.linalg.norm(design @ fit - target) for fit in (weights, best))
        assert ours == pytest.approx(theirs, abs=1e-7)


def test_students_quantile():
    freedom = [31, 63, 1000]
    assert list(map(student_quantile, freedom)) == pytest.approx(stats.t.ppf(0.975, freedom), abs=1e-7)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(16, 64), (16, 29), (5, 17)])
def test_transposes(shape, dtype):
    frames, vectors = np.random.default_rng(0).standard_normal(shape).astype(dtype), rows(shape[1])
    assert to_lanes(frames, vectors, 1.5)
    from_lanes(vectors, back := np.empty(shape, np.float32))
    expected = frames.clip(-1.5, 1.5).astype(np.float32)
    assert np.array_equal(vectors.T[: len(frames)], expected) and np.array_equal(back, expected)
    for stray in np.inf, np.nan:
        frames[-1, 3] = stray
        assert not to_lanes(frames, vectors, 1.5)


@pytest.mark.parametrize("size", [0, 1, 5000])
def test_the_first_of_each_key_is_the_one_that_numpy_finds(size):
    keys = np.random.default_rng(0).integers(300, size=size)
    assert np.array_equal(first_of_each(keys), np.sort(np.unique(keys, return_index=True)[1]))
