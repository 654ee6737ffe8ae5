"""Peers that can prove an optimum, and stop when they have: HiGHS, and PySAT's solvers."""

import contextlib
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.bench.peers import Reads
from neurosa.errors import import_extra
from neurosa.kernels.arrays import Floats
from neurosa.problems import BinaryProgram, MaxSAT

_LONGEST_XOR = 8
"""An XOR of k literals is written as 2^(k-1) clauses."""
_SAT_SOLVER = "glucose4"
"""CaDiCaL is often quicker, but PySAT cannot interrupt it at a time limit."""
_SAT_SHARE = 0.7
"""Glucose has this share of the time to satisfy every clause. RC2 then seeks the least to fail."""


class Linear(NamedTuple):
    """Minimise cost'x under lower <= matrix @ x <= upper, with every x from 0 to 1."""

    binaries: int
    """The first so many variables are the problem's own, and whole."""
    cost: Floats
    matrix: Any
    lower: Floats
    upper: Floats


class Formula(NamedTuple):
    variables: int
    """The problem's own. Those that stand for its XORs come after them."""
    hard: list[list[int]]
    soft: list[list[int]]
    weights: list[float]


def formula_input(problem: MaxSAT) -> Formula | None:
    start, literal, weight, xor = problem._clauses
    formula = Formula(len(problem.labels), [], [], [])
    fresh = itertools.count(formula.variables + 1)
    for k, (first, last) in enumerate(itertools.pairwise(start.tolist())):
        clause = literal[first:last].tolist()
        if xor[k]:
            if len(clause) > _LONGEST_XOR:
                return None
            holds = next(fresh)
            for signs in itertools.product((1, -1), repeat=len(clause)):
                if signs.count(-1) % 2 == 0:  # rule out each state with an even number true
                    formula.hard.append([-holds, *map(int.__mul__, signs, clause)])
            clause = [holds]
        if weight[k] == np.inf:
            formula.hard.append(clause)
        elif weight[k] and clause:
            formula.soft.append(clause)
            formula.weights.append(float(weight[k]))
    return formula


def linear_input(problem: MaxSAT | BinaryProgram) -> Linear | None:
    if isinstance(problem, MaxSAT):
        formula = formula_input(problem)
        return None if formula is None else _linear_formula(formula)
    is_plain = problem._objective.products is None and problem._rows.weight is None
    return _linear_program(problem) if is_plain else None


def _linear_program(problem: BinaryProgram) -> Linear:
    """A product xy is a new variable z, bounded on the side to which its cost pushes it."""
    size, sign = len(problem.labels), -1 if problem.maximize else 1
    (i, j, weight), rows = problem._objective.pairs, problem._rows
    z, gains = size + np.arange(len(i)), sign * weight < 0

    def block(columns: list[Any], values: list[int]) -> Any:
        count = len(columns[0])
        places = np.tile(np.arange(count), len(columns)), np.concatenate(columns)
        return scipy.sparse.csr_array((np.repeat(values, count), places), (count, size + len(i)))

    blocks = [
        scipy.sparse.hstack([rows.matrix, scipy.sparse.csr_array((len(rows.lower), len(i)))]),
        block([z[gains], i[gains]], [1, -1]),  # z <= x
        block([z[gains], j[gains]], [1, -1]),  # z <= y
        block([i[~gains], j[~gains], z[~gains]], [1, 1, -1]),  # z >= x + y - 1
    ]
    ceilings = np.repeat([0.0, 1.0], [2 * gains.sum(), (~gains).sum()])
    return Linear(
        size,
        sign * np.append(problem._objective.linear, weight),
        scipy.sparse.vstack(blocks),
        np.append(rows.lower, np.full(len(ceilings), -np.inf)),
        np.append(rows.upper, ceilings),
    )


