"""Spare numba's compiler the work that buys nothing. This uses its internals, which is why its version is capped."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Code(JITCodeLibrary):
    """A kernel's code, on its way through LLVM."""

    def _optimize_functions(self, ll_module: Any) -> None:
        """numba also sets up its passes for each function that is only declared, and most are."""
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _InlinedCode(_Code):
    """It is optimised as usual, but becomes machine code only as a part of its callers."""

    codegen = SimpleNamespace(set_env=lambda name, env: None)  # numba would write to the machine code's memory

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(Compiler):
    code_class = _Code

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = self.code_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with _garbage_left():
            return super().compile_extra(func)


class InnerKernelCompiler(KernelCompiler):
    code_class = _InlinedCode


@contextmanager
def _garbage_left() -> Iterator[None]:
    """Compiling makes millions of objects, which would have Python search all its memory again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
