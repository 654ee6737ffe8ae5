"""Refuses at once a job that cannot fit in the memory that this process may have."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from neurosa.errors import LimitError

_UNCHECKED_BYTES = 100e6
"""A job of fewer bytes is not worth asking the system about."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(needed: float, what: str) -> None:
    """Raise LimitError unless `needed` more bytes may be had. `what` names the job and its size."""
    if needed > _UNCHECKED_BYTES and needed > (room := _room()):
        raise LimitError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory; the limit for this process "
            f"leaves {max(room, 0) / 1e9:,.1f} GB"
        )


class OutOfMemoryError(LimitError, MemoryError):
    """The memory ran out though the estimate fitted."""


@contextlib.contextmanager
def explaining_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        advice = "a smaller problem, fewer replicas or a shorter recording takes less"
        raise OutOfMemoryError(f"not enough memory; {advice}") from error


def _room() -> float:
    """The bytes left under the machine's memory, a container's limit and `ulimit -v` or `-d`."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = data = 0
    with contextlib.suppress(OSError):
        pages = Path("/proc/self/statm").read_text().split()
        mapped, resident, data = (int(pages[k]) * page for k in (0, 1, 5))
    rooms = [os.sysconf("SC_PHYS_PAGES") * page - resident]
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # The file holds "max" for no limit.
            rooms.append(int(Path(file).read_text()) - resident)
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - used)
    return min(rooms)
