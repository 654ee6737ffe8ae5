"""Every form of data that a problem takes, and that labels are matched by label."""

import itertools
import subprocess
import sys

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa import QUBO, TSP, IndependentSet, Ising, MaxCut, NeuroSAError, Partition, solve

SEEDS = st.integers(0, 2**32)
LABELS = st.sampled_from([list("wxyz"), [7, 3, 5, 1], [1, 2, 3, 4], ["a", 2, 2.5, "0"]])
FORMATS = ["coo", "csr", "csc", "dok", "lil", "dia", "bsr"]


def values(problem, domain=(0, 1)):
    """The value of every assignment, keyed by the set of labels at 1."""
    states = itertools.product(domain, repeat=len(problem.labels))
    by_label = (dict(zip(problem.labels, state, strict=True)) for state in states)
    return {frozenset(k for k in s if s[k] == 1): problem.evaluate(s).value for s in by_label}


def tours(problem):
    return {tour: problem.evaluate(tour).value for tour in itertools.permutations(problem.labels)}


def edges(problem):
    return {frozenset((a, b)): w for a, b, w in problem.graph.edges(data="weight")}


def shuffled(data, random):
    data = data.iloc[random.permutation(len(data))]
    return data.iloc[:, random.permutation(data.shape[1])] if data.ndim == 2 else data


@given(SEEDS, LABELS)
def test_the_order_of_rows_columns_and_index_changes_no_value(seed, labels):
    random = np.random.default_rng(seed)
    q, h = random.integers(1, 99, (4, 4)), random.integers(1, 99, 4)
    frame, series = pd.DataFrame(q, labels, labels), pd.Series(h, labels)
    terms = {(a, b): frame.loc[a, b] for a in labels for b in labels}
    fields = dict(zip(labels, h, strict=True))

    def mixed(data):
        return shuffled(data, random)

    assert values(QUBO(mixed(frame))) == values(QUBO(terms)) == values(QUBO(frame.to_dict("index")))
    assert tours(TSP(mixed(frame))) == tours(TSP(terms))
    spins = values(Ising(fields, terms))
    assert values(Ising(mixed(series), mixed(frame))) == spins
    assert values(Ising(mixed(series), mixed(pd.Series(terms)))) == spins

    both = pd.DataFrame((q + q.T) * ~np.eye(4, dtype=bool), labels, labels)
    cuts = {frozenset(pair): both.loc[pair] for pair in itertools.combinations(labels, 2)}
    table = pd.DataFrame([(*pair, w) for pair, w in cuts.items()], dtype=object)
    table.columns = ["source", "target", "weight"]
    complete = nx.complete_graph(labels)
    assert edges(MaxCut(mixed(both))) == edges(MaxCut(mixed(table))) == cuts
    assert edges(MaxCut(complete, weights=mixed(both))) == cuts
    assert edges(MaxCut(complete, weights=mixed(both * np.tri(4)))) == cuts
    by_edge = pd.Series({tuple(pair): w for pair, w in cuts.items()})
    assert edges(MaxCut(mixed(both), weights=mixed(by_edge))) == cuts
    for kind in (IndependentSet, neurosa.VertexCover, neurosa.Clique, Partition):
        assert dict(kind(mixed(both), weights=mixed(series)).graph.nodes("weight")) == fields

    points = pd.DataFrame(q[:, :2], labels, ["x", "y"])
    by_city = dict(zip(labels, q[:, :2], strict=True))
    assert tours(TSP.from_points(mixed(points))) == tours(TSP.from_points(by_city))


def test_weights_by_label_give_the_right_optimum():
    star = nx.star_graph(["hub", "p", "q"])
    result = solve(IndependentSet(star, weights=pd.Series({"q": 2, "p": 2, "hub": 7})), seed=1)
    assert (result.value, result.solution) == (7, {"hub"})


@pytest.mark.parametrize("wrap", [pd.Series, np.array, lambda w: dict(enumerate(w)).values()])
def test_a_default_index_is_positional(wrap):
    for labels in ("abc", [1, 2, 3]):
        problem = IndependentSet(nx.path_graph(labels), weights=wrap([4, 5, 6]))
        assert [w for _, w in problem.graph.nodes("weight")] == [4, 5, 6]


