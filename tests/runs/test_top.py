"""`Result.top` against brute force, from runs whose replicas all hold one state."""

import itertools

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import BinaryProgram, Constraint, solve

K = 12


def converged(problem, solution):
    return solve(problem, initial=solution, replicas=1, sweeps=0, seed=1)


def every_state(size):
    return np.arange(1 << size)[:, None] >> np.arange(size) & 1


def weighted_graph(size, rng):
    graph = nx.gnp_random_graph(size, 0.3, seed=int(rng.integers(1000)))
    nx.set_edge_attributes(graph, {e: int(rng.integers(1, 30)) for e in graph.edges}, "weight")
    return graph, nx.to_numpy_array(graph)


def cut(x, rng):
    graph, A = weighted_graph(x.shape[1], rng)
    return neurosa.MaxCut(graph), ((x @ A) * (1 - x)).sum(1), x[:, 0] == 0


def partition(x, rng):
    graph, A = weighted_graph(x.shape[1], rng)
    balanced = (x[:, 0] == 0) & (2 * x.sum(1) == x.shape[1])
    return neurosa.Partition(graph), ((x @ A) * (1 - x)).sum(1), balanced


def independent_set(x, rng):
    (graph, A), worth = weighted_graph(x.shape[1], rng), rng.integers(1, 30, x.shape[1])
    return neurosa.IndependentSet(graph, weights=worth), x @ worth, ((x @ A) * x).sum(1) == 0


def qubo(x, rng):
    Q = rng.integers(-20, 20, (x.shape[1],) * 2)
    return neurosa.QUBO(Q), ((x @ Q) * x).sum(1), np.ones(len(x), bool)


def knapsack(x, rng):
    worth, size = rng.integers(1, 50, (2, x.shape[1]))
    room = Constraint(dict(enumerate(size)), upper=size.sum() // 3)
    return BinaryProgram(worth, [room], maximize=True), x @ worth, x @ size <= size.sum() // 3


def assignment(x, rng):
    side, cost = int(x.shape[1] ** 0.5), rng.integers(1, 50, x.shape[1])
    grid = np.arange(side * side).reshape(side, side)
    lines = [*grid.tolist(), *grid.T.tolist()]
    once = [Constraint(line, lower=1, upper=1) for line in lines]
    return BinaryProgram(cost, once), x @ cost, (x[:, lines].sum(2) == 1).all(1)


@pytest.mark.parametrize("size", [10, 16])  # searched in full, and by moves
@pytest.mark.parametrize("kind", [cut, partition, independent_set, qubo, knapsack, assignment])
def test_top_has_the_best_values(kind, size):
    x = every_state(size)
    problem, values, counts = kind(x, np.random.default_rng(1))
    order = np.argsort(-values[counts] if problem.maximize else values[counts])
    result = converged(problem, x[counts][order[0]])
    top = result.top(K)
    assert [value for value, _ in top] == values[counts][order[:K]].tolist()
    assert top[0] == (result.value, result.solution)
    assert all(problem.evaluate(solution)[:2] == (value, True) for value, solution in top)
    assert all(one != other for (_, one), (_, other) in itertools.combinations(top, 2))


@pytest.mark.parametrize(("cities", "symmetric"), [(6, True), (9, False)])
def test_top_has_the_shortest_tours(cities, symmetric):
    legs = np.random.default_rng(1).integers(1, 99, (cities, cities)) * (1 - np.eye(cities))
    legs = legs + symmetric * legs.T
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, cities))])
    tours = tours[tours[:, 1] < tours[:, -1]] if symmetric else tours
    lengths = legs[tours, np.roll(tours, -1, axis=1)].sum(axis=1)
    top = converged(neurosa.TSP(legs), tours[lengths.argmin()].tolist()).top(K)
    assert [length for length, _ in top] == np.sort(lengths)[:K].tolist()


def test_top_counts_colourings_that_differ_by_names_once():
    def values(graph, colours):
        start = [v % 2 for v in range(len(graph) - 1)] + [2 if colours is None else 0]
        return [value for value, _ in converged(neurosa.Colouring(graph, colours), start).top(30)]

    assert values(nx.cycle_graph(5), None) == [3] * 5  # 30 proper colourings, by 3! namings
    assert values(nx.cycle_graph(21), None) == [3] * 30
    assert values(nx.cycle_graph(21), 2) == [1] * 21 + [3] * 9


def test_top_of_a_large_dense_problem_from_a_file(tmp_path):
    """The couplings are too weak to reorder the states, so the best are known."""
    rng, size = np.random.default_rng(1), 300
    Q = rng.uniform(0, 1e-3, (size, size)) + np.diag(rng.permutation(1.1 ** np.arange(size)) + 9)
    Q[np.diag_indices(size)] = Q.diagonal().clip(max=1000)
    result = converged(neurosa.QUBO(Q), set())
    result.save(tmp_path / "run.npz")
    for run in result, neurosa.Result.load(tmp_path / "run.npz"):
        assert [value for value, _ in run.top(K)] == [0, *np.sort(Q.diagonal())[: K - 1]]


@pytest.mark.parametrize("size", [3, 20])
def test_with_no_feasible_solution_the_nearest_come_with_a_warning(size):
    problem = BinaryProgram(np.arange(size), [Constraint(list(range(size)), lower=size + 1)])
    with pytest.warns(UserWarning, match="no feasible solution"):
        top = converged(problem, set(range(size))).top(3)
    assert [sum(solution.values()) for _, solution in top] == [size, size - 1, size - 1]


def test_top_of_problems_with_next_to_nothing_in_them():
    for kind in neurosa.MaxCut, neurosa.Colouring, neurosa.Partition:
        for size in 0, 1:
            assert len(solve(kind(nx.empty_graph(size)), sweeps=0, replicas=1).top(3)) == 1
    assert solve(neurosa.TSP([[0]]), sweeps=0, replicas=1).top(3) == [(0, [0])]
