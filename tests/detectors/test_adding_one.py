"""A user's class gets its thresholds, its simulation and its store keys."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import isildpc as il
from tests.detectors.toy import Deaf, LogMap, MaxLog

CHANNEL, LOSS = il.Channel([1]), 20 * math.log10(2)
MINE = """
import isildpc as il
from tuning import SCALE

class Slicer(il.Detector):
    def equalise(self, samples, priors, sigma):
        return SCALE * samples / sigma**2
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's folder, with a detector whose import leaves a mark."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("mine.py").write_text(MINE + "open('imported', 'w').close()")
    Path("tuning.py").write_text("SCALE = 2")
    il.write_code(il.construct(il.Regular(3, 6), 96), "code.npz")
    yield
    forget()


def forget():
    for name in "mine", "tuning":
        sys.modules.pop(name, None)


def study_of(name):
    Path("s.toml").write_text(
        f'[[simulate]]\nchannel = "1"\ncode = "code.npz"\nebn0 = 2\nmax_frames = 16\ndetector = "{name}"'
    )
    return "s.toml"


@pytest.mark.parametrize(
    ("ensemble", "kind", "note"),
    [
        (il.Regular(3, 6), "bp", ""),
        (il.Regular(3, 6).coupled(2), "coupled", ""),
        (il.Regular(2, 5), "bp", "stability"),
    ],
)
def test_its_thresholds_and_its_stability_limit(ensemble, kind, note):
    usual, deaf = (il.thresholds(ensemble, CHANNEL, detector=name, precision=0.02) for name in (None, Deaf))
    assert getattr(deaf, kind).value == pytest.approx(getattr(usual, kind).value + LOSS, abs=0.04)
    assert note in getattr(deaf, kind).note and deaf.detector["name"] == "tests.detectors.toy:Deaf"
    assert deaf.receiver.value == pytest.approx(usual.sir.value + LOSS, abs=0.04) and deaf.sir == usual.sir


def test_its_simulation():
    code = il.construct(il.Regular(3, 6), 200)
    usual, deaf = (
        il.simulate(code, CHANNEL, ebn0=ebn0, receiver=il.Receiver(detector=name), max_errors=300).points[0]
        for name, ebn0 in ((None, 1.5), (Deaf, 1.5 + LOSS))
    )
    assert usual.fer_interval[0] < deaf.fer_interval[1] and deaf.fer_interval[0] < usual.fer_interval[1]


def test_its_store_keys(tmp_path):
    grid = {"channel": "1", "detector": ["bcjr", Deaf]}
    study = {
        "threshold": grid | {"code": "3,6", "only": "bp", "precision": 0.05},
        "simulate": grid | {"code": il.construct(il.Regular(3, 6), 96), "ebn0": 3, "max_frames": 16},
    }
    il.sweep(study, tmp_path / "r.db", workers=1)
    rows = il.read_results(tmp_path / "r.db").rows
    assert sorted(row["detector"] for row in rows) == ["bcjr"] * 2 + ["tests.detectors.toy:Deaf"] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "channel",
    [il.Channel("EPR4"), il.Channel("1,0.5", pam=4), il.Channel("PR4", precoder_delay=2), il.Channel([-1])],
    ids=repr,
)
def test_a_bcjr_in_numpy_gives_the_llrs_of_ours(channel):
    random = np.random.default_rng(0)
    priors = random.normal(0, 1, (19, 700))
    samples = il.transmit(random.integers(0, 2, priors.shape), channel, sigma=0.6, tail=True)
    ours, own = (
        il.equalise(samples, channel, sigma=0.6, priors=priors, tail=True, detector=name)
        for name in (None, LogMap)
    )
    inside = slice(80, -80) if channel.precoder else slice(None)  # only ours knows the precoder's first state
    assert own[:, inside] == pytest.approx(ours[:, inside], abs=2e-3)
    il.check_detector(MaxLog, channel)


def changing_its_input(llrs, samples, priors):
    samples *= 2
    return llrs


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda llrs, samples, priors: -llrs, "sign is wrong"),
        (lambda llrs, samples, priors: llrs + priors, "posterior"),
        (lambda llrs, samples, priors: np.roll(llrs, 1, axis=1), "1 symbol late"),
        (lambda llrs, samples, priors: np.roll(llrs, -3, axis=1), "3 symbols early"),
        (lambda llrs, samples, priors: np.where(np.abs(priors) > 20, np.nan, llrs), "NaN"),
        (changing_its_input, "changed its input, the samples"),
        (lambda llrs, samples, priors: llrs[:, 1:], "shape"),
        (lambda llrs, samples, priors: llrs / 20, "scale"),
        (lambda llrs, samples, priors: llrs * len(llrs) / 16, "other rows"),
        (lambda llrs, samples, priors: llrs + np.random.default_rng().random(llrs.shape), "second time"),
        (lambda llrs, samples, priors: llrs[::-1] * 0 + 1, "next to nothing"),
        (lambda llrs, samples, priors: llrs[99], r"test_adding_one.py, line \d+: IndexError"),
    ],
)
def test_the_check_names_each_fault_and_no_other(spoil, fault):
    class Broken(MaxLog):
        def equalise(self, samples, priors, sigma):
            return spoil(super().equalise(samples, priors, sigma), samples, priors)

    with pytest.raises(il.InputError, match=fault) as raised:
        il.check_detector(Broken)
    others = {"sign is", "posterior", "shifted", "NaN", "its input", "scale"}
    assert sum(word in str(raised.value) for word in others) <= 1


