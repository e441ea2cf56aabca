"""What all benchmarks share: interleaved repeats, ratios, and the peers."""

import atexit
import functools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

Cost = Callable[[], float]
"""Does a piece of work and returns what it cost: seconds, seconds a symbol, bytes."""


@dataclass(frozen=True)
class Peers:
    """Paths to what the project does not carry; None where one is absent."""

    aff3ct: Path | None = None
    lut_ldpc: Path | None = None
    base_graph: Path | None = None
    backplane: Path | None = None
    wimax: Path | None = None
    ethernet: Path | None = None
    release: Path | None = None


@dataclass(frozen=True)
class Ratio:
    """One row of the table. With no `values`, the peer is absent."""

    name: str
    values: tuple[float, ...] = ()
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""
    void: bool = False
    """The two sides did not do the same job, so their times say nothing."""

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def met(self) -> bool | None:
        if self.void or not self.values or (self.at_least is None and self.at_most is None):
            return None
        return (self.at_least or 0) <= self.median <= (self.at_most or float("inf"))


def same_error_rate(first: tuple[int, int], second: tuple[int, int]) -> bool:
    """Whether two counts of (wrong frames, frames) agree within their sampling error, by Fisher's test."""
    from scipy.stats import fisher_exact

    return bool(fisher_exact([[wrong, frames - wrong] for wrong, frames in (first, second)]).pvalue > 0.01)


def seconds(work: Callable[[], object]) -> Cost:
    """The cost of `work` in seconds of wall clock."""

    def cost() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return cost


def compare(numerator: Cost, denominator: Cost, repeats: int = 5) -> tuple[float, ...]:
    """The ratio of two costs, measured in turn so that drift of the machine hits both. Warm them up first."""
    return tuple(numerator() / denominator() for _ in range(repeats))


def run_command(arguments: list[str]) -> tuple[float, int]:
    """The seconds and the peak bytes of one isildpc command."""
    command = [sys.executable, "-m", "isildpc", *arguments, "--workers", "1", "--quiet"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@functools.cache
def build_driver(name: str) -> Path | None:
    """Compile drivers/<name>.cpp against IT++; None if there is no compiler or no IT++."""
    compiler = shutil.which("c++")
    if compiler is None:
        return None
    probe = subprocess.run(
        [compiler, "-E", "-x", "c++", "-"], input=b"#include <itpp/itcomm.h>", capture_output=True
    )
    if probe.returncode:
        return None
    folder = tempfile.mkdtemp(prefix="isildpc-bench-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    source, program = Path(__file__).parent / "drivers" / f"{name}.cpp", Path(folder) / name
    subprocess.run([compiler, "-O3", "-march=native", source, "-o", program, "-litpp"], check=True)
    return program
