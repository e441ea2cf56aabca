"""Control variates: the luck of a block has the mean 0, and a regression on it keeps intervals honest."""

import numpy as np
import pytest

import isildpc as il
from isildpc.analysis.sequential import sample_mean
from isildpc.channels.channel import channel_name
from isildpc.compute.progress import silent
from isildpc.detectors.registry import Detection
from isildpc.transfer import densities
from isildpc.transfer.sampler import BlockRun, Sampler


def sampled(channel, turbo=True):
    """For each of 100 blocks, the entropy of its messages and its luck."""
    sampler = Sampler(Detection(detector_memory=1).on(channel), 1, turbo)
    source = sampler.source_of(np.array([-2.0, 2.0]), 1 / (1 + np.exp([2.0, -2.0])), 1.0)
    runs = [BlockRun(source, np.uint64(1), range(block, block + 1), causal=False) for block in range(100)]
    features, luck = sampler.run_with_luck(runs)
    return features[:, 0] @ densities.ENTROPY, luck


@pytest.mark.parametrize(
    ("channel", "turbo"),
    [
        (il.Channel("CH-III"), True),
        (il.Channel("CH-III"), False),
        (il.Channel("0.2,1,0.6,0.3", pam=4), True),
        (il.Channel("EPR4", precoder=True), True),
    ],
    ids=lambda value: str(value) if isinstance(value, bool) else channel_name(value),
)
def test_luck_has_the_mean_zero(channel, turbo):
    luck = sampled(channel, turbo)[1]
    assert (np.abs(luck.mean(axis=0)) < 3.5 * luck.std(axis=0) / np.sqrt(len(luck))).all()


def test_luck_explains_much_of_the_variance_of_weak_messages():
    entropies, luck = sampled(il.Channel("1,0.5,0.3,0.2,0.1"))
    rest = np.linalg.lstsq(np.column_stack([np.ones(len(luck)), luck]), entropies, rcond=None)[1][0]
    assert rest / len(luck) < 0.5 * entropies.var()


def test_intervals_with_controls_are_narrow_and_cover():
    random = np.random.default_rng(0)

    def draw(spans):
        rows = random.standard_normal((len(spans), 4)) / np.sqrt(len(spans[0]))
        rows[:, 0] += 7 + rows[:, 1:] @ [3, -2, 0]
        return rows

    means = [sample_mean(draw, 0.25, 100, 1e9, silent) for _ in range(1000)]
    assert 0.93 <= np.mean([abs(mean.value - 7) <= mean.error for mean in means]) <= 0.97
    # Without the controls it would take 860 blocks.
    assert np.mean([mean.blocks for mean in means]) < 120
    assert np.mean([mean.block_deviation for mean in means]) == pytest.approx(np.sqrt(14), rel=0.03)
