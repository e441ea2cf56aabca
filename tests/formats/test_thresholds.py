"""From a file to its thresholds."""

import math

import pytest

ERASURES = ("--channel", "CH-I", "--noise", "erasure", "--json")


def values(outcome):
    return {kind: found["value"] for kind, found in outcome.json["thresholds"].items()}


@pytest.mark.parametrize(
    "text", ["3 3", "1 1 1 1 1 1\n" * 3, "lambda = 3:1\nrho = 6:1", "6 3 7\n" + "0 1 2 3 4 5\n" * 3]
)
def test_every_spelling_of_the_3_6_ensemble_has_its_thresholds(cli, tmp_path, text):
    (path := tmp_path / "code").write_text(text)
    expected = values(cli("threshold", *ERASURES, "--code", "3,6"))
    assert values(cli("threshold", *ERASURES, "--code", path)) == pytest.approx(expected, abs=2e-6)


def test_mackays_matrix_has_the_thresholds_of_the_3_6_ensemble(cli, public_files):
    path = public_files / "alist/MACKAY_504_1008.alist"
    assert values(cli("threshold", *ERASURES, "--code", path)) == values(
        cli("threshold", *ERASURES, "--code", "3,6")
    )


ODD_NODES = {
    "a check of degree 1": "1 0 0 0 0 0\n1 1 1 1 1 1\n0 1 1 1 1 1",
    "an empty row": "0 0 0 0 0 0\n1 1 1 1 1 1\n1 1 1 1 1 1",
    "an empty column": "0 1 1 1 1 1\n0 1 1 1 1 1\n0 1 1 1 1 1",
    "variables of degree 1": "1 0 1 1 1 1\n0 1 1 1 1 1\n0 0 1 1 1 1",
}


@pytest.mark.parametrize("reading", ["multiplicities", "parity-check"])
@pytest.mark.parametrize("oddity", ODD_NODES)
def test_odd_nodes_give_finite_thresholds(cli, tmp_path, oddity, reading):
    (path := tmp_path / "code").write_text(ODD_NODES[oddity])
    found = values(cli("threshold", *ERASURES, "--code", path, "--read-as", reading))
    assert all(map(math.isfinite, found.values()))
    assert 0 <= found["bp"] <= found["sir"]
