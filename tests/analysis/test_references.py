"""Thresholds against reference.toml. The first code on each channel is quick; `make verify` runs the rest."""

import functools

import numpy as np
import pytest

import isildpc as il
from isildpc.analysis.thresholds.solver import ThresholdSolver
from isildpc.channels.channel import trellis_of
from isildpc.channels.noise import awgn_entropy, esn0_from_ebn0, sigma_from_esn0
from tests.reference import REFERENCE

CHANNELS = ["CH-I", "CH-II", "CH-III"]
CODES = [0, *(pytest.param(index, marks=pytest.mark.verify) for index in (1, 2, 3))]
AR4JA = il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4])


@functools.cache
def study(name, noise):
    return ThresholdSolver(il.Channel(name, noise))


def irregular(entry):
    return il.Irregular(
        *({int(degree): x for degree, x in entry[side].items()} for side in ("lambda", "rho"))
    )


def value(threshold):
    assert threshold.converged
    return threshold.value


def coupled(name, noise, ensemble):
    return value(study(name, noise).thresholds(ensemble, only="coupled").coupled)


@pytest.mark.parametrize("index", CODES)
@pytest.mark.parametrize("name", [*CHANNELS, "PR4"])
def test_erasure_table(name, index):
    table, (dv, dc) = REFERENCE["erasure"], REFERENCE["codes"][index]
    row, code = table[name.replace("PR4", "CH-I")], il.Regular(dv, dc)
    result = study(name, "erasure").thresholds(code)
    found = [value(result.bp), value(result.map), value(result.sir)]
    assert found == pytest.approx([row["bp"][index], row["map"][index], row["sir"]], abs=table["tolerance"])
    assert result.bp.entropy == pytest.approx(result.bp.value * row["h_max"])
    chains = {f"uniform_{m}": code.coupled(m) for m in (1, 3, 6)} | {
        "spread": code.coupled(spread=[dv - 1, 1])
    }
    for key, chain in chains.items():
        assert coupled(name, "erasure", chain) == pytest.approx(
            row[key][index], abs=table["tolerance_coupled"]
        )


def test_erasures_on_a_channel_with_soft_messages_are_sampled_and_say_so():
    row = REFERENCE["erasure"]["EPR4"]
    result = il.thresholds(il.Regular(3, 6), il.Channel("EPR4", "erasure"), only="sir")
    assert value(result.sir) == pytest.approx(row["sir"], abs=row["tolerance"])
    assert result.sir.method == "sampled" and result.sir.error <= 1e-3
    assert "not ternary" in result.notes[0]


@pytest.mark.parametrize("index", CODES)
@pytest.mark.parametrize("name", CHANNELS)
def test_awgn_table(name, index):
    table, (dv, dc) = REFERENCE["awgn"], REFERENCE["codes"][index]
    row, code = table[name], il.Regular(dv, dc)
    result = study(name, "awgn").thresholds(code)
    assert value(result.bp) == pytest.approx(row["bp"][index], abs=table["tolerance_bp"])
    assert value(result.map) == pytest.approx(row["map"][index], abs=table["tolerance"])
    assert value(result.sir) == pytest.approx(row["sir"], abs=table["tolerance"])
    for key, chain in {
        "gap_spread": code.coupled(spread=[dv - 1, 1]),
        "gap_uniform_3": code.coupled(3),
    }.items():
        gap = coupled(name, "awgn", chain) - result.map.value
        assert gap == pytest.approx(row[key][index], abs=row.get("tolerance_gap", table["tolerance_gap"]))


@pytest.mark.parametrize("name", CHANNELS)
def test_awgn_entropies(name):
    for ebn0, entropy in REFERENCE["awgn"][name]["entropy"]:
        sigma = sigma_from_esn0(esn0_from_ebn0(ebn0, 0.5))
        assert awgn_entropy(trellis_of(il.Channel(name)), sigma) == pytest.approx(entropy, abs=1e-4)


def test_memoryless_values_to_two_units_of_their_last_digit():
    table, code = REFERENCE["memoryless"], il.Regular(3, 6)
    erasure, awgn = (study("1", noise).thresholds(code) for noise in ("erasure", "awgn"))
    assert value(erasure.bp) == pytest.approx(table["erasure"]["bp"], abs=2e-5)
    assert value(erasure.map) == pytest.approx(table["erasure"]["map"], abs=2e-6)
    assert awgn.bp.sigma == pytest.approx(table["awgn"]["bp_sigma"], abs=2e-4)
    assert awgn.map.entropy == pytest.approx(table["awgn"]["map_entropy"], abs=2e-4)
    assert value(awgn.sir) == pytest.approx(table["awgn"]["sir"], abs=2e-3)
    assert (awgn.bp.method, erasure.bp.method) == ("quantised", "exact")
    for key, length in ("length_4", 4), ("length_10", 10), ("long", None):
        found = coupled("1", "erasure", code.coupled(spread=[1, 1, 1], length=length))
        assert found == pytest.approx(table["spread_1_1_1"][key], abs=2e-4)


def test_precoded_dicode():
    row = REFERENCE["published"]["precoded_dicode"]
    result = il.thresholds(il.Regular(3, 6), il.Channel("dicode", "erasure", precoder=True))
    assert [value(result.bp), value(result.map)] == pytest.approx(
        [row["bp"], row["map"]], abs=row["tolerance"]
    )


@pytest.mark.parametrize("name", CHANNELS)
def test_irregular_design(name):
    row = REFERENCE["irregular"]
    result = study(name, "awgn").thresholds(irregular(row), only="bp")
    assert value(result.bp) == pytest.approx(row["awgn_bp"][name], abs=row["tolerance"])
    assert "interleaved" in " ".join(result.notes)


def test_published_irregular_ensemble_whose_area_bound_is_not_tight():
    row = REFERENCE["published"]["irregular_erasure"]
    result = study("1", "erasure").thresholds(irregular(row))
    assert value(result.bp) == pytest.approx(row["bp"], abs=row["tolerance"])
    assert "not tight" in result.map.note


def test_ar4ja():
    row = REFERENCE["published"]["ar4ja"]
    for noise in "erasure", "awgn":
        found = value(study("1", noise).thresholds(AR4JA, only="bp").bp)
        assert found == pytest.approx(row[f"{noise}_bp"], abs=row[f"tolerance_{noise}"])


def test_ar4ja_from_its_public_file(cli, public_files):
    path = next((public_files / "base").glob("ar4ja_n_0_rate_1_2*"))
    document = cli("threshold", "--channel", "1", "--noise", "erasure", "--code", path, "--json").json
    row = REFERENCE["published"]["ar4ja"]
    assert document["thresholds"]["bp"]["value"] == pytest.approx(
        row["erasure_bp"], abs=row["tolerance_erasure"]
    )


@pytest.mark.parametrize("noise", ["erasure", "awgn"])
def test_every_spelling_of_3_6_has_its_thresholds(noise):
    def values(ensemble):
        result = study("CH-II", noise).thresholds(ensemble)
        return [result.bp.value, result.map.value]

    for ensemble in il.Protograph([[3, 3]]), il.Protograph(np.ones((3, 6))), il.Irregular({3: 1}, {6: 1}):
        assert values(ensemble) == pytest.approx(values(il.Regular(3, 6)), abs=1e-6)


def test_mackays_matrix_has_the_thresholds_of_3_6(cli, public_files):
    matrix, regular = (
        cli("threshold", "--channel", "CH-II", "--code", code, "--json").json["thresholds"]
        for code in (public_files / "alist" / "MACKAY_504_1008.alist", "3,6")
    )
    assert matrix == regular
