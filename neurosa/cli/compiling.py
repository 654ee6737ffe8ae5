"""Tells the user why a first run is slow."""

from contextlib import AbstractContextManager


def announce_compiling() -> AbstractContextManager[None]:
    """Print one line on standard error if numba has to compile anything."""
    from neurosa.kernels.notice import notice

    return notice.for_command()
