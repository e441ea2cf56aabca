"""The questions that follow a margin: the best code rate, PAM-2 or PAM-4, and what more states buy."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from isildpc.channels.channel import alphabet_of, varied
from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.regular import Regular
from isildpc.errors import InputError, one_of, real_number
from isildpc.margins.schemes import (
    Contest,
    Entrant,
    baselines_of,
    coded_entrant,
    limit_entrant,
    with_receiver,
)

if TYPE_CHECKING:
    from isildpc.codes.code import Code

QUESTIONS = ("rate", "pam", "states")
USUAL_RATES = (2 / 3, 0.75, 0.8, 0.85, 0.9, 0.95)
MOST_RATES = 50
_DEGREE, _USUAL_CODE = 4, ("4,40", Regular(4, 40))
_MOST_STATE_BITS = 6
_PRECISION = 0.03


def checked_questions(compare: str | Iterable[str] | None, rates: Sequence[float] | None) -> list[str]:
    given = (
        compare
        if isinstance(compare, Iterable) and not isinstance(compare, str)
        else [compare] * bool(compare)
    )
    words = {
        one_of("comparison", word, (*QUESTIONS, "all")) for text in given for word in str(text).split(",")
    }
    if rates is not None and not 0 < len(rates) <= MOST_RATES:
        raise InputError(f"--rates takes 1 to {MOST_RATES} code rates, not {len(rates):,}.")
    for rate in rates or ():
        real_number("A code rate of --rates", rate, 0.2, 0.99)
    return [name for name in QUESTIONS if words & {name, "all"} or (name == "rate" and rates)]


def rivals(
    question: str,
    contest: Contest,
    codes: Sequence[tuple[str, "Code | Ensemble"]],
    rates: Sequence[float] | None,
) -> tuple[list[Entrant], list[str]]:
    """The schemes that answer a question, and notes on those that the files do not reach."""
    precision = max(contest.demands.precision, _PRECISION)
    contest = replace(contest, demands=replace(contest.demands, precision=precision))
    if question == "rate":
        groups = _by_rate(contest, rates or USUAL_RATES)
    else:
        make: Callable[[Contest, str, Ensemble], list[list[Entrant]]] = (
            _by_pam if question == "pam" else _by_states
        )
        groups = make(contest, *_first_ensemble(codes))
    kept, notes = list[Entrant](), []
    for group in groups:
        try:
            kept += [entrant for entrant in group if entrant.budget]
        except InputError as error:
            notes.append(f"Left out of the comparison of {question}: {error}")
    return kept, notes


def _first_ensemble(codes: Sequence[tuple[str, "Code | Ensemble"]]) -> tuple[str, Ensemble]:
    """A floor for each rival would take many minutes, so a finite code is stood in for by its ensemble."""
    name, code = codes[0] if codes else _USUAL_CODE
    if isinstance(code, Ensemble):
        return name, code
    from isildpc.codes.analysed import explained_ensemble

    return f"ensemble of {name}", explained_ensemble(code, False)[0]


def _with_its_limit(entrant: Entrant) -> list[Entrant]:
    return [entrant, limit_entrant(entrant.contest, entrant.rate)]


def _by_rate(contest: Contest, rates: Sequence[float]) -> list[list[Entrant]]:
    checks = sorted({max(_DEGREE + 1, round(_DEGREE / (1 - rate))) for rate in rates})
    return [_with_its_limit(coded_entrant(contest, f"{_DEGREE},{dc}", Regular(_DEGREE, dc))) for dc in checks]


def _by_pam(contest: Contest, name: str, ensemble: Ensemble) -> list[list[Entrant]]:
    """The detector keeps its number of states, as far as the levels allow."""
    groups, memory = [], contest.receiver.detector_memory
    for pam in sorted({2, 4, contest.alphabet.pam}):
        alphabet = varied(contest.alphabet, pam=pam)
        own = memory and max(1, memory * contest.bits // alphabet_of(alphabet).bits)
        other = with_receiver(replace(contest, alphabet=alphabet), detector_memory=own)
        groups.append([*baselines_of(other), *_with_its_limit(coded_entrant(other, name, ensemble))])
    return groups


def _by_states(contest: Contest, name: str, ensemble: Ensemble) -> list[list[Entrant]]:
    contests = [
        with_receiver(contest, detector="shortened", detector_memory=memory)
        for memory in range(_MOST_STATE_BITS // contest.bits + 1)
    ]
    entrants = [coded_entrant(own, name, ensemble) for own in contests]
    return [[*entrants, limit_entrant(contest, entrants[0].rate)]]
