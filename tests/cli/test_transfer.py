import pytest

from tests.reference import REFERENCE


def test_expression(cli):
    document = cli("transfer", "--channel", "dicode", "--json").json
    assert document["expression"] == "4*epsilon**2/(delta*epsilon - delta + 2)**2"
    assert document["ternary"] is True


def test_latex(cli):
    assert r"\frac{4 \varepsilon^{2}}{(\delta \varepsilon - \delta + 2)^{2}}" in (
        cli("transfer", "--channel", "CH-I", "--latex").out
    )


def test_value_says_what_g_means_when_messages_are_soft(cli):
    document = cli("transfer", "--channel", "EPR4", "--at", "0.5,0.8", "--json").json
    expected = REFERENCE["transfer"]
    assert document["value"] == pytest.approx(expected["EPR4"][0][2], abs=expected["tolerance"])
    assert document["ternary"] is False
    assert "not certain" in document["notes"][-1]


def test_steps(cli):
    assert "M_beta[3,1] = (2 - delta)*(1 - epsilon)/4" in cli("transfer", "--channel", "CH-I", "--steps").out
    assert r"T = \begin{bmatrix}" in cli("transfer", "--channel", "CH-I", "--steps", "--latex").out
    steps = cli("transfer", "--channel", "CH-II", "--steps", "--json").json["steps"]
    assert len(steps["forward"]["metrics"]) == len(steps["T"]) == 10


def test_a_large_chain_points_to_at(cli):
    refused = cli("transfer", "--channel", "E2PR4")
    assert refused.status == 2
    assert "--at" in refused.err
    assert cli("transfer", "--channel", "E2PR4", "--at", "1,1", "--json").json["value"] == 1


@pytest.mark.parametrize(
    ("at", "cause"), [("0.5", "two numbers"), ("a,b", "two numbers"), ("0.5,2", "epsilon"), ("-1,0", "delta")]
)
def test_bad_points(cli, at, cause):
    outcome = cli("transfer", "--channel", "CH-I", "--at", at)
    assert outcome.status == 2
    assert cause in outcome.err
