"""The work behind each benchmark, through the public interface, so that any release can run it.

As a script it reads names on standard input, and answers each with the CPU seconds of that work. Its argument
is the Touchstone file of a backplane.
"""

import contextlib
import functools
import io
import itertools
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import isildpc as il
from isildpc.cli.app import run

Work = Callable[[], object]
REGULAR, CHAIN = il.Regular(3, 6), il.Regular(3, 6).coupled(spread=[1, 1, 1], length=30)
IRREGULAR = il.Irregular({2: 0.3, 3: 0.28, 8: 0.42}, {6: 0.23, 7: 0.77})
PROTOGRAPH = il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4])
MIN_SUM = {"decoder": "min-sum", "schedule": "layered", "offset": 0.5}
DECODERS: dict[str, dict[str, Any]] = {
    "flooding sum-product": {},
    "layered sum-product": {"schedule": "layered"},
    "min-sum in 16 bits": {"bits": 16, **MIN_SUM},
    "min-sum in 8 bits": {"bits": 8, **MIN_SUM},
}
BACKPLANE = "BP threshold on the PAM-4 backplane"
_code = functools.cache(il.construct)
_FOLDER = tempfile.TemporaryDirectory()


def _long(taps: int, pam: int = 2) -> il.Channel:
    return il.Channel(np.append([0.3, 1], 0.6 / np.arange(1, taps - 1) ** 1.2), pam=pam)


def _receiver(**settings: Any) -> il.Receiver:
    """Frames stop when their checks hold, as they did before there was a choice."""
    has_rule = "stop" in {field.name for field in fields(il.Receiver)} and settings.get("early_stop", True)
    return il.Receiver(**settings, **({"stop": "checks"} if has_rule else {}))


def _equalising(channel: il.Channel, frames: int, symbols: int = 512, **detector: Any) -> Work:
    samples = np.random.default_rng(0).standard_normal((frames, symbols), np.float32)
    return lambda: [il.equalise(samples, channel, sigma=0.5, **detector) for _ in range(10)]


def _threshold(ensemble: il.Ensemble, channel: il.Channel, only: str = "bp", **options: Any) -> Work:
    """Each run has the next seed, since the samples that a threshold needs vary with it."""
    seeds = itertools.count()
    return lambda: il.thresholds(ensemble, channel, only=only, seed=next(seeds), workers=1, **options)


def _simulating(n: int, taps: str, ebn0: float, frames: int, **settings: Any) -> Work:
    code = _code(CHAIN if "window" in settings else REGULAR, n, method="random" if n > 10**5 else "peg")
    limits = {"max_errors": frames, "max_frames": frames, "workers": 1, "coset": n > 10**5}
    return partial(il.simulate, code, il.Channel(taps), ebn0=ebn0, receiver=_receiver(**settings), **limits)


def _fixed_iterations(n: int, settings: dict[str, Any]) -> Work:
    frames = 3 * 10**8 // n // settings.get("bits", 64)
    return _simulating(n, "1", 1.5, frames, iterations=20, early_stop=False, **settings)


def _decoding(n: int, taps: str, frames: int, **settings: Any) -> Work:
    code, channel = _code(REGULAR, n), il.Channel(taps)
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (frames, code.k)))
    samples = il.transmit(words, channel, sigma=0.5)
    return partial(il.decode, code, samples, channel, sigma=0.5, receiver=_receiver(**settings))


def _reading() -> Work:
    il.write_code(_code(REGULAR, 200_000, method="random"), path := Path(_FOLDER.name, "code.alist"))
    return partial(il.read_code, path)


def _study(block: dict[str, Any], store: bool = False) -> Work:
    return lambda: il.sweep(
        block, Path(tempfile.mkdtemp(dir=_FOLDER.name), "s.db") if store else None, workers=1
    )


def _command(*words: str) -> Work:
    return partial(run, [*words, "--quiet", "--workers", "1"])


def _planning() -> Work:
    study, channels = Path(_FOLDER.name, "study.toml"), [f"1,{tap}" for tap in range(1, 101)]
    study.write_text(f'[[threshold]]\nchannel = {channels}\ncode = "3,6"\nseed = {list(range(30))}')
    return _command("sweep", str(study), "--dry-run")


