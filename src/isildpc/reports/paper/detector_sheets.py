"""What the paper derives: Tables I to III, the dicode matrices, Figure 3 and its statements."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from isildpc.analysis.curves.transfer import TransferFunction
from isildpc.analysis.rates.output_entropy import erasure_sir
from isildpc.channels.channel import Channel, trellis_of, unit_taps
from isildpc.detectors.bcjr import Bcjr
from isildpc.reports.paper.iteration import iterate
from isildpc.reports.paper.printed import CHANNELS, PRINTED, printed_formula
from isildpc.reports.paper.reasons import AVERAGES_OUTSIDE, MISPRINT, SOFT_MESSAGES, WRONG_TRANSFER
from isildpc.reports.paper.sheets import Entry, Sheet, agree, measured
from isildpc.transfer.erasure import rational_laws
from isildpc.transfer.erasure.chain import (
    OBSERVATIONS,
    ChainTooLarge,
    observation_probabilities,
    reachable_pairs,
)
from isildpc.transfer.erasure.rational import Rational
from isildpc.transfer.sampler import BlockRun, Sampler

DELTA, EPSILON = sympy.symbols("delta epsilon")
FIGURE_POINTS = np.arange(21) / 20
FIGURE_TOLERANCE = 5e-5
_TWO = 2 * rational_laws.ONE
_PAST_THE_LIMIT = 0.01
_LONGEST_FORMULA = 2_000
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def channel_sheet(channels: Sequence[Channel]) -> Sheet:
    entries = []
    for channel in channels:
        taps, printed = unit_taps(channel), PRINTED["channels"].get(channel.name)
        ours = "[" + " ".join(f"{tap:.4f}" for tap in taps) + "]"
        shown, memory = Entry(channel.name, "taps", ours), Entry(channel.name, "memory", channel.memory)
        if printed is not None:
            same = all(
                agree(abs(tap), 0, abs(float(text)), len(text.partition(".")[2])) and tap * float(text) > 0
                for tap, text in zip(taps, printed["taps"], strict=True)
            )
            shown = shown.beside(f"[{' '.join(printed['taps'])}]", same)
            memory = memory.beside(str(printed["memory"]), channel.memory == printed["memory"])
        entries += [shown, memory]
    return Sheet("table-1-channels", "Table I. The channels, at unit energy", entries)


def observation_sheet() -> Sheet:
    """One step of the forward recursion from the state +1, for every input and every observation."""
    trellis = trellis_of(Channel("CH-I"))
    pairs = reachable_pairs(trellis, False, np.zeros(trellis.states, int))
    metrics = [[True, False], [False, True], [True, True]]
    levels = np.rint(trellis.outputs * math.sqrt(2)).astype(int).tolist()
    found: dict[tuple[str, str, int], Any] = {}
    for seen, weight in enumerate(observation_probabilities(rational_laws.DELTA, rational_laws.EPSILON)):
        for bit, (no_prior, no_output) in ((bit, OBSERVATIONS[seen]) for bit in (0, 1)):
            metric = metrics.index(pairs.possible[pairs.chain.successors[0, seen, bit]].tolist()) + 1
            key = "?" if no_prior else str(bit), "?" if no_output else str(levels[bit]), metric
            found[key] = found.get(key, 0) + weight
    printed = PRINTED["dicode"]["observations"]
    total = sympy.expand(sum(printed_formula(row["probability"]) for row in printed))
    ours_total = Rational(sum(found.values()), _TWO)
    evidence = f"The printed probabilities sum to {_greek(total)}; ours to {ours_total}."
    entries = [
        _formula_entry(
            f"probability of prior {row['prior']}, output {row['output']}, to metric {row['metric']}",
            "value",
            Rational(found[row["prior"], row["output"], row["metric"]], _TWO),
            row["probability"],
            evidence,
        )
        for row in printed
    ]
    ours, theirs = sorted(set(levels)), PRINTED["dicode"]["outputs"]
    outputs = Entry("outputs before scaling", "value", str(ours))
    evidence = "The difference of two inputs of +1 or -1 is even."
    entries.append(outputs.beside(str(theirs), ours == theirs, MISPRINT, evidence))
    return Sheet("table-2-observations", "Table II. One forward step on CH-I from a known state", entries)


def matrix_sheet() -> Sheet:
    steps, entries = TransferFunction(Channel("CH-I")).steps(), []
    for name, chain in (("forward", steps.forward), ("backward", steps.backward)):
        for i, (ours, printed) in enumerate(zip(chain.transitions, PRINTED["dicode"][name], strict=True), 1):
            sums = (
                sympy.expand(sum(row)) for row in (map(printed_formula, printed), (x.sympy() for x in ours))
            )
            evidence = "The printed row sums to {}; ours to {}.".format(*map(_greek, sums))
            entries += [
                _formula_entry(f"{name}, from metric {i}", f"to metric {j}", entry, text, evidence)
                for j, (entry, text) in enumerate(zip(ours, printed, strict=True), 1)
            ]
    return Sheet("dicode-matrices", "Section III. The transition matrices of CH-I", entries)


def formula_sheet(functions: Mapping[str, TransferFunction]) -> Sheet:
    entries = []
    for name, g in functions.items():
        try:
            ours = _greek(g.formula())
        except ChainTooLarge:
            ours = "past the size limit of the closed form"
        if name not in PRINTED["transfer"]:
            short = ours if len(ours) < _LONGEST_FORMULA else "too long to show; see isildpc transfer"
            entries.append(Entry(name, "g(δ, ε)", short))
            continue
        printed = printed_formula(PRINTED["transfer"][name])
        same = sympy.cancel(g.formula().sympy() - printed) == 0
        evidence = (
            f"With nothing received and no priors, g(1, 1) must be 1. The printed formula gives "
            f"{printed.subs({DELTA: 1, EPSILON: 1})} and ours {g.formula()(1, 1)}."
        )
        entry = Entry(name, "g(δ, ε)", ours)
        entries.append(entry.beside(_spelled(PRINTED["transfer"][name]), same, WRONG_TRANSFER, evidence))
    title = "Table III. The transfer functions"
    return Sheet("table-3-transfer-functions", title, entries, "Compared as rational functions.")


def figure_sheet(functions: Mapping[str, TransferFunction], seed: int, workers: int) -> Sheet:
    entries = []
    for name, g in functions.items():
        values = g(1, FIGURE_POINTS).tolist()
        for index, epsilon in enumerate(FIGURE_POINTS):
            entry = Entry(f"ε = {epsilon:.2f}", name, values[index], 0.0)
            if name in PRINTED["figure"]:
                printed = PRINTED["figure"][name][index]
                same = abs(values[index] - printed) < FIGURE_TOLERANCE
                evidence = "" if same else _simulated(g.channel, epsilon, seed, workers)
                entry = entry.beside(f"{printed:.6f}", same, WRONG_TRANSFER, evidence)
            entries.append(entry)
    title = "Figure 3. The transfer functions without priors, g(1, ε)"
    note = "The printed values are the coordinates in the paper's source, compared to four decimals."
    return Sheet("figure-3-transfer-functions", title, entries, note)


def _simulated(channel: Channel, epsilon: float, seed: int, workers: int) -> str:
    """A sentence with the share of erased extrinsic messages without priors, measured on 32 batches."""
    sampler = Sampler(Bcjr(channel), workers)
    source = sampler.source(np.ones(64), epsilon)
    keys = np.random.SeedSequence(seed).generate_state(32, np.uint64)
    shares = sampler.run([BlockRun(source, key, range(12), causal=False) for key in keys])[:, 0, 0]
    error = float(2.04 * shares.std(ddof=1) / math.sqrt(len(shares)))
    return f"A simulated BCJR gives {measured(float(shares.mean()), error)}."


def _formula_entry(row: str, column: str, ours: Rational, printed: str, evidence: str) -> Entry:
    same = sympy.expand(ours.sympy() - printed_formula(printed)) == 0
    return Entry(row, column, _greek(ours)).beside(_spelled(printed), same, MISPRINT, evidence)


def _greek(formula: object) -> str:
    return _spelled(str(formula).replace("delta", "d").replace("epsilon", "e"))


def _spelled(formula: str) -> str:
    raised = re.sub(r"\*\*(\d+)", lambda power: power[1].translate(_RAISED), formula)
    return raised.replace("d", "δ").replace("e", "ε").replace("*", "")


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
