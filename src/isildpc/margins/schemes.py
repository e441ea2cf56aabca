"""The schemes that a margin compares. Each carries the same message bits, so each has its own baud rate."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from isildpc.channels.channel import Channel, alphabet_of
from isildpc.channels.volts import Budget, Link, budget_of, require_reach
from isildpc.ensembles.ensemble import Ensemble, true_rate_of
from isildpc.errors import InputError, one_of, real_number
from isildpc.link.receiver import Receiver
from isildpc.margins.baselines import REED_SOLOMON, ReedSolomon
from isildpc.numerals import parse_bit_rate
from isildpc.options import check_options, option

if TYPE_CHECKING:
    from isildpc.codes.code import Code
    from isildpc.simulation.experiment import Experiment

LOWEST_TARGET, HIGHEST_TARGET = 1e-20, 0.01
_OTHER_NAMES = {code.label.casefold(): name for name, code in REED_SOLOMON.items()}


@dataclass(frozen=True)
class Demands:
    """What is asked of every scheme."""

    target_ber: float = option(
        1e-15,
        "The bit error rate to reach. Default 1e-15.",
        lambda rate: real_number("--target-ber", rate, LOWEST_TARGET, HIGHEST_TARGET),
    )
    outer: str | None = option(
        None,
        "Put each --code inside Reed-Solomon: rs528 (KR4) or rs544 (KP4).",
        lambda word: _OTHER_NAMES.get(str(word).casefold()) or one_of("outer code", word, REED_SOLOMON),
    )
    precision: float = option(
        0.02,
        "The 95% half-width to reach for a threshold or a limit, in dB. Default 0.02.",
        lambda error: real_number("--precision, in dB,", error, 1e-3, 10),
    )

    def __post_init__(self) -> None:
        check_options(self)


@dataclass(frozen=True, eq=False)
class Contest:
    """A link, and all that its schemes share."""

    link: Link
    bit_rate: float
    alphabet: Channel
    """A channel without ISI that has the levels and the precoder."""
    demands: Demands = field(default_factory=Demands)
    receiver: Receiver = field(default_factory=Receiver)
    coset: bool = False
    interleave: bool = False

    @property
    def outer(self) -> ReedSolomon | None:
        return REED_SOLOMON.get(self.demands.outer or "")

    @property
    def bits(self) -> int:
        return alphabet_of(self.alphabet).bits


@dataclass(frozen=True, eq=False)
class Entrant:
    """One scheme, before its margin is known."""

    contest: Contest
    name: str
    basis: str
    """dfe, threshold, floor or sir."""
    inner_rate: float
    """That of the LDPC code alone, or 1."""
    outer: ReedSolomon | None = None
    code: "Code | Ensemble | None" = None

    @property
    def rate(self) -> float:
        return self.inner_rate * (self.outer.rate if self.outer else 1)

    @property
    def baud(self) -> float:
        return self.contest.bit_rate / (self.rate * self.contest.bits)

    @functools.cached_property
    def budget(self) -> Budget:
        try:
            require_reach(self.contest.link, self.baud)
        except InputError as error:
            raise InputError(f"{error} The scheme {self.name} needs {self.baud / 1e9:.5g} GBd.") from None
        return _budget(self.contest.link, self.baud, self.contest.alphabet.pam)

    @functools.cached_property
    def channel(self) -> Channel:
        """A precoder is the LDPC code's own: it changes neither the baselines nor the limit."""
        alphabet = self.contest.alphabet
        precoding = {"precoder": alphabet.precoder, "precoder_delay": alphabet.precoder_delay}
        return self.budget.channel(**precoding if self.code is not None else {})

    @property
    def target(self) -> float:
        """The bit error rate before any Reed-Solomon decoder."""
        target = self.contest.demands.target_ber
        return self.outer.input_ber(target) if self.outer else target

    @functools.cached_property
    def experiment(self) -> "Experiment":
        return _experiment(self.contest, self.code, self.channel)


_budget = functools.lru_cache(maxsize=16)(budget_of)


def contest_of(link: Link, bit_rate: Any, alphabet: Channel, **settings: Any) -> Contest:
    if bit_rate is None and link.bit_rate is None:
        raise InputError(
            "A margin needs the message bits a second, as in --bit-rate 50G. Each scheme has its "
            "own baud rate."
        )
    return Contest(
        link, parse_bit_rate(link.bit_rate if bit_rate is None else bit_rate), alphabet, **settings
    )


def entrants_of(contest: Contest, codes: Sequence[tuple[str, "Code | Ensemble"]]) -> list[Entrant]:
    """The baselines, each named code, and a limit for each of their rates."""
    coded = [coded_entrant(contest, name, code) for name, code in codes]
    rates = {round(entrant.rate, 12): entrant.rate for entrant in coded}
    return [*baselines_of(contest), *coded, *(limit_entrant(contest, rate) for rate in rates.values())]


def baselines_of(contest: Contest) -> list[Entrant]:
    return [Entrant(contest, name, "dfe", 1.0, REED_SOLOMON.get(name)) for name in ("none", *REED_SOLOMON)]


def coded_entrant(contest: Contest, name: str, code: "Code | Ensemble") -> Entrant:
    name += f" + {contest.outer.name}" if contest.outer else ""
    if isinstance(code, Ensemble):
        if (rate := true_rate_of(code)) <= 0:
            raise InputError(f"The {code} has the rate {rate:.3g}, so it carries nothing.")
        return Entrant(contest, name, "threshold", rate, contest.outer, code)
    from isildpc.codes.code import check_sent

    check_sent(code, code.n - code.m)
    # This rate pays for the zeros that fill up a last symbol.
    rate = _experiment(contest, code, contest.alphabet).bits_a_symbol / contest.bits
    return Entrant(contest, name, "floor", rate, contest.outer, code)


def limit_entrant(contest: Contest, rate: float) -> Entrant:
    return Entrant(contest, "limit", "sir", rate)


def with_receiver(contest: Contest, **changes: Any) -> Contest:
    return replace(contest, receiver=replace(contest.receiver, **changes))


def _experiment(contest: Contest, code: Any, channel: Channel) -> "Experiment":
    from isildpc.simulation.experiment import Experiment

    return Experiment(code, channel, contest.receiver, contest.coset, contest.interleave)
