import numpy as np
import pytest
import scipy.io

import isildpc as il
from tests.formats.samples import saved

TAPS = (0.4, 0.8, -0.3)


@pytest.fixture
def read(tmp_path):
    def read_data(data, part="", **options):
        (tmp_path / "taps").write_bytes(data.encode() if isinstance(data, str) else data)
        return il.read_channel(tmp_path / f"taps{part}", **options).taps

    return read_data


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "data",
    [
        "0.4\n0.8\n-0.3",
        "0.4,0.8,-0.3\r\n",
        "0,4;0,8;-0,3",
        "0,4\n0,8\n-0,3\n",
        '"0,4","0,8","-0,3"',
        "4D-1 8.0d-01 −3E-1",
        "taps,0.4,0.8,-0.3",
        "h = [0.4 0.8 -0.3];",
        "0\n0.4\n0.8\n-0.3\n0\n",
        "Bench 7\n\nindex,tap\n1,0.4\n2,0.8\n3,-0.3\n",
        "time,h(t)\r0,0.4\r1e-9,0.8\r2e-9,-0.3\r,",
        "tap,index\n0.4,0\n0.8,1\n-0.3,2\n",
        'index;Remarks;tap\n0;pre cursor;0,4\n1;;0,8\n2;"late; weak";-0,3\n',
        "```csv\n0.4,0.8,-0.3\n```\n",
        "time;h\n0.0;0,4\n0.5;0,8\n1.0;-0,3\n",
        "#DATA\n0.4\n0.8\n-0.3\n",
        "0\t1\t2\n0.4\t0.8\t-0.3\n",
        ",0\n0,0.4\n1,0.8\n2,-0.3\n",
        "# µs\n0.4 % main\n0.8\n-0.3\n".encode("cp1252"),
        "0.4\r\n0.8\r\n-0.3".encode("utf-16"),
        saved(np.save, np.array([TAPS], np.float32).T),
        saved(np.savez, h=TAPS, t=[0, 1, 2]),
        saved(scipy.io.savemat, {"g": TAPS, "fs": 2}, do_compression=True),
    ],
    ids=lambda data: repr(data)[:24],
)
def test_every_layout_gives_the_same_taps(read, data):
    assert read(data) == TAPS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no numbers"),
        ("0\n0\n", "all zero"),
        ("nan\n1\n", "Line 1: 'nan' is not a finite"),
        ("1\n#N/A\n2\n", "Line 2"),
        ("1+2j\n1\n", "complex"),
        ("O.4\n0.8\n", "Line 1"),
        ("tap\nabout 0.4\n0.8\n", "Line 2: 'about'"),
        ('tap\n0.4\n""\n0.8\n', "Line 3 has an empty cell"),
        ("time,h\n0,\n1,\n2,\n", "Only the column 'time'"),
        ("index;tap\n0;0,4\n1;1.250,5\n", "Line 3 .* both a point and a comma"),
        ("index,tap\n0,nan\n1,nan\n", "Line 2: 'nan'"),
        ("0,1\n1,2\n2,1\n", "index and a tap, or one tap with a decimal comma"),
        ("near,far\n0.4,0.1\n0.8,0.3\n0.1,0.2\n", "Which column is meant: near, far"),
        ("1\n" * 10_001, "limit is 10,000.*--samples-per-symbol.*--max-memory"),
        (saved(np.save, np.array([1j, 1])), "complex"),
        (saved(scipy.io.savemat, {"h": [1j, 1]}), "complex"),
    ],
    ids=lambda data: repr(data)[:24],
)
def test_useless_files_name_the_cause(read, data, message):
    with pytest.raises(il.InputError, match=message):
        read(data)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_column_is_picked_by_name_or_number(read):
    data = "near,far\n0.4,0.1\n0.8,0.3\n0.1,0.2\n"
    assert read(data, ":far") == read(data, ":2") == (0.1, 0.3, 0.2)


def test_sampling_meets_the_peak_unless_a_phase_is_given(read):
    data = "0 1 2 4 3 2 1.5 1 0.5"
    assert read(data, samples_per_symbol=2) == (1, 4, 2, 1)
    assert read(data, samples_per_symbol=2, phase=0) == (2, 3, 1.5, 0.5)
    assert read(data, samples_per_symbol=2.5, phase=0.5) == (0.5, 4, 1.75, 0.5)
    with pytest.raises(il.InputError, match="less than 2"):
        read(data, samples_per_symbol=2, phase=2)


def test_shortening_keeps_the_strongest_window_and_is_never_silent(read):
    with pytest.warns(UserWarning, match="36% of the energy is left out"):
        assert read("3 0 0 2 2 2 2", max_memory=3) == (2, 2, 2, 2)
