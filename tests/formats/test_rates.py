"""No way in leads to a code that sends fewer bits than its message has."""

from pathlib import Path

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
