"""This checkout against another, such as the last release: the same work on both, in turn."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import isildpc as il
from benchmarks import workloads
from benchmarks.harness import Peers, Ratio, compare, seconds
from benchmarks.starting import SIMULATE, THRESHOLD

_OURS = Path(il.__file__).parents[2]
_GAINS = {"BP threshold on 200 taps": 1 / 3, "The same with PAM-4": 1 / 3} | {
    f"BCJR at memory {memory}": 0.8 for memory in (2, 4, 6)
}
"""The targets against release 0.2.0. All other work may take a tenth longer."""


def measure(peers: Peers) -> list[Ratio]:
    if peers.release is None:
        return [Ratio("Each piece of work, over another release")]
    rows, trees = [], (_OURS, peers.release)
    with _worker(trees[0]) as ours, _worker(trees[1]) as theirs:
        for name in (name for name in workloads.WORK if os.environ.get("ISILDPC_WORK", "") in name):
            costs = [partial(side, name) for side in (ours, theirs)]
            warm = [cost() for cost in costs]
            ratios = compare(*costs, repeats=3 if min(warm) > 20 else 5 if min(warm) > 0.5 else 11)
            rows.append(Ratio(f"{name}, over that release", ratios, at_most=_GAINS.get(name, 1.1)))
            print(f"{name}: {rows[-1].median:.2f}", file=sys.stderr, flush=True)
    return rows if "ISILDPC_WORK" in os.environ else rows + _starting(trees)


def _starting(trees: tuple[Path, Path]) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        il.write_code(il.construct(il.Regular(3, 6), 1000), Path(folder, "code.npz"))

        def ratios(words: list[str], cache: int, repeats: int = 1) -> tuple[float, ...]:
            command = [sys.executable, "-m", "isildpc", *words, "--quiet"]
            places = [
                _environment(tree, NUMBA_CACHE_DIR=f"{folder}/{cache}-{side}")
                for side, tree in enumerate(trees)
            ]
            run = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
            return compare(*(seconds(partial(run, env=place)) for place in places), repeats=repeats)

        firsts = [ratios(THRESHOLD, cache) + ratios([*SIMULATE, "code.npz"], cache) for cache in range(5)]
        thresholds, simulations = zip(*firsts, strict=True)
        return [
            Ratio("The first `threshold`, over that release", thresholds, at_most=1),
            Ratio("The first `simulate`, over that release", simulations, at_most=1),
            Ratio("A warm `threshold`, over that release", ratios(THRESHOLD, 0, 9), at_most=1.1),
        ]


def _environment(tree: Path, **more: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree.absolute() / "src")} | more


@contextmanager
def _worker(tree: Path) -> Iterator[Any]:
    """A function from the name of some work to its cost, in a process that runs the code of this tree."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-P", workloads.__file__], env=_environment(tree), **pipes
    ) as process:

        def cost(name: str) -> float:
            print(name, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield cost
