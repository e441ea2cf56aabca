"""What a command costs before its work begins, with and without compiled kernels."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, run_command, seconds

THRESHOLD = ["threshold", "--channel", "CH-II", "--code", "3,6"]
SIMULATE = ["simulate", "--channel", "CH-II", "--ebn0", "3", "--max-frames", "64", "--code"]


def measure(peers: Peers) -> list[Ratio]:
    numba = seconds(lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True))
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        il.write_code(il.construct(il.Regular(3, 6), 1000), code := Path(folder, "code.npz"))
        simulate = [*SIMULATE, str(code)]
        firsts = {"threshold": run_command(THRESHOLD)[0], "simulate": run_command(simulate)[0]}
        warm = compare(lambda: run_command(THRESHOLD)[0], numba, 9)
    return [
        Ratio(
            "A warm `threshold` command, over `import numba`",
            warm,
            at_most=2,
            note=f"{numba():.2f} s for Numba",
        ),
        *(
            Ratio(f"The first `{name}`, over `import numba`", (spent / numba(),), note=f"{spent:.0f} s")
            for name, spent in firsts.items()
        ),
    ]
