"""Decorators for compiled code.

Numba's cache notices a change to a kernel's own file only. After editing a function that
kernels in other files call, run ``make clean``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, and keep the machine code on disk."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline(function: F) -> F:
    """A kernel small and hot enough to be pasted into its callers."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
    return cast(F, compile_(function))
