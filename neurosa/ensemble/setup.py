"""All that a method decides before a run begins."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from neurosa.backends.engine import Engine
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.reduction import Reduction
from neurosa.ensemble.tactic import Tactic


class Setup(NamedTuple):
    engine: Engine
    schedule: Cooling
    replicas: int
    sweeps: int
    """The default budget."""
    settings: dict[str, Any]
    """The keywords of `solve` that repeat these choices, as plain JSON."""
    tactics: Sequence[Tactic] = ()
    """The most promising first, since a short budget tries only the first few. With none, every
    replica follows the schedule once: the run is plain."""
    reduction: Reduction | None = None
    """If set, the engine runs the problem that this leaves."""
    all_up: bool = False
    """Whether replicas start with all spins +1, in place of random ones."""
    most_sweeps: int = 0
    """The default budget of a problem that proves hard for its size."""
    persists: Callable[[int], bool] | None = None
    """Whether to double a default budget of so many sweeps that has found nothing feasible."""

    @property
    def merge(self) -> bool:
        return bool(self.tactics)
