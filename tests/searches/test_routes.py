"""Which search a problem gets."""

import networkx as nx
import numpy as np
import pytest

from neurosa import TSP, IndependentSet, MaxCut, Partition, solve

GRAPH = nx.gnm_random_graph(400, 900, seed=1)
LENGTHS = np.random.default_rng(1).integers(1, 99, (15, 15))


@pytest.mark.parametrize(
    ("kind", "data"), [(TSP, LENGTHS), (IndependentSet, GRAPH), (MaxCut, GRAPH)]
)
def test_a_subclass_that_changes_no_scoring_gets_its_parents_result(kind, data):
    class Mine(kind):
        def describe(self):
            return "mine"

    mine, parents = (solve(each(data), sweeps=200, seed=1) for each in (Mine, kind))
    assert np.array_equal(mine.states, parents.states) and mine.stats == parents.stats


def test_a_subclass_with_its_own_model_is_searched_by_that_model():
    class WithoutTheFirst(IndependentSet):
        def _encode(self):
            weights = np.append(-9.0, np.ones(399))
            return IndependentSet(GRAPH, weights=weights)._encode()

    result = solve(WithoutTheFirst(GRAPH), sweeps=200, seed=1)
    assert (result.final[:, 0] == -1).all() and "eviction" not in result.stats["aids"]


def test_a_dense_partition_crosses_states_on_the_dense_kernel():
    result = solve(Partition(GRAPH, penalty=1), sweeps=2000, seed=1, replicas=2)
    assert "crossing" in result.stats["aids"]
    assert result.value == nx.cut_size(GRAPH, result.solution) and len(result.solution) == 200
