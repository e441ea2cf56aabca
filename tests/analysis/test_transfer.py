import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy

from isildpc import Channel, InputError, TransferFunction
from isildpc.channels.channel import trellis_of
from tests.reference import REFERENCE

delta, epsilon = sympy.symbols("delta epsilon")
POINTS = [(0.0, 0.3), (0.2, 0.9), (0.5, 0.5), (0.93, 0.71), (1.0, 0.05), (1.0, 1.0)]


def assert_formula_equals_chain(channel):
    g = TransferFunction(channel)
    for point in POINTS:
        assert float(g.formula()(*point)) == pytest.approx(g(*point), abs=1e-12), channel


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("CH-I", 4 * epsilon**2 / (delta * epsilon - delta + 2) ** 2),
        (
            "CH-II",
            4
            * epsilon**3
            * (4 * delta * epsilon - 4 * delta - delta**2 * epsilon + delta**2 + 4)
            / (delta**2 * epsilon**3 - delta**2 * epsilon**2 + 2 * delta * epsilon**2 - 2 * delta + 4) ** 2,
        ),
    ],
)
def test_closed_forms_equal_table_iii_of_the_paper(name, printed):
    assert sympy.cancel(TransferFunction(Channel(name)).formula().sympy() - printed) == 0


def test_ch_iii():
    formula = TransferFunction(Channel("CH-III")).formula()
    for *point, expected in REFERENCE["transfer"]["CH-III"]:
        assert float(formula(*point)) == pytest.approx(expected, abs=REFERENCE["transfer"]["tolerance"])
    assert formula(1, 1) == 1
    assert formula.sympy().subs(delta, 0) == epsilon**5


@pytest.mark.parametrize("seed", range(8))
def test_formula_equals_chain_on_random_integer_taps(seed):
    generator = np.random.default_rng(seed)
    taps = generator.integers(1, 5, size=generator.integers(2, 5)) * generator.choice([-1, 1], 1)
    assert_formula_equals_chain(Channel(taps * generator.choice([-1, 1], len(taps)), precoder=seed % 2))


@pytest.mark.verify
def test_largest_chains_of_memory_three_finish():
    for taps, precoder in [
        ([1, 1, 0, -1], True),
        ([1, 1, 0, 1], False),
        ([1, 1, 1, 1], True),
        ("EPR4", False),
    ]:
        assert_formula_equals_chain(Channel(taps, precoder=precoder))
    assert len(TransferFunction(Channel([1, 0, -1, 1], precoder=True)).steps().T) == 133


@pytest.mark.verify
def test_every_pattern_of_memory_three_is_inside_the_limit():
    from isildpc.transfer.erasure.chain import erasure_chains
    from isildpc.transfer.erasure.closed_form import MAX_SYMBOLIC_STATES

    # The chain depends only on which outputs coincide.
    patterns = {}
    for taps in itertools.product(range(1, 8), *[range(-7, 8)] * 3):
        levels = trellis_of(Channel(taps)).level_of
        patterns.setdefault((levels[:, None] == levels).tobytes(), taps)
    for taps, precoder in itertools.product(patterns.values(), (False, True)):
        chains = erasure_chains(trellis_of(Channel(taps, precoder=precoder)))
        assert max(len(chains.forward), len(chains.backward)) <= MAX_SYMBOLIC_STATES


@pytest.mark.parametrize("channel", [Channel("CH-II"), Channel("1,1,1"), Channel("CH-I", precoder=True)])
def test_steps_multiply_out_to_g(channel):
    g, point = TransferFunction(channel), (Fraction(2, 7), Fraction(3, 5))
    steps, at = g.steps(), np.vectorize(lambda entry: entry(*point))
    for chain in (steps.forward, steps.backward):
        matrix, law = at(chain.transitions), at(chain.stationary)
        assert (matrix.sum(axis=1) == 1).all()
        assert (law @ matrix == law).all()
    assert at(steps.forward.stationary) @ at(steps.T) @ at(steps.backward.stationary) == g.formula()(*point)
    for entry in (g.formula(), *steps.T[-1], *steps.forward.stationary, *steps.backward.transitions[-1]):
        assert sympy.cancel(sympy.sympify(str(entry)) - entry.sympy()) == 0
        assert entry.sympy().subs({delta: point[0], epsilon: point[1]}) == entry(*point)


def test_dicode_steps_are_the_papers_with_the_backward_row_corrected():
    steps = TransferFunction(Channel("CH-I")).steps()
    assert steps.forward.metrics == steps.backward.metrics == [(1, 0), (0, 1), (0.5, 0.5)]
    for entry, expected in [
        (steps.forward.transitions[0][1], (1 - delta * epsilon) / 2),
        (steps.forward.transitions[2][2], delta * (1 + epsilon) / 2),
        (steps.backward.transitions[2][0], (1 - epsilon) * (2 - delta) / 4),
    ]:
        assert sympy.expand(entry.sympy() - expected) == 0


def test_arrays_broadcast_and_bad_probabilities_are_refused():
    g = TransferFunction(Channel("CH-I"))
    assert g([[0], [1]], [0, 0.5, 1]) == pytest.approx(np.array([[0, 1 / 4, 1], [0, 4 / 9, 1]]))
    for bad in (-0.1, 1.5, np.nan, "half", None):
        with pytest.raises(InputError, match="probability"):
            g(bad, 0.5)
