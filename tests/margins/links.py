"""Lines and aggressors in closed form, and their files. Frequencies are in GHz."""

import json

import numpy as np

LEVELS = {"swing": 0.8, "next_swing": 1.2, "noise_density": 5.2e-8, "tx_snr": 27}


def line(f, loss=0.6):
    echo = 1 + 0.08 * np.exp(-2j * np.pi * f * 0.4)
    return 0.9 * np.exp(-loss * np.sqrt(1j * f) - 0.05 * loss * f - 2j * np.pi * f * 1.5) * echo


def far_end(f):
    return 0.004j * f * line(f)


def near_end(f):
    return 0.006 * (1j * f / 6) / (1 + 1j * f / 6) * (1 + 0.7 * np.exp(-2j * np.pi * f * 0.9))


def write_touchstone(path, response, last=80):
    f = np.linspace(0, last, 20 * last + 1)
    s21, zero = response(f) + 0j, np.zeros_like(f)
    columns = [f, zero, zero, s21.real, s21.imag, s21.real, s21.imag, zero, zero]
    np.savetxt(path, np.column_stack(columns), header="GHz S RI R 50", fmt="%.9g")
    return path


def write_pulse(path, response, gigabaud, oversampling=32, has_times=True, is_step=False):
    """The response to a symbol of 1 V, half a nanosecond into the record."""
    size = 400 * oversampling
    f = np.fft.rfftfreq(size, 1 / (gigabaud * oversampling))
    impulse = np.fft.irfft(response(f) * np.exp(-1j * np.pi * f - (f / 120) ** 4), size)
    values = np.cumsum(impulse) if is_step else np.convolve(impulse, np.ones(oversampling))[:size]
    times = np.arange(size) / (gigabaud * 1e9 * oversampling)
    np.savetxt(path, np.column_stack([times, values]) if has_times else values, delimiter=",")
    return path


def write_link(folder, name="link.toml", loss=0.6, **keys):
    """A key that is None is left out."""
    folder.mkdir(exist_ok=True)
    write_touchstone(folder / f"thru{loss}.s2p", lambda f: line(f, loss))
    write_touchstone(folder / "fext.s2p", far_end)
    write_touchstone(folder / "next.s2p", near_end)
    files = {"version": 1, "channel": f"thru{loss}.s2p", "fext": ["fext.s2p"], "next": "next.s2p"}
    given = {key: value for key, value in (files | LEVELS | keys).items() if value is not None}
    (folder / name).write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in given.items()))
    return folder / name
