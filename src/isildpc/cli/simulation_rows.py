"""What `simulate` shows while it runs: a header, then a live row for each point."""

import shutil
import sys
import time
from typing import TextIO

from isildpc.channels.channel import channel_label, noise_model
from isildpc.link.receiver import detection_of, resolved
from isildpc.simulation.counts import NO_ERRORS_NOTE, Counts, Limits, bit_rate_text, rate_text
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.results import ErrorRates, Simulation, error_rates

REFRESH_SECONDS = 0.2

_HEADINGS = {"ebn0": "Eb/N0", "esn0": "Es/N0", "sigma": "sigma", "epsilon": "epsilon"}
_COUNTS = {"frames": 8, "errors": 6, "FER (95%)": 27, "bit errors": 10, "BER (95%)": 27, "undet.": 6}
_COSTS = {"raw BER": 8, "iter.": 5, "Mbit/s": 6, "stopped": 10}


class LiveTable:
    """Finished rows go to `stream`. The row under way is redrawn on standard error, if that is a terminal."""

    def __init__(self, experiment: Experiment, stream: TextIO | None, live: bool) -> None:
        self._experiment, self._stream, self._live = experiment, stream, live and sys.stderr.isatty()
        levels = noise_model(experiment.channel).quantities
        self._widths = {_HEADINGS[name]: 7 for name in levels} | _COUNTS | _COSTS
        self._drawn = 0.0

    def header(self, limits: Limits, seed: int, workers: object) -> None:
        experiment = self._experiment
        code, channel = experiment.code, experiment.channel
        sent = f", {code.n - len(code.punctured):,} sent" if len(code.punctured) else ""
        words = "random messages, encoded; errors are counted on the k message bits"
        if experiment.coset:
            words = "a random coset, not encoded: k is taken as n - m, and errors are counted on all n bits"
        taps = f", taps {' '.join(f'{tap:g}' for tap in channel.taps)}" if len(channel.taps) <= 11 else ""
        time_limit = "" if limits.max_time is None else f" or {limits.max_time:g} s"
        settings = {
            "Code": f"n = {code.n:,}{sent}, k = {experiment.k:,}, rate {experiment.rate:.4f}"
            + (f", from the {code.ensemble}" if code.ensemble else "")
            + f" (#{experiment.identity['code'][:6]})",
            "Channel": f"{channel_label(channel)}{taps}"
            + (", interleaved" if experiment.interleave else ", no interleaver"),
            "Detector": detection_of(experiment.receiver).on(channel),
            "Receiver": resolved(experiment.receiver, channel),
            "Words": words,
            "Limits": f"{limits.max_errors:,} frame errors or {limits.max_frames:,} frames{time_limit}",
            "Seed": f"{seed} (workers: {workers})",
        }
        if (code.lift or 1) > 1 and channel.memory and not experiment.interleave:
            settings["Note"] = "circulants and the trellis form short cycles; try --interleave"
        self._print("".join(f"{name:<10}{value}\n" for name, value in settings.items()))
        self._print(self._aligned(list(self._widths)))

    def update(self, point: float, counts: Counts) -> None:
        if self._live and time.monotonic() > self._drawn + REFRESH_SECONDS:
            line = self._row(error_rates(self._experiment, point, counts, "running"))
            width = shutil.get_terminal_size().columns - 1  # a line that wrapped could not be drawn over
            print(f"\r{line[:width]}\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = time.monotonic()

    def finish(self, rates: ErrorRates) -> None:
        if self._live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._print(self._row(rates))

    def footer(self, result: Simulation) -> None:
        if any(not rates.bit_errors for rates in result.points):
            self._print(f"\n{NO_ERRORS_NOTE}")
        if result.required is not None:
            self._print(f"\n{result.required}")

    def _row(self, rates: ErrorRates) -> str:
        bits = rates.frames * self._experiment.sizes.counted_bits
        cells = [f"{rates.epsilon:g}"] if rates.ebn0 is None else [f"{rates.ebn0:g}", f"{rates.esn0:.2f}"]
        cells += [] if rates.sigma is None else [f"{rates.sigma:.4g}"]
        cells += [str(rates.frames), str(rates.frame_errors), rate_text(rates.fer, rates.fer_interval)]
        cells += [str(rates.bit_errors), bit_rate_text(rates.ber, rates.ber_interval, bits)]
        cells += [str(rates.undetected), "" if rates.raw_ber is None else f"{rates.raw_ber:.2e}"]
        cells += [f"{rates.iterations:.1f}", f"{rates.throughput / 1e6:.3g}", rates.stopped]
        return self._aligned(cells)

    def _aligned(self, cells: list[str]) -> str:
        return "  ".join(cell.rjust(width) for cell, width in zip(cells, self._widths.values(), strict=True))

    def _print(self, line: str) -> None:
        if self._stream is not None:
            print(line, file=self._stream, flush=True)
