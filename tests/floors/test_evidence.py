"""How the samplers' repeats are weighed, on made-up repeats."""

from types import SimpleNamespace

import numpy as np
import pytest

from isildpc.simulation.floors.evidence import Annealing, Descent, Evidence
from isildpc.simulation.floors.findings import Findings
from isildpc.simulation.floors.narrowing import further
from isildpc.simulation.floors.sampling.failures import failures_from

SPREAD = (0.9, 1.0, 1.1, 1.0)
REACHED, UNREACHED = 0.0, -40.0


def failures(*pairs):
    return failures_from([*zip(*pairs, strict=True), *[[1] * len(pairs)] * 4])


def estimate(split, annealed, **more):
    """`split` has pairs of a rate and a log score. It is the same at both levels."""
    levels = [failures(*((rate * factor, score) for rate, score in split)) for factor in SPREAD]
    repeats = [Annealing(-10.0, failures((annealed * factor, REACHED)), 0.0) for factor in SPREAD]
    return Evidence(
        descents=[Descent(6, [4, 6], [one, one]) for one in levels], annealings={5: repeats}, **more
    ).at(5)


def test_what_both_samplers_see_counts_once_and_the_rest_is_added():
    found = estimate([(1e-9, REACHED), (2e-9, UNREACHED)], 1e-9)
    assert found.fer.value == pytest.approx(3e-9, rel=1e-3) and not found.doubt


def test_a_floor_that_splitting_misses_is_added():
    found = estimate([(1e-12, UNREACHED)], 1e-9)
    assert found.fer.value == pytest.approx(1.001e-9, rel=1e-3) and not found.doubt


def test_of_two_that_clash_the_higher_is_shown_as_unsettled():
    found = estimate([(5e-9, REACHED)], 1e-9)
    assert found.fer.value == pytest.approx(5e-9, rel=1e-3) and "splitting finds more" in found.doubt


@pytest.mark.parametrize(("tried", "expected"), [(2e-10, 1e-9), (1.3e-9, 1e-9), (6e-9, 2e-9)])
def test_a_trial_counts_only_if_it_lies_above_the_interval(tried, expected):
    def annealed(*rates):
        return [Annealing(-10.0, failures((rate, REACHED)), 0.0) for rate in rates]

    final = Evidence(annealings={0.3: annealed(*np.multiply(1e-9, SPREAD))})
    final.add_higher_trials(Evidence(annealings={0.1: annealed(1e-3), 0.3: annealed(tried)}))
    assert final.at(0.3).fer.value == pytest.approx(expected)


def test_events_without_room_widen_the_interval():
    found = estimate([(1e-15, UNREACHED)], 1e-9, left_out=0.75)
    assert found.fer.high > 4e-9 and "more kinds" in found.doubt


def test_intervals_cover_skewed_repeats():
    random, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        levels = [failures((rate, UNREACHED)) for rate in random.lognormal(-0.32, 0.8, 8)]
        fer = Evidence(descents=[Descent(6, [4, 6], [one, one]) for one in levels]).at(5).fer
        covered += fer.low <= 1 <= fer.high
    assert 0.93 <= covered / 2000 <= 0.99


def test_intervals_cover_the_sum_of_two_skewed_parts():
    random, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        split, annealed = random.lognormal(-0.32, 0.8, (2, 6))
        descents = [Descent(6, [4, 6], [failures((rate, UNREACHED))] * 2) for rate in split]
        repeats = [Annealing(-10.0, failures((rate, REACHED)), 0.0) for rate in annealed]
        fer = Evidence(descents=descents, annealings={5: repeats}).at(5).fer
        covered += fer.low <= 2 <= fer.high
    assert 0.93 <= covered / 2000 <= 0.99


def test_three_deep_repeats_that_agree_by_luck_do_not_make_a_narrow_interval():
    def reach(rate):
        repeats = [Annealing(-10.0, failures((rate * factor, REACHED)), 0.0) for factor in (1.05, 1, 0.95)]
        return Evidence(annealings={5: repeats}).at(5).fer.high / rate

    assert reach(1e-5) < 1.5 < 1.7 < reach(1e-13)


def test_longer_repeats_count_for_more_but_a_high_short_one_still_shows():
    def found(*pairs):
        return (
            Evidence(
                descents=[Descent(6, [4, 6], [failures((rate, UNREACHED))] * 2, care) for rate, care in pairs]
            )
            .at(5)
            .fer
        )

    longer = [(factor, 4) for factor in SPREAD]
    assert found(*longer, *[(0.01, 1)] * 4).value > 0.9
    assert found(*longer, (200, 1)).high > 10


def test_the_rate_does_not_drop_where_a_high_repeat_was_stopped():
    def falling(stop, rate):
        return Descent(stop, [4, 6], [failures((own, UNREACHED)) for own in (rate, rate / 100)])

    evidence = Evidence(descents=[falling(6, 1e-6), *[falling(7, 1e-9)] * 4], has_target=True)
    assert evidence.at(6.001).fer.value / evidence.at(6).fer.value == pytest.approx(1, rel=0.01)


