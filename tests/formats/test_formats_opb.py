"""OPB against exact integers; headers that claim too much; formats that are not read."""

import gzip
import itertools
import math
import operator

import pytest
from format_samples import loader
from hypothesis import given, settings
from hypothesis import strategies as st

from neurosa import NeuroSAError
from neurosa.errors import LimitError

STATES = list(itertools.product((0, 1), repeat=3))
LABELS = ("x1", "x2", "x3")
RELATIONS = {">=": operator.ge, "=": operator.eq, "<=": operator.le, ">": operator.gt}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return loader(tmp_path_factory.mktemp("opb"))


def scores(problem):
    return [problem.evaluate(dict(zip(LABELS, x, strict=True)))[:2] for x in STATES]


def terms(longest):
    literals = st.lists(st.sampled_from([1, 2, 3, -1, -2, -3]), min_size=1, max_size=longest)
    return st.lists(st.tuples(st.integers(-5, 5), literals), max_size=4)


def written(terms, unit=1):
    return " ".join(
        f"{a * unit:+} " + " ".join(f"{'~' * (k < 0)}x{abs(k)}" for k in product)
        for a, product in terms
    )


def total(terms, x):
    return sum(a * math.prod(x[abs(k) - 1] == (k > 0) for k in product) for a, product in terms)


ROWS = st.lists(
    st.tuples(terms(1), st.sampled_from(list(RELATIONS)), st.integers(-4, 4)), max_size=3
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(["min", "max", None]), terms(3), ROWS, st.sampled_from([1, 10**25 + 1]))
def test_opb_means_what_its_integers_do(load, goal, objective, rows, unit):
    lines = [f"* #variable= 3 #constraint= {len(rows)}", "* a comment; with >= 1 ;"]
    lines += [f"{goal}: {written(objective)} ;"] * bool(goal)
    lines += [f"{written(row, unit)}\n {relation} {bound * unit};" for row, relation, bound in rows]
    problem = load("\n".join(lines))
    assert problem.maximize == (goal == "max")
    assert scores(problem) == [
        (total(objective, x) if goal else 0, all(RELATIONS[r](total(t, x), b) for t, r, b in rows))
        for x in STATES
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.opb.gz", gzip.compress(b"min: 2 x1 -3 x3;\n1 x1 1 x2 1 ~x3 >= 2;", mtime=0)),
        ("bare", "* no header\nmin: +2*x1 -3*x3 ; * why\n@two +1*x1 +1*x2 -1*x3 >= +1;"),
        ("a.opb", "min: 2x1 \u2212 3x3;\r\nx1 + x2 - x3 \u2265 1;\r\n"),
        ("a.opb", f"min: 2 x1 -3 x3; 1 x1 1 x2 1 ~x3 >= 2; {10**30 + 1} x1 +1 x2 >= 1;"),
    ],
    ids=range(4),
)
def test_dialects_of_opb(load, name, content):
    expected = [(2 * a - 3 * c, a + b - c >= 1) for a, b, c in STATES]
    assert scores(load(content, name)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("min: +1 x1;\n+1 x1 +2 x1 ~x2 >= 1;", 'line 2: "\\+2 x1 ~x2" is a product'),
        ("soft: 5;\n[2] +1 x1 >= 1;", "line 1: WBO"),
        ("min: +1 x1;\n+1 x1 >= 1", "line 2: .*cut short"),
        ("* #variable= 1 #constraint= 3\n+1 x1 >= 1;", "cut short"),
        ("* #variable= 1 #constraint= 1\n+1 x1 +1 X1 >= 1;", "there are 2 variables"),
        ("min: +1 x1\n+1 x2 >= 1;", "line 2: expected a whole number"),
        ("+1 x1 >= 1\n+1 x2 >= 1;", "line 1: expected terms"),
        ("min: +1.5 x1;", "whole number"),
        ("min: +1e3 x1;", "whole number"),
        ("min: +1 000 x1;", "whole number"),
        ("min: +1 x1;\nmin: +1 x2;", "line 2: several objectives"),
        (f"min: {2**53 + 1} x1;", "2\\^53"),
        (f"{2**60 + 1} x1 {2**60} x2 = {2**60};", "2\\^53"),
    ],
    ids=range(13),
)
def test_opb_that_is_refused(load, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content, "a.opb")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.cnf", "p cnf 25000000 1\n-3 1 0\n"),
        ("a.cnf", "-25000000 1 0\n"),
        ("a.wcnf", "p wcnf 25000000 1 9\n2 1 0\n"),
        ("a.wcnf", "h 25000000 0\n"),
        ("a.opb", "* #variable= 25000000 #constraint= 1\n+1 x1 >= 1;\n"),
    ],
)
def test_a_tiny_file_cannot_claim_millions_of_variables(load, name, content):
    with pytest.raises(LimitError, match="25,000,000 variables"):
        load(content, name)


