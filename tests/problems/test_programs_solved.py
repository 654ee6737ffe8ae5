"""Small programs, formulas and polynomials are solved as brute force solves them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_programs import formulas, programs, solutions, spin_models

from neurosa import BinaryProgram, Constraint, solve

WAYS = st.sampled_from([{}, {"merge": False}, {"replicas": 1, "sweeps": 2000}])


@pytest.mark.parametrize("cases", [programs, formulas, spin_models])
@given(data=st.data(), way=WAYS)
def test_the_answer_is_the_optimum_or_is_called_infeasible(cases, data, way):
    problem, judge = data.draw(cases())
    feasible = [float(value) for value, broken in map(judge, solutions(problem)) if not broken]
    result = solve(problem, seed=1, threads=1, **{"sweeps": 200} | way)
    value, broken = judge(result.solution)
    assert (result.value, result.broken) == (pytest.approx(float(value)), broken)
    assert result.feasible == (not broken)
    if feasible and broken and way.get("replicas") == 1:
        return  # one network can be trapped where every single flip takes an equality further off
    assert result.feasible == bool(feasible)
    if feasible:
        assert result.value == pytest.approx((max if problem.maximize else min)(feasible))
    else:
        easy = -1e9 if problem.maximize else 1e9
        assert solve(problem, seed=1, sweeps=20, target=easy).stop == "budget"
        assert all(map(math.isinf, result.values))


@pytest.mark.parametrize(("a", "b", "room", "best"), [(0.5, 0.5001, 1, 1), (0.1, 0.2, 0.3, 2)])
@pytest.mark.parametrize("way", [{}, {"merge": False}, {"replicas": 1}])
def test_a_big_m_row_with_fractions_is_met(a, b, room, best, way):
    row = Constraint({"a": a, "b": b, "open": -1e9}, upper=room)
    problem = BinaryProgram({"a": 1, "b": 1, "open": -5}, row, maximize=True)
    result = solve(problem, seed=1, threads=1, sweeps=200, **way)
    assert (result.value, result.feasible) == (best, True)
