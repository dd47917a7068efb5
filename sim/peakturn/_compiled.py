"""Decorators for compiled code.

Numba's cache notices a change to a kernel's own file only. After editing a function that
kernels in other files call, run ``make clean``. The hottest loops index with ``uint64``, which
spares the test for a negative index.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit  # whose stubs do not know _nrt, the switch for counting references
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}
HOT: Any = {"error_model": "numpy", "forceinline": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile on first use, and keep the machine code on disk."""
    return cast(F, _njit(**_OPTIONS, _nrt=True)(function))


def inline(function: F) -> F:
    """A kernel small and hot enough to be pasted into its callers."""
    compile_ = _njit(**_OPTIONS, _nrt=True, forceinline=True)
    return cast(F, compile_(function))


def hot_loop(function: F) -> F:
    """A kernel that makes no array, and so can do without counting references to them.

    With tuples of arrays, that counting takes several times as long as the work itself.
    One that takes a generator is called through a ``kernel``: straight from Python, it would
    never let go of the generator.
    """
    return cast(F, _njit(**_OPTIONS, _nrt=False)(function))


def hot(function: F) -> F:
    """A helper that makes no array. It is pasted into kernels, and stays plain Python outside."""
    return register_jitable(**HOT)(function)
