"""A saved problem comes back as the same model, and files of release 0.2 still know theirs."""

import json
import shutil
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import QUBO, BinaryProgram, Constraint, Ising, solve
from neurosa.ising import IsingModel

STORED = Path(__file__).parents[1] / "stored"
RNG = np.random.default_rng(5)


def tenths(count):
    return (RNG.choice([-3, -2, -1, 0, 1, 2, 3], count) / 10).tolist()


def terms(*orders):
    keys = [tuple(RNG.integers(12, size=k).tolist()) for k in orders * 60]
    return dict(zip(keys, tenths(len(keys)), strict=True))


def graph():
    edges = list(nx.gnm_random_graph(12, 30, seed=1).edges)
    return nx.Graph((*edges[k], {"weight": (1 + k % 3) / 10}) for k in RNG.permutation(30))


def barely_dense():
    """Dense enough to be kept as a matrix, but not once further spins have padded it."""
    matrix = np.eye(256)
    matrix.flat[RNG.choice(256**2, 3950, replace=False)] = 0.1
    return matrix


SIZES, PAIRS = RNG.random(12), terms(2, 2)
ROWS = [Constraint(dict(enumerate(tenths(12))), upper=0.3, weight=w) for w in (None, 0.7)]
PROBLEMS = {
    "qubo": QUBO(PAIRS, maximize=True, offset=0.1),
    "bqm": QUBO(dimod.BQM.from_qubo(PAIRS)),
    "ising": Ising(dict(enumerate(tenths(12))), PAIRS),
    "products": Ising(None, terms(0, 1, 2, 3)),
    "padded": Ising(dict.fromkeys(range(300), 0.2), barely_dense()),
    "program": BinaryProgram(terms(1, 2, 3), ROWS, maximize=True),
    "maxsat": neurosa.MaxSAT([[1, 2], [-1], [2, -3], [-2, 1]], weights=[0.1, 0.2, 0.3, 0.7]),
    "maxcut": neurosa.MaxCut(graph()),
    "set": neurosa.IndependentSet(graph(), weights=dict(enumerate(SIZES))),
    "cover": neurosa.VertexCover(graph(), weights=dict(enumerate(SIZES))),
    "clique": neurosa.Clique(graph(), weights=dict(enumerate(SIZES))),
    "partition": neurosa.Partition(graph(), weights=dict(enumerate(SIZES))),
    "colouring": neurosa.Colouring(graph()),
    "tsp": neurosa.TSP.from_points(RNG.random((5, 2))),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_saved_problem_repeats_its_run_and_takes_its_checkpoint(name, tmp_path):
    problem, path = PROBLEMS[name], tmp_path / "checkpoint.npz"
    keywords = {"sweeps": 10, "seed": 1, "replicas": 1, "checkpoint": path}
    result = solve(problem, **keywords)
    result.save(tmp_path / "run.npz")
    again = neurosa.Result.load(tmp_path / "run.npz")
    assert again.problem._model.digest == problem._model.digest
    assert solve(again.problem, **again.settings).solution == result.solution
    assert solve(again.problem, **keywords).solution == result.solution


def thirds(room=2):
    """Release 0.2 stored checkpoint-2-fractions.npz of it: one replica, 20,000 sweeps, seed 7."""
    rows = [
        Constraint({k: (k + 1) / 3 for k in range(6)}, upper=room),
        Constraint(range(6), upper=16.4 - 13.4),
    ]
    return BinaryProgram([2, 3, 5, 6, 8, 9], rows, maximize=True)


class Thirds(neurosa.CustomProblem):
    """Release 0.2 stored run-2-fractions.npz of it."""

    def __init__(self, room=1):
        super().__init__(3)
        self.room = room

    def encode(self):
        return IsingModel.from_linear([-1, -1, -1]).with_rows([[1 / 3, 2 / 3, 1]], upper=self.room)

    def value(self, spins):
        return -int((spins > 0).sum())


def test_files_of_release_0_2_know_a_problem_whose_rows_it_held_otherwise():
    with np.load(STORED / "checkpoint-2-fractions.npz") as archive:
        digest = json.loads(archive["neurosa"].tobytes())["run"]["problem"][2]
    assert thirds()._has_digest(digest) and not thirds(room=3)._has_digest(digest)
    assert neurosa.Result.load(STORED / "run-2-fractions.npz", problem=Thirds()).value == -2
    with pytest.raises(neurosa.NeuroSAError, match="another problem"):
        neurosa.Result.load(STORED / "run-2-fractions.npz", problem=Thirds(room=1.5))


def test_a_stored_run_with_a_soft_constraint_opens_whole():
    """Format 3, of max 3a + 4b + 5c, with a + b + c <= 2 and, at 1.5 a unit, 2b + 3c <= 2."""
    run = neurosa.Result.load(STORED / "run-3.npz")
    assert (run.value, run.solution, run.feasible) == (7, {"a": 1, "b": 1, "c": 0}, True)
    assert run.problem.evaluate({"a", "b", "c"}) == (12 - 3 * 1.5, False, ("two",))


def test_a_checkpoint_of_release_0_2_with_fractions_resumes(tmp_path):
    file, seen = shutil.copy(STORED / "checkpoint-2-fractions.npz", tmp_path), []
    run = solve(thirds(), sweeps=20_000, seed=7, checkpoint=file, progress=seen.append)
    assert seen[0].sweeps > 9385 and (run.value, run.feasible) == (10, True)


def test_a_partition_takes_weights_too_large_to_add_up_exactly():
    weights = np.random.default_rng(0).random(8) * 1e18
    assert solve(neurosa.Partition(nx.cycle_graph(8), weights=weights), sweeps=10, seed=1).feasible
