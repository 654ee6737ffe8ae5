"""The budget of a run that was given none."""

import numpy as np

from neurosa.backends.numba.sums.engine import SumEngine
from neurosa.ensemble.search import Search
from neurosa.methods.base import Setup
from neurosa.model.words import energies
from neurosa.searches.constraints.propagation import forced

_PILOT_SHARE = 1 / 20
"""Of the usual budget."""
_SHORTEST_PILOT = 60
_AGREEING = 1 / 16
"""A problem is easy if this share of the pilot's replicas end at the least energy among them."""
_TRIVIAL = 1 / 2
"""If this share do, half the usual budget is plenty."""
_MOST_GROWTH = 8
"""A run that has found nothing feasible goes on to this many times a hard problem's budget."""
_LONGEST_SECONDS = 20
"""Nor does it grow past this nominal time, since a problem may have no feasible state at all."""


def default_budget(setup: Setup) -> int:
    """The usual sweeps for the problem's size, or the most allowed if a short pilot finds it hard.

    The pilot has a seed of its own, so the budget depends on the problem alone.
    """
    engine = setup.engine
    if setup.most_sweeps <= setup.sweeps or not engine.model.size:
        return setup.sweeps
    sweeps = max(int(_PILOT_SHARE * setup.sweeps), _SHORTEST_PILOT)
    block = engine.block(0, 0, engine.width)
    block.load(np.random.PCG64(0).random_raw(engine.model.size))
    block.recall({})
    block.run(0, sweeps, lambda position: setup.schedule(position / sweeps))
    glimpse = block.glimpse()
    found = energies(engine.model, block.best() if glimpse is None else glimpse, engine.width)
    agreeing = (found == found.min()).mean()
    if agreeing >= _TRIVIAL:
        return setup.sweeps // 2
    return setup.sweeps if agreeing >= _AGREEING else setup.most_sweeps


def persist(search: Search) -> None:
    """Double a default budget that has just ended with nothing feasible. The pace records it."""
    setup, done = search.setup, search.done
    if done < search.pace.total or search.leader.feasible:
        return
    if not (setup.merge and isinstance(setup.engine, SumEngine)):
        return  # a plain run follows its schedule once
    most = _MOST_GROWTH * max(setup.sweeps, setup.most_sweeps)
    most = min(most, int(_LONGEST_SECONDS / setup.engine.sweep_seconds))
    if 2 * done <= most and _may_be_feasible(setup, done):
        search.pace.extend(done)


def _may_be_feasible(setup: Setup, sweeps: int) -> bool:
    """Not if its rows contradict each other, or if it has fewer states than it has had sweeps."""
    model = setup.engine.model
    return model.size >= sweeps.bit_length() and forced(model) is not None