def test_a_default_index_that_could_be_labels_is_pointed_out():
    with pytest.warns(UserWarning, match="read by position"):
        problem = IndependentSet(nx.path_graph([2, 0, 1]), weights=pd.Series([4, 5, 6]))
    assert problem.evaluate({2}).value == 4


def test_frames_as_read_csv_makes_them():
    numbers_and_text = pd.DataFrame([[0, -3], [2, 0]], [5, 6], ["6", "5"])
    assert values(QUBO(numbers_and_text)) == values(QUBO({(5, 5): -3, (6, 6): 2}))
    assert QUBO(pd.DataFrame(np.eye(2), columns=["u", "v"])).labels == ["u", "v"]
    h_in_order = Ising([1, 5], pd.DataFrame(np.zeros((2, 2)), ["u", "v"], ["v", "u"]))
    assert h_in_order.evaluate({"u": -1, "v": 1}).value == 4


def test_start_states_follow_their_labels():
    problem = QUBO({(k, k): 1 for k in "abc"})
    one = pd.Series({"c": 1, "a": 0, "b": 0})
    assert solve(problem, initial=one, sweeps=0).solution == {"a": 0, "b": 0, "c": 1}
    rows = pd.DataFrame({"c": [1, 0], "b": [0, 0], "a": [0, 1]})
    reads = dimod.SampleSet.from_samples(rows.to_dict("records"), "BINARY", [0, 0])
    for several in (rows, [rows.iloc[0], rows.iloc[1]], reads):
        states = solve(problem, initial=several, sweeps=0, merge=False).states
        assert states.tolist() == [[-1, -1, 1], [1, -1, -1]]


@pytest.mark.parametrize(
    ("listed", "expected"),
    [
        ([(0, 2), (2, 5)], {(0, 2): 1, (2, 5): 1}),
        ([(0, 1, 4), (1, 2, 5), (0, 2, 6)], {(0, 1): 4, (1, 2): 5, (0, 2): 6}),
        ([[0, 1], [1, 2], [2, 3]], {(0, 1): 1, (1, 2): 1, (2, 3): 1}),
        ([["a", "b"], ["b", "c"]], {"ab": 1, "bc": 1}),
        ([("a", "b", {"weight": 3}), ("b", "c")], {"ab": 3, "bc": 1}),
        ({("a", "b"), ("b", "c")}, {"ab": 1, "bc": 1}),
        ({("a", "b"): 2, ("b", "a"): 2}, {"ab": 2}),
        ({"a": ["b", "c"], "b": ["a"]}, {"ab": 1, "ac": 1}),
        (nx.Graph([(0, 1, {"weight": 8}), (1, 2)]).edges, {(0, 1): 8, (1, 2): 1}),
        (zip("ab", "bc", strict=True), {"ab": 1, "bc": 1}),
        ([[0, 3], [3, 0]], {(0, 1): 3}),
        ([(0, 3), (3, 0)], {(0, 1): 3}),
        ([(0, 2, 4), (0, 0, 5), (0, 0, 0)], {(0, 1): 2, (0, 2): 4, (1, 2): 5}),
        (np.ma.masked_equal([[0, 2, 9], [2, 0, 0], [9, 0, 0]], 9), {(0, 1): 2}),
    ],
)
def test_edges_and_matrices_are_told_apart(listed, expected):
    assert edges(MaxCut(listed)) == {frozenset(pair): w for pair, w in expected.items()}


def test_weights_in_order_for_a_list_of_edges():
    listed = [(2, 1), (0, 2), (3, 0)]
    assert edges(MaxCut(listed, weights=[5, 6, 7]))[frozenset((0, 2))] == 6
    assert IndependentSet(listed, weights=[5, 6, 7, 8]).evaluate({0}).value == 5
    with pytest.warns(UserWarning, match="1 repeat"):
        MaxCut([*listed, (2, 1)])


