import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.sparse.csgraph import shortest_path

import isildpc as il
from tests.reference import REFERENCE

AR4JA = il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4])
IRREGULAR = il.Irregular(
    *(
        {int(degree): share for degree, share in REFERENCE["irregular"][side].items()}
        for side in ("lambda", "rho")
    )
)
ENSEMBLES = [
    il.Regular(3, 6),
    il.Regular(3, 5),
    AR4JA,
    IRREGULAR,
    il.Regular(4, 8).coupled(spread=[1, 1, 1, 1], length=8),
    il.Regular(3, 6).coupled(memory=2, length=8),
    il.Regular(3, 6).coupled(components=[[[2, 2]], [[1, 1]]], length=8),
    AR4JA.coupled(memory=1, length=8),
    IRREGULAR.coupled(memory=1, length=8),
]


def degrees(code):
    return np.bincount(code.matrix.indices, minlength=code.n), np.diff(code.matrix.indptr)


@pytest.mark.parametrize("quasi_cyclic", [False, True])
@pytest.mark.parametrize("ensemble", ENSEMBLES, ids=str)
def test_codes_have_their_ensembles_rate_and_no_4_cycles(ensemble, quasi_cyclic):
    code = il.construct(ensemble, 3000, quasi_cyclic=quasi_cyclic, seed=3)
    length = getattr(ensemble, "length", 1)
    assert code.n == pytest.approx(3000 * length, rel=0.01)
    assert code.design_rate == pytest.approx(getattr(ensemble, "true_rate", ensemble.rate), abs=0.005)
    assert (code.lift is not None) == quasi_cyclic
    matrix = code.matrix.astype(int)
    assert scipy.sparse.triu(matrix @ matrix.T, 1).max() == 1
    assert code.girth >= 6
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (3, code.k)))
    assert not (matrix @ words.T % 2).any()


def test_one_seed_gives_one_code():
    first, again, other = (il.construct(il.Regular(3, 6), 200, seed=seed) for seed in (1, 1, 2))
    assert (first.matrix != again.matrix).nnz == 0
    assert (first.matrix != other.matrix).nnz > 0
    assert [set(side) for side in degrees(first)] == [{3}, {6}]


def test_irregular_degrees_follow_the_fractions_and_are_mixed_along_the_channel():
    columns = degrees(il.construct(IRREGULAR, 10_000))[0]
    for degree, share in IRREGULAR.lambda_:
        assert columns[columns == degree].sum() / columns.sum() == pytest.approx(share, abs=0.001)
    assert abs(np.corrcoef(columns[1:], columns[:-1])[0, 1]) < 0.04


@pytest.mark.parametrize("lift", [None, 50])
def test_the_punctured_columns_are_those_of_the_protograph(lift):
    code = il.construct(AR4JA, 1000, lift=lift)
    assert code.punctured.tolist() == np.flatnonzero(degrees(code)[0] == 6).tolist()
    assert len(code.punctured) == 200


def test_a_chain_has_the_edges_of_its_spread():
    code = il.construct(il.Regular(4, 8).coupled(spread=[2, 1, 1], length=5), 200)
    edges = code.matrix.tocoo()
    counts = np.zeros((code.n, 3), dtype=int)
    np.add.at(counts, (edges.col, edges.row // 100 - code.positions[edges.col]), 1)
    assert (counts == [2, 1, 1]).all()
    assert code.m == 700


@given(
    arrays(
        np.uint8,
        st.tuples(st.integers(1, 6), st.integers(1, 8)),
        elements=st.sampled_from([0, 0, 1]),
        fill=st.nothing(),
    )
)
def test_girth_equals_the_shortest_detour_round_any_edge(matrix):
    m, n = matrix.shape
    cycles = []
    for row, column in np.argwhere(matrix):
        graph = np.zeros((m + n, m + n))
        graph[:m, m:] = matrix
        graph[row, m + column] = 0
        cycles.append(1 + shortest_path(graph, directed=False, unweighted=True)[row, m + column])
    assert (il.Code(matrix).girth or np.inf) == min(cycles, default=np.inf)


def test_the_girth_of_a_quasi_cyclic_code_needs_one_column_a_block():
    for seed in range(5):
        code = il.construct(il.Regular(2, 4), 400, lift=25, seed=seed)
        assert code.girth == il.Code(code.matrix).girth


def test_a_code_too_short_to_avoid_4_cycles_is_still_built():
    assert il.construct(il.Regular(3, 6), 12).girth == 4


@pytest.mark.parametrize(
    ("ensemble", "n", "cause"),
    [
        (il.Regular(3, 6), 4, "too small"),
        (il.Regular(3, 6), 10**12, "at most"),
        (il.Regular(3, 6).coupled(memory=1), 100, "--length"),
        (il.Regular(3, 6).coupled(memory=1, length=10_000), 10**6, "at most"),
        ("3,6", 100, "from an ensemble"),
    ],
)
def test_bad_input(ensemble, n, cause):
    with pytest.raises(il.InputError, match=cause):
        il.construct(ensemble, n)
