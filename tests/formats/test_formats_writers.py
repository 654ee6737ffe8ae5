"""LP and MPS as modelling tools write them, against the model that was given to the tool."""

import itertools

import pytest
from format_samples import loader

import neurosa
from neurosa import NeuroSAError

highspy = pytest.importorskip("highspy")

STATES = list(itertools.product((0, 1), repeat=4))
COSTS, SHARES, CONSTANT, RATE = (7, -3, 4, 5), (1 / 7, 2 / 7, 3 / 7, 2 / 7), 40, 2.5


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return loader(tmp_path_factory.mktemp("writers"))


def dot(coefficients, x):
    return sum(a * v for a, v in zip(coefficients, x, strict=True))


def feasible(problem, labels):
    """The value of each feasible state. A label that the file lacks was substituted, as 1."""
    assert set(problem.labels) <= set(labels)
    table = {}
    for x in itertools.product(*[(0, 1) if k in problem.labels else (1,) for k in labels]):
        given = {k: v for k, v in zip(labels, x, strict=True) if k in problem.labels}
        if (found := problem.evaluate(given)).feasible:
            table[x] = found.value
    return table


# Each tool writes: maximise COSTS @ x + 2 z + CONSTANT, with x[1] fixed at 1, z fixed at RATE, and
# 3/7 <= SHARES @ x <= 5/7. It returns the labels of x, and the constant that its file holds.


def by_pulp(path):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("shares", pulp.LpMaximize)
    x = [model.add_variable(f"x[{k}]", cat="Binary") for k in range(4)]
    x[1].setInitialValue(1)
    x[1].fixValue()
    model += dot(COSTS, x) + 2 * model.add_variable("z", RATE, RATE) + CONSTANT
    model += dot(SHARES, x) >= 3 / 7
    model += dot(SHARES, x) <= 5 / 7
    model += pulp.lpSum([]) <= 1
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(path)
    return [v.name for v in x], 0  # PuLP leaves the constant out of both formats


def by_pyomo(path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x, model.z = pyomo.Var(range(4), domain=pyomo.Binary), pyomo.Var(bounds=(RATE, RATE))
    x = list(model.x.values())
    x[1].fix(1)
    model.goal = pyomo.Objective(expr=dot(COSTS, x) + 2 * model.z + CONSTANT, sense=pyomo.maximize)
    model.share = pyomo.Constraint(expr=(3 / 7, dot(SHARES, x), 5 / 7))
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    return [f"x({k})" for k in range(4)], CONSTANT


def by_dimod(path):
    dimod = pytest.importorskip("dimod")
    model, x = dimod.ConstrainedQuadraticModel(), list(dimod.Binaries("abcd"))
    z = dimod.Real("z", lower_bound=RATE, upper_bound=RATE)
    model.set_objective(-(dot(COSTS, x) + 2 * z + CONSTANT))
    model.add_constraint(dot(SHARES, x) >= 3 / 7)
    model.add_constraint(dot(SHARES, x) <= 5 / 7)
    model.fix_variable("b", 1)
    path.write_text(dimod.lp.dumps(model))
    return list("abcd"), CONSTANT


def by_highs(path):
    model = highspy.Highs()
    model.silent()
    x = [model.addIntegral(lb=int(k == "b"), ub=1, name=k) for k in "abcd"]
    z = model.addVariable(RATE, RATE, name="z")
    model.addConstr(3 / 7 <= dot(SHARES, x) <= 5 / 7, name="share")
    model.setObjective(dot(COSTS, x) + 2 * z + CONSTANT, highspy.ObjSense.kMaximize)
    model.writeModel(str(path))
    return list("abcd"), CONSTANT


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("write", "suffix"),
    [*itertools.product((by_pulp, by_pyomo, by_highs), ("lp", "mps")), (by_dimod, "lp")],
)
def test_each_tools_file_holds_its_model(tmp_path, write, suffix):
    labels, constant = write(path := tmp_path / f"shares.{suffix}")
    sign = -1 if write is by_dimod else 1  # dimod only minimises
    expected = {
        x: sign * (dot(COSTS, x) + 2 * RATE + constant)
        for x in STATES
        if x[1] and 3 <= dot((1, 2, 3, 2), x) <= 5
    }
    problem = neurosa.load(path)
    assert feasible(problem, labels) == expected
    assert neurosa.solve(problem, seed=1, sweeps=200).value == expected[1, 1, 0, 1]


