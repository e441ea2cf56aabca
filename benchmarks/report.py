"""The paper's report against its cells computed one by one, on one core."""

import statistics
import tempfile
from functools import partial

from benchmarks.harness import Peers, Ratio, run_command, seconds
from isildpc import Channel, thresholds
from isildpc.compute.progress import silent
from isildpc.reports.paper.printed import CHANNELS, DEGREES, MEMORIES
from isildpc.reports.paper.solving import Case, cases_of, open_solver

STARTS_TIMED = 8
"""Starting a command costs the same for every cell, so it is timed on a few and counted for all."""


def measure(peers: Peers) -> list[Ratio]:
    cases = cases_of([Channel(name, noise) for noise in MEMORIES for name in CHANNELS], DEGREES)
    sample = cases[:: len(cases) // STARTS_TIMED + 1]
    for case in sample:
        _alone(case)
    alone = {case: seconds(partial(_alone, case))() for case in cases}
    start = statistics.median(run_command(_command(case))[0] - alone[case] for case in sample)
    with open_solver(workers=1) as solve:
        shared = seconds(partial(solve, cases, 0, silent))()
    with tempfile.TemporaryDirectory() as folder:
        run_command(["reproduce", "--out", folder])  # compiles its kernels
        whole, peak = run_command(["reproduce", "--out", folder])
    calls = sum(alone.values())
    return [
        Ratio(
            f"The whole report, over its {len(cases)} threshold cells as separate commands",
            (whole / (calls + start * len(cases)),),
            at_most=0.5,
            note=f"The report takes {whole:.0f} s and {peak / 1e6:.0f} MB at its peak on one core. "
            f"A command spends {start:.1f} s on starting, timed on {len(sample)} cells.",
        ),
        Ratio(
            "The report's thresholds, over the same cells as separate calls in one process",
            (shared / calls,),
            note=f"{shared:.0f} s and {calls:.0f} s: the gain from shared samples and limits alone. "
            "The rest of the report's time goes to second opinions, formulas and figures.",
        ),
    ]


def _alone(case: Case) -> None:
    thresholds(case.ensemble, case.channel, only=case.column.kind, workers=1)


def _command(case: Case) -> list[str]:
    flags = ["--channel", case.channel.name, "--noise", case.channel.noise, "--code", case.code.strip("()")]
    if case.spread:
        flags += ["--spread", ",".join(map(str, case.spread))]
    elif case.column.memory:
        flags += ["--memory", str(case.column.memory)]
    return ["threshold", *flags, "--only", case.column.kind]
