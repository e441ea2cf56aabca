"""The search for sets whose bits pair up behind a precoder, and the floors that they make."""

import numpy as np
import pytest

import isildpc as il
from isildpc.simulation.floors.sampling.pairs import hidden_pairs
from tests.floors.test_runs import LAYERED, rig_of

PAM = il.Channel([1, 0.7], pam=4, precoder=True)


@pytest.mark.parametrize(
    ("channel", "interleave"),
    [(PAM, False), (PAM, True), (il.Channel("EPR4", precoder_delay=2), False)],
    ids=str,
)
def test_all_close_pairs_that_nearly_mend_each_other_are_listed(channel, interleave):
    code = il.construct(il.Regular(3, 24), 480)
    rig, columns = rig_of(code, channel, interleave), code.matrix.toarray().T
    symbols, delay = np.argsort(rig.layout.sent) // rig.alphabet.bits, channel.precoder_delay
    pairs = np.argwhere(np.isin(symbols - symbols[:, None], [delay, 2 * delay]))
    syndromes = (columns[pairs[:, 0]] ^ columns[pairs[:, 1]]).astype(int)
    odd = syndromes.sum(axis=1) + syndromes.sum(axis=1)[:, None] - 2 * syndromes @ syndromes.T
    sums = (set(pairs[first]) | set(pairs[second]) for first, second in np.argwhere(odd <= 2))
    expected = {tuple(sorted(one)) for one in sums if len(one) == 4}
    assert len(expected) > 5 and expected <= set(map(tuple, hidden_pairs(rig, 13, 1)))


def test_a_triangle_is_listed_with_the_bit_that_only_ends_its_run():
    code, triangle = il.construct(il.Regular(3, 30), 2000), [670, 674, 1824]
    assert (code.matrix[:, triangle].sum(axis=1) % 2).sum() == 3
    found = hidden_pairs(rig_of(code, il.Channel("EPR4", precoder_delay=2)), 9, 1)
    assert [670, 674, 1822, 1824] in found and [*triangle, 1826] in found


@pytest.mark.parametrize("code", [il.Code([[1, 1]]), il.Code([[1, 1, 0], [0, 1, 1]])])
def test_a_frame_with_no_room_for_two_pairs_has_at_most_single_ones(code):
    assert all(len(columns) == 2 for columns in hidden_pairs(rig_of(code, PAM), 10, 1))


@pytest.mark.verify
def test_their_floor_meets_a_count():
    code = il.construct(il.Regular(3, 30), 1200)
    (estimate,) = il.floor(code, PAM, ebn0=10.5, receiver=LAYERED).points
    (count,) = il.simulate(code, PAM, ebn0=10.5, receiver=LAYERED, max_errors=60, max_frames=10**8).points
    print(estimate.fer, count.fer, count.fer_interval)
    assert estimate.method == "estimated" and 1 / 1.5 < estimate.fer / count.fer < 1.5, (estimate, count)


@pytest.mark.verify
def test_the_floor_is_no_lower_than_the_failures_of_two_such_pairs():
    """Plain importance sampling on them, which shares nothing with `floor` but the receiver."""
    code, point, random = il.construct(il.Regular(4, 40), 2000), 13.0, np.random.default_rng(0)
    channel, flips = il.Channel([1, 1], pam=4, precoder=True), np.isin(range(2000), [518, 527, 597, 598])
    sigma, weights = rig_of(code, channel).sigma_at(point), []
    for _ in range(100):
        words = il.Encoder(code).encode(random.integers(2, size=(4000, code.k)))
        clean, other = (il.transmit(one, channel, sigma=0, tail=True) for one in (words, words ^ flips))
        near = np.flatnonzero(((other - clean) ** 2).sum(axis=1) < 2)
        shifts = 0.55 * (other - clean)[near] / sigma
        noise = shifts + random.normal(size=shifts.shape)
        ended = il.decode(code, clean[near] + sigma * noise, channel, sigma=sigma, receiver=LAYERED)
        failed = (ended.codewords != words[near]).any(axis=1)
        weights += [*np.exp((shifts * (shifts / 2 - noise)).sum(axis=1))[failed]]
    least, (estimate,) = sum(weights) / 400_000, il.floor(code, channel, ebn0=point, receiver=LAYERED).points
    print(least, estimate.fer)
    assert len(weights) > 100 and least < estimate.fer < 20 * least, (least, estimate)
