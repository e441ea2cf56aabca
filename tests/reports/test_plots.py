import csv
import io
import json
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import isildpc as il
from tests.reference import REFERENCE

CODE, DICODE = il.Regular(3, 6), il.Channel("CH-I", "erasure")
LIMITS = REFERENCE["erasure"]["CH-I"]
ODD_NAMES = ["=<b>x</b>", r"$\frac{a_b$", "_hidden", "a $x$ b"]


def texts_drawn(plot):
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot.axes.figure.savefig(buffer, format="svg")
    texts = ElementTree.fromstring(buffer.getvalue()).iter("{http://www.w3.org/2000/svg}text")
    return [(text.text or "").strip() for text in texts]


def test_transfer_draws_on_the_callers_axes():
    axes = Figure().add_subplot()
    plot = il.plot_transfer([DICODE, DICODE, il.Channel("EPR4")], delta=0.5, axes=axes)
    assert plot.axes is axes
    assert list(plot.curves) == ["CH-I", "CH-I (2)", "EPR4"]
    epsilon, g = axes.lines[0].get_data()
    assert g == pytest.approx(4 * epsilon**2 / (0.5 * epsilon + 1.5) ** 2, abs=1e-13)
    assert "not certain" in plot.notes[0]


def test_names_stay_text_in_pictures_and_data(tmp_path):
    plot = il.plot_transfer([il.Channel([1, 2], name=name) for name in ODD_NAMES])
    assert set(ODD_NAMES) <= set(texts_drawn(plot))
    assert "<b>" not in plot._repr_html_()
    plot.save(tmp_path / "data.csv")
    assert list(csv.reader((tmp_path / "data.csv").read_text().splitlines()))[1][0] == "'=<b>x</b>"
    titled = il.plot_exit(CODE, il.Channel([1, -1], "erasure", name="a $x$ b"), 0.5)
    assert any("a $x$ b" in text for text in texts_drawn(titled))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_picture_formats(tmp_path, suffix, start):
    il.plot_transfer(DICODE).save(tmp_path / f"figure.{suffix}")
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


def test_gexit_shades_the_rate_and_chains_saturate(tmp_path):
    plot = il.plot_gexit(CODE.coupled(spread=(2, 1)), DICODE, lengths=[4, 8, 24])
    h, g = plot.axes.collections[0].get_paths()[0].vertices.T
    assert abs(h @ np.roll(g, 1) - g @ np.roll(h, 1)) / 2 == pytest.approx(CODE.rate, abs=1e-3)
    plot.save(tmp_path / "data.json")
    falls = json.loads((tmp_path / "data.json").read_text())["bp_entropies"]
    assert falls["L = 4"] > falls["L = 8"] > falls["L = 24"] > falls["uncoupled"]
    assert falls["L = 24"] / LIMITS["h_max"] == pytest.approx(LIMITS["map"][0], abs=1e-3)


def test_exit_trajectory_runs_between_the_curves():
    plot = il.plot_exit(CODE, DICODE, 0.56, inner=200)
    detector, code, steps = (tuple(columns.values()) for columns in plot.curves.values())
    assert plot.facts["decoded"]
    assert steps[1] == pytest.approx(np.interp(steps[0], detector[0][::-1], detector[1][::-1]), abs=1e-3)
    reached = np.interp(steps[0][1:4], code[0][::-1], code[1][::-1])
    assert reached == pytest.approx(steps[1][:3], abs=1e-3)
    assert not il.plot_exit(CODE, DICODE, 0.58).facts["decoded"]


def test_the_default_wave_decodes_from_the_ends_where_the_uncoupled_code_fails():
    plot = il.plot_wave(CODE.coupled(memory=2), DICODE)
    assert plot.facts["decoded"]
    assert plot.facts["epsilon"] > LIMITS["bp"][0]
    profile = plot.axes.images[0].get_array()
    halfway = profile[len(profile) // 2]
    assert halfway[0] < 1e-6 and halfway[-1] < 1e-6 and halfway[len(halfway) // 2] > 0.1


@pytest.mark.parametrize("name", ["CH-I", "CH-II", "CH-III"])
@pytest.mark.parametrize("noise", ["erasure", pytest.param("awgn", marks=pytest.mark.verify)])
def test_the_area_and_the_bethe_entropy_give_one_map_bound(name, noise):
    channel = il.Channel(name, noise)
    by_area = il.plot_gexit(CODE, channel).facts["thresholds"]["map"]
    by_entropy = il.thresholds(CODE, channel, only="map").map
    allowed = 1e-6 if noise == "erasure" else by_area["error"] + by_entropy.error
    assert by_area["value"] == pytest.approx(by_entropy.value, abs=allowed)