def lp(rows="", bounds="", objective="7 a - 3 b + 4 c + 5 d", names="a b c d"):
    return (
        f"Maximize\n {objective}\nSubject To\n{rows}\nBounds\n{bounds}\nBinaries\n {names}\nEnd\n"
    )


@pytest.mark.parametrize(
    ("rows", "bounds", "holds"),
    [
        ("r: 1 <= a + b + c <= 2", "", lambda a, b, c, d: 1 <= a + b + c <= 2),
        ("r:\n - 1 <= a - b\n - c =< 0", "", lambda a, b, c, d: -1 <= a - b - c <= 0),
        ("bound1: a <= 0\n3 >= 2 b + 2 c >= 1e-1", "", lambda a, b, c, d: not a and b + c == 1),
        ("-inf <= a + b <= 1\n1 <= 2 c <= +inf", "", lambda a, b, c, d: a + b <= 1 and c),
        ("r: a + b + c + Rgr = 2", "Rgr <= 1", lambda a, b, c, d: 1 <= a + b + c <= 2),
        ("r: a + b + c - 2 s = 0", "0.5 <= s <= 1", lambda a, b, c, d: 1 <= a + b + c <= 2),
        ("a + b + 1e9 z = 1000000101", "z = 1.0000001", lambda a, b, c, d: a + b == 1),
        ("a + k <= -3\n0.333333333333 k = -1", "k = -3", lambda a, b, c, d: not a),
        ("a + b + z <= 4\n2 z = 6", "", lambda a, b, c, d: a + b <= 1),
        ("z >= 3", "z = 2", lambda a, b, c, d: False),
        ("a <= 0\nLazy Constraints\n l: b + c >= 2", "", lambda a, b, c, d: b and c and not a),
        ("4e20 a + 3e20 b <= 5e20", "", lambda a, b, c, d: a + b <= 1),
        ("4e20 a + 3e20 b >= 5e20\nc <= 1e30", "", lambda a, b, c, d: a and b),
        ("4e-14 a + 2e-12 b + 3e-12 c <= 2.01e-12", "", lambda a, b, c, d: a + b <= 1 and not c),
        ("a + 2.7e-17 b + 1e-20 a <= 1\n3e-40 d >= 1e-40", "", lambda a, b, c, d: d),
    ],
    ids=range(15),
)
def test_rows_of_lp(load, rows, bounds, holds):
    expected = {x: dot(COSTS, x) for x in STATES if holds(*x)}
    assert feasible(load(lp(rows, bounds)), "abcd") == expected


def test_fixed_variables_and_tiny_terms_in_a_quadratic_objective(load):
    objective = "3 z + [ 4 a * z + 2 z ^2 + 2 b * c ] / 2"
    problem = load(lp(bounds="z = -1.5", objective=objective))
    assert feasible(problem, "abcd") == {x: -2.25 - 3 * x[0] + x[1] * x[2] for x in STATES}
    assert "z = -1.5" in problem.notes[1]
    tiny = load(lp(objective="[ 2e-12 a * b + 6e-30 c * d ] / 2"))
    assert feasible(tiny, "abcd") == {x: 1e-12 * x[0] * x[1] + 3e-30 * x[2] * x[3] for x in STATES}


def test_names_with_brackets_and_operators(load):
    a, b, c, d = names = ["x[0,-1]", "y[a b][2]", "t[9:30]_on", "north-east"]
    objective = f"7 {a}-3 {b} + 5 {d} + [{b}*{c}]/2"
    rows = f"cap[1]: 1 <= {a}+{c} <= 1\n day-2: {d} <= 0"
    problem = load(lp(rows, objective=objective, names=" ".join(names)))
    assert feasible(problem, names) == {
        x: 7 * x[0] - 3 * x[1] + x[1] * x[2] / 2 for x in STATES if x[0] + x[2] == 1 and not x[3]
    }
    assert problem.evaluate(dict.fromkeys(names, 1)).broken == ("cap[1]", "day-2")


