"""Does one coupled code stay near the limit behind a practical detector, and with PAM-4?

    python examples/practical_receivers.py BACKPLANE.s4p

The Touchstone file is run at 25 GBd. It prints the two tables of docs/links.md, in under a minute.
"""

import sys

import isildpc as il

CODE = il.Regular(5, 10).coupled(memory=5)
KINDS = ("coupled", "receiver", "sir")


def row(name: str, channel: il.Channel, memory: int | None) -> str:
    result = il.thresholds(CODE, channel, only=KINDS, detector_memory=memory)
    assert result.coupled and result.sir
    limit = result.receiver or result.sir
    values = result.coupled.value, limit.value, result.sir.value
    figures = [*values, values[0] - values[1], values[0] - values[2]]
    return " | ".join([f"| {name}", str(result.detector["states"]), *(f"{f:.2f}" for f in figures)]) + " |"


def main(path: str) -> None:
    binary = {"CH-III": il.Channel("CH-III"), "FTN": il.Channel("ftn:0.7,0.3")}
    for name, channel in (binary | {"Backplane": il.read_channel(path, baud="25G")}).items():
        for memory in 0, 1, 2, 4:
            print(row(name, channel, memory), flush=True)
    print()
    for taps in "1,1", "CH-II":
        print(row(taps, il.Channel(taps, pam=4), None), flush=True)
    print(row("Backplane", il.read_channel(path, baud="25G", pam=4), None))


if __name__ == "__main__":
    main(sys.argv[1])
