"""Population annealing: as the replicas cool, the worst give way to copies of the best.

Heat makes a replica's energy swing by more than the valleys differ, so each is judged by the sum
of several looks. Copies draw thresholds of their own, and soon part.
"""

import numpy as np

from neurosa.backends.engine import Engine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Counts, Words
from neurosa.kernels.jit import lean_kernel
from neurosa.model.words import energies
from neurosa.searches.annealing import breeding, merging
from neurosa.searches.annealing.reheating import Reheating

_LOOKS = 600
"""In one anneal, at most."""
_LOOKS_PER_SELECTION = 4
_FEWEST_SWEEPS = 25
"""Between looks, each of which costs about four."""
_LOOK_SECONDS = 3e-4
"""Or this long, on a problem so small that the call costs more than the sum."""
_REPLACED = 0.1
"""Of the replicas, at each selection. With more, the population narrows too soon."""
_SWEEPS_PER_SPIN = 8
_LEAST_LONGEST = 10_000
"""The replicas end in one valley, so several rounds of this length, merged, beat a longer one."""
_MERGES_TO_CLOSE = 4
_CLOSING_SHARE = 0.1
"""A round of which the closing merges would take more than this has none."""


class Resamples(Tactic):
    aids = ("heating by weight", "resampling", "merging")

    def __init__(self, name: str, cooling: Cooling, engine: Engine) -> None:
        self.name, self._reheating = name, Reheating(cooling)
        self._closing = _MERGES_TO_CLOSE * merging.cost_in_sweeps(engine)
        self.longest = max(_SWEEPS_PER_SPIN * engine.model.size, _LEAST_LONGEST)
        self._fewest = max(_FEWEST_SWEEPS, int(_LOOK_SECONDS / engine.seconds_for(engine.width)))

    def prepare(self, engine: Engine) -> None:
        merging.prepare(engine.model)
        _copy_lanes(np.zeros(0, np.uint64), np.zeros(0, np.int64), np.zeros(0, np.int64))

    def closing_sweeps(self, count: int, budget: int) -> int:
        return self._closing * (self._closing <= _CLOSING_SHARE * budget)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        if stage.sweeps.start:
            breeding.restart(stage.sweeps.start, epoch)
        epoch.remember(looks=0, looked=np.zeros(epoch.island.replicas))

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        period = max(len(stage.sweeps) // _LOOKS, self._fewest)
        while first < last:
            look = first + period - (first - stage.sweeps.start) % period
            self._reheating.anneal(stage.sweeps, None, first, min(look, last), epoch)
            if look <= last and look < stage.sweeps.stop:
                _look(epoch)
            first = look
        if stage.round == 1 and last < stage.sweeps.stop:
            epoch.keep_best(epoch.block.words())  # there is no other best so far yet

    def close(self, stage: Stage, epoch: Epoch) -> None:
        breeding.settle(epoch)
        if stage.round > 1 and self._closing <= _CLOSING_SHARE * len(stage.sweeps):
            breeding.archive(epoch)
            breeding.exchange(epoch)


def _look(epoch: Epoch) -> None:
    island, words = epoch.island, epoch.block.words()
    looks = int(island.memory["looks"]) + 1
    looked = island.memory["looked"] + energies(epoch.model, words, island.replicas)
    if looks == _LOOKS_PER_SELECTION:
        order, replaced = np.argsort(looked, kind="stable"), int(_REPLACED * island.replicas)
        _copy_lanes(words, order[:replaced], order[island.replicas - replaced :])
        epoch.block.load(words)
        looks, looked = 0, np.zeros(island.replicas)
    epoch.remember(looks=looks, looked=looked)


@lean_kernel
def _copy_lanes(words: Words, sources: Counts, targets: Counts) -> None:
    one = np.uint64(1)
    for k in range(len(sources)):
        source, target = np.uint64(sources[k]), np.uint64(targets[k])
        for p in range(len(words)):
            words[p] ^= ((words[p] >> source ^ words[p] >> target) & one) << target