def test_a_fault_is_told_in_use_too():
    class Unaware(Deaf):
        pass

    with pytest.warns(UserWarning, match="precoded .1.: Its LLRs say next to nothing"):
        il.equalise(np.ones(9), il.Channel([1], precoder=True), sigma=1, detector=Unaware)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("no_such_module:X", "No module named"),
        ("math:pi", "subclass of isildpc.Detector"),
        (il.Detector, "that has `equalise`"),
        (Deaf(CHANNEL), "subclass"),
        ("bjcr", "Did you mean 'bcjr'"),
    ],
    ids=range(5),
)
def test_what_is_no_detector(choice, cause):
    with pytest.raises(il.InputError, match=cause):
        il.Receiver(detector=choice)


def test_a_study_imports_only_what_the_command_line_names(cli, mine):
    refused = cli("sweep", study_of("mine:Slicer"))
    assert refused.status == 2 and "--detector" in refused.err and not Path("imported").exists()
    assert cli("sweep", "s.toml", "--detector", "mine:Slicer").status == 0
    Path("imported").unlink(), forget()
    assert "detector=mine:slicer #" in cli("results", "s.db").out.lower() and not Path("imported").exists()


def test_an_entry_point_needs_no_flag(cli, mine, monkeypatch):
    (record := Path("mine-1.0.dist-info")).mkdir()
    (record / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[isildpc.detectors]\nslicer = mine:Slicer\n")
    monkeypatch.syspath_prepend(Path.cwd())
    assert cli("sweep", study_of("slicer"), "--json").json["results"][0]["detector"] == "slicer"


def test_a_changed_detector_does_not_reuse_results(cli, mine, computed):
    def frames_run():
        computed.clear(), forget()
        assert cli("sweep", study_of("mine:Slicer"), "--detector", "mine:Slicer").status == 0
        return sum(batch.frames for batch in computed)

    assert (frames_run(), frames_run()) == (16, 0)
    Path("tuning.py").write_text("SCALE = 1.9")
    assert (frames_run(), frames_run()) == (16, 0)
    Path("mine.py").write_text(MINE.replace("SCALE * samples", "1.1 * SCALE * samples"))
    assert frames_run() == 16 and len({row["settings"] for row in il.read_results("s.db").rows}) == 3


def test_classes_of_one_name_differ_by_what_they_hold():
    def made(scale):
        class Scaled(il.Detector):
            def equalise(self, samples, priors, sigma):
                return scale * samples / sigma**2

        return Scaled

    assert il.Receiver(detector=made(2)) == il.Receiver(detector=made(2)) != il.Receiver(detector=made(1))
    assert [il.equalise([1], CHANNEL, sigma=1, detector=made(by))[0] for by in (2, 1)] == pytest.approx(
        [2, 1]
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [("[2]", "[3]"), ("* 1.0", "* 1.5"), ("by=1", "by=2"), ("return 4", "return 5"), ("'a': 1", "'a': 2")],
)
def test_a_class_without_a_file_is_known_by_all_that_it_reaches(old, new):
    cell = """
GAINS, TABLE = [2], {'a': 1}
def helper(values, *, by=1):
    return values * 1.0 * by
class Mine(il.Detector):
    @property
    def four(self):
        return 4
    def equalise(self, samples, priors, sigma):
        return [helper(row) * GAINS[0] * TABLE['a'] / self.four for row in samples]
"""

    def receiver(text):
        exec(text, notebook := {"il": il, "__name__": "__main__"})
        return il.Receiver(detector=notebook["Mine"])

    assert receiver(cell) == receiver(cell) != receiver(cell.replace(old, new))


def test_it_travels_to_a_process_that_cannot_import_it(mine):
    packed = pickle.dumps(il.Receiver(detector="mine:Slicer"))
    Path("mine.py").unlink(), Path("tuning.py").unlink()
    script = (
        "import pickle, sys, isildpc as il; name = pickle.load(sys.stdin.buffer).detector; "
        "print(name, name.kind(il.Channel([1])).equalise(3, 0, 1))"
    )
    done = subprocess.run([sys.executable, "-c", script], input=packed, capture_output=True)
    assert done.stdout.split() == [b"mine:Slicer", b"6.0"], done.stderr


@pytest.mark.verify
def test_the_waterfall_of_max_log_lies_at_its_threshold():
    """At half this length, the exact BCJR too loses 6% of its frames 0.1 dB above its threshold."""
    channel, code = il.Channel("EPR4"), il.construct(il.Regular(3, 6), 120_000, method="random")
    exact, own = (
        il.thresholds(code.ensemble, channel, only="bp", detector=name).bp for name in (None, MaxLog)
    )
    receiver = il.Receiver(detector=MaxLog, schedule="layered", iterations=150, inner=3)
    points = own.value - 0.1, own.value + 0.1
    below, above = il.simulate(code, channel, ebn0=points, receiver=receiver, max_frames=16).points
    print(exact.value, own.value, below.frame_errors, above.frame_errors)
    assert own.converged and exact.value < own.value and below.frame_errors >= 14 and above.frame_errors <= 2
