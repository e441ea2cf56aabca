"""`margin`: its rows, the laws that they keep, its page, and its place in studies."""

import csv
import html
import math
from pathlib import Path

import pytest

import isildpc as il
from tests.margins.links import far_end, write_link, write_touchstone
from tests.reference import REFERENCE
from tests.reports.browser import inks, opened_offline

ODD_NAME = "<b>$x$ & =1+1 \"'.s2p"


@pytest.fixture
def example(public_files):
    def files(kind):
        return sorted(public_files.glob(f"channel/example2_{kind}*.s4p"))

    levels = {"swing": "800mV", "next_swing": 1.2, "noise_density": 5.2e-8, "tx_snr": 27}
    return il.read_link(files("THRU")[0], fext=files("FEXT"), next=files("NEXT"), **levels)


def test_the_reference_baselines(example):
    wanted = REFERENCE["margin"]
    for case, bit_rate, pam in ("pam2_25G", "25G", 2), ("pam4_50G", "50G", 4):
        schemes = il.margin(example, bit_rate, pam=pam).schemes
        for scheme in schemes:
            assert scheme.margin_db == pytest.approx(wanted[case][scheme.name], abs=wanted["tolerance"])
    assert {"signal": schemes[0].signal} | schemes[0].noise == pytest.approx(
        wanted["pam4_25GBd_volts"], rel=1e-3
    )


@pytest.mark.verify
@pytest.mark.parametrize(("case", "bit_rate", "pam"), [("pam2_25G", "25G", 2), ("pam4_50G", "50G", 4)])
def test_the_reference_threshold_and_limit(example, case, bit_rate, pam):
    wanted, tolerance = REFERENCE["margin"][case], REFERENCE["margin"]["tolerance_sampled"]
    receiver = il.Receiver(detector_memory=wanted["detector_memory"])
    *_, code, limit = il.margin(example, bit_rate, il.Regular(4, 40), pam=pam, receiver=receiver).schemes
    assert [code.margin_db, limit.margin_db] == pytest.approx(
        [wanted["threshold"], wanted["limit"]], abs=tolerance
    )


def test_all_voltages_times_ten_change_nothing(link, margins):
    larger = "--swing", 8, "--next-swing", "12V", "--noise-density", 5.2e-6
    assert margins(link, *larger, "--jitter", 0.03) == pytest.approx(
        margins(link, "--jitter", 0.03), abs=1e-7
    )


@pytest.mark.parametrize(
    "more", ["--noise-density 6e-8", "--tx-snr 26.9", "--jitter 0.001", "--fext fext.s2p", "--next-swing 1.3"]
)
def test_more_noise_lowers_every_margin(link, margins, more):
    before, after = margins(link), margins(link, *more.split())
    assert all(after[name] < before[name] for name in before)


def test_noise_that_has_risen_by_the_margin_leaves_none(link, margins):
    rise = margins(link)["rs544"]
    swings = [
        word
        for name, volts in (("fext", 0.8), ("next", 1.2))
        for word in (f"--{name}-swing", volts * 10 ** (rise / 20))
    ]
    risen = margins(link, *swings, "--noise-density", 5.2e-8 * 10 ** (rise / 10), "--tx-snr", 27 - rise)
    assert risen["rs544"] == pytest.approx(0, abs=1e-6)


def test_a_noise_costs_what_leaving_it_out_gains(link, tmp_path):
    whole = il.margin(link, "50G", pam=4)
    costs = {noise.aggressor or noise.name: noise.cost_db for noise in whole.noises}
    for name, keys in ("transmitter", {"tx_snr": None}), ("NEXT next.s2p", {"next": None}):
        without = il.margin(write_link(tmp_path, "less.toml", **keys), "50G", pam=4)
        assert without.schemes[2].margin_db - whole.schemes[2].margin_db == pytest.approx(costs[name])
    assert whole.to_dict()["costliest"] == max(["receiver", "crosstalk", "transmitter"], key=costs.get)


