"""Running AFF3CT, and reading its tables."""

import os
import subprocess


def table_rows(command: list[object]) -> list[list[str]]:
    """The cells of each line that it prints on one core; nothing if it refuses the command."""
    words = [*map(str, command), "-t", "1", "--sim-no-colors", "--ter-freq", "0"]
    done = subprocess.run(words, env=os.environ | {"OMP_NUM_THREADS": "1"}, capture_output=True, text=True)
    lines = [] if done.returncode else done.stdout.splitlines()
    return [[cell.strip("# ") for cell in line.split("|") if cell] for line in lines]


def base_command(program: object, alist: object, ebn0: float, iterations: int) -> list[object]:
    """One point, which no count of errors ends."""
    return [
        program,
        "-C",
        "LDPC",
        "--dec-h-path",
        alist,
        "-m",
        ebn0,
        "-M",
        ebn0,
        "-i",
        iterations,
        "-e",
        10**9,
    ]