def _linear_formula(formula: Formula) -> Linear:
    """A clause is a row. A soft one has a variable more, which pays for it."""
    size = max([formula.variables, *map(abs, itertools.chain(*formula.soft, *formula.hard))])
    clauses = formula.hard + [[*c, size + k] for k, c in enumerate(formula.soft, 1)]
    literal = np.fromiter(itertools.chain.from_iterable(clauses), np.int64)
    row = np.repeat(np.arange(len(clauses)), [len(clause) for clause in clauses])
    shape = len(clauses), size + len(formula.soft)
    matrix = scipy.sparse.csr_array((np.sign(literal), (row, np.abs(literal) - 1)), shape)
    lower = 1 - np.bincount(row, literal < 0, len(clauses)).astype(np.float64)
    cost = np.append(np.zeros(size), formula.weights)
    return Linear(size, cost, matrix, lower, np.full(len(clauses), np.inf))


def highs(program: Linear, seconds: float, seed: int) -> Reads:
    solver, size = import_extra("highspy", "bench").Highs(), len(program.cost)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": seed % 2**31}
    for option, value in (options | {"time_limit": float(seconds)}).items():
        solver.setOptionValue(option, value)
    every, rows = np.arange(size, dtype=np.int32), scipy.sparse.csr_array(program.matrix)
    rows.sum_duplicates()
    solver.addVars(size, np.zeros(size), np.ones(size))
    solver.changeColsCost(size, every, program.cost)
    solver.changeColsIntegrality(size, every, (every < program.binaries).astype(np.uint8))
    stored = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data.astype(float)
    solver.addRows(rows.shape[0], program.lower, program.upper, rows.nnz, *stored)
    began = time.perf_counter()
    solver.run()
    spent, found = time.perf_counter() - began, solver.getSolution()
    values = [found.col_value[: program.binaries]] if found.value_valid else []
    return Reads(_spins(np.reshape(values, (-1, program.binaries)) > 0.5), spent)


def sat(formula: Formula, seconds: float, seed: int) -> Reads:
    """Glucose on all the clauses, and then RC2. Neither has an answer until it has the best."""
    solvers = import_extra("pysat.solvers", "bench")
    rc2 = import_extra("pysat.examples.rc2", "bench")
    every = formula.hard + formula.soft
    order = np.random.default_rng(seed).permutation(len(every))
    began, model = time.perf_counter(), None
    if all(every):
        with solvers.Solver(_SAT_SOLVER, [every[k] for k in order]) as solver:
            with _alarm(_SAT_SHARE * seconds, solver.interrupt):
                solver.solve_limited(expect_interrupt=True)
            model = solver.get_model()
    if model is None and formula.soft and all(every):
        weighted = import_extra("pysat.formula", "bench").WCNF()
        weighted.extend(formula.hard)
        weighted.extend(formula.soft, formula.weights)
        weighted.nv = max(weighted.nv, formula.variables)
        kind = rc2.RC2Stratified if len(set(formula.weights)) > 1 else rc2.RC2
        with kind(weighted, _SAT_SOLVER, adapt=True, exhaust=True, minz=True) as solver:
            with _alarm(seconds - (time.perf_counter() - began), solver.interrupt) as rang:
                model = solver.compute(expect_interrupt=True)
            model = None if rang.is_set() else model
    true = [] if model is None else [np.isin(np.arange(1, formula.variables + 1), model)]
    return Reads(_spins(np.reshape(true, (-1, formula.variables))), time.perf_counter() - began)


@contextlib.contextmanager
def _alarm(seconds: float, interrupt: Callable[[], None]) -> Iterator[threading.Event]:
    rang = threading.Event()

    def ring() -> None:
        rang.set()
        interrupt()

    timer = threading.Timer(max(seconds, 0), ring)
    timer.start()
    try:
        yield rang
    finally:
        timer.cancel()
        timer.join()


def _spins(true: Any) -> Any:
    return np.where(true, 1, -1).astype(np.int8)
