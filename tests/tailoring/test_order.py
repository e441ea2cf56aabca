"""A code's own order of sending."""

import numpy as np
import pytest

import isildpc as il
from isildpc.codes.code import fingerprint
from isildpc.tailoring.blueprint import ORDER_STYLES, baked, blueprint_of, ordered

IRREGULAR = il.Irregular({2: 0.5, 4: 0.5}, {6: 1}, perspective="node")


def with_order(lift, style=0):
    return ordered(blueprint_of(il.construct(IRREGULAR, 96, lift=lift)), style, np.random.default_rng(0)).code


@pytest.mark.parametrize("style", range(ORDER_STYLES))
def test_blocks_take_turns_and_weak_bits_lie_between_strong_ones(style):
    code = with_order(4, style)
    order, degrees = il.sending_order(code), code.matrix.sum(axis=0)
    assert (il.sending_order(code, interleave=True) == order).all()
    assert (order[24:] // 4 == order[:-24] // 4).all() and ((order[24:] - order[:-24]) % 4 == 1).all()
    assert (np.diff(degrees[order].astype(int)) != 0).all() == (style < 4)


def test_files_keep_the_order_or_say_that_they_cannot(tmp_path, cli):
    code = with_order(4)
    il.write_code(code, path := tmp_path / "code.npz")
    assert fingerprint(il.read_code(path)) == fingerprint(code) != fingerprint(il.Code(code.matrix))
    with pytest.warns(UserWarning, match="the order in which bits are sent"):
        il.write_code(code, tmp_path / "code.alist")
    trimmed = il.read_code(path, shortened=[0], punctured_bits=[5])
    assert (il.sending_order(trimmed) + 1).tolist() == [
        column for column in code.order if column not in (0, 5)
    ]
    link = "--code", path, "--channel", "CH-II", "--ebn0", 12, "--json"
    cli("encode", *link, "--random", 2, "--save-messages", tmp_path / "m.npy", "--out", tmp_path / "y.npy")
    assert cli("decode", tmp_path / "y.npy", *link).json["messages"] == np.load(tmp_path / "m.npy").tolist()


def test_an_order_is_the_same_as_permuted_columns():
    code, channel = with_order(None), il.Channel("CH-II")
    plain = baked(code)
    samples = il.transmit(np.zeros((8, 96), int), channel, sigma=0.7)
    first, second = (
        il.decode(one, samples, channel, sigma=0.7, receiver=il.Receiver(iterations=3))
        for one in (code, plain)
    )
    assert plain.order is None and first.llrs[:, code.order] == pytest.approx(second.llrs, abs=0.01)


@pytest.mark.parametrize(
    ("order", "cause"), [([0, 1, 1], "once"), ([0, 1], "once"), ([2, 1, 0], "position by")]
)
def test_a_bad_order(order, cause):
    with pytest.raises(il.InputError, match=cause):
        il.Code([[1, 1, 1]], positions=[0, 0, 1], order=order)
