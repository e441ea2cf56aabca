import numpy as np
import pytest

import isildpc as il


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    il.write_code(code := il.construct(il.Regular(3, 6), 300), "code.npz")
    return code


@pytest.mark.parametrize("samples", ["y.txt", "y.csv", "y.npy"])
@pytest.mark.parametrize(
    ("link", "sending"),
    [
        (["--channel", "CH-II", "--ebn0", 7], []),
        (["--channel", "-1,1", "--sigma", 0.4, "--precoder", "--interleave"], []),
        (["--channel", "EPR4", "--noise", "erasure"], ["--epsilon", 0.4]),
    ],
)
def test_a_round_trip(cli, code, samples, link, sending):
    link = ["--code", "code.npz", *link]
    assert (
        cli("encode", *link, *sending, "--random", 3, "--save-messages", "u.txt", "--out", samples).status
        == 0
    )
    result = cli("decode", samples, *link, "--json").json
    assert result["checks_hold"] == [True] * 3
    assert result["messages"] == np.loadtxt("u.txt").tolist()


def test_messages_from_a_file_and_llrs_back(cli, code, tmp_path):
    message = "011" * 50
    (tmp_path / "u.txt").write_text(message)
    word = np.array(cli("encode", "u.txt", "--code", "code.npz").out.split(), dtype=int)
    assert not (code.matrix @ word % 2).any()
    np.save("llrs.npy", [4.0 - 8 * word, 0 * word])
    outcome = cli("decode", "llrs.npy", "--code", "code.npz", "--llrs")
    assert outcome.out.splitlines()[0].replace(" ", "") == message
    assert "The checks hold in 1 of 2 frames. They fail in: 2." in outcome.err
    assert (
        cli("decode", "llrs.npy", "--code", "code.npz", "--llrs", "--codewords", "--out", "x.npy").out == ""
    )
    assert (np.load("x.npy")[0] == word).all()


def test_samples_on_another_scale_get_a_note(cli, code):
    np.save("y.npy", np.convolve(np.ones(code.n), [1, 2, 1]))
    assert (
        "Divide the samples"
        in cli("decode", "y.npy", "--code", "code.npz", "--channel", "1,2,1", "--esn0", 5).err
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["encode"], "either a file of messages"),
        (["encode", "y.npy"], "not 0 or 1"),
        (["encode", "--random", 10**9], "passes the limit"),
        (["encode", "--random", 1, "--ebn0", 3], "only with a --channel"),
        (["encode", "--random", 1, "--channel", "1", "--noise", "erasure"], "epsilon"),
        (["decode", "y.npy", "--channel", "1"], "noise level once"),
        (["decode", "y.npy", "--channel", "1", "--noise", "erasure"], "no output of this channel"),
        (["decode", "y.npy", "--channel", "1", "--llrs"], "takes no channel"),
        (["decode", "absent.txt", "--llrs"], "no such file"),
    ],
)
def test_bad_input(cli, code, arguments, cause):
    np.save("y.npy", np.full(code.n, 0.5))
    outcome = cli(*arguments, "--code", "code.npz")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
