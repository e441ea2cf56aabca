"""A coupled code costs in proportion to its length, and a window's working memory does not grow at all."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, seconds
from isildpc.link.frames.samples import sample_rows
from isildpc.link.layout import layout_of
from isildpc.link.receiving.stream import Chunk, Stream
from tests.codes.test_growth import RICHARDSON

WIDTH, SHORT, LONG = 10_000, 50, 500
REPEATS = 2
CHANNEL, SIGMA = il.Channel("CH-I"), 0.75
RECEIVER = il.Receiver(schedule="layered", window=8, inner=2)
STEPS = ("Constructing", "Encoding", "Decoding")

Meter = Callable[[Callable[[], Any]], tuple[Any, float]]


def measure(peers: Peers) -> list[Ratio]:
    _costs(8, _seconds)
    times = np.array([np.divide(_costs(LONG, _seconds), _costs(SHORT, _seconds)) for _ in range(REPEATS)])
    long, short = (_costs(length, _peak_bytes, with_window=True) for length in (LONG, SHORT))
    sizes = f"{LONG * WIDTH:,} bits against {SHORT * WIDTH:,}"
    rows = []
    for index, step in enumerate(STEPS):
        rows.append(Ratio(f"{step} a chain, {sizes}: time", tuple(times[:, index].tolist()), at_most=15))
        rows.append(Ratio(f"{step} a chain, {sizes}: memory", (long[index] / short[index],), at_most=15))
    note = f"{long[3] / 1e6:.0f} MB for 16 frames, apart from their samples and decisions"
    for ensemble in il.Regular(3, 6), RICHARDSON:
        large, small = (seconds(partial(il.construct, ensemble, n)) for n in (10**6, 10**5))
        name = f"Constructing from the {ensemble}, 1,000,000 bits against 100,000: time"
        rows.append(Ratio(name, compare(large, small, REPEATS), at_most=15))
    return [
        *rows,
        Ratio(f"Window decoder, {sizes}: working memory", (long[3] / short[3],), at_most=1.01, note=note),
    ]


def _costs(length: int, meter: Meter, with_window: bool = False) -> list[float]:
    code, constructing = meter(
        lambda: il.construct(il.Regular(3, 6).coupled(spread=[1, 1, 1], length=length), WIDTH)
    )

    def encode() -> np.ndarray:
        encoder = il.Encoder(code)
        return encoder.encode(np.random.default_rng(0).integers(0, 2, encoder.k, dtype=np.uint8))

    word, encoding = meter(encode)
    samples = il.transmit(word, CHANNEL, sigma=SIGMA)
    decoded, decoding = meter(lambda: il.decode(code, samples, CHANNEL, sigma=SIGMA, receiver=RECEIVER))
    if (decoded.codewords != word).any():
        raise RuntimeError("The frame was not decoded, so its cost means nothing.")
    if not with_window:
        return [constructing, encoding, decoding]
    layout, observed = layout_of(code, RECEIVER.window, False), sample_rows(1, code.n)
    observed[0] = samples[:, None]
    stream = partial(Stream, layout, RECEIVER, CHANNEL, SIGMA)
    [(_, outcome)], working = meter(lambda: list(stream().decoded([Chunk(0, observed, 16)])))
    # The decisions are held as they are handed back, and before that in 16 bits.
    return [constructing, encoding, decoding, working - 1.25 * outcome.decisions.nbytes]


def _seconds(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def _peak_bytes(work: Callable[[], Any]) -> tuple[Any, float]:
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
