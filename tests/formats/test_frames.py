import numpy as np
import pytest

import isildpc as il
from isildpc.formats.frames import read_bits, read_samples, write_frames

SAMPLES = [0.5, -1.25, np.nan, 2.0]


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "frames.txt").write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5 -1.25 nan 2",
        "0.5,-1.25,NaN,2.0\r\n",
        "0,5;−1,25;?;2",
        "0,5;-1.25;nan;2",
        "0,5\n-1,25\nnan\n2\n",
        "received\n0.5\n-1.25\n?\n2\n",
        "# capture\ny = [5e-1, -1.25, nan, 2];",
        "0.5 -1.25 nan\n2\n",
    ],
)
def test_spellings_of_samples(tmp_path, text, encoding):
    np.testing.assert_array_equal(read_samples(saved(tmp_path, text, encoding), [4])[0], [SAMPLES])


@pytest.mark.parametrize(
    "text", ["0110\n1000", "0 1 1 0\n1 0 0 0\n", "0,1,1,0\n1,0,0,0", "01101000", "0.0 1.0 1.0 0.0 1e0 0 0 0"]
)
def test_spellings_of_bits(tmp_path, text):
    assert read_bits(saved(tmp_path, text), 4)[0].tolist() == [[0, 1, 1, 0], [1, 0, 0, 0]]


@pytest.mark.parametrize("name", ["y.txt", "y.csv", "y.npy"])
def test_what_is_written_is_read_exactly(tmp_path, name):
    frames = np.array([SAMPLES, np.random.default_rng(0).normal(size=4)])
    write_frames(frames, tmp_path / name)
    np.testing.assert_array_equal(read_samples(tmp_path / name, [4])[0], frames)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3", "has 4 values, but the file holds 3"),
        ("1 2 3 4\n1 2 3\n", "Line 2"),
        ("0 .1\n1 .2\n2 .3\n3 .4", "no other columns"),
        ("1 2 x 4", "Line 1"),
        ("", "no numbers"),
    ],
)
def test_bad_text(tmp_path, text, cause):
    with pytest.raises(il.InputError, match=cause):
        read_samples(saved(tmp_path, text), [4])


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.ones(4, complex), "real"), (np.ones((0, 4)), "0 values"), (np.ones(4, object), "pickled")],
)
def test_bad_arrays(tmp_path, array, cause):
    np.save(tmp_path / "y.npy", array)
    with pytest.raises(il.InputError, match=cause):
        read_samples(tmp_path / "y.npy", [4])
