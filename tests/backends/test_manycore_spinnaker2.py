"""The SpiNNaker2 preset beside measurements of a real board.

They are from 05_measurements/01_power_baseline/README.md in the repository
aihpi/workshop-spinnaker2, at commit 34d0b29. Each core there held 100 neurons, joined all to all,
that fired in every step.
"""

import networkx as nx
import pytest

import neurosa
from neurosa.annealers import Constant
from neurosa.backends import ManyCore

STEP_SECONDS = (778e-6, 854e-6, 854e-6, 815e-6)
"""The median work of a core in a step, with 10, 1,000, 3,000 and 7,000 cores busy."""
BUSY_WATTS, BUSY_CORES, WATT_STEP = 29, 7000, 3
"""What that many cores add to the idle board, and the step in which its meter reads."""
NEURONS, STEPS = 100, 10


@pytest.fixture(scope="module")
def stats():
    """Equal spins on a complete graph all gain by a flip, so together they flip in every step."""
    result = neurosa.solve(
        neurosa.MaxCut(nx.complete_graph(NEURONS)),
        backend=ManyCore(pes=1),
        arbiter="bernoulli:eta=1",
        annealer=Constant(1e-9),
        initial=[1] * NEURONS,
        sweeps=STEPS,
        seed=0,
    )
    # A pair has no synapse to itself, so the load is 1% below the board's 10,000 events a step.
    assert result.stats["synaptic_events"] == STEPS * NEURONS * (NEURONS - 1)
    return result.stats


def test_a_step_of_a_full_core_takes_as_long_as_on_the_board(stats):
    assert min(STEP_SECONDS) < stats["simulated_seconds"] / STEPS < max(STEP_SECONDS)


def test_a_busy_core_draws_less_than_on_the_board_but_over_half(stats):
    watts = BUSY_CORES * (stats["joules"] / stats["simulated_seconds"] - ManyCore.base_watts)
    assert (BUSY_WATTS + WATT_STEP) / 2 < watts < BUSY_WATTS - WATT_STEP
