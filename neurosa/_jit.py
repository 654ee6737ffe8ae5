"""How kernels are compiled: cached on disk, and without the GIL so that threads run together."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls.

    Numba's cache notices a change to the kernel's own file only. After editing a function that
    kernels in other files call, delete the `__pycache__` folders.
    """
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # a read-only install with no writable home has nowhere for a cache
        return numba.njit(nogil=True, error_model="numpy")(function)


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    return numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function)
