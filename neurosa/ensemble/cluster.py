"""Connects to a Dask cluster."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor

from neurosa.errors import InputError, import_extra

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def connect(address: str | None) -> Iterator[Executor | None]:
    """An executor on the scheduler at `address`, if there is one. It starts no server."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)
