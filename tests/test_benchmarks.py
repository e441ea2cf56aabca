from benchmarks.harness import Ratio, same_error_rate


def test_a_race_counts_only_at_equal_error_rates():
    assert same_error_rate((250, 960), (270, 960)) and not same_error_rate((250, 960), (960, 960))
    assert Ratio("a", (2.0,), at_least=1).met and Ratio("a", (2.0,), at_least=1, void=True).met is None
