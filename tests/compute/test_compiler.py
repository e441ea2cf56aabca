"""Helpers are only linked into a kernel, and that leaves Numba as others expect it."""

import gc
import subprocess
import sys

import numpy as np
import pytest
from numba.core.errors import TypingError

from isildpc.compute.jit import kernel, routine

OTHERS_CODE = """
import numba, numpy as np
from isildpc.compute.jit import kernel

def largest(values):
    return np.zeros(2)[0] + max(values.sum(), 1.0)

ours = kernel(largest)(np.ones(3))
theirs = numba.njit(largest)(np.ones(4))
as_ufunc = numba.guvectorize(["void(f8[:], f8[:])"], "(n)->()")
wrapped = as_ufunc(lambda values, out: out.fill(np.zeros(2)[0] + values.sum()))
print(ours, theirs, wrapped(np.ones(5)))
"""


def test_a_routine_gets_no_machine_code_of_its_own():
    doubled = routine(lambda value: 2 * value)
    caller = kernel(lambda values: doubled(values[0]) + doubled(values[1]))
    assert caller(np.array([1.5, 2.0])) == 7
    libraries = [next(iter(one.overloads.values())).library for one in (doubled, caller)]
    assert [library._is_emitted for library in libraries] == [False, True]


def test_a_failed_compilation_leaves_the_collector_running():
    factor = "text"
    with pytest.raises(TypingError):
        kernel(lambda value: value / factor)(1.0)
    assert gc.isenabled()


def test_the_callers_own_numba_code_can_use_the_helpers_that_ours_compiled(tmp_path):
    (script := tmp_path / "own.py").write_text(OTHERS_CODE)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.stdout.split() == ["3.0", "4.0", "5.0"], done.stderr
