"""Backends that users write. They are given the tests of each step, and answer with its spikes."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Scan, group_of, threshold_of, users_copy
from neurosa.backends.base import Backend, Simulation
from neurosa.backends.ledger import Ledger, adapt, end_step, fire, potential_of
from neurosa.errors import InputError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import priority_draw, split
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import IsingModel, Synapses
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

_STEP_SECONDS = 5e-5
"""About what Python takes to hand over a step and to take in its spikes."""
_PAIR_SECONDS = 1e-6
"""About what a backend in NumPy spends on each pair in a sweep."""


class Step(NamedTuple):
    """The tests of one step. A pair is active if spin * field + saving exceeds its threshold.

    Attributes:
        number: counted from 0 over the whole run.
        temperature: the annealer's, from which the thresholds were drawn.
        pairs: the positions of the pairs that are tested.
        thresholds: one for each of `pairs`.
        savings: what the model's sums add to the potential of each of `pairs`; 0 if it has none.
        one_winner: whether only the first active pair of `pairs` fires. Otherwise all do.
    """

    number: int
    temperature: float
    pairs: Indices
    thresholds: Floats
    savings: Floats
    one_winner: bool


Advance = Callable[[Iterator[Step]], Iterable[Any]]


@dataclass(frozen=True)
class CustomBackend(Backend):
    """The base of a backend of your own: a frozen dataclass with the method `start`.

    Set `resumable = True` in the class if a network's state is no more than its spins. Only then
    does it take checkpoints and executors, for which `start` is called again in mid-run.
    """

    resumable: ClassVar[bool] = False
    _threadsafe = False

    @abstractmethod
    def start(self, model: IsingModel, spins: Counts) -> Advance:
        """Set up a network in this state of -1 and +1, and return the function that advances it.

        That function is given an iterator, and yields for each `Step` in it the positions of the
        pairs that fire. It may read steps ahead, unless the model has sums. `model` and `spins`
        are copies, which you may change.
        """

    @property
    def _resumable(self) -> bool:  # type: ignore[override]
        return self.resumable

    def _simulation(
        self, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> Simulation:
        return _Dialogue(self, network, key, recorder)

    def _sweep_seconds(self, network: Network) -> float:
        return _STEP_SECONDS * network.scan.steps_per_sweep + _PAIR_SECONDS * network.model.size

    def _prepare(self, network: Network) -> None:
        dialogue = _Dialogue(self, network, np.uint64(0), None)
        dialogue.load(np.ones(network.model.size, np.int8))
        dialogue.question(0, 1.0)
        dialogue.answer(0, [])


class _Dialogue(Simulation):
    """Puts the steps to a user's backend, and checks its spikes before a kernel sees them."""

    def __init__(
        self, backend: CustomBackend, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> None:
        super().__init__(network, key, recorder)
        self._backend, self._noise = backend, network.annealer._noise

    def load(self, spins: Spins) -> None:
        super().load(spins)
        self._advance: Advance | None = None
        self._fieldless = self.ledger._replace(field=np.zeros(len(spins)))
        """Its potentials are the savings alone."""

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        if self._advance is None:
            model, spins = users_copy(self.network.model), self.ledger.spins.astype(int)
            self._advance = self._backend.start(model, spins)
            if not callable(self._advance):
                raise self._error(f"start must return a function, not {self._advance!r}")
        counts, asked, answered = {"updates": 0.0, "spikes": 0.0}, 0, 0

        def steps() -> Iterator[Step]:
            nonlocal asked
            for temperature in temperatures.tolist():
                if asked > answered and self.ledger.sums is not None:
                    raise self._error("with sums, it must yield a step's spikes before the next")
                step = self.question(first_step + asked, temperature)
                counts["updates"] += len(step.pairs)
                asked += 1
                yield step

        answers = self._advance(steps())
        for fired in answers if isinstance(answers, Iterable) else ():
            if answered == asked:
                raise self._error("it must yield once for each step, but yielded more often")
            counts["spikes"] += self.answer(first_step + answered, fired)
            answered += 1
        if answered < len(temperatures):
            raise self._error(
                f"it must yield once for each step, but did so for {answered:,} of "
                f"{len(temperatures):,}; where no pair fires, yield []"
            )
        return counts

    def question(self, step: int, temperature: float) -> Step:
        scan = self.network.scan
        first, last, word = _turn(scan, self.key, step)
        pairs, draws = scan.members[first:last], np.empty((3, last - first))
        _draw(scan.gate, self._noise, self._fieldless, np.uint64(word), temperature, pairs, draws)
        thresholds, savings, priorities = draws
        tested = np.flatnonzero(thresholds < math.inf)
        if scan.one_winner:
            tested = tested[np.argsort(-priorities[tested], kind="stable")]
        tests = pairs[tested], thresholds[tested], savings[tested]
        return Step(step, temperature, *tests, scan.one_winner)

    def answer(self, step: int, fired: Any) -> int:
        """Enter the spikes of a step, and count them."""
        pairs, model = np.asarray(fired), self.network.model
        if pairs.ndim != 1 or (len(pairs) and pairs.dtype.kind not in "iu"):
            raise self._error(f"step {step:,} must yield a list of positions, not {fired!r}")
        pairs = np.sort(pairs)
        if len(pairs) and (pairs[0] < 0 or pairs[-1] >= model.size):
            stray = pairs[0] if pairs[0] < 0 else pairs[-1]
            raise self._error(f"step {step:,} fires pair {stray}, outside 0..{model.size - 1}")
        if (pairs[1:] == pairs[:-1]).any():
            raise self._error(f"step {step:,} fires a pair twice")
        pairs = pairs.astype(np.int32)
        _enter(model.synapses, self.ledger, pairs, step, self.network.scan.steps_per_sweep)
        if self.recorder is not None and len(pairs):
            self.recorder.add(np.full(len(pairs), step), pairs, self.ledger.spins[pairs])
        return len(pairs)

    def _error(self, fault: str) -> InputError:
        return InputError(f'the backend "{self._backend.name}": {fault}')


@lean_kernel
def _turn(scan: Scan, key: np.uint64, step: int) -> tuple[int, int, np.uint64]:
    """Where the step's group lies among the members, and the word of its draws."""
    word = split(key, step)
    group = group_of(scan, word, step)
    return int(scan.bounds[group]), int(scan.bounds[group + 1]), word


@lean_kernel
def _draw(
    gate: float,
    noise: Noise,
    fieldless: Ledger,
    word: np.uint64,
    temperature: float,
    pairs: Indices,
    draws: Floats,
) -> None:
    """Fill in the thresholds, the savings and the priorities of these pairs."""
    for k, p in enumerate(pairs):
        draws[0, k] = threshold_of(gate, noise, temperature, word, p)
        draws[1, k] = potential_of(fieldless, p)
        draws[2, k] = priority_draw(word, p)


@lean_kernel
def _enter(synapses: Synapses, ledger: Ledger, pairs: Indices, step: int, per_sweep: int) -> None:
    for p in pairs:
        fire(synapses, ledger, p)
    end_step(ledger)
    adapt(ledger.sums, step, per_sweep)