@pytest.mark.parametrize("family", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("form", FORMATS)
def test_every_sparse_format(family, form):
    dense = np.array([[0, 2, 7], [2, 0, 4], [7, 4, 0]])
    sparse = family(dense).asformat(form)
    for build in (QUBO, MaxCut, lambda matrix: Ising([1, 2, 3], matrix)):
        assert values(build(sparse)) == values(build(dense))
    assert tours(TSP(sparse)) == tours(TSP(dense))


@pytest.mark.filterwarnings("ignore:dropped")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_symmetric_to_within_rounding_is_symmetric(dtype):
    matrix = np.corrcoef(np.random.default_rng(3).normal(size=(9, 30)), dtype=dtype)
    assert (matrix != matrix.T).any()
    assert edges(MaxCut(matrix)) == edges(MaxCut(matrix.T))
    matrix[0, 1] += 1e-3
    with pytest.raises(NeuroSAError, match="two weights"):
        MaxCut(matrix)


def test_roads():
    table = np.array([[np.inf, 2, 7], [3, np.inf, 4], [8, 5, np.inf]])
    by_pair = {(a, b): table[a, b] for a in range(3) for b in range(3)}
    blank = np.where(np.isinf(table), None, table).tolist()
    for form in (
        table.tolist(),
        blank,
        pd.Series(by_pair),
        list(map(tuple, table)),
        pd.DataFrame(table),
        by_pair,
    ):
        assert [TSP(form).evaluate(tour).value for tour in ([0, 1, 2], [0, 2, 1])] == [14, 15]
    assert TSP(np.ma.masked_equal(table, 3)).evaluate([0, 2, 1]).value == 7 + 5 + 2
    listed = [(0, 1, 2), (1, 2, 3), (0, 2, 4)]
    assert TSP(listed).evaluate([0, 1, 2]).value == 9
    parallel = nx.MultiGraph()
    parallel.add_weighted_edges_from([(1, 0, 70), *listed, (1, 0, 60)])
    assert set(tours(TSP(parallel)).values()) == {9}


def test_points_are_at_euclidean_distances():
    problem = TSP.from_points({"a": (0, 0), "b": (5, 12), "c": (5, 0), "d": (0, 12)})
    assert problem.evaluate(list("acbd")) == (34, True, ())
    assert problem.evaluate(list("acbda")) == (34, True, ())
    assert problem.evaluate(list("abbc")) == (30, False, ("b", "d"))
    assert TSP.from_points([(0, 0), (3, 4)]).evaluate([0, 1]).value == 10


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_model_of_dimods_keeps_its_energies(vartype):
    bqm = dimod.generators.gnp_random_bqm(["z", 4, ("t", 1)], 1, vartype, random_state=2)
    bqm.offset = 2.5
    for problem, domain in ((Ising(bqm), "SPIN"), (QUBO(bqm), "BINARY")):
        exact = dimod.ExactSolver().sample(bqm.change_vartype(domain, inplace=False))
        for sample, energy in exact.data(["sample", "energy"]):
            assert problem.evaluate(sample).value == pytest.approx(energy)
    result = solve(bqm, seed=1)
    assert result.value == pytest.approx(exact.first.energy)
    assert result.value == pytest.approx(bqm.energy(result.solution))


def test_an_offset_counts_in_the_value_the_target_and_the_saved_run(tmp_path):
    for problem, best in (
        (QUBO([[-2, 3], [0, -1]], offset=10), 8),
        (QUBO([[-2, 3], [0, 1]], offset=10, maximize=True), 12),
        (Ising([1, -2], offset=0.5), -2.5),
    ):
        result = solve(problem, target=best, seed=1)
        assert (result.value, result.stop, result.trace.value[-1]) == (best, "target", best)
        result.save(tmp_path / "run.npz")
        assert values(neurosa.Result.load(tmp_path / "run.npz").problem) == values(problem)


def test_a_list_of_vertices_is_a_solution():
    problem = MaxCut([(0, 1, 2), (1, 2, 3)])
    assert [problem.evaluate(side).value for side in ([2], [0, 1], [0, 1, 0], [])] == [3, 3, 5, 0]


def test_solve_takes_a_name():
    assert (
        solve("G11", sweeps=5, seed=1).value == solve(neurosa.load("G11"), sweeps=5, seed=1).value
    )


RING = nx.to_scipy_sparse_array(nx.cycle_graph(6))
PATH = nx.path_graph("abc")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TSP(RING), "no distance between 0 and 2"),
        (lambda: TSP([(0, 0), (1, 0), (1, 1)]), "from_points"),
        (lambda: TSP({"a": (0, 0), "b": (1, 0)}), "from_points"),
        (lambda: TSP.from_points([(0, 0), (1, np.nan)]), "coordinate of 1 is nan"),
        (lambda: TSP.from_points(pd.DataFrame({"id": [1], "x": [0], "y": [0]})), "'id'"),
        (lambda: MaxCut(PATH, weight="w"), 'did you mean "weights"'),
        (lambda: MaxCut("G14"), r"neurosa.load\('G14'"),
        (lambda: MaxCut(dimod.BQM("SPIN")), r"neurosa.load\(model\)"),
        (lambda: MaxCut(np.array([[0, 1], [1, 2], [2, 3]])), "list of tuples"),
        (lambda: MaxCut([(0, 1, 2), (1, 0, 3)]), "two weights"),
        (lambda: MaxCut(PATH, weights={("a", "b"): 1, ("b", "a"): 2}), "two weights"),
        (lambda: QUBO(pd.DataFrame(np.eye(2), ["a", "b"], ["a", "c"])), "labels of Q differ"),
        (lambda: QUBO(pd.DataFrame({"a": [1, None], "b": [0, 1]}, dtype="Int64")), "'b', 'a'"),
        (lambda: Ising(pd.Series([1, 2], ["a", "a"])), "'a' more than once"),
        (lambda: Ising(pd.Series([1, 2], ["a", "b"]), np.eye(2)), "share no label"),
        (lambda: Ising([1, 2], {("a", "b"): 1}), "share no label"),
        (lambda: Ising(np.ma.masked_equal([1, 2], 2)), "masked"),
        (lambda: Ising(pd.Series([1, 2], [1, 2]), np.eye(2)), "label 2, but J has none"),
        (lambda: QUBO([[1, 2, 3], [4, 5, 6]]), "square"),
        (lambda: QUBO([pd.Series({"a": 1})]), "make them a DataFrame"),
        (lambda: MaxCut(PATH, weights=scipy.sparse.eye_array(2)), "in order or by label"),
        (lambda: Ising([1], offset=np.nan), "offset"),
        (lambda: IndependentSet(PATH, weights=pd.Series([1, 2, 3], list("abd"))), "vertex 'c'"),
        (lambda: IndependentSet(PATH, weights={1, 2, 3}), "in order or by label"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(build, message):
    with pytest.raises(NeuroSAError, match=message):
        build()


def test_pandas_and_dimod_are_not_imported():
    code = "import neurosa, sys; neurosa.MaxCut([(0, 1)], weights=[2]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert {"pandas", "dimod"}.isdisjoint(run.stdout.split())


def test_a_set_of_neighbours_has_one_order_in_every_process():
    names = [f"v{k:02}" for k in range(20)]
    assert MaxCut({"hub": set(names)}).labels == ["hub", *names]


def test_attributes_that_are_not_taken_as_weights_draw_a_warning():
    roads = [(0, 1, {"length": 3}), (1, 2, {"length": 5}), (0, 2, {"length": 4})]
    for kind, source in (TSP, nx.Graph(roads)), (MaxCut, roads):
        with pytest.warns(UserWarning, match='"weight"; not used: length'):
            kind(source)
    with pytest.warns(UserWarning, match="not used: 0"):  # the keys of parallel edges
        MaxCut(nx.to_dict_of_dicts(nx.MultiGraph([(0, 1, {"weight": 3})])))


def test_a_missing_colour_is_refused():
    with pytest.raises(NeuroSAError, match="must give a colour to each"):
        neurosa.Colouring([("a", "b")]).evaluate(pd.Series(["red", pd.NA], dtype="string"))


def test_an_unnamed_problem_says_its_kind_once():
    problem = MaxCut([("a", "b")])
    assert repr(problem) == "<MaxCut: 2 vertices, 1 edges>"
    assert problem._caption() == "maxcut (2 vertices, 1 edges)"
    assert neurosa.load("G11")._caption() == "G11 (maxcut, 800 vertices, 1,600 edges)"
