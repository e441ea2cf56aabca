"""Compiling kernels with Numba: cached on disk, free of the GIL, and typed as the functions they wrap."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from isildpc.compute.compiler import KernelCompiler
from isildpc.compute.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the machine code for later runs."""
    return _cached(function, counts_references=True)


def borrowing_kernel(function: Function) -> Function:
    """A kernel that makes no array and returns none, so it counts no references.

    Where routines pass on tuples of many arrays, that counting is much of the code to compile and to run.
    """
    return _cached(function, counts_references=False)


def _cached(function: Function, counts_references: bool) -> Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": counts_references}
    dispatcher = numba.njit(**options, pipeline_class=KernelCompiler)(function)
    if Path(function.__code__.co_filename).is_file() and function.__closure__ is None:
        dispatcher._cache = KernelCache(function)
    return dispatcher


def routine(function: Function) -> Function:
    """A larger function that only kernels call, and that borrows like a `borrowing_kernel`.

    It needs no wrapper for Python, which is slow to compile.
    """
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False)(
        function
    )


def inline(function: Function) -> Function:
    """A small function for kernels to call, which leaves no call in their machine code."""
    return register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)


@contextmanager
def on_first_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` once if a kernel has to be compiled, as against loaded from the cache."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                callback()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
