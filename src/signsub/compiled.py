"""The one way in which the package compiles a kernel."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from signsub.kernel_cache import keep_on_disk

# Fused multiply-adds and reordered sums let loops vectorise; NaN and infinity keep their meaning.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def kernel(function: Callable) -> Callable:
    """Compile on first use, and keep the machine code on disk if there is a place for it."""
    compiled = numba.njit(pipeline_class=_Compiler, **OPTIONS)(function)  # type: ignore[call-overload]
    keep_on_disk(compiled, function)
    return compiled


def lean_kernel(function: Callable) -> Callable:
    """A `kernel` that makes no arrays. It need not count references to them, which would slow its small steps."""
    compiled = numba.njit(pipeline_class=_Compiler, _nrt=False, **OPTIONS)(function)  # type: ignore[call-overload]
    keep_on_disk(compiled, function)
    return compiled


def inline(function: Callable) -> Callable:
    """Compile into each kernel that calls it."""
    return numba.njit(inline="always", pipeline_class=_Compiler, **OPTIONS)(function)  # type: ignore[call-overload]


class _SelfContainedCode(JITCodeLibrary):
    """A kernel's machine code, which rounds alike whatever else the process has compiled or loaded.

    Numba gives a kernel a copy of each function that it calls, and optimises that copy again, which can reorder its
    sums. But the copy is used only if the process has no function of that name yet. After compiling, it has the
    original; after loading from the cache, it has none, or another kernel's copy. So we make the copies private.
    """

    def _finalize_final_module(self) -> None:
        copies = [function for function in self._final_module.functions if function.linkage == Linkage.linkonce_odr]
        for function in copies:
            function.linkage = Linkage.internal
        super()._finalize_final_module()  # makes the machine code
        for function in copies:  # a kernel that calls this one may still merge them with its own copies
            function.linkage = Linkage.linkonce_odr


class _Compiler(Compiler):
    """Numba's compiler, made to write `_SelfContainedCode`."""

    def compile_extra(self, function: Callable) -> Any:
        self.state.library = _SelfContainedCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
