"""This checkout against another, such as the last release: the same work on both, in turn."""

import os
import re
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
_GAINS = {"BP threshold on 200 taps": 1 / 3, "The same with PAM-4": 1 / 3, workloads.BACKPLANE: 1 / 3} | {
    f"BCJR at memory {memory}": 0.8 for memory in (2, 4, 6)
}
"""The targets against release 0.2.0. All other work may take a tenth longer."""


def measure(peers: Peers) -> list[Ratio]:
    if peers.release is None:
        return [Ratio("Each piece of work, over another release")]
    rows, trees = [], (_OURS, peers.release)
    names = [name for name in workloads.WORK if peers.backplane or name != workloads.BACKPLANE]
    with _worker(trees[0], peers.backplane) as ours, _worker(trees[1], peers.backplane) as theirs:
        for name in (name for name in names if re.search(os.environ.get("ISILDPC_WORK", ""), name)):
            costs = [partial(side, name) for side in (ours, theirs)]
            warm = [cost() for cost in costs]
            ratios = compare(*costs, repeats=3 if min(warm) > 20 else 5 if min(warm) > 0.5 else 11)
            rows.append(Ratio(f"{name}, over that release", ratios, at_most=_GAINS.get(name, 1.1)))
            print(f"{name}: {rows[-1].median:.2f}", file=sys.stderr, flush=True)
    return rows + (_starting(trees) if re.search(os.environ.get("ISILDPC_WORK", ""), "Starting") else [])


def _starting(trees: tuple[Path, Path]) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        il.write_code(il.construct(il.Regular(3, 6), 1000), Path(folder, "code.npz"))

        def run(cache: str, tree: Path, *commands: list[str]) -> None:
            place = _environment(tree, NUMBA_CACHE_DIR=cache or tempfile.mkdtemp(dir=folder))
            for words in commands:
                line = [sys.executable, "-m", "isildpc", *words, "--quiet"]
                subprocess.run(line, cwd=folder, env=place, check=True, capture_output=True)

        firsts = [seconds(partial(run, "", tree, THRESHOLD, [*SIMULATE, "code.npz"])) for tree in trees]
        warm = [seconds(partial(run, f"{folder}/warm", tree, THRESHOLD)) for tree in trees]
        for cost in warm:
            cost()
        return [
            Ratio(
                "The first `threshold` and `simulate`, over that release",
                compare(*firsts, repeats=3),
                at_most=0.5,
            ),
            Ratio("A warm `threshold`, over that release", compare(*warm, repeats=9), at_most=1.1),
        ]


def _environment(tree: Path, **more: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree.absolute() / "src")} | more


@contextmanager
def _worker(tree: Path, backplane: Path | None) -> Iterator[Any]:
    """A function from the name of some work to its cost, in a process that runs the code of this tree."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-P", workloads.__file__, str(backplane)], env=_environment(tree), **pipes
    ) as process:

        def cost(name: str) -> float:
            print(name, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield cost
