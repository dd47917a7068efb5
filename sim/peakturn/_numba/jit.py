"""Decorators for compiled code.

The hottest loops index with ``uint64``, which spares the test for a negative index.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from peakturn._numba.cache import cache_folder
from peakturn._numba.interrupts import call_stoppably

_VISIBLE = ("external", "linkonce_odr")

F = TypeVar("F", bound=Callable[..., Any])

_numba: Any = numba  # whose stubs do not know _nrt, the switch for counting references


class _LinkOnlyLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Keep a copy for callers to link, and leave the engine nothing to make code for."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in _VISIBLE:
                    function.linkage = linkage


class HelperCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        library: Any = _LinkOnlyLibrary
        state.library = library(state.targetctx.codegen(), func.__qualname__)
        return Compiler.compile_extra(self, func)


_HELPER: Any = {"error_model": "numpy", "pipeline_class": HelperCompiler, "_nrt": False}

INLINE_OPTIONS: Any = _HELPER | {"forceinline": True}


@contextmanager
def disk_cache() -> Iterator[bool]:
    """Functions decorated within use peakturn's cache. Yields whether there is one."""
    usual = _numba.config.CACHE_LOCATOR_CLASSES
    _numba.config.CACHE_LOCATOR_CLASSES = "peakturn._numba.cache.Locator"
    try:
        yield cache_folder() is not None
    finally:
        _numba.config.CACHE_LOCATOR_CLASSES = usual


def jit(function: F) -> F:
    """Compile on first use, and keep the machine code on disk."""
    return _kernel(function, _nrt=True)


def jit_forceinline(function: F) -> F:
    """A kernel small and hot enough to be pasted into the kernels that call it."""
    return _kernel(function, _nrt=True, forceinline=True)


def jit_no_refcount(function: F) -> F:
    """A kernel that makes no array, and so can do without counting references to them.

    With tuples of arrays, that counting takes several times as long as the work itself.
    One that takes a generator is called through a ``jit``: straight from Python, it would
    never let go of the generator.
    """
    return _kernel(function, _nrt=False)


def jit_inline(function: F) -> F:
    """A helper that makes no array. It is pasted into kernels, and stays plain Python outside."""
    return register_jitable(**INLINE_OPTIONS)(function)


def jit_sum(function: F) -> F:
    """A ``jit_inline`` whose sums may be taken in any order, and so several terms at a time."""
    return register_jitable(**INLINE_OPTIONS, fastmath={"reassoc", "nsz"})(function)


def _kernel(function: F, **options: bool) -> F:
    """Called from Python, it is compiled whole; called from a kernel, as a part of that."""
    with disk_cache() as keep:
        whole = _numba.njit(
            cache=keep, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )(function)

    @wraps(function)
    def kernel(*arguments: Any, **keywords: Any) -> Any:
        if getattr(whole, "overloads", True) or not gc.isenabled():
            return call_stoppably(whole, *arguments, **keywords)
        gc.disable()  # Compiling makes millions of objects, and looking through them is slow.
        try:
            return call_stoppably(whole, *arguments, **keywords)
        finally:
            gc.enable()

    _numba.extending.overload(kernel, jit_options=_HELPER | options, strict=False)(
        lambda *_, **__: function
    )
    return cast(F, kernel)
