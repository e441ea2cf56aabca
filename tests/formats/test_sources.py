import numpy as np
import pytest
import scipy.io

import isildpc as il
from isildpc.formats.channels.sources import resolve_channel
from isildpc.formats.codes.sources import resolve_code, resolve_ensemble


def test_components_come_typed_or_from_files(tmp_path):
    for name, text in {"b0": "2 2", "b1": "1,1", "both": "# B_0\n2 2\n\n# B_1\n1 1\n"}.items():
        (tmp_path / name).write_text(text)
    np.save(tmp_path / "stack.npy", [[[2, 2]], [[1, 1]]])
    scipy.io.savemat(tmp_path / "stack.mat", {"B": np.array([[[2, 1], [2, 1]]])})
    expected = il.Protograph([3, 3]).coupled(components=[[2, 2], [1, 1]])
    for components in ("2 2 | 1 1", "b0,b1", "both", "stack.npy", "stack.mat", [[2, 2], [1, 1]]):
        for code in (None, "3,6", "[3 3]"):
            assert resolve_ensemble(code, components=components, folder=tmp_path)[0] == expected


def test_a_stray_file_does_not_change_what_a_name_means(tmp_path):
    for name in ("CH-II", "3,6"):
        (tmp_path / name).write_text("4 4")
    assert resolve_channel("CH-II", folder=tmp_path)[0].taps == (1, 2, 1)
    assert resolve_ensemble("3,6", folder=tmp_path)[0] == il.Regular(3, 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"code": "3,6", "memory": 2, "spread": "2,1"}, "two ways to couple"),
        ({"code": "3,6", "length": 9}, "needs --memory"),
        ({"code": "3,6", "lambda_": "3:1"}, "use only one"),
        ({"lambda_": "3:1"}, "needs --rho"),
        ({"code": "3,6,9"}, "two degrees"),
        ({"code": "[1 2; 1]"}, "different lengths"),
        ({"code": "[3 3]", "puncture": "0"}, "from 1 to 2"),
        ({"code": "missing.alist"}, "no such file"),
        ({"code": "/"}, "folder"),
        ({"code": "3,6", "read_as": "shift"}, "Did you mean 'shifts'"),
    ],
)
def test_flags_that_do_not_fit_are_refused(options, message):
    with pytest.raises(il.InputError, match=message):
        resolve_ensemble(**options)


def test_an_ensemble_is_not_a_finite_code():
    with pytest.raises(il.InputError, match="isildpc construct"):
        resolve_code("3,6")
