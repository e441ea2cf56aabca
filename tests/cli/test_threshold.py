import math
import signal
import subprocess
import sys

import pytest


def test_json_has_the_promised_keys_and_all_three_snr_conventions(cli):
    document = cli("threshold", "--channel", "CH-II", "--code", "3,6", "--memory", "3", "--json").json
    assert (document["unit"], document["rate"]) == ("Eb/N0 dB", 0.5)
    assert set(document["thresholds"]) == {"bp", "coupled", "map", "sir"}
    for entry in document["thresholds"].values():
        assert entry["method"] == "sampled" and 0 < entry["error"] <= 0.01
        assert entry["entropy_ratio"] == pytest.approx(entry["entropy"] / 2.25)
        assert entry["esn0"] == pytest.approx(entry["value"] + 10 * math.log10(0.5))
        assert entry["sigma"] ** 2 == pytest.approx(1 / (2 * 0.5 * 10 ** (entry["value"] / 10)))


def test_the_table_shows_the_gap(cli):
    out = cli(
        "threshold", "--channel", "0.3,0.9,-0.2", "--noise", "erasure", "--code", "6,12", "--spread", "5,1"
    ).out
    assert "Gap to SIR" in out and "Coupled BP" in out and "NOT CONVERGED" not in out


def test_rate_over_both_noises(cli):
    points = cli("rate", "--channel", "EPR4", "--esn0", "-2:2:2", "--json").json["points"]
    assert [point["esn0"] for point in points] == [-2, 0, 2]
    assert points[0]["rate"] < points[1]["rate"] < points[2]["rate"]
    assert points[0]["ebn0"] == pytest.approx(-2 - 10 * math.log10(points[0]["rate"]))
    (point,) = cli("rate", "--channel", "1", "--noise", "erasure", "--epsilon", "0.3", "--json").json[
        "points"
    ]
    assert (point["epsilon"], point["rate"]) == pytest.approx((0.3, 0.7))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("threshold --code 3,6", "--channel"),
        ("threshold --channel CH-I", "--code"),
        ("threshold --channel 0,0 --code 3,6", "zero"),
        ("threshold --channel 1,nan --code 3,6", "nan"),
        ("threshold --channel EPR5 --code 3,6", "Did you mean 'EPR4'"),
        ("threshold --channel CH-I --code 6,3", "Did you mean 3,6"),
        ("threshold --channel CH-I --code 3,6 --spread 1,1", "sums to 2"),
        ("threshold --channel CH-I --code 3,6 --memory -1", "at least 0"),
        (f"threshold --channel {','.join('1' * 30)} --code 3,6 --noise erasure", "--max-memory"),
        ("threshold --channel CH-I --code 3,6 --only mpa", "Did you mean 'map'"),
        ("threshold --channel CH-I --code 3,6 --only coupled", "needs a coupled ensemble"),
        ("threshold --channel CH-I --code 3,6 --window 5", "needs a coupled ensemble"),
        ("threshold --channel CH-I --code 3,6 --precision 0", "at least 0.0002"),
        ("threshold --channel CH-I --code 3,6 --precision nan", "finite"),
        ("threshold --channel CH-I --code 3,6 --seed -1", "seed"),
        ("threshold --channel CH-I --code 3,6 --workers 0", "workers"),
        ("threshold --channel CH-I --code 3,6 --noise erasur", "Did you mean 'erasure'"),
        ("rate --channel CH-I", "--esn0"),
        ("rate --channel CH-I --epsilon 0.5", "--noise erasure"),
        ("rate --channel CH-I --noise erasure --epsilon 1.5", "between 0 and 1"),
    ],
)
def test_bad_input_exits_2_with_one_message_that_names_the_cause(cli, line, cause):
    outcome = cli(*line.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err and outcome.err.count("\n") == 1


@pytest.mark.parametrize("line", ["--help", "threshold --help", "threshold --channel 0,0 --code 3,6"])
def test_help_and_typing_errors_do_not_load_numba(line):
    script = (
        f"import sys; from isildpc.cli.app import run; run({line.split()}); assert 'numba' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)


def test_ctrl_c_exits_130_without_a_traceback():
    announce = "import isildpc.analysis.refinement as r; m = r.measure\n"
    announce += (
        "r.measure = lambda *a: (print(flush=True), m(*a))[1]\nfrom isildpc.cli.app import main; main()"
    )
    line = ["threshold", "--channel", "CH-III", "--code", "3,6", "--precision", "0.002", "--quiet"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", announce, *line], **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == ("Interrupted.\n", 130)
