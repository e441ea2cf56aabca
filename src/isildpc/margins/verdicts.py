"""The answers to the questions of a margin, as tables with a sentence each; and what all margins assume."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from isildpc.margins.results import Margins, Scheme, noise_table, schemes_table
from isildpc.notes import Footnote
from isildpc.tables import Table

TITLES = {
    "rate": "Which code rate is best, once its overhead is paid for?",
    "pam": "PAM-2 or PAM-4?",
    "states": "What does each doubling of the detector's states buy?",
}
IDEAL_DFE = (
    "The DFE is endless and its decisions are right. A real one is short and spreads errors, so a "
    "gain over it "
    "is on the safe side."
)
THRESHOLD = Footnote(
    "* A threshold is for endless length and iterations, and says nothing of a floor. A real code has less."
)
ASSUMPTIONS = (
    "The margin is the factor, in dB, by which all the noise can rise before the target is missed.",
    "Every scheme carries the same message bits a second, so each has its own baud rate, loss and noise.",
    (
        "The receiver has a fourth-order Butterworth filter at 0.75 of the baud rate, and samples at the "
        "pulse's peak."
    ),
    "All noise is Gaussian. Crosstalk is averaged over its phase, and aggressors send like the victim.",
    IDEAL_DFE,
    "Reed-Solomon meets independent errors, and a word with too many keeps them all.",
    "A finite code's error rate below about 1e-7 is an estimate, which can miss a kind of failure.",
    (
        "The limit is that of uniform symbols. On a long response it is found with 64 states, and may "
        "lie a little higher."
    ),
    (
        "Latency is the time to receive what must be held before decoding starts. The decoder's own time "
        "is not in it."
    ),
    "This is not IEEE 802.3's channel operating margin. It follows that method's noise terms, but "
    "has no package, "
    "no transmit equaliser, no CTLE and no limit on the equaliser's length.",
)


def all_tables(result: Margins) -> list[Table]:
    return [
        result.table(),
        noise_table(result),
        *itertools.starmap(comparison_table, result.comparisons.items()),
    ]


def comparison_table(question: str, schemes: Sequence[Scheme]) -> Table:
    known = [scheme for scheme in schemes if math.isfinite(scheme.margin_db)]
    coded = [scheme for scheme in known if scheme.basis == "threshold"]
    if not coded:
        return schemes_table(schemes, TITLES[question])
    if question != "states":
        sentence = _best_rate(coded) if question == "rate" else _best_pam(known)
        return schemes_table(schemes, TITLES[question], [sentence, THRESHOLD])
    best = max(scheme.margin_db for scheme in coded)
    enough = next(scheme for scheme in coded if scheme.margin_db > best - 0.1)
    sentence = f"The fewest states within 0.1 dB of the best are {enough.states}."
    table = schemes_table(schemes, TITLES[question], [sentence, THRESHOLD])
    gains = [None, *itertools.starmap(_for_a_doubling, itertools.pairwise(schemes))]
    rows = [[*row, gain] for row, gain in zip(table.rows, gains, strict=True)]
    return replace(table, columns=[*table.columns, "dB a doubling"], rows=rows)


def _for_a_doubling(before: Scheme, after: Scheme) -> str | None:
    if not (before.states and after.states) or after.states <= before.states:
        return None
    return f"{(after.margin_db - before.margin_db) / math.log2(after.states / before.states):+z.2f}"


def _best_rate(coded: Sequence[Scheme]) -> str:
    best = max(coded, key=lambda scheme: scheme.margin_db)
    ties = [
        f"{scheme.rate:.3g}"
        for scheme in coded
        if scheme is not best and best.margin_db - scheme.margin_db < math.hypot(best.error, scheme.error)
    ]
    words = [f"Of these regular codes, that of rate {best.rate:.3g} has the most margin."]
    words += [f"Within the intervals, so has {' and '.join(ties)}."] * bool(ties)
    words += ["It is at the end of the list; --rates tries others."] * (best in (coded[0], coded[-1]))
    return " ".join(words)


def _best_pam(schemes: Sequence[Scheme]) -> str:
    sentences = []
    kp4 = [scheme for scheme in schemes if scheme.basis == "dfe" and scheme.name == "rs544"]
    for label, own in ("KP4", kp4), ("LDPC", [scheme for scheme in schemes if scheme.basis == "threshold"]):
        if len(own) > 1:
            best, second = sorted(own, key=lambda scheme: -scheme.margin_db)[:2]
            lead = best.margin_db - second.margin_db
            sentences.append(f"With {label}, PAM-{best.pam} has {lead:.2f} dB more than PAM-{second.pam}.")
    return " ".join(sentences) or "The files reach only one of them."
