"""What a search is asked for, and how it answers with a `Setup`."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from neurosa.annealers import Annealer
from neurosa.annealers.fitting import fitted
from neurosa.arbiters import Arbiter, Sweep
from neurosa.backends import Backend
from neurosa.backends.base import NetworkEngine
from neurosa.backends.engine import Engine
from neurosa.backends.hardware import HardwareEngine
from neurosa.backends.numba.study import engine as study
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.setup import Setup
from neurosa.ensemble.tactic import Tactic
from neurosa.errors import KeywordError
from neurosa.model.ising import IsingModel
from neurosa.network import Network
from neurosa.network.hardware import Hardware
from neurosa.spikes.recorder import Recorder

LANE_SECONDS = 0.7
"""A default run on lanes sweeps for this long. With its merges it takes about a second."""
_HARD_SECONDS = 0.4
"""A small problem that proves hard sweeps for this long. Scoring and merging double that."""
_FEWEST_SWEEPS = 1000
_GSET_SIZE = 800
"""A problem of this size takes the default time. A larger one is given longer."""
_FEWEST_TO_REDUCE = 200
"""A problem with fewer spins gains nothing, and would lose the variety of its replicas' answers."""

Tactics = Callable[[Engine, Cooling], Sequence[Tactic]]
"""Makes the tactics for an engine and a schedule."""


class Request(NamedTuple):
    """The keywords of `solve` from which a search chooses. None stands for one left out."""

    backend: Backend
    arbiter: Arbiter
    annealer: Annealer | None = None
    hardware: Hardware | None = None
    recorder: Recorder | None = None
    replicas: int | None = None
    merge: bool | None = None
    sweeps: int | None = None
    time_limit: float | None = None
    cores: int = 1
    """How many cores the default number of replicas should keep busy."""
    as_given: bool = False
    """Whether the replicas must hold the problem's own spins, because given states name them."""
    was_fitted: bool = False
    """Whether the annealer is the default one as a checkpoint kept it, and so not the user's."""
    one_by_one: bool = False
    """Whether a checkpoint's replicas ran one at a time, as a study's did in release 0.2."""

    @property
    def is_fast(self) -> bool:
        """Whether the network is one that the fast kernels run, with no instrument on it."""
        suits = (self.backend.name, self.arbiter.name) == ("numba", "sweep")
        suits &= self.annealer is None or self.annealer._is_metropolis
        return suits and self.recorder is None and self.hardware is None

    @property
    def wants_aids(self) -> bool:
        return self.replicas != 1 if self.merge is None else self.merge

    @property
    def allows_other_networks(self) -> bool:
        """Whether a search may run a network of its own design, which has no turns to skip."""
        return self.is_fast and self.wants_aids and self.arbiter == Sweep()

    def allows_reduction(self, spins: int = _FEWEST_TO_REDUCE) -> bool:
        return self.is_fast and self.wants_aids and not self.as_given and spins >= _FEWEST_TO_REDUCE

    def has_own_schedule(self, network: Network) -> bool:
        """Tactics that keep only the two ends of a schedule must give way to the user's own.

        The default annealer may be given too, as when a result's settings repeat its run.
        """
        is_given = self.is_fast and self.annealer is not None and not self.was_fitted
        return is_given and network.annealer != fitted(None, network.model)

    def network(self, model: IsingModel) -> Network:
        return Network(model, fitted(self.annealer, model), self.arbiter)

    def setup(
        self,
        engine: Engine,
        annealer: Annealer,
        replicas: int,
        tactics: Tactics | None,
        seconds: float = LANE_SECONDS,
    ) -> Setup:
        """A run on this engine whose default budget is about `seconds`. No `tactics` is plain."""
        settings = {
            "backend": self.backend.describe(),
            "arbiter": self.arbiter.describe(),
            "annealer": annealer.describe(),
            "merge": tactics is not None,
            "record": self.recorder is not None and self.recorder.describe(),
            **({} if self.hardware is None else {"hardware": self.hardware.describe()}),
        }
        made = () if tactics is None else tactics(engine, annealer.schedule)
        sweeps = default_sweeps(engine, seconds)
        return Setup(engine, annealer.schedule, replicas, sweeps, settings, made)

    def network_setup(
        self, network: Network, tactics: Tactics, lanes: Engine | None = None
    ) -> Setup:
        """Run the network as it is: on these `lanes`, or on the backend's, or else one by one."""
        one_by_one = self.recorder is not None or self.hardware is not None or self.replicas == 1
        lanes = None if one_by_one else lanes or self.backend._lanes(network)
        replicas = self.replicas or (lanes.width * self.cores if lanes else 1)
        if self.merge and replicas == 1:
            raise KeywordError("merge needs several replicas")
        aids = tactics if self.wants_aids and replicas > 1 else None
        if lanes is None:
            seconds = self.backend._default_seconds
            engine: Engine
            if aids is None and self._suits_study_lanes(network, replicas):
                engine = study.StudyEngine(network, self.hardware)
            else:
                engine = self._simulations(network)
            return self.setup(engine, network.annealer, replicas, aids, seconds)
        setup = self.setup(lanes, network.annealer, replicas, aids)
        return setup._replace(most_sweeps=int(_HARD_SECONDS / lanes.sweep_seconds))

    def _suits_study_lanes(self, network: Network, replicas: int) -> bool:
        is_free = self.backend.name == "numba" and self.recorder is None and not self.one_by_one
        return is_free and study.suits(network, self.hardware, replicas)

    def _simulations(self, network: Network) -> NetworkEngine:
        if self.recorder is not None and len(self.recorder.probe):
            self.recorder.expect(network.largest_field)
        if self.hardware is None:
            return NetworkEngine(self.backend, network, self.recorder)
        return HardwareEngine(self.backend, network, self.recorder, self.hardware)


def default_sweeps(engine: Engine, seconds: float = 1.0) -> int:
    """12 D^1.5 sweeps, within a nominal time that grows slowly with the size D."""
    size = engine.model.size
    allowed = seconds * min(max(size / _GSET_SIZE, 1) ** (1 / 3), 10 / math.sqrt(seconds))
    return max(
        10, min(max(_FEWEST_SWEEPS, int(12 * size**1.5)), int(allowed / engine.sweep_seconds))
    )
