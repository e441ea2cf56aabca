"""Floors against an independent prototype, and against published counts."""

import pytest

import isildpc as il
from tests.codes.shifts import array_matrix, tanner_matrix
from tests.reference import REFERENCE

QUICK = "array_19"
CASES = [
    pytest.param(name, marks=() if name == QUICK else pytest.mark.verify) for name in REFERENCE["floors"]
]


@pytest.mark.parametrize("name", CASES)
def test_reference_curves(name, cli, tmp_path, request):
    case, path = REFERENCE["floors"][name], tmp_path / "code.npz"
    if str(case["code"]).endswith(".alist"):
        path = request.getfixturevalue("public_files") / case["code"]
    else:
        il.write_code(
            il.Code(tanner_matrix() if case["code"] == "Tanner" else array_matrix(*case["code"])), path
        )
    wanted = dict(case["points"])
    found = cli(
        "floor", "--code", path, *case["flags"].split(), "--ebn0", ",".join(map(str, wanted)), "--json"
    ).json
    assert [point["ebn0"] for point in found["points"]] == list(wanted)
    for point in found["points"]:
        factor = 1.5 if wanted[point["ebn0"]] >= 1e-10 else 2
        assert 1 / factor <= point["fer"] / wanted[point["ebn0"]] <= factor and point["settled"], point
    if name == QUICK:
        leading = found["points"][-1]["classes"][0]
        assert (leading["a"], leading["b"], leading["count"]) == (6, 0, 18411) and leading["share"] > 0.8
        assert found["points"][-1]["code_share"] > 0.7
