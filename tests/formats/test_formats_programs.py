"""LP, MPS, CNF and WCNF files, against what each says when worked out by hand or by dimod."""

import itertools
import sys

import numpy as np
import pytest
from format_samples import loader
from hypothesis import given
from hypothesis import strategies as st

from neurosa import NeuroSAError
from neurosa.errors import LimitError, MissingDependencyError
from neurosa.formats.readers import formulas
from neurosa.formats.writers import write

STATES = list(itertools.product((0, 1), repeat=3))


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return loader(tmp_path_factory.mktemp("programs"))


def scores(problem, labels):
    return [problem.evaluate(dict(zip(labels, x, strict=True)))[:2] for x in STATES]


CLAUSES = st.lists(st.sampled_from([1, 2, 3, -1, -2, -3]), max_size=3)
WEIGHTED = st.lists(st.tuples(st.sampled_from([0, 1, 7, None]), CLAUSES), min_size=1, max_size=5)


def holds(clause, x):
    return [x[abs(literal) - 1] == (literal > 0) for literal in clause]


@given(WEIGHTED, st.sampled_from(["p wcnf 3 {} 99\n", "c{{\nc}}\n"]), st.sampled_from(" \n"))
def test_wcnf_old_and_new(load, clauses, header, gap):
    clauses = [*clauses, (1, [3])]
    hard = "99" if header.startswith("p") else "h"
    rows = [gap.join(map(str, [hard if w is None else w, *c, 0])) + "\n" for w, c in clauses]
    problem = load(header.format(len(rows)) + "".join(rows), "f.wcnf")
    failing = [[w for w, clause in clauses if not any(holds(clause, x))] for x in STATES]
    assert scores(problem, (1, 2, 3)) == [(sum(filter(None, f)), None not in f) for f in failing]


@given(
    st.lists(CLAUSES, max_size=4), st.lists(CLAUSES, max_size=2), st.sampled_from(["", "%\n0\n"])
)
def test_cnf_with_xors_and_satlibs_ending(load, clauses, xors, ending):
    shared_line = " ".join(" ".join(map(str, [*clause, 0])) for clause in clauses)
    marked = "".join(f"x{' '.join(map(str, [*xor, 0]))}\n" for xor in xors)
    problem = load(f"c x\np cnf 3  {len(clauses + xors)} \n{shared_line}\n{marked}{ending}")
    expected = [
        sum(not any(holds(c, x)) for c in clauses) + sum(sum(holds(c, x)) % 2 == 0 for c in xors)
        for x in STATES
    ]
    assert scores(problem, (1, 2, 3)) == [(value, True) for value in expected]


def test_wcnf_with_no_top_weight_or_no_name(load):
    assert load("p wcnf 1 2\n 900 1 0\n5 -1 0\n").evaluate({1: 0})[:2] == (900, True)
    assert load("c new\nh 1 2 0\n5 -1 0\n").evaluate({1: 0, 2: 0})[:2] == (0, False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p cnf 2 3\n1 2 0\n-1 0\n", "line 3: the file is cut short"),
        ("p cnf 2 2\n1 2 0\n-1", "line 3: the file is cut short"),
        ("p cnf 2 1\n1 2 0\nc\n-1 0\n", "line 4: there are 2 clauses"),
        ("p cnf 2 1\n1 -3 0\n", "line 2: variable 3 is outside 1..2"),
        ("p cnf 2 1\n1 1.5 0\n", "line 2: the literal 1.5"),
        ("p cnf 2 1\nh 1 0\n", "line 2: an h line"),
        ("p cnf 2 1\na 1 0\n", 'line 2: "a" is not a number'),
        ("1 0\np cnf 2 1\n2 0\n", "line 1: a clause comes before"),
        ("p wcnf 2 1 9\n-4 1 0\n", "line 2: the weight -4 is negative"),
        ("p cnf 2 99999999999\n", "99,999,999,999 clauses; the limit"),
        ("1 2 0\n2 -1 0\n", "--format cnf or --format wcnf"),
        ("p edge 2 1\ne 1 2\n", "maxsat needs a CNF or WCNF file"),
    ],
    ids=lambda value: value[:16],
)
def test_formulas_that_are_refused(load, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content, problem="maxsat")


def test_a_long_formula_may_be_one_clause_short_but_not_two(load):
    with pytest.warns(UserWarning, match="one fewer"):
        assert load("p cnf 1 91\n" + "1 0\n" * 90).evaluate({1: 0}).value == 90
    with pytest.raises(NeuroSAError, match="cut short"):
        load("p cnf 1 91\n" + "1 0\n" * 89)


def test_the_limit_on_literals(load, monkeypatch):
    monkeypatch.setattr(formulas, "MAX_LITERALS", 20)
    with pytest.raises(LimitError, match="limit of 20"):
        load("p cnf 1 1\n" + "1 " * 30 + "0\n")


