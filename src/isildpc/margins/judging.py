"""From what a scheme needs, and what its link has, to its row."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from isildpc.channels.noise import GAUSSIAN, esn0_from_ebn0
from isildpc.channels.volts import Budget, mean, paths_of
from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import InputError
from isildpc.link.receiver import detection_of
from isildpc.margins.baselines import KP4, SYMBOL_BITS, dfe_ber, dfe_margin
from isildpc.margins.results import Noise, Scheme
from isildpc.margins.schemes import Contest, Entrant, baselines_of

Json = dict[str, Any]
_CURVE_POINTS, _HIGHEST_DRAWN = 41, 0.02
_PRICE = 0.1
"""The dB of margin that might be traded for a shallower interleaver."""


def judged(entrant: Entrant, answer: Json | None = None) -> Scheme:
    """`answer` is that of its threshold or floor, as a store keeps it. Without one it has no margin yet."""
    budget, contest = entrant.budget, entrant.contest
    if entrant.basis == "dfe":
        found = _of_a_dfe(entrant)
    elif answer is None:
        found = {"margin_db": math.nan, "error": math.inf, "converged": False, "note": "It was not finished."}
    else:
        found = (_of_a_floor if entrant.basis == "floor" else _of_a_threshold)(entrant, answer)
    if entrant.code is not None:
        found["states"] = detection_of(contest.receiver).on(entrant.channel).states
    return Scheme(
        name=entrant.name,
        basis=entrant.basis,
        rate=entrant.rate,
        pam=budget.pam,
        baud=entrant.baud,
        loss_db=budget.loss_db,
        gain_db=found["margin_db"] - kp4_margin(contest),
        signal=budget.signal_rms,
        noise=budget.rms(),
        **found,
    )


def kp4_margin(contest: Contest) -> float:
    """Not a number if the files end too soon for KP4, as they may for a code of higher rate."""
    try:
        return _dfe_margin(_kp4(contest))
    except InputError:
        return math.nan


def noises_of(contest: Contest) -> tuple[Noise, ...]:
    """Each noise and each aggressor, with what it costs KP4."""
    entrant, aggressors = _kp4(contest), paths_of(contest.link)[1]
    budget, margin = entrant.budget, _dfe_margin(entrant)
    parts: list[tuple[str, str | None, np.ndarray]] = [
        (name, None, spectrum) for name, spectrum in budget.noises.items()
    ]
    parts += [
        ("crosstalk", f"{kind} {path.name}", spectrum)
        for (kind, _, path), spectrum in zip(aggressors, budget.aggressors, strict=True)
    ]
    return tuple(
        Noise(name, source, math.sqrt(mean(spectrum)), _cost(budget, spectrum, entrant.target, margin))
        for name, source, spectrum in sorted(parts, key=lambda part: list(budget.noises).index(part[0]))
    )


def _cost(budget: Budget, spectrum: np.ndarray, ber: float, margin: float) -> float:
    if mean(spectrum) >= (1 - 1e-12) * mean(budget.noise):
        return math.inf
    return dfe_margin(budget.snr(without=spectrum), budget.pam, ber) - margin


def _kp4(contest: Contest) -> Entrant:
    return next(entrant for entrant in baselines_of(contest) if entrant.outer is KP4)


def _dfe_margin(entrant: Entrant) -> float:
    return dfe_margin(entrant.budget.snr(), entrant.budget.pam, entrant.target)


def _of_a_dfe(entrant: Entrant) -> Json:
    snr, pam, outer, margin = entrant.budget.snr(), entrant.budget.pam, entrant.outer, _dfe_margin(entrant)
    rises = np.linspace(margin, dfe_margin(snr, pam, _HIGHEST_DRAWN), _CURVE_POINTS).tolist()
    rates = [dfe_ber(snr, pam, rise) for rise in rises]
    rates = list(map(outer.output_ber, rates)) if outer else rates
    return {
        "margin_db": margin,
        "error": 0.0,
        "latency": outer.k * SYMBOL_BITS / entrant.contest.bit_rate if outer else 0.0,
        "curve": tuple((rise, rate, rate, rate) for rise, rate in zip(rises, rates, strict=True)),
    }


def _of_a_threshold(entrant: Entrant, answer: Json) -> Json:
    found = answer["result"]
    needed = esn0_from_ebn0(found["value"], answer["rate"] * entrant.contest.bits)
    # The notes of a threshold that converged speak in Eb/N0.
    return _margin(
        entrant, needed, found["error"], "" if found["converged"] else found["note"] or "It did not converge."
    )


def _of_a_floor(entrant: Entrant, answer: Json) -> Json:
    found, own = answer["required"], entrant.experiment.point_at(-entrant.budget.esn0)
    needed = -entrant.experiment.noise_level_at(found["ebn0"])
    note = found["note"] or ("" if answer["stopped"] is None else "The work was cut short.")
    points = sorted(answer["points"], key=lambda point: -point["ebn0"])
    curve = [(own - point["ebn0"], point["ber"], *point["ber_interval"]) for point in points if point["ber"]]
    highest, bits = max((row[0] for row in curve), default=-math.inf), answer["sizes"]["counted_bits"]
    for point, counts in answer["counts"][::-1]:
        if own - point > highest and counts["frame_errors"] >= 10:
            curve.append((own - point, *[counts["bit_errors"] / (counts["frames"] * bits)] * 3))
    if outer := entrant.outer:
        curve = [(rise, *(outer.output_ber(min(rate, 0.5)) for rate in rates)) for rise, *rates in curve]  # type: ignore[misc]
    nearest = sorted(points, key=lambda point: abs(point["ebn0"] - found["ebn0"]))[:1]
    leading = [one for point in nearest for one in point["classes"]]
    from isildpc.simulation.floors.results import FailureClass, causes_text

    row = _margin(entrant, None if answer["stopped"] and math.isnan(needed) else needed, found["error"], note)
    causes = causes_text(tuple(FailureClass(**one) for one in leading))
    return row | {
        "latency": _held_bits(entrant) / entrant.contest.bit_rate,
        "curve": tuple(curve),
        "causes": causes,
    }


def _margin(entrant: Entrant, needed: float | None, error: float, note: str) -> Json:
    """From the Es/N0 that is needed. None stands for work that ended before it had a guess."""
    margin = math.nan if needed is None else entrant.budget.esn0 - needed
    if needed is not None and not needed < -GAUSSIAN.lowest - GAUSSIAN.stride:
        bound = entrant.budget.esn0 + GAUSSIAN.lowest
        margin, error = bound if bound < 0 else math.nan, math.inf
        note = "This receiver misses the target at any noise that was tried, so the margin is lower still."
    return {"margin_db": margin, "error": error, "converged": not note, "note": note}


def _held_bits(entrant: Entrant) -> float:
    """The message bits that arrive while a frame, or a window of it, does."""
    experiment, window = entrant.experiment, entrant.contest.receiver.window
    assert not isinstance(entrant.code, Ensemble)
    share = min(1.0, window / experiment.layout.positions) if window else 1.0
    return share * experiment.k * entrant.rate / entrant.inner_rate


def interleaved(scheme: Scheme, entrant: Entrant, answer: Json, bursts: Any) -> Scheme:
    """A finite code's row, with the interleaver that its failures ask for."""
    from isildpc.margins.interleaving import least_depth

    outer, contest = entrant.outer, entrant.contest
    assert outer is not None and scheme.latency is not None

    def depth_and_latency(ber: float) -> tuple[int, float]:
        depth = least_depth(bursts, outer, ber, contest.demands.target_ber)
        return depth, max(scheme.latency or 0, depth * outer.k * SYMBOL_BITS / contest.bit_rate)

    depth, latency = depth_and_latency(entrant.target)
    cheaper = depth_and_latency(entrant.target * math.exp(_PRICE * _slope(answer)))[0]
    trade = f"For {_PRICE:g} dB of its margin, a depth of {cheaper:,} words would do." * (cheaper < depth)
    return replace(scheme, depth=depth, latency=latency, note=" ".join(filter(None, [scheme.note, trade])))


def _slope(answer: Json) -> float:
    """Of the logarithm of the bit error rate, for each dB, from the counts near the target."""
    point = answer["required"]["ebn0"]
    counts = [(at, own) for at, own in answer["counts"] if own["frame_errors"] >= 30]
    near = sorted(counts, key=lambda pair: abs(pair[0] - point))[:4]
    if len(near) < 3:
        return 0.0
    rates = [math.log(own["bit_errors"] / own["frames"]) for _, own in near]
    return min(0.0, float(np.polyfit([at for at, _ in near], rates, 1)[0]))
