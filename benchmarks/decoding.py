"""The decoder and the turbo equaliser against IT++ and AFF3CT: one core, one code, equal iterations."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import isildpc as il
from benchmarks.harness import Peers, Ratio, build_driver, compare
from isildpc.channels.channel import unit_taps

ITERATIONS = 20
FRAMES = 32


def measure(peers: Peers) -> list[Ratio]:
    code = il.construct(il.Regular(3, 6), 8000)
    with tempfile.TemporaryDirectory() as folder:
        il.write_code(code, alist := Path(folder, "code.alist"))
        return [
            _against_itpp("Sum-product edge updates", code, alist, "1", 1.3, ITERATIONS, 10),
            _against_itpp("A turbo-equalised frame on CH-II", code, alist, "CH-II", 4.0, 4, 15),
            _against_itpp("A turbo-equalised frame on CH-III", code, alist, "CH-III", 7.0, 4, 15),
        ]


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
        seconds, *lines = _output(command).split()
        wrong["IT++"] = (np.array([list(map(int, line)) for line in lines]) != words).sum()
        return float(seconds)

    def ours() -> float:
        start = time.process_time()
        decoded = il.decode(code, samples, channel, sigma=sigma, receiver=receiver)
        seconds = time.process_time() - start
        wrong["ours"] = (decoded.codewords != words).sum()
        return seconds

    ours()
    ratios = compare(theirs, ours, 3)
    return Ratio(name, ratios, at_least=target, note=f"wrong bits: {wrong['ours']}, IT++ {wrong['IT++']}")


def _output(command: list[object]) -> str:
    one_core = os.environ | {"OMP_NUM_THREADS": "1"}
    return subprocess.run(
        list(map(str, command)), env=one_core, capture_output=True, text=True, check=True
    ).stdout
