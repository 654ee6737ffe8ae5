"""The tactic of the networks that know their problem's shape: anneal again, from where they are."""

import numpy as np

from neurosa.backends.engine import Engine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.problems import Problem
from neurosa.searches.structured import StructuredEngine


class Reanneals(Tactic):
    name = "structured"

    def __init__(self, engine: StructuredEngine, cooling: Cooling) -> None:
        self.aids, self._follows, self._cooling = engine.aids, engine.follows_leader, cooling

    def open(self, stage: Stage, epoch: Epoch) -> None:
        neighbour = epoch.task.neighbour
        if (
            self._follows
            and stage.sweeps.start
            and neighbour.energies[0] < epoch.island.energies[0]
        ):
            epoch.block.load(neighbour.best)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        start, length = stage.sweeps.start, len(stage.sweeps)
        epoch.anneal(first, last, lambda at: self._cooling(((at - start) / length).clip(0, 1)))
        best = epoch.block.best()
        # Only the first lane is in use, and the island's other lanes hold random bits.
        if ((best.view(np.uint8)[::8] ^ epoch.island.best.view(np.uint8)[::8]) & 1).any():
            epoch.keep_best(best)


def structured_tactics(problem: Problem, engine: Engine, cooling: Cooling) -> list[Tactic] | None:
    return [Reanneals(engine, cooling)] if isinstance(engine, StructuredEngine) else None
