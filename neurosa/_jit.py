"""How kernels are compiled: cached on disk, and without the GIL so that threads run together.

Numba's cache notices a change to a kernel's own file only. After editing a function that kernels
in other files call, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any

import numba

Compiled = Callable[..., Any]


def _cached(function: Compiled, **options: Any) -> Compiled:
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # a read-only install with no writable home has nowhere for a cache
        return numba.njit(nogil=True, error_model="numpy", **options)(function)


def kernel(function: Compiled) -> Compiled:
    """Compile a function that Python calls."""
    return _cached(function)


def lean_kernel(function: Compiled) -> Compiled:
    """A kernel that makes no arrays, and so can skip the counting of references to them.

    That counting triples the cost of a tight loop that passes arrays to `inline` functions.
    """
    return _cached(function, _nrt=False)


def inline(function: Compiled) -> Compiled:
    """Compile a small function, which makes no arrays, into the kernels that call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(forceinline=True, error_model="numpy", **options)(function)
