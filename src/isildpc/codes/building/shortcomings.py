"""What `construct` says when a code cannot do without twins, or turns out to have light words."""

import math
from dataclasses import replace

import numpy as np

from isildpc.codes.analysed import column_degrees
from isildpc.codes.building.sampling import Graph, chain_of, draw_graph
from isildpc.codes.building.twins import twins_of
from isildpc.codes.code import Code
from isildpc.codes.graph.light_words import LightWords
from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.regular import Regular

_FLOOR = 1e-4
"""A floor above this frame error rate is worth a warning."""
_ALWAYS_LIGHT = 3
_EASY_SHARE = 0.4
"""If a plain draw leaves at most this share of each degree's variables with a twin, swaps part them all."""
_MOST_DRAWN_EDGES = 2_000_000


def leaves_fit(ensemble: Ensemble) -> bool:
    """Whether there are variables of degree 1, with a check for each. A protograph lets none of them move."""
    base = chain_of(ensemble)[0]
    if not isinstance(base, Irregular):
        return False
    return 0 < dict(base.lambda_).get(1, 0) <= sum(share / degree for degree, share in base.rho) + 1e-6


def misfit(ensemble: Ensemble, graph: Graph) -> str:
    """Why the graph has twins of degree 2 or more, and a length that has room. Empty if it has none."""
    if not (shares := _twin_shares(graph)).any():
        return ""
    degree, length, lift = int(shares.argmax()), chain_of(ensemble)[1], graph.lift
    count, checks = int((np.bincount(graph.variables) == degree).sum()), graph.shape[0]
    ways = math.comb(checks, degree) * lift**degree
    why = (
        f"its {checks * lift:,} checks have room for only {ways:,}"
        if ways < count * lift
        else f"no way was found to give them that among {checks * lift:,} checks "
        f"of degree up to {np.bincount(graph.checks).max():,}"
    )
    width = graph.shape[1] // length
    roomy = _roomy_width(ensemble, width, lift)
    return (
        f"n = {width * lift:,} is too small to build the {ensemble} without identical columns, which would "
        f"give it distance 2. Each of its {count * lift:,} variables of degree {degree} needs its own set of "
        f"checks, and {why}. Use {f'--n {roomy * lift}' if roomy else 'far more bits'}, "
        "or checks of lower degree."
    )


def _twin_shares(graph: Graph) -> np.ndarray:
    """By degree, the share of the variables that have a twin. Degrees 0 and 1 do not count."""
    degrees = np.bincount(graph.variables, minlength=graph.shape[1])
    return np.bincount(degrees, twins_of(graph) & (degrees > 1)) / np.bincount(degrees).clip(1)


def _roomy_width(ensemble: Ensemble, width: int, lift: int) -> int | None:
    random = np.random.default_rng(0)
    while True:
        width *= 2
        graph = draw_graph(ensemble, width, 1, random)
        graph = replace(graph, lift=lift, shifts=random.integers(lift, size=len(graph.checks)))
        if _twin_shares(graph).max() <= _EASY_SHARE:
            return width
        if len(graph.checks) * lift > _MOST_DRAWN_EDGES:
            return None


def light_word_warning(code: Code, ensemble: Ensemble, found: LightWords, has_twins: bool) -> str:
    """What to say of the lightest words found. Empty if they do little harm at this length and rate."""
    if has_twins:
        return (
            "The code has identical columns, and so a distance of at most 2: its ensemble leaves too few "
            "checks for each variable of degree 1 to have its own, and more bits do not help. Send it with "
            "--precoder and --interleave, or use an ensemble with fewer such variables."
        )
    if found.columns is None or found.weight is None:
        return ""
    if not _is_harmful(found.weight, found.distinct, ensemble.rate, code.n - len(code.punctured)):
        return ""
    degrees = column_degrees(code)[found.columns]
    base, low = chain_of(ensemble)[0], int((degrees <= 2).sum())
    regular = f"the regular ensemble --code 3,{max(4, round(3 / max(1 - base.rate, 0.003)))}"
    if low:
        unsent = ", punctured ones included" if len(degrees) > found.weight else ""
        advice = (
            f"Variables of degree 2 or less make up {low} of its {len(degrees)} bits{unsent}. "
            f"Use {regular}; or, for a longer code, `isildpc design --max-degree-two 0`."
        )
    elif isinstance(base, Regular):
        advice = "Raise --n, or try another --seed."
    else:
        advice = f"Raise --n, try another --seed, or use {regular}."
    return (
        f"The code has a codeword of weight {found.weight}, so its distance is at most that, and it will "
        f"have a high error floor. {advice}"
    )


def _is_harmful(weight: int, count: int, rate: float, sent: int) -> bool:
    """Whether these words fail more often than `_FLOOR`, at a noise where a random code would not.

    Without ISI, a random code fails at most 2^(-n (R0 - R)) of its frames, where R0 is the cutoff rate.
    """
    cutoff = max(rate, 0) - math.log2(_FLOOR) / sent
    if cutoff >= 1:  # so few checks that no code does well
        return weight <= 2
    esn0 = -math.log(2 ** (1 - cutoff) - 1)
    return weight <= _ALWAYS_LIGHT or count * math.erfc(math.sqrt(weight * esn0)) / 2 > _FLOOR
