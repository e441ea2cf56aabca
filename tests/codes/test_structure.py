"""Short cycles and light codewords, against enumeration and against published figures."""

import itertools

import numpy as np
import pytest

import isildpc as il
from isildpc.codes.graph import cycles
from isildpc.codes.graph.light_words import search_light_words

SMALL = [
    il.construct(il.Regular(3, 6), 24),
    il.construct(il.Regular(2, 4), 28),
    il.construct(il.Protograph([[1, 2, 1, 1], [2, 1, 1, 0]], [0]), 32, lift=4),
    il.Code(np.random.default_rng(0).random((9, 20)) < 0.3),
]


def enumerated_cycles(matrix, length):
    def walks(columns, rows):
        if len(rows) == length // 2 - 1:
            return sum(
                row not in rows for row in np.flatnonzero(matrix[:, columns[-1]] & matrix[:, columns[0]])
            )
        return sum(
            walks([*columns, column], [*rows, row])
            for row in np.flatnonzero(matrix[:, columns[-1]])
            for column in np.flatnonzero(matrix[row])
            if row not in rows and column not in columns and column > columns[0]
        )

    return sum(walks([column], []) for column in range(matrix.shape[1])) // 2


@pytest.mark.parametrize("code", SMALL)
def test_cycles_are_those_of_an_enumeration(code):
    lengths = code.girth, code.girth + 2
    assert cycles.short_cycles(code) == {
        size: enumerated_cycles(code.matrix.toarray(), size) for size in lengths
    }


def test_a_count_that_would_take_too_long_is_left_out():
    assert cycles.short_cycles(il.Code(np.ones((300, 600)))) == {4: None, 6: None}


@pytest.mark.parametrize("code", SMALL)
def test_the_lightest_word_is_that_of_an_enumeration(code):
    words = il.Encoder(code).encode(list(itertools.product([0, 1], repeat=code.k))[1:])
    found = search_light_words(code, 200)
    assert found.weight == words[:, il.sending_order(code)].sum(axis=1).min()
    assert not (code.matrix.toarray()[:, found.columns].sum(axis=1) % 2).any()
    assert found == search_light_words(code, 200, workers=1)


@pytest.mark.parametrize(
    ("name", "distance"), [("alist/WIMAX_288_576.alist", 13), ("standards/N1944_R12.qc", 27)]
)
def test_published_distances(cli, public_files, name, distance):
    assert (
        cli("inspect", "--code", public_files / name, "--tries", 300, "--json").json["distance_at_most"]
        == distance
    )


def test_an_ensemble_has_no_codewords(cli):
    assert "isildpc construct" in cli("inspect", "--code", "3,6", "--distance").err
