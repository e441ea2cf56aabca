"""What progressive edge growth promises: girth, and error rates as good as those of well-made codes."""

import hashlib

import numpy as np
import pytest
from scipy.stats import fisher_exact

import isildpc as il
from tests.codes.plain_peg import plain_peg

RICHARDSON = il.Irregular({2: 0.30013, 3: 0.28395, 8: 0.41592}, {6: 0.22919, 7: 0.77081})
LAYERED = il.Receiver(schedule="layered", iterations=50)


@pytest.mark.parametrize("seed", range(3))
def test_girth_8_at_1008_bits(seed):
    assert il.construct(il.Regular(3, 6), 1008, seed=seed).girth >= 8


def test_a_girth_is_reached_or_missed_aloud(cli, tmp_path):
    assert il.construct(il.Regular(3, 6), 40_000, girth=10).girth >= 10
    flags = "--code", "3,6", "--n", 96, "--out", tmp_path / "c.npz", "--json", "--girth"
    assert "Girth 12 was not reached" in cli("construct", *flags, 12).json["notes"][0]
    assert "even length" in cli("construct", *flags, 7).err


@pytest.mark.parametrize(
    ("ensemble", "options", "digest"),
    [
        (il.Regular(3, 6), {}, "aacda6f31e09"),
        (RICHARDSON, {}, "234e83bec07c"),
        (RICHARDSON, {"quasi_cyclic": True}, "635fd0cd0597"),
        (
            il.Protograph([[1, 2, 1, 1], [2, 1, 1, 0]], [0]).coupled(memory=1, length=4),
            {"lift": 10},
            "4ad275c7bf23",
        ),
    ],
)
def test_the_first_releases_codes_come_from_their_seeds(ensemble, options, digest):
    """The digests are of the matrices that bed6353 drew."""
    matrix = il.construct(ensemble, 1200, seed=5, method="random", **options).matrix
    assert hashlib.sha256(matrix.toarray().tobytes()).hexdigest()[:12] == digest


@pytest.mark.verify
@pytest.mark.parametrize(
    ("ensemble", "n", "channel", "points"),
    [
        (RICHARDSON, 2000, "1", [1.5, 2, 2.5]),
        (
            il.Irregular({2: 0.48, 3: 0.37, 10: 0.15}, {7: 0.86, 8: 0.14}, perspective="node"),
            1000,
            "1",
            [1.75, 2.25, 2.75],
        ),
        (il.Irregular({2: 0.1, 3: 0.6, 6: 0.3}, {32: 1}, perspective="node"), 4000, "EPR4", [5.2, 5.6, 6]),
    ],
)
def test_no_worse_than_plain_growth(ensemble, n, channel, points):
    """Three codes of each kind, since codes of one ensemble differ by more than sampling does."""
    ours = [il.construct(ensemble, n, seed=seed) for seed in range(3)]
    for point in points:
        counts = []
        for codes in ours, [plain_peg(code, seed) for seed, code in enumerate(ours)]:
            limits = {"receiver": LAYERED, "max_frames": 50_000}
            runs = [il.simulate(code, il.Channel(channel), ebn0=point, **limits).points[0] for code in codes]
            counts.append([sum(run.frame_errors for run in runs), sum(run.frames for run in runs)])
        print(point, counts)
        assert fisher_exact(counts, alternative="greater").pvalue > 0.005


@pytest.mark.verify
def test_as_good_as_802_11n(public_files):
    standard = il.read_code(public_files / "standards" / "N1944_R12.qc")
    theirs, ours = (
        il.simulate(
            code, il.Channel([1]), target_fer=1e-4, receiver=LAYERED, max_errors=60, max_frames=10**7
        ).required
        for code in (standard, il.construct(il.ensemble_of(standard), 1944, lift=81))
    )
    print(theirs, ours)
    assert ours.ebn0 < theirs.ebn0 + 0.05


def test_the_checks_of_a_long_code_keep_a_random_mix_of_neighbours():
    """An even mix has another threshold. The variance of a check's heavy neighbours tells the two apart."""
    grown, drawn = (il.construct(RICHARDSON, 60_000, method=method).matrix for method in ("peg", "random"))
    ours, random = (
        (matrix @ (np.bincount(matrix.indices) == 8).astype(int)).var() for matrix in (grown, drawn)
    )
    assert 0.8 * random < ours < 1.1 * random
