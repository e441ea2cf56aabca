"""The paper's three claims, tested on the thresholds just computed."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from isildpc.analysis.results import entropy_of
from isildpc.channels.channel import Channel, h_max_of, noise_model
from isildpc.reports.paper.printed import CHANNELS, MEMORIES
from isildpc.reports.paper.sheets import measured
from isildpc.reports.paper.solving import BP, MAP, SIR, Case, Column, Solved
from isildpc.tables import Cell, Table

NEAR = {"erasure": 0.001, "awgn": 0.05}
"""How close to the SIR counts as approaching it: in erasure probability, and in dB."""
NOISE_NAMES = {"erasure": "erasures", "awgn": "AWGN"}

Merit = Callable[[Case], tuple[float, float]]
"""How good a cell is, larger being better, and the error of that."""


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    holds: bool | None
    """None where the half of the report that was asked for cannot tell."""
    table: Table

    @property
    def verdict(self) -> str:
        return {True: "Holds", False: "Does not hold", None: "Not tested"}[self.holds]


def claims_of(results: Solved) -> list[Claim]:
    noises = [noise for noise in NEAR if any(case.channel.noise == noise for case in results)]
    degrees = sorted({case.dv for case in results})

    def threshold(case: Case) -> tuple[float, float]:
        return results[case].value * -noise_model(case.channel).better, results[case].error

    def entropy(case: Case) -> tuple[float, float]:
        return entropy_of(results[case])

    def share(case: Case) -> tuple[float, float]:
        value, error = entropy(case)
        return value / h_max_of(case.channel), error / h_max_of(case.channel)

    flips = "The ranking of the channels flips between erasures and AWGN."
    stays = "Measured by the entropy h = H(Z|Y), or by h / h_max, it does not flip."
    by_entropy: dict[str, Merit] = {"h": entropy, "h / h_max": share}
    return [
        _ranking_claim("claim-1-ranking-flips", flips, {"threshold": threshold}, noises, degrees, flips=True),
        _ranking_claim("claim-2-entropy-ranking", stays, by_entropy, noises, degrees, flips=False),
        _universality(threshold, noises, degrees),
    ]


def _ranking_claim(
    name: str, statement: str, merits: dict[str, Merit], noises: list[str], degrees: list[int], *, flips: bool
) -> Claim:
    rows: list[list[Cell]] = []
    for by, merit in merits.items():
        for dv, column in [*((dv, column) for column in (BP, MAP) for dv in degrees), (degrees[0], SIR)]:
            orders = [_ranking(merit, noise, dv, column) for noise in noises]
            expected = orders[-1][::-1] if flips else orders[-1]
            holds = None if len(orders) < 2 else bool(orders[0]) and orders[0] == expected
            what = "SIR" if column == SIR else f"{column} of ({dv},{2 * dv})"
            rows.append([what, by, *(" > ".join(order) or "within the errors" for order in orders), holds])
    columns = ["limit", "ranked by", *(f"best first, with {NOISE_NAMES[noise]}" for noise in noises), "holds"]
    notes = ["Both kinds of noise are needed to test this."] if len(noises) < 2 else []
    holds = None if len(noises) < 2 else all(row[-1] for row in rows)
    return Claim(name, statement, holds, Table(columns, rows, notes=notes))


def _ranking(merit: Merit, noise: str, dv: int, column: Column) -> list[str]:
    """The paper's channels, best first; nothing if two of their intervals overlap."""
    merits = ((*merit(Case(Channel(name, noise), dv, column)), name) for name in CHANNELS)
    ranked = sorted(merits, reverse=True)
    apart = all(better[0] - better[1] > worse[0] + worse[1] for better, worse in pairwise(ranked))
    return [name for _, _, name in ranked] if apart else []


def _universality(merit: Merit, noises: list[str], degrees: list[int]) -> Claim:
    def gap(name: str, noise: str, dv: int, column: Column) -> tuple[float, float]:
        (limit, first), (value, second) = (merit(Case(Channel(name, noise), dv, c)) for c in (SIR, column))
        return limit - value, first + second

    rows: list[list[Cell]] = []
    near: dict[int, bool] = {}
    for dv in degrees:
        for noise in noises:
            widest = Column("coupled", MEMORIES[noise][-1])
            gaps = [gap(name, noise, dv, widest) for name in CHANNELS]
            close = all(value + error <= NEAR[noise] for value, error in gaps)
            near[dv] = near.get(dv, True) and close
            uncoupled = max(gap(name, noise, dv, BP) for name in CHANNELS)
            label = [f"({dv},{2 * dv})", NOISE_NAMES[noise], str(widest)]
            rows.append([*label, *(measured(*pair) for pair in (*gaps, uncoupled)), close])
    gap_columns = [*(f"gap on {name}" for name in CHANNELS), "largest gap uncoupled"]
    columns = ["code", "noise", "coupling", *gap_columns, "near"]
    note = (
        f"Near means that on all three channels the gap to the SIR, with its error added, is at most "
        f"{NEAR['erasure']} in erasure probability or {NEAR['awgn']} dB. The claim holds if one code is near "
        f"with {' and with '.join(NOISE_NAMES[noise] for noise in noises)}."
    )
    statement = "One coupled code approaches the SIR on all three channels."
    return Claim("claim-3-one-code", statement, any(near.values()), Table(columns, rows, notes=[note]))
