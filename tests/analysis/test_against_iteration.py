"""Random ensembles on random channels: each threshold is held to plain iteration on either side of it."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pytest

import isildpc as il
from tests.evolution.plain_iteration import final_bit_errors

TERNARY = ["1", "CH-I", "CH-II", "0.3,0.9,-0.2", "PR4"]
VANISHED = 1e-14

_CYCLES = "The window's limit cycles from slide to slide, since the decided bits change where it stops."
_WIDE_FRONT = "So near the stability limit, the front's tail outgrows every frame."
_TOO_RARE = "The floor of 1e-12 rests on errors of the detector that are too rare to sample."
UNANSWERED = {
    "erasure": {14: _CYCLES, 74: _CYCLES, 334: _CYCLES, 72: _WIDE_FRONT, 335: _WIDE_FRONT},
    "awgn": {
        **dict.fromkeys([3, 15, 18, 109, 115], _TOO_RARE),
        119: "The floor of 1e-12 rests on errors so rare that the samples allowed give only 0.02 dB.",
        22: "Punctured bits form a stopping set, and no noise in range brings the floor to 1e-12.",
    },
}
"""The seeds whose threshold says that it did not converge, and why. Any other such seed fails."""
ITERATES_ON = {("erasure", 228)}
"""These windows meet their threshold only if they iterate past the target before they move on."""


@dataclass
class Case:
    ensemble: il.Ensemble
    channel: il.Channel
    window: int | None
    target: float


def drawn(seed, noise):
    rng = np.random.default_rng([seed, len(noise)])
    while True:
        with contextlib.suppress(il.InputError):
            ensemble = _base(rng)
            window = None
            if rng.random() < 0.6:
                ensemble = _coupled(rng, ensemble)
                if ensemble.length is None and rng.random() < 0.5:
                    window = int(ensemble.memory + rng.integers(2, 7))
            taps = rng.choice(TERNARY if noise == "erasure" else ["1", "1", "CH-I", "CH-II"])
            channel = il.Channel(str(taps), noise, precoder=rng.random() < 0.5)
            return Case(ensemble, channel, window, float(rng.choice([1e-2, 1e-4, 1e-6, 1e-6, 1e-12])))


def _base(rng):
    if rng.random() < 0.4:
        degrees = rng.choice([1, 2, 2, 3, 3, 4, 8], size=rng.integers(1, 4), replace=False).tolist()
        lambda_ = dict.fromkeys(degrees, 0.0)
        for degree, share in zip(degrees, rng.dirichlet(np.ones(len(degrees))), strict=True):
            lambda_[degree] += share
        return il.Irregular(lambda_, {int(rng.integers(3, 14)): 1})
    rows = rng.integers(1, 4)
    base = rng.choice([0, 1, 1, 1, 2, 3], size=(rows, rows + rng.integers(1, 4)))
    if not base.sum(axis=0).all():
        raise il.InputError("a bit without a check")
    return il.Protograph(base, punctured=[0] if rng.random() < 0.3 else [])


def _coupled(rng, base):
    memory, length = int(rng.integers(1, 3)), rng.choice([None, None, 6, 12])
    if isinstance(base, il.Irregular) or rng.random() < 0.4:
        return base.coupled(memory, length=length)
    parts = rng.multinomial(np.array(base.base), np.ones(memory + 1) / (memory + 1))
    return base.coupled(components=list(parts.transpose(2, 0, 1)), length=length)


def check(case, may_not_converge, iterates_on):
    """A threshold that did not converge must say so, and is then held to nothing."""
    ensemble, channel = case.ensemble, case.channel
    kind = "coupled" if isinstance(ensemble, il.Coupled) else "bp"
    result = il.thresholds(ensemble, channel, window=case.window, target=case.target)
    found, better = getattr(result, kind), 1 if channel.noise == "awgn" else -1
    if result.bp.converged and result.map.converged:
        assert better * (result.bp.value - result.map.value) > -2 * (result.bp.error + result.map.error)
    if not found.converged:
        assert may_not_converge and "did not converge" in found.note, f"{case} has no answer: {found}"
        return
    if channel.noise == "awgn":
        step = 0.03 if found.method == "quantised" else 0.1
    else:
        step = max(0.015 * min(found.value, 1 - found.value), 3 * found.error)
    length = 1 if kind == "bp" else ensemble.length or (case.window + 20 if case.window else 48)
    has_floor = case.window is not None or "floor" in found.note
    for side in 1, -1:
        if side == -1 and "stopping set" in found.note:
            continue  # the punctured bits stay unknown, which the errors of the sent ones need not show
        if side == -1 and channel.noise == "awgn" and "stability" in found.note:
            step = 0.5  # just past that limit, the errors that remain are too few for the features to hold
        point = found.value + side * better * step
        if channel.noise == "erasure" and not 0 <= point <= 1:
            continue
        moves_on = case.window and not iterates_on
        enough = case.target if moves_on else case.target / 100 if has_floor else VANISHED
        errors = final_bit_errors(ensemble, channel, point, length, case.window, enough)
        # An endless chain is judged where its ends help least.
        error = errors.max() if kind == "coupled" and ensemble.length is None else errors.mean()
        if side == 1:
            assert error < case.target, f"{case} does not decode at {point}: {found}"
        else:
            assert error > (case.target if has_floor else VANISHED), f"{case} decodes at {point}: {found}"


@pytest.mark.parametrize(
    ("noise", "seeds"),
    [
        ("erasure", [*range(12), 30]),
        ("awgn", range(4)),
        pytest.param("erasure", range(12, 400), marks=pytest.mark.verify),
        pytest.param("awgn", range(4, 120), marks=pytest.mark.verify),
    ],
)
def test_thresholds_part_decoding_from_failure(noise, seeds):
    for seed in seeds:
        check(drawn(seed, noise), seed in UNANSWERED[noise], (noise, seed) in ITERATES_ON)