WORK: dict[str, Callable[[], Work]] = {
    **{
        f"BCJR at memory {memory}": partial(_equalising, _long(memory + 1), frames)
        for memory, frames in ((1, 8192), (2, 4096), (4, 2048), (6, 512))
    },
    "BCJR with PAM-4": partial(_equalising, _long(3, pam=4), 1024),
    **{f"shortened on {taps} taps": partial(_equalising, _long(taps), 32, 16384) for taps in (200, 2000)},
    **{
        f"lmmse on {taps} taps": partial(_equalising, _long(taps), 16, 8192, detector="lmmse")
        for taps in (5, 40)
    },
    "BP threshold on CH-III": partial(_threshold, REGULAR, il.Channel("CH-III")),
    "Irregular BP threshold": partial(_threshold, IRREGULAR, il.Channel("CH-II")),
    "Protograph's BP threshold": partial(_threshold, PROTOGRAPH, il.Channel("CH-II")),
    **{
        f"Coupled threshold, m = {memory}": partial(
            _threshold, REGULAR.coupled(memory), il.Channel("CH-II"), "coupled"
        )
        for memory in (3, 10)
    },
    "Window of 20 iterations": partial(
        _threshold, CHAIN, il.Channel([1]), "coupled", window=6, iterations=20
    ),
    "BP threshold on 200 taps": partial(_threshold, REGULAR, _long(200)),
    "The same with PAM-4": partial(_threshold, il.Regular(3, 18), _long(200, pam=4)),
    BACKPLANE: lambda: _threshold(il.Regular(3, 18), il.read_channel(sys.argv[1], baud=25e9, pam=4)),
    "Design of degrees": lambda: partial(il.design, il.Channel("CH-I"), 0.5, max_degree=18, workers=1),
    "Design of a protograph": lambda: partial(il.design, il.Channel("CH-I"), protograph="2x4", workers=1),
    **{
        f"20 iterations of {name}, n = {n}": partial(_fixed_iterations, n, DECODERS[name])
        for name in DECODERS
        for n in (576, 8000)
    },
    **{
        f"Turbo decoding on {taps}": partial(
            _decoding, 8000, taps, 256, iterations=20, inner=4, early_stop=False
        )
        for taps in ("CH-II", "CH-III")
    },
    **{
        f"Early stop, {name}, n = {n}, channel {taps}": partial(
            _simulating, n, taps, ebn0, frames, **DECODERS[name]
        )
        for name, n, taps, ebn0, frames in (
            ("flooding sum-product", 576, "1", 2.5, 30_000),
            ("min-sum in 16 bits", 576, "1", 2.5, 150_000),
            ("flooding sum-product", 2000, "1", 2.0, 6000),
            ("min-sum in 8 bits", 2000, "1", 1.71, 30_000),
            ("flooding sum-product", 2000, "CH-II", 3.7, 3000),
            ("min-sum in 8 bits", 2000, "CH-II", 3.27, 3000),
        )
    },
    "A window on CH-I": partial(_simulating, 2000, "CH-I", 2.6, 64, schedule="layered", window=8, inner=2),
    "A short window in 8 bits": partial(_simulating, 200, "1", 3, 8192, window=8, bits=8, **MIN_SUM),
    "A window that some frames fail": partial(_simulating, 400, "1", 2, 1024, schedule="layered", window=8),
    "Decoding 600,000 bits": partial(_simulating, 600_000, "1", 2, 32, **DECODERS["min-sum in 16 bits"]),
    "Constructing (3,6)": lambda: partial(il.construct, REGULAR, 50_000),
    "Constructing an irregular code": lambda: partial(il.construct, IRREGULAR, 50_000),
    "Constructing and encoding a chain": lambda: lambda: il.Encoder(il.construct(CHAIN, 2000)),
    "Reading an alist": _reading,
    "Planning a study": _planning,
    "A study with a store": lambda: _study(
        {"simulate": {"code": _code(REGULAR, 576), "channel": "1", "ebn0": "1:2.5:0.1"}}, store=True
    ),
    "The report": partial(_command, "reproduce", "--out", _FOLDER.name),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    prepared = functools.lru_cache(maxsize=1)(lambda name: WORK[name]())
    for line in sys.stdin:
        with contextlib.redirect_stdout(io.StringIO()):
            work, started = prepared(line.strip()), time.process_time()
            work()
        print(time.process_time() - started, flush=True)
