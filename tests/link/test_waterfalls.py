"""Long codes stop failing where evolution says they will, with every kind of detector."""

import functools

import pytest

import isildpc as il
from benchmarks.links import line
from tests.reference import REFERENCE

pytestmark = pytest.mark.verify
FTN, CH_II, CH_III = il.Channel("ftn:0.7,0.3"), il.Channel("CH-II"), il.Channel("CH-III")
long_code = functools.cache(lambda ensemble: il.construct(ensemble, 120_000))


def assert_waterfall_within(margin, ensemble, channel, **choice):
    bp = il.thresholds(ensemble, channel, only="bp", **choice).bp.value
    receiver = il.Receiver(schedule="layered", iterations=200, **choice)
    below, above = il.simulate(
        long_code(ensemble), channel, ebn0=[bp - margin, bp + margin], receiver=receiver, max_frames=16
    ).points
    print(channel.name, choice, f"{bp:.3f}", below.frame_errors, above.frame_errors)
    assert below.fer > 0.5 > above.fer
    return bp


@pytest.mark.parametrize(
    ("channel", "choice"),
    [
        *((channel, {"detector_memory": 0}) for channel in (CH_II, CH_III, line(200))),
        *((channel, {"detector": "lmmse"}) for channel in (CH_II, CH_III, FTN)),
        (CH_III, {"detector_memory": 1}),
        (CH_III, {"detector_memory": 2}),
        (FTN, {"detector_memory": 2}),
        (line(200), {}),
        (il.Channel("lorentzian:2.5", noise_filter="1,0.4"), {"detector_memory": 1}),
        (CH_II, {"turbo": False}),
        (il.Channel("EPR4", precoder_delay=2), {}),
        (il.Channel("1,1", pam=4), {}),
    ],
    ids=lambda value: getattr(value, "name", str(value)),
)
def test_the_waterfall_is_at_the_threshold(channel, choice):
    assert_waterfall_within(0.2 if channel == CH_III else 0.1, il.Regular(3, 6), channel, **choice)


def test_a_real_code_decodes_well_below_the_published_lmmse_threshold():
    bp = assert_waterfall_within(0.2, il.Regular(5, 10), CH_III, detector="lmmse")
    assert bp + 0.2 < REFERENCE["links"]["published_lmmse"]["bp"]["CH-III"] - 0.5


@pytest.mark.parametrize("memory", [1, 2])
def test_pam_4_on_the_backplane(public_files, memory):
    channel = il.read_channel(public_files / "channel/example2_THRU.s4p", baud="25G", pam=4)
    assert_waterfall_within(0.1, il.Regular(3, 18), channel, detector_memory=memory)
