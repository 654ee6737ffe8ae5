"""Many runs of one setting: cut into batches that suit the lanes, and run on every core.

A batch is one call of `solve` and at most one block, with a seed of its own.
Its replicas may share draws, so errors are taken over batches too (`losses.difference`).
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from neurosa.analysis.studies.base import Track
from neurosa.ensemble.dispatch import core_count
from neurosa.kernels.lanes import LANES
from neurosa.problems import Problem
from neurosa.storage.rows import Row

_FEWEST_BATCHES = 4
"""With fewer batches, their spread would say next to nothing about an error."""


class Batch(NamedTuple):
    """Keywords for `solve`."""

    seed: int
    replicas: int


def suits_lanes(problem: Problem) -> bool:
    """Whether many runs cost little more than a few."""
    return problem._model.sums is None


def batches(runs: int, together: bool = True) -> list[Batch]:
    """Batches of nearly equal size; or, if the runs may not go `together`, a batch for each."""
    count = min(runs, max(math.ceil(runs / LANES), _FEWEST_BATCHES)) if together else runs
    return [Batch(seed, len(range(seed, runs, count))) for seed in range(count)]


def on_every_core(
    run: Callable[..., Iterable[Row]], jobs: Iterable[tuple[Any, ...]], track: Track
) -> Iterator[Row]:
    """The rows of `run(*job, **controls)`, job by job. It must pass the controls to `solve`."""
    is_over = threading.Event()

    def end_if_over(_: object) -> None:
        if is_over.is_set():
            raise KeyboardInterrupt

    def work(job: tuple[Any, ...]) -> list[Row]:
        return list(run(*job, threads=1, progress=end_if_over))

    pool = ThreadPoolExecutor(core_count())
    try:
        for future in track([pool.submit(work, job) for job in jobs]):
            yield from future.result()
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