def test_a_link_that_cannot_work_has_negative_margins(tmp_path):
    link = write_link(tmp_path, loss=4, noise_density=1e-4)
    assert all(-200 < scheme.margin_db < -10 for scheme in il.margin(link, "50G", pam=4).schemes)


def test_without_isi_the_rows_are_those_of_awgn(link, cli):
    """The transmitter's noise passes through the line with the signal, so alone it leaves a flat channel."""
    cli("construct", "--code", "3,6", "--n", 48, "--out", "code.npz")
    flags = "--code", "3,6", "--code", "code.npz", "--iterations", 10, "--target-ber", 1e-3, "--store", "s.db"
    command = "margin", "--channel", "thru0.6.s2p", "--tx-snr", 20, "--bit-rate", "10G", *flags, "--json"
    *baselines, ensemble, code, limit = cli(*command).json["schemes"]
    assert [row["basis"] for row in (*baselines, ensemble, code, limit)] == ["dfe"] * 3 + [
        "threshold",
        "floor",
        "sir",
    ]
    # At rate 1/2, Eb/N0 is the SNR. The threshold of (3,6) is 1.10 dB, and the limit 0.187 dB.
    assert [ensemble["margin_db"], limit["margin_db"]] == pytest.approx([18.9, 19.81], abs=0.025)
    assert (code["baud"], code["latency"]) == pytest.approx((20e9, 24 / 10e9)) and ensemble["latency"] is None
    assert code["gain_db"] == pytest.approx(code["margin_db"] - baselines[2]["margin_db"])
    receiver, ebn0 = il.Receiver(iterations=10), 20 - code["margin_db"]
    counted = il.simulate(
        il.read_code("code.npz"), il.Channel("1"), ebn0=ebn0, receiver=receiver, max_errors=1000
    )
    assert counted.points[0].ber == pytest.approx(1e-3, rel=0.25) and 0 < code["error"] < 0.3
    assert cli(*command).json["schemes"] == [*baselines, ensemble, code, limit]
    stored = {row["code"]: row["value"] for row in il.read_results("s.db").where(kind="margin").rows}
    assert len(stored) == 6 and stored["code.npz"] == code["margin_db"]


def test_an_outer_code_asks_less_of_the_inner_one_and_needs_an_interleaver(link):
    flat, code = il.read_link("thru0.6.s2p", tx_snr=20), il.construct(il.Regular(3, 6), 200)
    receiver = il.Receiver(iterations=10)
    *_, scheme, limit = il.margin(flat, "10G", {"mine": code}, outer="KP4", receiver=receiver).schemes
    assert scheme.name == "mine + rs544" and scheme.rate == limit.rate == pytest.approx(514 / 544 / 2)
    counted = il.simulate(
        code, il.Channel("1"), ebn0=20 - scheme.margin_db, receiver=receiver, max_errors=600
    )
    assert counted.points[0].ber == pytest.approx(2.262e-4, rel=0.3)
    assert 3 <= scheme.depth <= 10 and scheme.latency == pytest.approx(scheme.depth * 5140 / 10e9)


def test_a_floor_whose_time_is_up_says_so(link):
    code = il.construct(il.Regular(3, 6), 200)
    scheme = il.margin(il.read_link("thru0.6.s2p", tx_snr=20), "10G", code, max_time=0).schemes[3]
    assert not scheme.converged and math.isnan(scheme.margin_db) and scheme.note


