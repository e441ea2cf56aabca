"""Numba's compiler, made to optimise and emit only what Python can call.

Numba optimises every function that a kernel reaches, and emits its machine code, and then does both again
in each caller. Here those functions are only linked, and the kernel is optimised once as a whole.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelCompiler(Compiler):
    def _compile_core(self) -> Any:
        # Numba's lock is held, so no other thread compiles meanwhile.
        with _linking_only(self.state.targetctx.codegen()):
            return super()._compile_core()


class _NoEngine:
    """Stands in for the engine of a function without machine code, which has nowhere to put its settings."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LazyLibrary(JITCodeLibrary):
    """It becomes machine code only once the address of one of its functions is wanted."""

    _is_emitted = False

    @property
    def codegen(self) -> Any:
        return self._codegen if self._is_emitted or not self._finalized else _NoEngine()

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if not self._is_emitted:
            if not any(function.name == name for function in self.get_defined_functions()):
                return 0
            super()._optimize_final_module()
            super()._finalize_final_module()
            self._is_emitted = True
        return super().get_pointer_to_function(name)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized, self._is_emitted = True, self._shared_module is not None
        if self._is_emitted:  # it comes from the cache
            super()._finalize_final_module()


@contextmanager
def _linking_only(codegen: Any) -> Iterator[None]:
    """The collector rests too: the compiler makes millions of objects, and keeps most of them."""
    library_class, was_collecting = codegen._library_class, gc.isenabled()
    codegen._library_class = _LazyLibrary
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = library_class
        if was_collecting:
            gc.enable()
