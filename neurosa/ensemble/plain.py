"""Plain NeuroSA: each replica follows the schedule once, on its own."""

from collections.abc import Callable
from dataclasses import dataclass

from neurosa._arrays import Floats
from neurosa.ensemble.island import Visit
from neurosa.ensemble.pace import Ramp


@dataclass(frozen=True)
class Anneal:
    first: int
    sweeps: int
    ramp: Ramp
    schedule: Callable[[Floats], Floats]

    def __call__(self, visit: Visit) -> None:
        visit.anneal(self.first, self.sweeps, lambda position: self.schedule(self.ramp(position)))
        visit.keep_best(visit.block.best())
