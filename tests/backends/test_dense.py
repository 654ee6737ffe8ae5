"""Dense models and their kernel, against the same entries in a list and against the event loop."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import neurosa
from neurosa.annealers import Constant
from neurosa.annealers.fitting import freezing_span
from neurosa.arbiters import Sweep
from neurosa.backends.numba.dense.engine import DenseEngine
from neurosa.backends.numba.dense.rows import precision_for
from neurosa.backends.numba.event_loop import EventLoop
from neurosa.kernels.draws import network_key
from neurosa.model.dense import DenseModel
from neurosa.model.words import to_spins, to_words
from neurosa.network import Network
from neurosa.searches.dense.choice import DenseOption
from neurosa.searches.dense.splicing import splice

SIZE = 270


def matrix_of(kind, size=SIZE):
    random = np.random.default_rng(5)
    present = random.random((size, size)) < 0.4
    if kind == "real":
        return random.normal(size=(size, size)) * present
    if kind == "int8":
        return (random.integers(-128, 128, (size, size)) * present).astype(np.int8)
    return random.integers(-3, 4, (size, size)) * present * {"small": 1, "halves": 0.5}[kind]


def problem_of(name, matrix, form):
    if name == "maxcut":
        return neurosa.MaxCut(form(np.triu(matrix, 1)))
    if name == "ising":
        return neurosa.Ising(np.linspace(-1, 1, len(matrix)), form(matrix), offset=0.1)
    return neurosa.QUBO(form(matrix), maximize=name == "maximum", offset=3)


@pytest.mark.parametrize("name", ["minimum", "maximum", "ising", "maxcut"])
@pytest.mark.parametrize("kind", ["int8", "halves", "real"])
def test_a_dense_matrix_is_the_problem_that_its_entries_are(kind, name):
    dense = problem_of(name, matrix_of(kind), np.asfortranarray)
    listed = problem_of(name, matrix_of(kind), scipy.sparse.coo_array)
    model, twin = pickle.loads(pickle.dumps(dense._model)), listed._model
    spins = np.random.default_rng(0).choice(np.int8([-1, 1]), SIZE)
    assert dense._value(spins) == listed._value(spins)
    assert model.energy(spins) == pytest.approx(twin.energy(spins), rel=1e-12)
    assert freezing_span(model) == freezing_span(twin)
    assert np.array_equal(Sweep()._scan(model).members, Sweep()._scan(twin).members)
    assert model.digest == twin.digest
    assert (model.couplings.dtype.kind == "i") == (kind != "real")
    assert repr(dense) == repr(listed)
    assert "synapses" not in vars(model)
    assert np.allclose(model.fields(spins), twin.fields(spins))
    assert all(map(np.array_equal, model.synapses, twin.synapses))


def test_a_dense_matrix_keeps_its_labels_and_is_copied():
    matrix, labels = matrix_of("small"), [f"x{k}" for k in range(SIZE)]
    frame = pd.DataFrame(matrix, labels, labels)[labels[::-1]]
    problem = neurosa.Ising({"x3": 2, "lone": 5}, frame)
    plain, expected = neurosa.QUBO(matrix), matrix.sum()
    matrix[:] = 0
    assert plain.evaluate(np.ones(SIZE)).value == expected
    state = dict.fromkeys(labels, 1) | {"lone": -1}
    assert problem.evaluate(state).value == expected + 2 - 5


def test_the_faults_of_a_dense_matrix_are_named():
    matrix = matrix_of("real")
    with pytest.raises(ValueError, match="two weights"):
        neurosa.MaxCut(matrix - np.diag(matrix.diagonal()))
    with pytest.warns(UserWarning, match="self-loops"):
        neurosa.MaxCut(matrix + matrix.T)
    matrix[7, 9] = np.nan
    with pytest.raises(ValueError, match=r"Q\[7, 9\] is nan"):
        neurosa.QUBO(matrix)


WEIGHTS = {
    "8 bits": lambda: (np.zeros(SIZE), matrix_of("small")),
    "8 bits and real biases": lambda: (np.linspace(-3, 4, SIZE), matrix_of("small")),
    "16 bits": lambda: (np.full(SIZE, 7.0), matrix_of("int8")),
    "32 bits": lambda: (np.ones(SIZE), np.triu(np.sign(matrix_of("real")) * (2**28 - 1) // 1.001)),
    "real": lambda: (np.linspace(-3, 4, SIZE), matrix_of("real")),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_the_dense_kernel_fires_the_spikes_of_the_event_loop(kind):
    bias, couplings = WEIGHTS[kind]()
    network = Network(neurosa.Ising(bias, couplings)._model, Constant(1), Sweep())
    model, steps = network.model, network.scan.steps_per_sweep
    block = DenseEngine(model, network.scan, precision_for(model), by_step=True).block(3, 1, 1)
    loop = EventLoop(network, network_key(3, 1), None)
    hot = 3 * float(couplings.max())

    def schedule(position):
        return np.maximum(hot * (1 - position / 50), 1e-300)

    for start in np.random.default_rng(1).choice(np.int8([-1, 1]), (2, SIZE)):
        block.load(to_words(start[None]))
        loop.load(start)
        for first in range(0, 60, 4):
            temperatures = schedule(np.arange(first * steps, (first + 4) * steps) / steps)
            assert block.run(first, 4, schedule) == loop.advance(first * steps, temperatures)
            assert np.array_equal(to_spins(block.words(), 0), loop.ledger.spins)
            assert np.array_equal(to_spins(block.best(), 0), loop.ledger.best)


def test_weights_of_very_different_sizes_are_not_rounded_away():
    couplings = matrix_of("real")
    couplings[0, 1] = 1e9
    assert precision_for(DenseModel.of_couplings(np.zeros(SIZE), couplings)) is None
    penalised = 2.0**40 + matrix_of("small")
    assert precision_for(DenseModel.of_couplings(np.zeros(SIZE), penalised)) is None


@pytest.mark.parametrize("name", ["maximum", "ising", "maxcut"])
def test_a_saved_run_keeps_the_matrix_as_it_is(name, tmp_path):
    problem = problem_of(name, matrix_of("small"), np.array)
    result = neurosa.solve(problem, replicas=2, merge=False, sweeps=20, seed=1)
    result.save(tmp_path / "run.npz")
    loaded = neurosa.Result.load(tmp_path / "run.npz")
    assert (tmp_path / "run.npz").stat().st_size < 2 * SIZE**2
    assert isinstance(loaded.problem._model, DenseModel)
    assert loaded.problem._model.digest == problem._model.digest
    assert loaded.problem._value(loaded.spins) == result.value


def spin_glass(size=SIZE):
    return np.triu(np.random.default_rng(2).choice(np.int8([-1, 1]), (size, size)), 1)


def test_a_dense_matrix_is_solved_without_a_list_of_its_edges():
    problem = neurosa.MaxCut(spin_glass())
    result = neurosa.solve(problem, replicas=2, sweeps=5000, seed=1, threads=1)
    assert "synapses" not in vars(problem._model)
    assert "edges" not in vars(problem._graph)
    side = np.isin(np.arange(SIZE), list(result.solution))
    assert result.value == spin_glass()[side[:, None] != side].sum()
    assert result.energy < -0.73 * SIZE**1.5  # Parisi's energy, less the usual finite-size gap
    assert "crossing" in result.stats["aids"]


def test_a_list_of_edges_runs_as_its_matrix_does():
    one, other = (
        neurosa.solve(neurosa.MaxCut(form(spin_glass())), replicas=2, sweeps=300, seed=1)
        for form in (np.array, scipy.sparse.coo_array)
    )
    assert one.stats["spikes"] == other.stats["spikes"]
    assert np.array_equal(one.states, other.states)


def test_one_plain_network_ends_as_its_recording_does():
    problem = neurosa.MaxCut(spin_glass())
    recorded = neurosa.solve(problem, record=True, sweeps=40, seed=4)
    alone = neurosa.solve(problem, replicas=1, sweeps=40, seed=4)
    assert alone.stats["spikes"] == len(recorded.spikes.step)
    assert np.array_equal(alone.spins, recorded.spins)


@pytest.mark.parametrize(
    "budget", [{"time_limit": 0.05}, {"time_limit": 0.05, "merge": False}, {"sweeps": 9000}]
)
def test_the_settings_of_a_dense_run_repeat_it(budget):
    problem = neurosa.MaxCut(spin_glass(500))
    first = neurosa.solve(problem, threads=1, **budget)
    with ThreadPoolExecutor(2) as executor:
        again = neurosa.solve(problem, **first.settings, executor=executor)
    assert len(first.states) < 64
    assert first.stats["spikes"] == again.stats["spikes"]
    assert np.array_equal(first.final, again.final)


def test_a_dense_run_resumes_as_if_it_had_never_stopped(tmp_path):
    problem, call = neurosa.MaxCut(spin_glass()), {"replicas": 2, "sweeps": 20_000, "seed": 1}

    def stop_midway(now):
        if now.fraction > 0.6:
            raise KeyboardInterrupt

    path = tmp_path / "run.npz"
    assert neurosa.solve(problem, checkpoint=path, progress=stop_midway, **call).stop != "budget"
    resumed, whole = neurosa.solve(problem, checkpoint=path, **call), neurosa.solve(problem, **call)
    assert resumed.stats == whole.stats
    assert np.array_equal(resumed.final, whole.final)


def test_the_budget_chooses_the_kernel_at_middling_density():
    couplings = spin_glass(1000) * (np.random.default_rng(0).random((1000, 1000)) < 0.11)
    option = DenseOption(Network(neurosa.MaxCut(couplings)._model, Constant(1), Sweep()))
    assert option.default_replicas(2, 0.01, None) == 2
    assert option.default_replicas(2, 10, None) is None
    assert option.engine(128, merge=True) is None
    sparse = DenseOption(Network(neurosa.load("G22")._model, Constant(1), Sweep()))
    assert sparse.default_replicas(2, 0.01, None) is None


def test_a_splice_takes_the_clusters_that_help_and_no_others():
    random, cluster = np.random.default_rng(0), np.random.default_rng(1).permutation(SIZE) // 9
    ground = random.choice(np.int8([-1, 1]), SIZE)
    ties = -60 * (cluster[:, None] == cluster) * np.outer(ground, ground)
    couplings = np.triu(ties + random.integers(-1, 2, (SIZE, SIZE)), 1)
    model = neurosa.Ising(-40.0 * ground, couplings)._model
    spins = np.where(cluster < 5, -ground, ground)  # no single flip improves this
    before = model.energy(spins)
    change = splice(model, spins, differs=cluster < 12)
    assert np.array_equal(spins, ground)
    assert change == model.energy(ground) - before < 0
