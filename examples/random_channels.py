"""Is one coupled code good on every channel? The gap to the SIR of three ensembles on 100 random channels.

    python examples/random_channels.py [--channels 100] [--store FILE.db] [--out FILE.png]

Stop it at any time: the store keeps every finished threshold, and the next run goes on from there.
"""

import argparse
import math
import sys

import numpy as np
from matplotlib.figure import Figure

import isildpc as il

COUPLED = "Coupled (5,10), memory 5"
ENSEMBLES = {
    COUPLED: il.Regular(5, 10).coupled(memory=5),
    "Uncoupled (3,6)": il.Regular(3, 6),
    # The rate-1/2 design for the dicode channel CH-I in arXiv 2404.10367.
    "Irregular, made for CH-I": il.Irregular(
        {2: 0.3075, 3: 0.3208, 5: 0.0180, 6: 0.0377, 10: 0.0130, 13: 0.0446, 16: 0.0876, 18: 0.1708},
        {5: 0.0436, 7: 0.9456, 8: 0.0108},
    ),
}
STYLES = [("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^")]


def random_channels(count: int, seed: int) -> list[il.Channel]:
    """Memories 1, 2, 3, 4 in turn. Independent Gaussian taps are uniform over the channels of unit energy."""
    random = np.random.default_rng(seed)
    taps = [random.standard_normal(2 + index % 4) for index in range(count)]
    return [il.Channel((row / np.linalg.norm(row)).round(4)) for row in taps]


def solver_of(channels: list[il.Channel]) -> dict[str, list[dict[str, object]]]:
    """Channel by channel, each with a seed of its own, so that their errors are independent."""
    return {
        "threshold": [
            {
                "channel": channel,
                "code": ensemble,
                "label": name,
                "seed": index,
                "only": ["coupled" if name == COUPLED else "bp", "sir"],
            }
            for index, channel in enumerate(channels)
            for name, ensemble in ENSEMBLES.items()
        ]
    }


def gaps_of(results: il.Results, name: str) -> np.ndarray:
    """For each channel: its SIR at the ensemble's own rate, the gap to it, and the gap's 95% half-width."""
    rows = results.where(label=name).rows
    limits = {row["channel"]: row for row in rows if row["kind"] == "sir"}
    pairs = [(row, limits[row["channel"]]) for row in rows if row["kind"] != "sir"]
    return np.array(
        [
            (sir["value"], row["value"] - sir["value"], math.hypot(row["error"], sir["error"]))
            for row, sir in pairs
        ]
    )


def draw(gaps: dict[str, np.ndarray], path: str) -> None:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.add_subplot()
    for (name, table), (colour, marker) in zip(gaps.items(), STYLES, strict=True):
        axes.errorbar(*table.T, linestyle="none", marker=marker, markersize=3.5, color=colour, label=name)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xlabel("The channel's SIR at rate 1/2 ($E_b/N_0$, dB): harder ISI to the right")
    axes.set_ylabel("Gap to the SIR (dB)")
    axes.set_title(f"{len(gaps[COUPLED])} random channels of memory 1 to 4, with AWGN", fontsize=10)
    axes.grid(color="0.9")
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=150)


def show_progress(stage: str, done: float) -> None:
    if sys.stderr.isatty():
        print(f"\r{stage}\x1b[K", end="", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--channels", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the channels")
    parser.add_argument("--store", default="random_channels.db")
    parser.add_argument("--out", default="random_channels.png")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()

    channels = random_channels(options.channels, options.seed)
    results = il.sweep(
        solver_of(channels), options.store, scheduler=options.scheduler, progress=show_progress
    )
    show_progress("", 1)
    if results.failed:
        sys.exit(f"Some thresholds failed; see: isildpc results {options.store} --status failed")
    for row in results.where(status="unconverged").rows:
        print(
            f"Not converged: {row['label']}, {row['kind']} on {row['channel']}, error {row['error']:.3f} dB"
        )
    gaps = {name: gaps_of(results, name) for name in ENSEMBLES}
    for name, table in gaps.items():
        worst = int(np.argmax(table[:, 1]))
        print(
            f"{name}: median gap {np.median(table[:, 1]):.3f} dB, best {table[:, 1].min():.3f} dB, "
            f"worst {table[worst, 1]:.3f} ± {table[worst, 2]:.3f} dB on {channels[worst].name}"
        )
    draw(gaps, options.out)


if __name__ == "__main__":
    main()
