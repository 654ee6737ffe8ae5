"""How kernels are compiled: cached on disk, and without the GIL so that threads run together."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core.types.misc import unliteral

from neurosa.errors import InputError
from neurosa.kernels.cache import KernelCache
from neurosa.kernels.notice import notice

Compiled = Callable[..., Any]


def require_compiler() -> None:
    """Each run begins with this, and then says so if it has to compile."""
    notice.renew()
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but neurosa's kernels use vector instructions that exist "
            "only when numba compiles them; unset it"
        )


def _cached(function: Compiled, **options: Any) -> Compiled:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # A read-only install with no writable home has nowhere for a cache.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    return compiled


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
    compiled = numba.njit(forceinline=True, error_model="numpy", **options)(function)
    typed_for = compiled.get_call_template
    # Numba would compile the function again for each constant that is passed to it, and for a
    # counter's first value. Once it is inlined, LLVM sees those constants anyway.
    compiled.get_call_template = lambda args, kws: typed_for(tuple(map(unliteral, args)), kws)
    return compiled
