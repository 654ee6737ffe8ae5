"""The budget of a run that was given none."""

import numpy as np

from neurosa.ensemble.setup import Setup

_PILOT_SHARE = 1 / 20
"""Of the usual budget."""
_SHORTEST_PILOT = 60
_AGREEING = 1 / 16
"""A problem is easy if this share of the pilot's replicas end at the least energy among them."""
_TRIVIAL = 1 / 2
"""If this share do, half the usual budget is plenty."""


def default_budget(setup: Setup) -> int:
    """The usual sweeps for the problem's size, or the most allowed if a short pilot finds it hard.

    The pilot has a seed of its own, so the budget depends on the problem alone.
    """
    engine = setup.engine
    if setup.most_sweeps <= setup.sweeps or not engine.model.size:
        return setup.sweeps
    sweeps = max(int(_PILOT_SHARE * setup.sweeps), _SHORTEST_PILOT)
    block = engine.block(0, 0, engine.width)
    block.load(np.random.PCG64(0).random_raw(engine.word_shape))
    block.recall({})
    block.run(0, sweeps, lambda position: setup.schedule(position / sweeps))
    glimpse = block.glimpse()
    found = engine.energies(block.best() if glimpse is None else glimpse, engine.width)
    agreeing = (found == found.min()).mean()
    if agreeing >= _TRIVIAL:
        return setup.sweeps // 2
    return setup.sweeps if agreeing >= _AGREEING else setup.most_sweeps
