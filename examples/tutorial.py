"""From taps to a measured waterfall, in five steps. It writes code.npz and waterfall.png where it is run."""

import numpy as np
from matplotlib.figure import Figure

import isildpc as il

# 1. The channel: any taps, which are scaled to unit energy, and Gaussian noise.
channel = il.Channel([0.3, 0.9, -0.2])

# 2. What infinitely long codes can do on it. No rate-1/2 code with uniform bits passes the SIR.
ensemble = il.Regular(3, 6)
limits = il.thresholds(ensemble, channel, only=["bp", "sir"])
print(f"BP threshold {limits.bp.value:.2f} dB, SIR {limits.sir.value:.2f} dB")

# 3. A finite code from that ensemble. The file also serves the command line: --code code.npz.
code = il.construct(ensemble, 8000, seed=1)
il.write_code(code, "code.npz")
print(f"n = {code.n}, k = {code.k}, girth {code.girth}")

# 4. One frame by hand, 1 dB above the threshold: encode, send, then equalise and decode in a loop.
receiver = il.Receiver(schedule="layered", iterations=60, inner=2)
sigma = (2 * code.rate * 10 ** ((limits.bp.value + 1) / 10)) ** -0.5
message = np.random.default_rng(1).integers(0, 2, code.k)
codeword = il.Encoder(code).encode(message)
samples = il.transmit(codeword, channel, sigma=sigma)
decoded = il.decode(code, samples, channel, sigma=sigma, receiver=receiver)
print(
    "Wrong bits after the equaliser alone:",
    ((il.equalise(samples, channel, sigma=sigma) < 0) != codeword).sum(),
)
print(f"Wrong bits after {decoded.iterations} iterations:", (decoded.messages != message).sum())

# 5. Many frames. The waterfall starts at the threshold, and a longer code makes it steeper.
ebn0 = round(limits.bp.value, 1) + np.arange(-0.1, 0.45, 0.1)
result = il.simulate(code, channel, ebn0=ebn0, receiver=receiver, max_errors=50, max_frames=2000)
for point in result.points:
    low, high = point.fer_interval
    print(
        f"{point.ebn0:.1f} dB: {point.frame_errors} of {point.frames} frames fail ({low:.2g} to {high:.2g})"
    )

figure = Figure(figsize=(5, 3.5), layout="constrained")
axes = figure.add_subplot(yscale="log", xlabel="Eb/N0 (dB)", ylabel="Frame error rate")
axes.plot(ebn0, [point.fer or np.nan for point in result.points], "o-", label=f"n = {code.n}")
axes.fill_between(ebn0, *np.transpose([point.fer_interval for point in result.points]), alpha=0.2)
axes.axvline(limits.bp.value, color="black", linestyle="--", label="BP threshold")
axes.axvline(limits.sir.value, color="black", linestyle=":", label="SIR")
axes.legend()
figure.savefig("waterfall.png", dpi=150)