def test_ctrl_c_keeps_the_baselines(link):
    def interrupt(stage, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        il.margin(
            il.read_link("thru0.6.s2p", tx_snr=20), "10G", il.Regular(3, 6), progress=interrupt, workers=1
        )
    assert caught.value.result.stopped == "interrupted" and caught.value.result.schemes[2].margin_db > 0


def test_a_study_takes_a_folder_of_links(link, cli, tmp_path, margins):
    for name, loss in ("a.toml", 0.4), ("b.toml", 0.8):
        write_link(tmp_path / "links", name, loss)
    study = tmp_path / "links" / "study.toml"
    study.write_text('[[margin]]\nchannel = "."\nbit_rate = "50G"\npam = 4\ntarget_ber = [1e-15, 1e-12]\n')
    rows = cli("sweep", study, "--json", "--out", "margins.png").json["results"]
    assert [row["channel"] for row in rows] == ["a.toml"] * 6 + ["b.toml"] * 6
    assert {row["code"]: row["value"] for row in rows[6:9]} == margins("links/b.toml")
    assert "over KP4" in cli("results", "links/study.db").out
    by_pattern = il.sweep({"margin": {"channel": "links/*.toml", "bit_rate": 50e9, "pam": 4}}).rows
    assert [row["value"] for row in by_pattern] == [row["value"] for row in rows[:3] + rows[6:9]]


def odd_page(cli, *flags):
    write_touchstone(ODD_NAME, far_end)
    Path("link.toml").rename(name := "=<i>.toml")
    outputs = "--out", "margin.html", "--out", "margin.csv", "--out", "margin.tex"
    done = cli(
        "margin", "--channel", name, "--fext", ODD_NAME, "--bit-rate", "50G", *flags, *outputs, "--json"
    )
    return done.json, Path("margin.html").absolute()


def test_names_stay_text_and_folders_stay_home(link, cli, tmp_path):
    text = odd_page(cli, "--pam", 4)[1].read_text()
    assert "<b>" not in text and "<i>" not in text and html.escape("=<i>.toml") in text
    assert tmp_path.name not in text and "not IEEE 802.3" in text
    assert {row["link_name"] for row in csv.DictReader(Path("margin.csv").read_text().splitlines())} == {
        "'=<i>.toml"
    }


@pytest.mark.verify
def test_the_comparisons_and_their_page_in_a_browser(link, cli):
    flags = "--pam", 4, "--code", "4,40", "--detector-memory", 1, "--precision", 0.05
    found, page = odd_page(cli, *flags, "--compare", "all", "--rates", "0.8,0.9")
    for schemes in found["schemes"], *found["comparisons"].values():
        limits = {(one["pam"], one["rate"]): one for one in schemes if one["basis"] == "sir"}
        for one in (one for one in schemes if one["basis"] == "threshold"):
            assert one["converged"] and one["margin_db"] < limits[one["pam"], one["rate"]]["margin_db"]
    by_states = found["comparisons"]["states"]
    assert [one["states"] for one in by_states] == [1, 4, 16, 64, None]
    assert by_states[0]["margin_db"] < by_states[1]["margin_db"] == found["schemes"][3]["margin_db"]
    assert [one["states"] for one in found["comparisons"]["pam"] if one["states"]] == [4, 4]
    with opened_offline(page) as browser:
        assert len(inks(browser)) == 4 and min(inks(browser)) > 1000
        assert browser.find_elements("css selector", "b, i, script") == []
        text = browser.find_element("tag name", "main").text
        assert ODD_NAME in text and f"{found['schemes'][2]['margin_db']:.2f}" in text


@pytest.mark.verify
@pytest.mark.parametrize("keys", [{}, {"tx_snr": None, "noise_density": None}, {"loss": 1.6, "jitter": 0.05}])
def test_a_margin_is_the_links_esn0_less_that_of_the_threshold(tmp_path, cli, keys):
    link = write_link(tmp_path, **keys)
    flags = "--channel", link, "--bit-rate", "25G", "--code", "4,32", "--json"
    sampling = "--detector-memory", 2, "--precision", 0.05
    *_, kp4, code, limit = cli("margin", *flags, *sampling).json["schemes"]
    needed = cli("threshold", *flags, *sampling, "--only", "bp").json["thresholds"]["bp"]["esn0"]
    assert code["margin_db"] == pytest.approx(cli("inspect", *flags).json["esn0"] - needed)
    assert kp4["margin_db"] < code["margin_db"] < limit["margin_db"]
