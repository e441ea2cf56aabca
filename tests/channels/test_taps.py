import numpy as np
import pytest

import isildpc as il


@pytest.mark.parametrize(
    ("typed", "taps"),
    [
        ("[0.408 0.816 0.408]", (0.408, 0.816, 0.408)),
        ("0,408; 0,816; 0,408", (0.408, 0.816, 0.408)),
        ("1;2;1", (1, 2, 1)),
        ("1, −1", (1, -1)),
        ("1+2D+D^2", (1, 2, 1)),
        ("1 - D²", (1, 0, -1)),
        ("0,0,1,2,1,0", (1, 2, 1)),
        ("1.5D-01", (0.15,)),
        ("epr4", (1, 1, -1, -1)),
        ("ch_ii", (1, 2, 1)),
        (np.array([[0.1], [0.2]], np.float32), (0.1, 0.2)),
    ],
)
def test_typed_taps_give_the_clean_channel(typed, taps):
    assert il.Channel(typed) == il.Channel(taps)
    assert il.Channel(typed).taps == taps


@pytest.mark.parametrize(
    ("taps", "message"),
    [
        ("", "no taps"),
        ([], "no taps"),
        ("0,0", "all zero"),
        ("1,nan", "not a finite"),
        ([1, np.nan], "Tap 2 is nan"),
        ("1,1+2j", "complex"),
        ([1, 1j], "complex"),
        ([[1, 2], [3, 4]], "one row or one column"),
        ([1] * 10_001, "limit is 10,000.*--samples-per-symbol.*--max-memory"),
        ("EPR5", "Did you mean 'EPR4'"),
    ],
)
def test_useless_taps_name_the_cause(taps, message):
    with pytest.raises(il.InputError, match=message):
        il.Channel(taps)
