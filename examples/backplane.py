"""Make up a backplane with two aggressors. It writes three Touchstone files and link.toml where it is run."""

from pathlib import Path

import numpy as np

LINK = """version = 1
channel = "thru.s2p"
fext = ["fext.s2p"]
next = ["next.s2p"]
swing = "800mV"
next_swing = "1.2V"
noise_density = "5.2e-8 V^2/GHz"
tx_snr = "27dB"
jitter = "0.02UI"
"""

f = np.linspace(0, 50, 2501)  # in GHz


def delay(nanoseconds: float) -> np.ndarray:
    return np.exp(-2j * np.pi * f * nanoseconds)


# 3 ns of line with skin effect and dielectric loss, and the echo of a connector.
thru = 0.9 * np.exp(-0.75 * np.sqrt(1j * f) - 0.04 * f) * delay(3) * (1 + 0.1 * delay(0.5))
# Coupling grows with frequency. That to the far end is then attenuated with the signal.
fext = 0.006j * f * thru
near = 0.008j * f / (8 + 1j * f) * (1 + 0.7 * delay(0.9))

for name, s21 in ("thru", thru), ("fext", fext), ("next", near):
    zero = np.zeros_like(f)
    columns = [f, zero, zero, s21.real, s21.imag, s21.real, s21.imag, zero, zero]
    np.savetxt(f"{name}.s2p", np.column_stack(columns), header="GHz S RI R 50", fmt="%.8g")
Path("link.toml").write_text(LINK)
