"""The exhaustive count of trapping sets, in the time of simulated frames of the same code, on one core."""

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, seconds
from tests.codes.shifts import tanner_matrix

FRAMES = 2_000_000


def measure(peers: Peers) -> list[Ratio]:
    code = il.Code(tanner_matrix())
    receiver = il.Receiver(schedule="layered", iterations=20)

    def simulate(frames: int) -> None:
        il.simulate(code, il.Channel("1"), ebn0=6, receiver=receiver, max_frames=frames, workers=1)

    simulate(1000)
    il.trapping_sets(code, 5, 3, workers=1)
    counting = seconds(lambda: il.trapping_sets(code, 12, 4, workers=1))
    ratios = compare(counting, seconds(lambda: simulate(FRAMES)), repeats=3)
    return [Ratio("Trapping sets of the Tanner code to (12,4), over 2e6 of its frames", ratios, at_most=1)]