MPS = """NAME
{head}ROWS
 N  cost
 L  room
 N  time
{lazy} G  need
COLUMNS
    a  cost  7   time  2
    a  room  1
    b  cost  -3  time  9
    b  room  1   need  1
    c  room  1   need  1
RHS
    R  room  2   need  1
    R  cost  -10 time  -20
BOUNDS
{before} BV B  a
 BV B  b
 BV B  c
{after}ENDATA
"""


def mps(**parts):
    return MPS.format(**dict.fromkeys(("head", "lazy", "before", "after"), "") | parts)


@pytest.mark.parametrize(
    ("parts", "costs", "values_of_a"),
    [
        ({}, (7, -3, 10), (0, 1)),
        ({"head": "OBJNAME\n    time\n"}, (2, 9, 20), (0, 1)),
        ({"head": "OBJSENSE MAX\nOBJNAME time\n"}, (2, 9, 20), (0, 1)),
        ({"lazy": "LAZYCONS\n"}, (7, -3, 10), (0, 1)),
        ({"before": " FX B  a  1\n"}, (7, -3, 10), (1,)),
        ({"after": " UP B  a  0\n"}, (7, -3, 10), (0,)),
        ({"after": " LO B  a  1\n"}, (7, -3, 10), (1,)),
    ],
    ids=range(7),
)
def test_objectives_and_bounds_of_mps(load, parts, costs, values_of_a):
    problem = load(mps(**parts))
    assert feasible(problem, "abc") == {
        (a, b, c): dot(costs, (a, b, 1))
        for a, b, c in itertools.product(values_of_a, (0, 1), (0, 1))
        if a + b + c <= 2 and b + c >= 1
    }
    assert problem.evaluate({"a": values_of_a[0], "b": 0, "c": 0}).broken == ("need",)
    assert any("not used: 1 N row" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lp("a + s[1] = 1"), r'"s\[1\]" is continuous'),
        (lp("a + s <= 1", "s <= 1"), '"s" is continuous'),
        (lp("a + s = 1\nb + s = 1", "s <= 1"), '"s" is continuous'),
        (lp("a + s = 1", "s <= 1", objective="a + s"), '"s" is continuous'),
        (lp("z = 3", "z <= 2", objective="a + z"), '"z" is continuous'),
        (lp("a + z <= 3", "z = 2\nSemi-Continuous\n z"), '"z" is semi-continuous'),
        (lp("1 <= a + b <= 2\n a x[1] <= 1"), r"line 5: .*x\[1\]"),
        (lp("1 <= a + b >= 2"), "line 4"),
        (lp("g: a = 1 -> b <= 0"), "indicator"),
        (lp(names="a b c d\nGeneral Constraints\n g: a = OR ( b , c )"), "general constraints"),
        ("max: 2 x1 + 3 x2;\nx1 + x2 <= 1;\n", "lp_solve"),
        (mps(head="OBJNAME\n room\n"), '"room", which is not an N row'),
        (mps().replace("N  cost", "N  cost 2 1 1e-06 0"), "line 3: several objectives"),
        (mps(after="GENCONS\n OR g\n  a\n  b\n"), "general constraints"),
        (mps(after=" UP B  a  4\n"), "duplicate"),
    ],
    ids=range(15),
)
def test_the_rest_is_refused_by_name(load, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content, "model.mps" if content.startswith("NAME") else "model.lp")


@pytest.mark.parametrize(
    "sections",
    [
        "General\n a b\nBounds\n a<=1\n b<=1\n",
        "Binary\n a b\nSemi-continuous\n",
        "General\n a\nBounds\n a<=1\nBinary\n b\n",
    ],
)
def test_other_sections_may_follow_the_binary_variables(tmp_path, sections):
    path = tmp_path / "model.lp"
    path.write_text(f"Maximize\n 3 a + 2 b\nSubject To\n r: a + b <= 1\n{sections}End\n")
    problem = neurosa.load(path)
    assert problem.labels == ["a", "b"] and problem.evaluate({"a", "b"}) == (5, False, ("r",))


def test_an_empty_section_of_sos_is_harmless(tmp_path):
    rows = "ROWS\n N o\nCOLUMNS\n a o 3\nRHS\nBOUNDS\n BV B a\n"
    (tmp_path / "model.mps").write_text(f"NAME\n{rows}SOS\nENDATA\n")
    assert neurosa.load(tmp_path / "model.mps").evaluate({"a"}).value == 3
