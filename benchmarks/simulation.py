"""Whole simulations with early stop, from source to counts: against their own ideal, and against AFF3CT."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import isildpc as il
from benchmarks.aff3ct import base_command, table_rows
from benchmarks.harness import Cost, Peers, Ratio, compare, same_error_rate

_MIN_SUM = {"decoder": "min-sum", "schedule": "layered", "offset": 0.5}
SUM_PRODUCT, BYTES = il.Receiver(), il.Receiver(bits=8, **_MIN_SUM)
# On a (3,6) code of 2,000 bits, these points have frame error rates near 3e-2 and 1e-3.
IDLING = [
    ("1", SUM_PRODUCT, (1.64, 2.0), 12_000),
    ("1", BYTES, (1.71, 2.03), 120_000),
    ("CH-II", SUM_PRODUCT, (3.28, 3.7), 6_000),
    ("CH-II", BYTES, (3.27, 3.67), 10_000),
]
_LAYERED = "--dec-implem OMS --dec-off 2 --qnt-dec 2 -p 16 --dec-type BP_HORIZONTAL_LAYERED"
_FLOODING = "--dec-implem SPA -p 32 --dec-type BP_FLOODING"
# Our receiver, and AFF3CT's spellings of the same.
RACES = [
    (SUM_PRODUCT, [_FLOODING, f"{_FLOODING} --dec-simd INTER"]),
    (il.Receiver(bits=16, **_MIN_SUM), [f"{_LAYERED}{kind} --dec-simd INTER" for kind in ("", "_LEGACY")]),
]
RACE_FRAMES = 60_000


def measure(peers: Peers) -> list[Ratio]:
    code = il.construct(il.Regular(3, 6), 2000)
    rows = [
        _idling(code, il.Channel(taps), receiver, ebn0, frames)
        for taps, receiver, points, frames in IDLING
        for ebn0 in points
    ]
    return rows + [_race(peers, *race, ebn0, target=8) for race in RACES for ebn0 in (2.0, 2.5)]


def _frame_cost(
    code: il.Code, channel: il.Channel, receiver: il.Receiver, ebn0: float, frames: int
) -> tuple[Cost, il.ErrorRates]:
    def run() -> il.ErrorRates:
        limits = {"max_errors": frames, "max_frames": frames, "workers": 1}
        return il.simulate(code, channel, ebn0=ebn0, receiver=receiver, **limits).points[0]

    def cost() -> float:
        start = time.process_time()
        run()
        return (time.process_time() - start) / frames

    return cost, run()


def _idling(code: il.Code, channel: il.Channel, receiver: il.Receiver, ebn0: float, frames: int) -> Ratio:
    early, point = _frame_cost(code, channel, receiver, ebn0, frames)
    whole, share = divmod(point.iterations, 1)
    fewer, more = (
        _frame_cost(
            code, channel, replace(receiver, early_stop=False, iterations=int(count)), ebn0, frames // 3
        )[0]
        for count in (whole, whole + 1)
    )
    return Ratio(
        f"Early stop over the mean number of iterations: {channel.name}, {receiver.decoder}, {ebn0} dB",
        compare(early, lambda: (1 - share) * fewer() + share * more(), 3),
        at_most=1.3,
        note=f"FER {point.fer:.1e}, {point.iterations:.1f} iterations",
    )


def _race(peers: Peers, receiver: il.Receiver, spellings: list[str], ebn0: float, target: float) -> Ratio:
    name = f"A whole simulation, {receiver.schedule} {receiver.decoder}, {ebn0} dB, against AFF3CT"
    if peers.aff3ct is None or peers.wimax is None:
        return Ratio(name, at_least=target)
    ours, point = _frame_cost(code := il.read_code(peers.wimax), il.Channel([1]), receiver, ebn0, RACE_FRAMES)
    with tempfile.TemporaryDirectory() as folder:
        il.write_code(code, alist := Path(folder, "code.alist"))
        common = base_command(peers.aff3ct, alist, ebn0, 100)
        common += ["--enc-type", "LDPC_H", "--chn-implem", "FAST", "--src-implem", "FAST"]

        def theirs(flags: str, frames: int = RACE_FRAMES // 3) -> tuple[float, tuple[int, int]]:
            """Seconds a frame by its own throughput, which leaves out its start; and its counts."""
            rows = table_rows([*common, *flags.split(), "-n", frames])
            row = next((row for row in rows if len(row) > 7 and row[0].lstrip("-")[:1].isdigit()), None)
            return (code.k / float(row[7]) / 1e6, (int(row[4]), int(row[2]))) if row else (0.0, (0, 0))

        tried = {flags: theirs(flags) for flags in spellings}
        own = point.frame_errors, point.frames
        rivals = [flags for flags, (_, counts) in tried.items() if counts[1] and same_error_rate(counts, own)]
        note = f"FER {point.fer:.1e}; AFF3CT " + " and ".join(f"{a}/{b}" for _, (a, b) in tried.values())
        if not rivals:
            return Ratio(name, at_least=target, note=note, void=True)
        fastest = min(rivals, key=lambda flags: tried[flags][0])
        return Ratio(name, compare(lambda: theirs(fastest)[0], ours, 3), at_least=target, note=note)
