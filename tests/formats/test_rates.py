"""A code that sends fewer bits than its message has cannot be made or used. A saved one still opens."""

from pathlib import Path

import numpy as np
import pytest

import isildpc as il

FILE = Path(__file__).with_name("cases") / "rate_above_one.qc"
FEWER = "Fewer bits are sent"


@pytest.mark.parametrize("cut", [("--puncture", "3-6"), ("--puncture-bits", "1-22", "--shorten", "40")])
@pytest.mark.parametrize(
    "command",
    [
        ("simulate", "--channel", 1, "--ebn0", 3),
        ("encode", "--random", 1),
        ("threshold", "--channel", 1),
        ("inspect",),
    ],
)
def test_commands_refuse_a_rate_above_one(cli, command, cut):
    outcome = cli(*command, "--code", FILE, *cut)
    assert outcome.status == 2 and FEWER in outcome.err


def test_python_refuses_a_rate_above_one():
    with pytest.raises(il.InputError, match=r"sent \(14\) than the message has \(21\).* 1\.5"):
        il.read_code(FILE, punctured=range(2, 6))
    with pytest.raises(il.InputError, match=FEWER):
        il.Protograph([[1, 2, 2, 1]], punctured=[0, 1])


def test_redundant_checks_can_raise_the_rate_above_one():
    code = il.Code([[1, 1, 1, 1]] * 3, punctured=[0, 1])
    for use in il.Encoder, lambda code: code.rate, lambda code: il.simulate(code, il.Channel([1]), ebn0=3):
        with pytest.raises(il.InputError, match=FEWER):
            use(code)


@pytest.fixture
def saved(tmp_path):
    """What an earlier release wrote for the code with its block columns 3 to 6 punctured."""
    il.write_code(il.read_code(FILE, punctured=[]), path := tmp_path / "old.npz")
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"punctured": np.arange(14, 42)})
    return path


def test_a_saved_code_with_a_rate_above_one_opens(cli, saved):
    assert len(il.read_code(saved).punctured) == 28
    outcome = cli("inspect", "--code", saved)
    assert outcome.status == 0 and FEWER in outcome.out and "not found" not in outcome.out
    assert il.read_code(saved, punctured=[]).design_rate == 0.5


def test_a_saved_code_with_a_rate_above_one_cannot_be_used(cli, saved):
    for command in (
        ("simulate", "--channel", 1, "--ebn0", 3, "--coset"),
        ("encode", "--random", 1),
        ("decode", "llrs.txt", "--llrs", "--codewords"),
        ("threshold", "--channel", 1),
    ):
        outcome = cli(*command, "--code", saved)
        assert outcome.status == 2 and FEWER in outcome.err
    code = il.read_code(saved)
    with pytest.raises(il.InputError, match=FEWER):
        il.simulate(code, il.Channel([1]), ebn0=3, coset=True)
    with pytest.raises(il.InputError, match=FEWER):
        il.sweep({"simulate": {"code": code, "channel": "1", "ebn0": 3, "coset": True}})
    with pytest.raises(il.InputError, match=FEWER):
        il.ensemble_of(code)
