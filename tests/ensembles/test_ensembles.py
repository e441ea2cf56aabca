import numpy as np
import pytest

import isildpc as il
from isildpc.ensembles.ensemble import edge_types_of
from isildpc.ensembles.irregular import parse_fractions

AR4JA = il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4])


@pytest.mark.parametrize(
    "ensemble", [il.Protograph([3, 3]), il.Protograph(np.ones((3, 6))), il.Irregular({3: 1}, {6: 1})], ids=str
)
def test_every_spelling_of_3_6_is_one_edge_type(ensemble):
    types = edge_types_of(ensemble)
    assert (types.variables.degrees.tolist(), types.checks.degrees.tolist(), ensemble.rate) == (
        [[3]],
        [[6]],
        0.5,
    )


@pytest.mark.parametrize(
    "ensemble", [AR4JA, AR4JA.coupled(2), il.Regular(4, 6).coupled(spread=[3, 1])], ids=str
)
def test_both_sides_have_the_same_edges(ensemble):
    types = edge_types_of(ensemble)
    assert types.variables.edge_counts == pytest.approx(types.checks.edge_counts)


def test_termination_costs_rate():
    assert il.Regular(3, 6).coupled(spread=[1, 1, 1], length=10).true_rate == pytest.approx(1 - 12 / 20)
    # Kudekar, Richardson and Urbanke's formula, for a chain of 10 and a width of 3.
    loss = 0.5 * (4 - 2 * sum((i / 3) ** 6 for i in range(4))) / 10
    assert il.Regular(3, 6).coupled(2, length=10).true_rate == pytest.approx(0.5 - loss)


def test_typed_fractions():
    assert parse_fractions("--lambda", "2:0.3,3:0.7") == parse_fractions("--lambda", "2: 0,3; 3: 0,7")
    assert il.Irregular({2: 0.6, 3: 0.4}, {6: 1}, perspective="node").lambda_[0] == (2, pytest.approx(0.5))
    assert sum(dict(il.Irregular({2: 0.3, 3: 0.6999}, {6: 1}).lambda_).values()) == pytest.approx(
        1, abs=1e-15
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: il.Regular(6, 3), "Did you mean 3,6"),
        (lambda: il.Regular(3.5, 6), "whole number"),
        (lambda: il.Irregular({2: 0.3, 3: 0.6}, {6: 1}), r"sum to 0\.9"),
        (lambda: il.Irregular({6: 1}, {3: 1}), "design rate"),
        (lambda: parse_fractions("--rho", "6:0.5,6:0.5"), "twice"),
        (lambda: il.Protograph([[1, -1]]), "count edges"),
        (lambda: il.Protograph([3, 3], [0, 1]), "nothing is sent"),
        (lambda: il.Regular(3, 6).coupled(spread=[3, 1]), "sums to 4"),
        (lambda: il.Regular(3, 6).coupled(components=[[2, 2], [1, 2]]), "sum to it"),
        (lambda: il.Regular(3, 6).coupled(spread=[1, 1, 1], length=2), "Make it longer"),
    ],
)
def test_impossible_ensembles_are_refused(make, message):
    with pytest.raises(il.InputError, match=message):
        make()