def test_unused_variables_within_the_limit_are_kept(load):
    assert list(load("p cnf 4 1\n2 0\n").labels) == [1, 2, 3, 4]
    assert tuple(load("* #variable= 3 #constraint= 1\n+1 x2 >= 1;\n").labels) == LABELS


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("p cnf 30000001 1", "line 1: the header has 30,000,001 variables; the limit"),
        ("p cnf 1 50000001", "line 1: the header has 50,000,001 clauses; the limit"),
    ],
)
def test_a_header_just_beyond_a_limit_is_refused_before_its_clauses(load, header, message):
    with pytest.raises(LimitError, match=message):
        load(f"{header}\n1 0\n")


def test_a_clause_heavier_than_the_top_weight_is_hard(load):
    problem = load("p wcnf 3 3 10\n11 1 0\n10 2 0\n9 3 0\n")
    found = [problem.evaluate(dict(enumerate(x, 1)))[:2] for x in STATES]
    assert found == [(9 * (1 - c), bool(a and b)) for a, b, c in STATES]


def test_clauses_that_may_have_weights_draw_a_note(load):
    content = "4 1 -2 0\n2 2 3 0\n"
    assert "--format wcnf" in load(content, "a.cnf").notes[1]
    assert load(content, "a.cnf", format="wcnf").evaluate({1: 0, 2: 1, 3: 0}).value == 4
    assert len(load(content, "a.cnf", format="cnf").notes) == 1
    assert len(load("-4 1 0\n2 3 0\n", "a.cnf").notes) == 1
    with pytest.raises(NeuroSAError, match="--format wcnf"):
        load("4 -1 2 0\n2 2 3 0\n1 1 3 0\n", "a.txt")


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize(
    ("suffix", "title", "content"),
    [
        ("qplib", "QPLIB", "two # name\nQBL # type\nminimize\n2\n1\n1\n2 1 3\n"),
        ("nl", "NL", "g3 1 1 0\t# problem\n 2 1 1 0 0\t# vars\n 0 0\n"),
        ("fzn", "FlatZinc", "var bool: a;\nvar bool: b;\nsolve satisfy;\n"),
        ("gms", "GAMS", "Binary Variables a, b;\nEquations r;\nr.. a + b =L= 1;\n"),
        ("mod", "AMPL", "var a binary;\nvar b binary;\n"),
        ("smt2", "SMT-LIB", "(set-logic QF_UF)\n(assert a)\n"),
        ("aag", "AIGER", "aag 3 2 0 1 1\n2\n4\n6\n6 2 4\n"),
        ("wbo", "WBO", "* #variable= 1 #constraint= 1 #soft= 1\nsoft: 3 ;\n[2] +1 x1 >= 1 ;\n"),
        ("blif", "BLIF", ".model top\n.inputs a\n.outputs b\n"),
        ("uai", "UAI", "MARKOV\n2\n2 2\n1\n2 0 1\n"),
        ("gdf", "GDF", "nodedef>name VARCHAR\na\nb\nedgedef>node1 VARCHAR,node2 VARCHAR\na,b\n"),
        ("xyz", "another language", "choose a;\nchoose b;\nforbid a with b;\n"),
        ("lp", "lp_solve", "/* a model */\nmax: 2a + 3b;\nc1: a + b <= 1;\n"),
    ],
    ids=lambda value: value[:5],
)
def test_no_other_format_passes_for_edges(load, suffix, title, content, header):
    for name in (f"model.{suffix}", "model.txt"):
        with pytest.raises(NeuroSAError) as refusal:
            load(content, name, header=header)
        assert title in str(refusal.value) or (header and "does not apply" in str(refusal.value))


def test_edges_may_have_words_of_other_formats_or_their_suffix(load):
    assert len(load("var set\nparam min\nmax aag\n").labels) == 6
    assert len(load("Delft Gouda\nGouda Breda\n", "roads.nl", format="edges").labels) == 3
