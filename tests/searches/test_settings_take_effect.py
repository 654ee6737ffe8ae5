"""A parameter that `settings` records is one that the search used, whichever search it was."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import neurosa
from neurosa.backends.numba.dense.engine import DenseBlock
from neurosa.backends.numba.lanes import LaneBlock, LaneEngine
from neurosa.backends.numba.sums.engine import SumBlock
from neurosa.searches.colourings import ColourEngine
from neurosa.searches.sparse.grouping import Groups
from neurosa.searches.structured import Replica

RANDOM = np.random.default_rng(0)
GRAPH = nx.gnp_random_graph(210, 0.1, seed=1)
VALUES, WEIGHTS = RANDOM.integers(1, 99, (2, 40))
PROBLEMS = {
    "tour": neurosa.TSP.from_points(RANDOM.random((9, 2))),
    "set": neurosa.IndependentSet(GRAPH),
    "partition": neurosa.Partition(GRAPH),
    "colouring": neurosa.Colouring(GRAPH, 3),
    "dense": neurosa.QUBO(RANDOM.integers(-9, 9, (260, 260))),
    "sparse": neurosa.MaxCut(nx.random_regular_graph(6, 100, 1)),
    "sums": neurosa.BinaryProgram(-VALUES, LinearConstraint(WEIGHTS, ub=600)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_pairs_skip_the_share_of_their_turns_that_was_asked(name):
    problem = PROBLEMS[name]
    result = neurosa.solve(problem, arbiter="sweep:skip=0.5", sweeps=40, replicas=2, seed=1)
    assert result.settings["arbiter"]["skip"] == 0.5
    assert result.updates == pytest.approx(0.5 * 40 * result.states.size, rel=0.05)


def test_groups_of_spins_skip_as_the_whole_network_does(monkeypatch):
    gates, build = [], LaneEngine.__init__

    def noted(engine, network, kind=None):
        gates.append(network.scan.gate)
        build(engine, network, kind)

    monkeypatch.setattr(LaneEngine, "__init__", noted)
    monkeypatch.setattr(
        "neurosa.searches.sparse.tactics",
        lambda engine, cooling: [Groups("grouping", cooling, engine)],
    )
    monkeypatch.setattr(Groups, "polishes", False)
    problem = PROBLEMS["sparse"]
    neurosa.solve(problem, arbiter="sweep:skip=0.5", sweeps=10, replicas=8, seed=1)
    assert len(gates) > 1 and set(gates) == {0.5}


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "partition"])
def test_a_long_quench_is_as_long_as_was_asked(name, monkeypatch):
    """A partition is left out: it follows the schedule at each of its levels, inside one call."""
    temperatures = []
    for block in DenseBlock, LaneBlock, Replica, SumBlock:

        def noted(self, first, sweeps, schedule, run=block.run):
            temperatures.extend(schedule(first + 0.5 + np.arange(sweeps)))
            return run(self, first, sweeps, schedule)

        monkeypatch.setattr(block, "run", noted)
    neurosa.solve(PROBLEMS[name], annealer="exponential:quench=0.6", sweeps=50, replicas=2, seed=1)
    assert np.mean(np.array(temperatures) < 1e-20) == pytest.approx(0.6, abs=0.04)


def test_a_colouring_that_stays_as_it_is_is_not_written_out_or_scored_again(monkeypatch):
    """With many vertices and colours, either takes far longer than a sweep."""
    problem = neurosa.Colouring(nx.disjoint_union(nx.path_graph(50), nx.complete_graph(9)))
    written, scored, epochs = [], [], []
    spins, rank = ColourEngine.spins, type(problem._model).rank
    monkeypatch.setattr(
        ColourEngine, "spins", lambda e, c: written.append(len(set(c.tolist()))) or spins(e, c)
    )
    monkeypatch.setattr(type(problem._model), "rank", lambda m, s: scored.append(1) or rank(m, s))
    result = neurosa.solve(problem, sweeps=20_000, replicas=2, seed=1, progress=epochs.append)
    assert result.value == 9 and len(epochs) > 4
    assert written.count(9) == 2 and len(scored) <= 4