def findings_of(knots, *descents):
    """The descents are added to two that are blind to the floor."""
    blind = Descent(20, [4, 6], [failures((rate, UNREACHED)) for rate in (1e-4, 1e-12)])
    annealings = {knot: [Annealing(-10.0, failures((rate, REACHED)), 0.0)] for knot, rate in knots.items()}
    evidence = Evidence(descents=[blind, blind, *descents], annealings=annealings)
    experiment = SimpleNamespace(sizes=SimpleNamespace(counted_bits=100))
    return Findings(experiment, None, start=4, evidence=evidence)


def test_the_slope_at_the_first_useful_knot_is_not_taken_from_splitting():
    assert findings_of({9.0: 1e-12, 9.5: 1e-12 / 2**5}).doubling_at(9.1) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("lost", [0.0, 1e-22])
def test_a_target_does_not_slip_through_a_knot_that_failed(lost):
    assert findings_of({9.0: 1e-12, 9.1: lost, 10.0: 1e-14}).crossing(1e-13).point == pytest.approx(
        9.5, abs=0.05
    )


def test_a_target_does_not_slip_through_a_jump():
    stopped = Descent(9.2, [9, 10], [failures((rate, UNREACHED)) for rate in (3e-11, 3e-12)])
    found = findings_of({9.0: 1e-14, 10.0: 1e-15}, stopped).crossing(1e-13)
    assert 9.5 < found.point < 9.7 and 0.05 < found.doubling < 0.1


@pytest.mark.parametrize("knots", [{9.0: 1e-12, 10.0: 0.0}, {8.5: 1e-11, 9.0: 1e-12, 10.0: 0.0}])
def test_a_point_past_the_last_failures_of_annealing_is_in_doubt(knots):
    evidence = findings_of(knots).evidence
    assert "no failure beyond 9 dB" in evidence.at(9.5).doubt and not evidence.at(9.0).doubt


def test_two_close_knots_in_the_wrong_order_do_not_send_a_target_to_infinity():
    found = findings_of({6.0: 1e-8, 9.1: 3e-15, 9.3: 4e-15}).crossing(1e-15)
    assert 9.3 < found.point < 9.7


@pytest.mark.parametrize(
    ("care", "spread", "growth", "expected"),
    [(1, 1, 4, (1, 2)), (1, 2, 4, (2, 4)), (1, 4, 4, (4, 4)), (1, 4, 2, (2, 4)), (8, 4, 4, (8, 2))],
)
def test_repeats_get_longer_the_more_they_scatter(care, spread, growth, expected):
    rates = np.exp(spread * np.array([-1.0, 0, 1, 0]))
    assert further([(care, rate) for rate in rates], growth) == expected


@pytest.mark.parametrize(("is_covered", "expected"), [(True, 1e-14), (False, 2e-10)])
def test_a_descent_that_the_events_cover_falls_with_them_beyond_its_end(is_covered, expected):
    levels = [failures((rate, REACHED), (rate / 30, UNREACHED)) for rate in (2e-8, 1e-8)]
    evidence = findings_of({9.0: 1e-8, 12.0: 1e-14}).evidence
    evidence.descents = [Descent(12, [8, 9], levels, is_covered=is_covered)] * 2
    assert expected < evidence.at(12).fer.value < 2 * expected


def test_a_descent_that_ends_before_the_first_knot_falls_with_the_events_from_there():
    levels = [failures((rate, REACHED), (rate / 200, UNREACHED)) for rate in (4e-8, 2e-8)]
    evidence = findings_of({9.0: 1e-8, 12.0: 1e-14}).evidence
    evidence.descents = [Descent(12, [7, 8], levels, is_covered=True)] * 2
    assert 1e-14 < evidence.at(12).fer.value < 1.1e-14


def test_two_descents_settle_a_point_near_their_start_but_no_deep_one():
    falling = Descent(9, [4, 9], [failures((rate, UNREACHED)) for rate in (1e-3, 1e-9)])
    near, deep = (Evidence(descents=[falling] * 2).at(point).fer for point in (5, 8))
    assert near.high / near.value < 2.2 and deep.high / deep.value > 3


def test_an_estimate_follows_the_repeats_that_are_added():
    evidence = Evidence(annealings={5: [Annealing(-10.0, failures((1e-9, REACHED)), 0.0)]})
    assert evidence.at(5).fer.value == pytest.approx(1e-9) and evidence.at(6) is None
    evidence.annealings[5].append(Annealing(-10.0, failures((3e-9, REACHED)), 0.0))
    assert evidence.at(5).fer.value == pytest.approx(2e-9)
    evidence.descents.append(Descent(6, [4, 6], [failures((1e-12, UNREACHED))] * 2))
    assert evidence.at(6).fer.value * 1e12 == pytest.approx(1)
