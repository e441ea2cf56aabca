"""`construct` makes no identical columns, and says when a code has light words."""

import hashlib
import re
import warnings

import numpy as np
import pytest

import isildpc as il

LOPSIDED = il.Irregular({2: 0.033829, 3: 0.966171}, {37: 0.544478, 204: 0.455522})
FOR_EPR4 = il.Irregular({2: 0.170299, 3: 0.498346, 10: 0.331356}, {8: 0.251068, 9: 0.397594, 36: 0.351337})
WEAK = il.Protograph([[2, 1, 0, 1], [2, 1, 1, 0]])
A_LEAF_FOR_EACH_CHECK = il.Irregular({1: 1 / 6, 3: 5 / 6}, {6: 1})
RANDOM = {"method": "random"}


def built(ensemble, n, **options):
    with warnings.catch_warnings(record=True, action="always") as warned:
        code = il.construct(ensemble, n, **options)
    return code, " ".join(str(warning.message) for warning in warned)


def repeated_columns(code):
    return code.n - len(np.unique(np.packbits(code.matrix.toarray().T, axis=1), axis=0))


@pytest.mark.parametrize(
    ("ensemble", "n", "options"),
    [
        (LOPSIDED, 2000, {}),
        (il.Regular(3, 6), 12, {}),
        (il.Regular(3, 6), 12, RANDOM),
        (il.Regular(3, 30), 160, {"lift": 4, **RANDOM}),
        (il.Regular(2, 8).coupled(memory=1, length=4), 40, {"quasi_cyclic": True, **RANDOM}),
        (il.Regular(3, 12).coupled(spread=[2, 1], length=3), 40, {"quasi_cyclic": True, **RANDOM}),
        (A_LEAF_FOR_EACH_CHECK, 3000, {"quasi_cyclic": True, **RANDOM}),
    ],
)
def test_columns_differ_where_cycles_cannot_be_removed(ensemble, n, options):
    """Version 0.2 gave each of these identical columns."""
    code = built(ensemble, n, **options)[0]
    assert repeated_columns(code) == 0
    assert code.edges / code.n == pytest.approx(_mean_degree(ensemble), abs=0.02)


def _mean_degree(ensemble):
    base = getattr(ensemble, "base", ensemble)
    return 1 / sum(share / degree for degree, share in base.lambda_) if hasattr(base, "rho") else base.dv


def test_parting_variables_of_degree_1_keeps_the_girth():
    code = built(A_LEAF_FOR_EACH_CHECK, 3000, **RANDOM)[0]
    assert (repeated_columns(code), code.girth, set(np.diff(code.matrix.indptr))) == (0, 6, {6})


@pytest.mark.parametrize(
    ("ensemble", "n", "options", "why"),
    [
        (il.Regular(3, 6), 8, {}, "4 checks have room for only 4"),
        (il.Regular(2, 20), 160, {"lift": 4, **RANDOM}, "16 checks have room for only 96"),
        (il.Protograph([[1] * 8] * 2), 40, {}, "no way was found"),
    ],
)
def test_a_length_without_room_is_refused_and_the_one_named_has_room(ensemble, n, options, why):
    with pytest.raises(il.InputError, match=f"identical columns.*{why}") as refusal:
        il.construct(ensemble, n, **options)
    roomy = int(re.search(r"--n (\d+)", str(refusal.value))[1])
    assert repeated_columns(built(ensemble, roomy, **options)[0]) == 0


@pytest.mark.parametrize("ensemble", [il.Protograph([[1, 1, 1, 1]]), il.Irregular({1: 0.5, 3: 0.5}, {6: 1})])
def test_twins_that_no_length_avoids_are_built_with_a_warning(ensemble):
    code, warning = built(ensemble, 200)
    assert repeated_columns(code) and "identical columns" in warning and "more bits do not help" in warning


@pytest.mark.parametrize(
    ("ensemble", "n", "options", "digest"),
    [(WEAK, 400, {}, "66c4c24357d5"), (il.Regular(3, 6), 96, {"lift": 4}, "faf22cc0608f")],
)
def test_a_code_without_twins_is_that_of_version_0_2(ensemble, n, options, digest):
    matrix = built(ensemble, n, **options)[0].matrix
    assert hashlib.sha256(matrix.toarray().tobytes()).hexdigest()[:12] == digest


def test_light_words_get_a_warning_and_advice(cli, tmp_path):
    flags = ["--lambda", "2:0.170299,3:0.498346,10:0.331356", "--rho", "8:0.251068,9:0.397594,36:0.351337"]
    notes = " ".join(
        cli("construct", *flags, "--n", 500, "--out", tmp_path / "c.npz", "--json").json["notes"]
    )
    assert "weight 3" in notes and "--max-degree-two 0" in notes and "--code 3,10" in notes


@pytest.mark.parametrize(
    ("ensemble", "n", "options"),
    [(FOR_EPR4, 1000, {}), (WEAK, 100_000, {"lift": 500}), (WEAK.coupled(memory=1, length=4), 200, RANDOM)],
)
def test_light_words_are_found_at_any_length(ensemble, n, options):
    assert "error floor" in built(ensemble, n, **options)[1]


@pytest.mark.parametrize(
    ("ensemble", "n"),
    [
        (il.Regular(3, 6), 48),
        (il.Regular(3, 6), 200),
        (il.Regular(3, 10), 1000),
        (il.Regular(3, 6).coupled(memory=2, length=10), 100),
        (il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4]), 300),
        (il.Irregular({2: 0.30013, 3: 0.28395, 8: 0.41592}, {6: 0.22919, 7: 0.77081}), 500),
    ],
)
def test_good_codes_get_no_warning(ensemble, n):
    assert built(ensemble, n)[1] == ""
