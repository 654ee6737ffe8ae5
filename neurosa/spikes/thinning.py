"""Keeps a fair sample of a stream of rows whose length is not known.

Every 2nd or 4th row would lock onto the rhythms of a network, such as ON, OFF, ON, OFF. So the
rows play a knockout: a coin decides between each two, then between each two winners, and so on.
After k rounds each block of 2^k rows has one winner, and every row has had the same chance. A coin
is a function of its place, so it does not matter in what batches the rows came.
"""

import contextlib
import mmap
import sys
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Counts
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import lean_kernel

_HUGE_PAGE = 2 << 20
"""A column that would fill half of one moves to such pages, which spares it most page faults."""


class _Bytes:
    """Grows in place and becomes an array without a copy, so memory never doubles."""

    def __init__(self, content: Any = b"") -> None:
        self._store: Any = bytearray(content)

    def append(self, content: memoryview) -> None:
        store = self._store
        if isinstance(store, mmap.mmap):
            if (end := store.tell() + content.nbytes) > len(store):
                store.resize(_in_huge_pages(end + end // 8))
            store.write(content)
            return
        store += content
        if sys.platform == "linux" and len(store) >= _HUGE_PAGE // 2:
            self._store = mmap.mmap(-1, _in_huge_pages(len(store)), flags=mmap.MAP_PRIVATE)
            with contextlib.suppress(OSError):  # the system may have no huge pages
                self._store.madvise(mmap.MADV_HUGEPAGE)
            self._store.write(store)

    def view(self) -> memoryview:
        store = self._store
        return memoryview(store)[: store.tell() if isinstance(store, mmap.mmap) else None]


def _in_huge_pages(size: int) -> int:
    return size + -size % _HUGE_PAGE


class Sample:
    """Columns that grow together. Past `most` rows, one stretch of rows in 2, 4, 8... is kept."""

    def __init__(self, types: Sequence[Any], most: int, stretch: int = 1) -> None:
        self._types, self._bytes = list(map(np.dtype, types)), [_Bytes() for _ in types]
        self.most, self.seen = most - most % stretch, 0
        self._stretch, self._rounds, self._key = stretch, 0, 0

    @property
    def thinning(self) -> int:
        return 1 << self._rounds

    def add(self, *columns: Any) -> None:
        """A column that is None stays empty."""
        count = len(columns[0])
        while self.seen + count > self.most * self.thinning:
            if not self._rounds:
                self._key = self._checksum(columns)
            self._rounds += 1
            halves = (c[self._winners(0, len(c), self._rounds - 1)] for c in self.columns())
            self._bytes = [_Bytes(half.tobytes()) for half in halves]
        kept = self._winners(self.seen, self.seen + count) if self._rounds else slice(None)
        self.seen += count
        for stored, kind, values in zip(self._bytes, self._types, columns, strict=True):
            if values is not None:
                stored.append(np.ascontiguousarray(values[kept], kind.base).data)

    def origins(self) -> Counts:
        """For each kept row, which of all rows it was."""
        return self._winners(0, self.seen) if self._rounds else np.arange(self.seen)

    def columns(self) -> list[Any]:
        pairs = zip(self._bytes, self._types, strict=True)
        return [np.frombuffer(stored.view(), kind) for stored, kind in pairs]

    def _checksum(self, columns: Sequence[Any]) -> int:
        """Of the first `most` rows, so that runs that differ toss different coins.

        Only whole numbers count, as times are each backend's own.
        """
        total = 0
        for stored, kind, values in zip(self._bytes, self._types, columns, strict=True):
            if kind.base.kind == "i":
                rest = np.asarray(values[: self.most - self.seen], kind.base).tobytes()
                total = zlib.crc32(rest, zlib.crc32(stored.view(), total))
        return total

    def _winners(self, first: int, last: int, played: int = 0) -> Counts:
        """Of these rows, left after `played` rounds, those that win the rest; counted from 0."""
        block = self._stretch << (self._rounds - played)
        stretches = np.arange(first // block, -(-last // block))
        _play(np.uint64(self._key), stretches, played, self._rounds)
        rows = (self._stretch * stretches[:, None] + np.arange(self._stretch)).ravel()
        return rows[(first <= rows) & (rows < last)] - first


@lean_kernel
def _play(key: np.uint64, winners: Counts, played: int, rounds: int) -> None:
    """Trace the winner of each block back from the last round, to its place after `played`."""
    for level in range(rounds - 1, played - 1, -1):
        word = split(key, level)
        for k in range(len(winners)):
            winners[k] = 2 * winners[k] + (uniform(word, winners[k]) < 0.5)
