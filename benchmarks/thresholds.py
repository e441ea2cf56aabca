"""Threshold searches against plain bisection, against each other and against lut_ldpc, on one core."""

import re
import subprocess
import tempfile
import warnings
from pathlib import Path

import isildpc as il
from benchmarks.harness import Cost, Peers, Ratio, compare, run_command, seconds
from benchmarks.plain import DirectTransfer, plain_threshold
from isildpc.analysis.model import ChannelModel
from tests.reference import REFERENCE

CODE, CHANNEL = il.Regular(3, 6), il.Channel("CH-II")
COMMAND = ["threshold", "--channel", "CH-II", "--code", "3,6", "--only", "bp"]
EQUAL_SYMBOLS = 2**20
"""What our search draws for its last, deciding sample on this channel."""


def measure(peers: Peers) -> list[Ratio]:
    regular = _cost(CODE, "bp")
    irregular = il.Irregular(
        *({int(d): x for d, x in REFERENCE["irregular"][s].items()} for s in ("lambda", "rho"))
    )
    costs = [
        ("Coupled threshold, m = 3", _cost(CODE.coupled(3), "coupled"), 3),
        ("Coupled threshold, m = 10", _cost(CODE.coupled(10), "coupled"), 6),
        ("BP threshold of the irregular reference ensemble", _cost(irregular, "bp"), 3),
        (
            "BP threshold of 5G base graph 2",
            peers.base_graph and _cost(_base_graph(peers.base_graph), "bp"),
            10,
        ),
    ]
    return [
        _against_plain(
            "BP threshold, against plain bisection on as many samples", CODE, EQUAL_SYMBOLS, regular, 5
        ),
        _against_plain(
            "BP threshold, the whole command, against plain bisection on 2^23 symbols",
            CODE,
            2**23,
            lambda: run_command(COMMAND)[0],
            10,
        ),
        _against_plain(
            "Coupled threshold, m = 3, against plain iteration of 50 positions",
            CODE.coupled(3),
            None,
            costs[0][1],
            20,
        ),
        *(
            Ratio(
                f"{name}, over the BP threshold of (3,6)",
                compare(cost, regular, 9) if cost else (),
                at_most=target,
            )
            for name, cost, target in costs
        ),
        *_against_lut_ldpc(peers.lut_ldpc),
        _memory(),
    ]


def _cost(ensemble: il.Ensemble, kind: str, channel: il.Channel = CHANNEL) -> Cost:
    """Nothing sampled is kept from one call to the next."""
    cost = seconds(lambda: il.thresholds(ensemble, channel, only=kind, workers=1))
    cost()
    return cost


def _base_graph(path: Path) -> il.Ensemble:
    with warnings.catch_warnings(action="ignore"):
        return il.read_ensemble(path, lift=52, punctured=[0, 1])


def _against_plain(name: str, ensemble: il.Ensemble, symbols: int | None, ours: Cost, target: float) -> Ratio:
    """A chain would need hours of sampling, so there the plain search is given our cheap surrogate."""
    kind, found = "bp" if symbols else "coupled", []
    value = getattr(il.thresholds(ensemble, CHANNEL, only=kind), kind).value
    model = ChannelModel(CHANNEL, workers=1)
    recursion = model.recursion(ensemble, symbols and DirectTransfer(model, symbols), 1 if symbols else 50)
    ratios = compare(seconds(lambda: found.append(plain_threshold(model, recursion, value))), ours, 3)
    return Ratio(
        name, ratios, at_least=target, note=f"{value:.3f} dB in {ours():.2f} s; plain {found[0]:.3f} dB"
    )


def _against_lut_ldpc(program: Path | None) -> list[Ratio]:
    """Its 10 bits are the fewest that come within 1e-4; with 9 it is 3e-4 off."""
    name, channel = "Memoryless (3,6) threshold to 1e-4 in sigma, against lut_ldpc", il.Channel([1])
    if program is None:
        return [Ratio(name, at_least=10)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "code.ens").write_text("1 1\n3\n1.0\n6\n1.0\n")
        settings = "thr_min = 0.8\nthr_prec = 1e-4\nPe_max = 1e-6\nmaxiter_de = 1000\nLLR_max = 25\n"
        files = "results_name = out.txt\nensemble_filename = code.ens\n"
        Path(folder, "run.ini").write_text(f"[Sim]\n{settings}{files}[BP]\nqbits = 10\n")
        command = [program.resolve(), "-p", "run.ini"]
        theirs = seconds(lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True))
        search = compare(theirs, _cost(CODE, "bp", channel), 3)
        whole = compare(theirs, lambda: run_command([*COMMAND[:2], "1", *COMMAND[3:]])[0], 3)
        sigma = re.findall(r"found = \[(.*)\]", Path(folder, "out.txt").read_text())[0]
    ours = il.thresholds(CODE, channel, only="bp").bp.sigma
    return [
        Ratio(name, search, at_least=10, note=f"sigma {ours:.5f}; theirs {sigma}"),
        Ratio("The same as a whole command, with Python's start", whole),
    ]


def _memory() -> Ratio:
    command = ["threshold", "--channel", "Proakis-A", "--code", "3,6", "--only", "bp", "--precision"]
    usual, tenfold = (run_command([*command, str(precision)])[1] for precision in (0.01, 0.01 / 10**0.5))
    note = f"{usual / 1e6:.0f} MB and {tenfold / 1e6:.0f} MB; the limit is 1000 MB"
    return Ratio("Peak memory at memory 10, with ten times the samples", (tenfold / usual,), note=note)
