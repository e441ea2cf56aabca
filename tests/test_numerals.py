import pytest
from hypothesis import given
from hypothesis import strategies as st

from isildpc.errors import InputError
from isildpc.numerals import parse_integers, parse_range, parse_real


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_spelling_of_a_number_reads_back(value):
    for text in (repr(value), repr(value).replace(".", ",").replace("e", "D").replace("-", "−")):
        assert parse_real(text) == value


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("-1:1", [-1, 0, 1]),
        ("2:1:-0,5", [2, 1.5, 1]),
        ("0:1:0.4", [0, 0.4, 0.8]),
        ("1,2", [1, 2]),
        ("[1,5; 2,5]", [1.5, 2.5]),
        ("1,5 2,5", [1.5, 2.5]),
    ],
)
def test_ranges_and_lists(text, values):
    assert parse_range("--ebn0", text) == values


@pytest.mark.parametrize("text", ["", "0:1:0", "1:0:1", "0:1:1e-9", "0:1:1:1", "1,,2", "nan", "1e999", "1_0"])
def test_bad_ranges_name_their_flag(text):
    with pytest.raises(InputError, match="--ebn0"):
        parse_range("--ebn0", text)


def test_whole_numbers():
    assert parse_integers("--spread", "(5; 1)") == [5, 1]
    with pytest.raises(InputError, match="whole numbers"):
        parse_integers("--spread", "5.5")
