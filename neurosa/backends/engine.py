"""What the ensemble drives: an engine that makes blocks of replicas."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from neurosa.kernels.arrays import Floats, Words
from neurosa.model.ising import IsingModel
from neurosa.model.words import energies, word_shape

Schedule = Callable[[Floats], Floats]
"""The temperature at each position in the run, counted in sweeps."""

_SCORING_SECONDS_PER_SYNAPSE = 1e-8


class Block(ABC):
    """Replicas that advance together: up to 64, or to the engine's `width` if that is more."""

    stop: threading.Event | None = None
    """Once it is set, `run` may return before its sweeps are done."""
    misses_nothing: bool = False
    """Whether `best` and `valid` cover every step so far, so that earlier looks add nothing."""

    @abstractmethod
    def load(self, words: Words) -> None:
        """Set every replica's spins. `words` is not changed."""

    @abstractmethod
    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        """Run these sweeps, and return what they add to "updates" and to any other counters."""

    @abstractmethod
    def words(self) -> Words:
        """The spins now."""

    def memory(self) -> Mapping[str, Any]:
        """Copies of the arrays that it keeps beside the spins, such as adapted weights."""
        return {}

    def recall(self, memory: Mapping[str, Any]) -> None:
        """After `load`, take up copies of what `memory` gave, which is empty at the start."""
        return

    def tilt(self, exponent: float) -> None:
        """From now on heat each pair by its relative total weight to this power, if possible."""
        return

    def best(self) -> Words:
        """Each replica's best spins since `load`, where the block keeps track of them."""
        return self.words()

    def valid(self) -> Words:
        """Each replica's best spins by the engine's `strict` model, as far as it keeps track."""
        return self.best()

    def glimpse(self) -> Words | None:
        """Good states that the last `run` passed through and that `best` does not keep."""
        return None

    def report(self) -> dict[str, Any]:
        """Figures about the whole run that are not plain counters."""
        return {}


class Engine(ABC):
    """Makes blocks. It is sent to an executor's workers, so it holds data alone."""

    model: IsingModel
    strict: IsingModel | None = None
    """If set, a plain run also keeps the best states of this model, which are the valid ones."""
    width: int = 1
    """How many replicas cost the same as one."""
    merges: bool = True
    """Whether the default search may merge its replicas, and so needs them in blocks of 64."""
    threadsafe: bool = True
    resumable: bool = True
    """Whether a block's state is just its spins and `memory`, as checkpoints and executors need."""
    drifts: bool = False
    """Whether rounding builds up in a block, so that it must be loaded anew to repeat a run."""
    call_seconds: float = 1e-4
    """About what a call of `Block.run` costs beside its sweeps."""

    @property
    @abstractmethod
    def sweep_seconds(self) -> float:
        """About what a sweep of `width` replicas costs. A formula, so that runs can be repeated."""

    @property
    def scoring_seconds(self) -> float:
        """A few times what it costs to score the replicas after an epoch."""
        return _SCORING_SECONDS_PER_SYNAPSE * len(self.model.synapses.weight)

    @property
    def word_shape(self) -> tuple[int, ...]:
        return word_shape(self.model.size, self.width)

    def energies(self, words: Words, replicas: int) -> Floats:
        return energies(self.model, words, replicas)

    def seconds_for(self, replicas: int) -> float:
        """About what a sweep of so many replicas costs."""
        return self.sweep_seconds * -(-replicas // self.width)

    def report(self) -> dict[str, Any]:
        """What is known of a run without its blocks, which an executor's workers keep."""
        return {}

    @abstractmethod
    def block(self, seed: int, first_replica: int, replicas: int) -> Block: ...

    @abstractmethod
    def prepare(self) -> None:
        """Compile and build what the blocks share, before the clock starts."""
