"""What the paper states outside its tables, put to the test with erasures."""

from isildpc.analysis.rates.output_entropy import erasure_sir
from isildpc.channels.channel import Channel, trellis_of
from isildpc.reports.paper.iteration import iterate
from isildpc.reports.paper.printed import CHANNELS, PRINTED
from isildpc.reports.paper.reasons import AVERAGES_OUTSIDE, SOFT_MESSAGES
from isildpc.reports.paper.sheets import Entry, Sheet, agree

_PAST_THE_LIMIT = 0.01


def statement_sheet() -> Sheet:
    limits = {name: erasure_sir(Channel(name), 0.5) for name in CHANNELS}
    entries = []
    for (name, ours), printed in zip(limits.items(), PRINTED["entropies"]["erasure"]["sir"], strict=True):
        entry = Entry(f"SIR of {name} from H(Y) - h_b(ε)", "result", ours, 0.0)
        entries.append(entry.beside(f"{printed:.4f}", agree(ours, 0, printed, 4)))
    entries += [_recursion(limits["CH-I"]), *map(_ternary, (*CHANNELS, "EPR4"))]
    return Sheet("statements", "Sections III and IV. Statements outside the tables", entries)


def _recursion(limit: float) -> Entry:
    epsilon = round(limit + _PAST_THE_LIMIT, 3)
    ours, theirs = (iterate(Channel("CH-I"), epsilon, 3, 1, as_printed=way) for way in (False, True))
    same = ours.decoded == theirs.decoded
    evidence = f"No code of rate 1/2 with uniform inputs can decode above the SIR, {limit:.6f}."
    row = f"the recursion for (3,6) on CH-I, m = 1, at ε = {epsilon}"
    return Entry(row, "result", str(ours)).beside(str(theirs), same, AVERAGES_OUTSIDE, evidence)


def _ternary(name: str) -> Entry:
    trellis, row = trellis_of(Channel(name)), f"the messages of {name}"
    if trellis.ternary:
        return Entry(row, "result", "ternary").beside("ternary", True)
    sizes = sorted({round(share * len(trellis.outputs)) for share in trellis.level_probabilities})
    counts = ", ".join(map(str, sizes))
    evidence = f"Its outputs come from {counts} windows; an affine set has a power of two."
    return Entry(row, "result", "soft").beside("ternary", False, SOFT_MESSAGES, evidence)
