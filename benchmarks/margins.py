"""The cost of each kind of row of a margin, over that of the command which it rests on."""

import resource
import tempfile
from pathlib import Path

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, run_command

_LEVELS = ["--swing", "0.8", "--next-swing", "1.2", "--noise-density", "5.2e-8", "--tx-snr", "27"]


def measure(peers: Peers) -> list[Ratio]:
    """The aggressors are the files beside the backplane that have FEXT or NEXT in place of its THRU."""
    if (thru := peers.backplane) is None:
        return [Ratio("A margin, over the commands that it rests on")]
    link = ["--channel", str(thru), "--bit-rate", "50G", "--pam", "4", *_LEVELS]
    for kind in "FEXT", "NEXT":
        for path in sorted(thru.parent.glob(thru.name.replace("THRU", f"{kind}*"))):
            link += [f"--{kind.lower()}", str(path)] * (path != thru)

    def ratios(own: list[str], other: list[str], repeats: int) -> tuple[float, ...]:
        return compare(
            lambda: run_command(["margin", *link, *own])[0], lambda: run_command([*other, *link])[0], repeats
        )

    ensemble = ["--code", "4,40", "--detector-memory", "1", "--precision", "0.02"]
    with tempfile.TemporaryDirectory() as folder:
        il.write_code(il.construct(il.Regular(3, 15), 400), path := Path(folder, "code.npz"))
        code = ["--code", str(path), "--detector-memory", "1", "--schedule", "layered", "--iterations", "10"]
        for warming in (
            ["threshold", *ensemble[:4], "--only", "bp", "--precision", "0.1"],
            ["floor", *code, "--ebn0", "5"],
        ):
            run_command([*warming, *link])
        # A deeper target would flatter the ratio, since the limit's cost is the same at any.
        target = ["--target-ber", "1e-6"]
        rows = [
            Ratio("The three baselines, over inspect", ratios([], ["inspect"], 3), at_most=2),
            Ratio(
                "With (4,40) and its limit, over threshold",
                ratios(ensemble, ["threshold", *ensemble], 1),
                at_most=1.5,
            ),
            Ratio(
                "With a code of 400 bits and its limit, over floor",
                ratios([*code, *target], ["floor", *code, *target], 1),
                at_most=1.5,
            ),
        ]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    return [*rows, Ratio("Peak memory of any of those, GB", (peak,), at_most=2)]
