import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import isildpc as il
from isildpc.designs.protographs import shortlist

DICODE = il.Channel("CH-I", "erasure")


def twos_form_a_cycle(matrix):
    twos = matrix[:, matrix.sum(axis=0) == 2]
    return twos.shape[1] > len(matrix) - connected_components(twos @ twos.T)[0]


def listed_best(channel, rows, columns, max_edges, **options):
    """Every base matrix without degree 1 and without a cycle of degree 2."""
    kinds = [kind for kind in itertools.product(range(max_edges + 1), repeat=rows) if sum(kind) > 1]
    bases = (np.array(chosen).T for chosen in itertools.combinations_with_replacement(kinds, columns))
    values = [
        il.thresholds(il.Protograph(base), channel, only="bp", **options).bp.value
        for base in bases
        if base.sum(axis=1).min() > 1 and not twos_form_a_cycle(base)
    ]
    return max(values) if channel.noise == "erasure" else min(values)


@pytest.mark.parametrize("most_listed", [shortlist._MOST_LISTED, 0], ids=["listing", "annealing"])
def test_a_small_space_gives_its_best(monkeypatch, most_listed):
    monkeypatch.setattr(shortlist, "_MOST_LISTED", most_listed)
    best = il.design(DICODE, protograph="2x4", max_edges=2)
    assert best.channels[0].threshold.value > listed_best(DICODE, 2, 4, 2) - 1e-5
    assert not twos_form_a_cycle(np.array(best.ensemble.base)) and np.max(best.ensemble.base) <= 2


@pytest.mark.verify
@pytest.mark.parametrize(
    ("channel", "size"), [(il.Channel("CH-II"), (2, 4, 3)), (il.Channel("EPR4", pam=4), (2, 5, 2))]
)
def test_a_small_space_gives_its_best_with_sampling(channel, size):
    best = il.design(channel, protograph=size[:2], max_edges=size[2]).channels[0].threshold
    assert best.value < listed_best(channel, *size) + 0.02


def test_a_chain_goes_from_its_design_to_a_code(cli, tmp_path):
    link, paths = (
        ("--channel", "CH-I", "--noise", "erasure"),
        [tmp_path / f"best.{end}" for end in ("json", "png")],
    )
    size = "--protograph", "1x2", "--memory", 2, "--window", 5, "--length", 20, "--max-edges", 2
    best = cli("design", *link, *size, *(f"--out={path}" for path in paths), "--json").json
    assert (
        np.array_equal(np.sum(best["components"], axis=0), best["base"]) and best["true_rate"] < best["rate"]
    )
    again = cli("threshold", *link, "--code", paths[0], "--window", 5, "--json").json
    assert again["thresholds"]["coupled"]["value"] == pytest.approx(
        best["channels"][0]["threshold"]["value"], abs=1e-4
    )
    made = cli(
        "construct", "--code", paths[0], "--n", 100, "--length", 7, "--out", tmp_path / "c.npz", "--json"
    )
    assert made.json["positions"] == 7 and paths[1].stat().st_size > 10_000


def test_punctured_columns(cli):
    flags = "--channel", 1, "--noise", "erasure", "--protograph", "2x3", "--puncture", 1, "--json"
    best = cli("design", *flags).json
    assert (best["punctured"], best["rate"]) == ([0], 0.5) and best["worst_gap"] < 0.1


def test_a_window_from_the_other_end_is_pointed_out():
    notes = [
        il.thresholds(il.Regular(4, 8).coupled(spread=spread), DICODE, only="coupled", window=4).coupled.note
        for spread in ([1, 1, 2], [2, 1, 1])
    ]
    assert "other end" in notes[0] and "--spread 2,1,1" in notes[0] and "other end" not in notes[1]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--rate 0.5 --max-degree 2", "--max-degree"),
        ("--protograph 1x2 --max-edges 1", "--max-edges"),
        ("--protograph 2x4 --rate 0.7", "--rate"),
        ("--protograph 2x4 --memory 2 --window 2", "--window"),
        ("--protograph 2x4 --puncture 1,2", "--puncture"),
        ("--rate 0.5 --window 4", "--protograph"),
    ],
)
def test_limits_that_admit_nothing_name_the_one_to_relax(cli, flags, remedy):
    outcome = cli("design", "--channel", 1, "--noise", "erasure", *flags.split())
    assert outcome.status == 2 and remedy in outcome.err


@pytest.mark.parametrize(("size", "memory"), [((2**32, 2**32 + 1), None), ("536870912x536870913", 15)])
def test_a_size_whose_product_passes_64_bits_is_refused(size, memory):
    with pytest.raises(il.InputError, match=f"at most 4,096, not {2**29 if memory else 2**32:,}"):
        il.design(DICODE, protograph=size, memory=memory)


def test_a_newer_design_file_is_refused(tmp_path):
    (path := tmp_path / "best.json").write_text('{"version": 2, "base": [[3, 3]]}')
    with pytest.raises(il.InputError, match="version 2"):
        il.read_ensemble(path)
