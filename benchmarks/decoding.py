"""The decoder and the turbo equaliser against IT++ and AFF3CT: one core, one code, equal iterations."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import isildpc as il
from benchmarks.aff3ct import base_command, table_rows
from benchmarks.harness import Peers, Ratio, build_driver, compare, same_error_rate, seconds
from isildpc.channels.channel import unit_taps
from isildpc.link.frames.samples import lay_in_lanes
from isildpc.link.layout import layout_of
from isildpc.link.receiving.stream import Chunk, Stream

ITERATIONS = 20
FRAMES = 32
AFF3CT_BITS = 8_000_000
"""Sent in each of its runs."""

_FIXED = {"iterations": ITERATIONS, "early_stop": False}
_MIN_SUM = {"decoder": "min-sum", "schedule": "layered", "offset": 0.5, **_FIXED}
_THEIR_MIN_SUM = "--dec-implem OMS --dec-off 2 --qnt-dec 2"  # the same offset, in its steps of 1/4
_LAYERED = "BP_HORIZONTAL_LAYERED"
# Our receiver, AFF3CT's flags for the same, its decoders that take them, and the ratio to reach at 576 bits.
CONTESTS = [
    (il.Receiver(**_FIXED), "-p 32 --dec-implem SPA", ["BP_FLOODING"], 1.5),
    (il.Receiver(schedule="layered", **_FIXED), "-p 32 --dec-implem SPA", [_LAYERED], 1.5),
    (il.Receiver(bits=16, **_MIN_SUM), f"-p 16 {_THEIR_MIN_SUM}", [_LAYERED, f"{_LAYERED}_LEGACY"], 1.2),
    (il.Receiver(bits=8, **_MIN_SUM), f"-p 8 {_THEIR_MIN_SUM}", [_LAYERED], 1.2),
]


def measure(peers: Peers) -> list[Ratio]:
    code = il.construct(il.Regular(3, 6), 8000)
    with tempfile.TemporaryDirectory() as folder:
        il.write_code(code, alist := Path(folder, "code.alist"))
        rows = [
            _against_itpp("Sum-product edge updates", code, alist, "1", 1.3, ITERATIONS, 10),
            _against_itpp("A turbo-equalised frame on CH-II", code, alist, "CH-II", 4.0, 4, 15),
            _against_itpp("A turbo-equalised frame on CH-III", code, alist, "CH-III", 7.0, 4, 15),
        ]
        for n, ebn0 in ((8000, 1.4), (576, 2.0)):
            il.write_code(code := il.construct(il.Regular(3, 6), n), alist)
            rows += [_against_aff3ct(peers.aff3ct, code, alist, ebn0, *contest) for contest in CONTESTS]
        return rows


def _against_itpp(
    name: str, code: il.Code, alist: Path, taps: str, ebn0: float, inner: int, target: float
) -> Ratio:
    """Both sides get the same samples. IT++ starts its messages afresh after each detector pass."""
    name, driver = f"{name}, against IT++", build_driver("itpp_decoder")
    if driver is None:
        return Ratio(name, at_least=target)
    channel, sigma = il.Channel(taps), (2 * code.rate * 10 ** (ebn0 / 10)) ** -0.5
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (FRAMES, code.k)))
    samples = il.transmit(words, channel, sigma=sigma)
    samples.tofile(samples_file := alist.with_name("samples"))
    command = [driver, alist, samples_file, sigma, ITERATIONS // inner, inner]
    command += unit_taps(channel).tolist() if channel.memory else []
    receiver, wrong = il.Receiver(iterations=ITERATIONS, inner=inner, early_stop=False), {}

    def theirs() -> float:
        spent, *lines = _output(command).split()
        wrong["IT++"] = (np.array([list(map(int, line)) for line in lines]) != words).any(axis=1).sum()
        return float(spent)

    def ours() -> float:
        start = time.process_time()
        decoded = il.decode(code, samples, channel, sigma=sigma, receiver=receiver)
        spent = time.process_time() - start
        wrong["ours"] = (decoded.codewords != words).any(axis=1).sum()
        return spent

    ours()
    ratios = compare(theirs, ours, 3)
    void = not same_error_rate((wrong["ours"], FRAMES), (wrong["IT++"], FRAMES))
    note = f"wrong frames: {wrong['ours']}, IT++ {wrong['IT++']}, of {FRAMES}"
    return Ratio(name, ratios, at_least=target, note=note, void=void)


def _against_aff3ct(
    program: Path | None,
    code: il.Code,
    alist: Path,
    ebn0: float,
    receiver: il.Receiver,
    flags: str,
    decoders: list[str],
    target: float,
) -> Ratio:
    """The decoders alone, each from the samples as its own simulator holds them to the decisions."""
    target = target if code.n < 1000 else 1.5
    name = (
        f"{receiver.schedule.title()} {receiver.decoder}, {receiver.bits} bits, n = {code.n}, against AFF3CT"
    )
    if program is None:
        return Ratio(name, at_least=target)
    channel, sigma = il.Channel([1]), (2 * code.rate * 10 ** (ebn0 / 10)) ** -0.5
    stream = Stream(layout_of(code, None, False), receiver, channel, sigma)
    size = stream.chunk_frames
    frames = AFF3CT_BITS // code.n // size * size
    command = [
        *base_command(program, alist, ebn0, ITERATIONS),
        "--enc-type",
        "COSET",
        "--sim-coset",
        "--dec-no-synd",
    ]
    command += ["--dec-simd", "INTER", "--sim-stats", *flags.split()]

    def is_built(decoder: str) -> bool:
        return bool(table_rows([*command, "--dec-type", decoder, "-n", 1]))

    if not (decoders := list(filter(is_built, decoders))):
        return Ratio(name, at_least=target, note="AFF3CT refuses it; was it built with aligned new?")

    def figures(decoder: str) -> tuple[float, tuple[int, int]]:
        return _aff3ct_figures(table_rows([*command, "--dec-type", decoder, "-n", frames]))

    point = il.simulate(
        code, channel, ebn0=ebn0, receiver=receiver, max_errors=frames, max_frames=frames
    ).points[0]
    counts = {decoder: figures(decoder)[1] for decoder in decoders}
    rates = " and ".join(f"{wrong / sent:.3f}" for wrong, sent in counts.values())
    note = f"FER {point.fer:.3f}, AFF3CT {rates}, of {frames} frames"
    rivals = [name for name in decoders if same_error_rate(counts[name], (point.frame_errors, point.frames))]
    if not rivals:
        return Ratio(name, at_least=target, note=note, void=True)

    def theirs() -> float:
        return min(figures(decoder)[0] for decoder in rivals)

    observed = stream.room(size, code.n)
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (size, code.k)))
    lay_in_lanes(il.transmit(words, channel, sigma=sigma), channel, observed)

    def ours() -> float:
        return seconds(lambda: list(stream.decoded([Chunk(0, observed, size)] * (frames // size))))() / frames

    return Ratio(name, compare(theirs, ours, 5), at_least=target, note=note)


def _aff3ct_figures(rows: list[list[str]]) -> tuple[float, tuple[int, int]]:
    """The decoder's seconds for a frame, and its wrong frames and frames, from its two tables."""
    counts = next(row for row in rows if len(row) > 6 and row[0].lstrip("-")[:1].isdigit())
    task = next(row for row in rows if len(row) > 9 and row[1].startswith("decode_siho") and row[2] == "*")
    frames, errors, calls, microseconds = float(counts[2]), float(counts[4]), float(task[3]), float(task[9])
    return calls * microseconds / 1e6 / frames, (int(errors), int(frames))


def _output(command: list[object]) -> str:
    one_core = os.environ | {"OMP_NUM_THREADS": "1"}
    return subprocess.run(
        list(map(str, command)), env=one_core, capture_output=True, text=True, check=True
    ).stdout
