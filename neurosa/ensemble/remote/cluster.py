"""Connects to a Dask cluster."""

import contextlib
import pkgutil
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from neurosa.ensemble.dispatch import worker_count
from neurosa.ensemble.remote.courier import RELEASE, check_release
from neurosa.errors import InputError, import_extra

_CONNECT_SECONDS = 10
_POLL_SECONDS = 5.0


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
        try:
            releases = client.run(pkgutil.resolve_name, RELEASE)
        except ImportError as error:
            raise InputError("a worker cannot import neurosa; install it there") from error
        for release in releases.values():
            check_release(release, pkgutil.resolve_name(RELEASE))
        yield client.get_executor(pure=False)


def completed(futures: Iterable[Future[Any]], executor: Executor) -> Iterator[Future[Any]]:
    """The futures as they finish, with a warning whenever the cluster is left with no worker."""
    pending, was_empty = set(futures), False
    while pending:
        done, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
        is_empty = not done and worker_count(executor) == 0
        if is_empty and not was_empty:
            warnings.warn("the cluster has no worker; waiting for one", stacklevel=2)
        was_empty = is_empty
        yield from done