LP = """\\ A comment
Maximize
 obj: 5 a - 2 b + 1.5 c + 3 + [ 4 a * b - 6 c ^ 2 ] / 2
Subject To
 room: 2 a + b + c <= 3
 a - c >= 0
Binary
 a b c
End
"""
MPS = """NAME small
{}ROWS
 N obj
 L room
 G order
COLUMNS
 M 'MARKER' 'INTORG'
 a obj 5 room 2
 a order 1
 b obj -2 room 1
 c obj 1.5 room 1
 c order -1
 M 'MARKER' 'INTEND'
RHS
 rhs room 3 obj -3
BOUNDS
 BV bound a
 UP bound b 1
 UP bound c 1
QUADOBJ
 a b 2
 c c -6
ENDATA
"""


@pytest.fixture
def highs():
    pytest.importorskip("highspy")


@pytest.mark.parametrize(
    ("content", "maximize"),
    [
        (LP, True),
        (LP.replace("Maximize", "min").replace("\n", "\r\n"), False),
        (MPS.format(""), False),
        (MPS.format("OBJSENSE\n    MAX\n"), True),
        (MPS.format("OBJSENSE MAXIMIZE\n"), True),
        ("*SENSE:Maximize\n" + MPS.format(""), True),
    ],
    ids=range(6),
)
def test_lp_and_mps(load, highs, content, maximize):
    problem = load(content)
    assert scores(problem, "abc") == [
        (5 * a - 2 * b + 1.5 * c + 3 + 2 * a * b - 3 * c, 2 * a + b + c <= 3 and a >= c)
        for a, b, c in STATES
    ]
    assert (problem.maximize, load(content, maximize=not maximize).maximize) == (
        maximize,
        not maximize,
    )
    assert problem.evaluate({"a": 1, "b": 1, "c": 1}).broken == ("room",)


def test_ranges_and_fixed_variables(load, highs):
    content = MPS.format("").replace("BOUNDS", "RANGES\n range room 1\nBOUNDS")
    problem = load(content.replace("UP bound b", "FX bound b"))
    assert [x for x, s in zip(STATES, scores(problem, "abc"), strict=True) if s[1]] == [(1, 1, 0)]


def test_what_dimod_writes(load, highs):
    dimod = pytest.importorskip("dimod")
    x, numbers = list(dimod.Binaries("abc")), iter(np.random.default_rng(3).integers(-9, 9, 20) / 4)
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(sum(next(numbers) * a * b for a in x for b in x) + 2)
    model.add_constraint(x[0] + x[1] + x[2] + 1 == 3)
    states = [dict(zip("abc", state, strict=True)) for state in STATES]
    expected = [(model.objective.energy(s), model.check_feasible(s)) for s in states]
    assert scores(load(dimod.lp.dumps(model)), "abc") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LP.replace(" a b c\n", " a c\n"), '"b" is continuous'),
        (LP.replace(" a b c\n", " a c\nGeneral\n b\n"), '"b" is a general integer'),
        (LP.replace("c <= 3", "c + 1 <= 3"), "line 5: .* constant"),
        (LP.replace("a - c", "a + [ a * c ]"), "line 6: .*quadratic"),
        (LP.replace("Binary", "SOS\n s: S1:: a:1 b:2\nBinary"), "SOS"),
        (LP.replace("Maximize", "Maximize multi-objectives"), "line 2: several objectives"),
        (LP[:-6], "cut short"),
        (MPS.format("")[:-30], "cut short"),
        (MPS.format("").replace(" a order 1", " a room 1"), "duplicate"),
        (MPS.format("").replace("UP bound c 1", "UP bound c 4"), '"c" is a general integer'),
    ],
    ids=range(10),
)
def test_programs_that_are_refused(load, highs, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content)


def test_the_extra_is_named_when_it_is_missing(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(MissingDependencyError, match=r"\[lp\]"):
        load(LP)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_converting_keeps_the_values_or_is_refused(load, tmp_path):
    with pytest.raises(NeuroSAError, match="cannot be maxcut"):
        load("p cnf 1 1\n1 0\n", problem="maxcut")
    for name in ("f.qubo", "f.csv", "f.gset"):
        with pytest.raises(NeuroSAError, match="holds only pairs"):
            write(load("p cnf 3 1\n1 2 3 0\n"), tmp_path / name)
    assert not list(tmp_path.iterdir())
    pairs = load("p wcnf 3 2\n4 1 -2 0\n3 2 3 0\n")
    write(pairs, tmp_path / "f.qubo")
    again = load((tmp_path / "f.qubo").read_text())
    gaps = np.subtract(scores(pairs, (1, 2, 3)), scores(again, (0, 1, 2)))[:, 0]
    assert len(set(gaps)) == 1
