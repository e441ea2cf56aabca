import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import isildpc as il
from isildpc.codes.encoding import stages


def plain_rank(matrix):
    basis = {}
    for row in scipy.sparse.csr_array(matrix).tolil().rows:
        word = sum(1 << int(column) for column in row)
        while word and word.bit_length() in basis:
            word ^= basis[word.bit_length()]
        basis[word.bit_length()] = word
    return len(basis.keys() - {0})


def assert_encodes(code, frames=70):
    encoder = il.Encoder(code)
    messages = np.random.default_rng(0).integers(0, 2, (frames, encoder.k), dtype=np.uint8)
    words = encoder.encode(messages)
    assert not (code.matrix @ words.T % 2).any()
    assert (words[:, encoder.information_positions] == messages).all()
    return encoder


@given(arrays(np.uint8, st.tuples(st.integers(1, 9), st.integers(1, 12)), elements=st.integers(0, 1)))
def test_any_small_matrix(matrix):
    assert assert_encodes(il.Code(matrix)).k == matrix.shape[1] - plain_rank(matrix)


@pytest.mark.parametrize("shape", [(150, 400), (300, 200), (130, 131)])
def test_dense_matrices_with_redundant_checks(shape):
    random = np.random.default_rng(1)
    matrix = random.integers(0, 2, (shape[0], 100)) @ random.integers(0, 2, (100, shape[1])) % 2
    assert assert_encodes(il.Code(matrix)).k == shape[1] - plain_rank(matrix)


def test_last_columns_that_are_singular():
    encoder = assert_encodes(il.Code([[1, 0, 1, 1], [0, 1, 1, 1]]))
    assert encoder.information_positions.tolist() != [0, 1]


@pytest.mark.parametrize("coupling", [{"spread": [2, 1, 1]}, {"spread": [3, 1]}, {"memory": 3}], ids=str)
@pytest.mark.parametrize("lift", [None, 8])
def test_a_chain_is_encoded_in_stages_with_its_termination(coupling, lift, monkeypatch):
    monkeypatch.setattr(stages, "MIN_STAGE_COLUMNS", 1)
    code = il.construct(il.Regular(4, 8).coupled(**coupling, length=24), 96, lift=lift)
    assert len(stages.plan_stages(code.matrix, code.positions, lambda *_: None)) > 2
    assert assert_encodes(code).k == code.n - plain_rank(code.matrix)


@pytest.mark.parametrize(
    ("name", "k", "sent"),
    [
        ("alist/96.3.963.txt", 50, 96),
        ("alist/10GBPS-ETHERNET_1723_2048.alist", 1723, 2048),
        ("qc/AR4JA_4096_8192.qc", 4096, 8192),
    ],
)
def test_public_codes_and_the_rate_in_their_snr(public_files, name, k, sent):
    code = il.read_code(public_files / name)
    assert assert_encodes(code).k == k
    point = il.simulate(code, il.Channel([1]), ebn0=8, max_frames=16).points[0]
    assert point.sigma == pytest.approx((2 * k / sent * 10**0.8) ** -0.5)
    assert point.frame_errors == 0


def test_a_standard_code_keeps_its_message_in_front(public_files):
    encoder = assert_encodes(il.read_code(public_files / "alist/WIMAX_288_576.alist"))
    assert encoder.information_positions.tolist() == list(range(288))


@pytest.mark.parametrize("n", [100_000, pytest.param(1_000_000, marks=pytest.mark.verify)])
def test_large_codes_need_no_dense_matrix(n):
    tracemalloc.start()
    try:
        code = il.construct(il.Regular(3, 6), n)
        assert_encodes(code, frames=2)
        result = il.simulate(code, il.Channel("CH-I"), ebn0=4, max_frames=2, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (result.coset, result.points[0].frame_errors) == (False, 0)
    assert peak < 1500 * n


@pytest.mark.parametrize(
    ("messages", "cause"),
    [([1], "k = 2 bits"), ([0, 2], "only 0 and 1"), ([0.5, 1], "only 0 and 1"), ("01", "bits")],
)
def test_bad_messages(messages, cause):
    with pytest.raises(il.InputError, match=cause):
        il.Encoder(il.Code([[1, 1, 1]])).encode(messages)
