"""What `neurosa.export` and `neurosa convert` choose, and what they refuse."""

import sys

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.exports import script

CUT = neurosa.MaxCut(nx.cycle_graph(5))
SUMS = neurosa.MaxSAT([[1, 2, 3]])
WIDE = neurosa.Ising([0] * 5, {(0, 1): 1e18, (2, 3): 1e-3, (3, 4): 1e-3})


@pytest.mark.parametrize(
    ("problem", "to", "keywords", "cause"),
    [
        *[(SUMS, to, {}, "needs sum neurons") for to in ("brian2", "nest", "nir")],
        (neurosa.MaxCut(nx.Graph()), "nest", {}, "no variables"),
        (CUT, "nst", {}, 'did you mean "nest"'),
        (CUT, None, {}, "implies no target"),
        (CUT, "nest", {"delay": 2}, 'no keyword "delay"'),
        (CUT, "nest", {"arbiter": "random"}, 'no arbiter "random"'),
        (CUT, "nest", {"arbiter": "poisson"}, 'no arbiter "poisson"'),
        (CUT, "nir", {"arbiter": "global"}, 'no arbiter "global"'),
        (CUT, "nest", {"annealer": "exponential:noise=uniform"}, "no noise=uniform"),
        (CUT, "nest", {"annealer": "exponential:precision=e4m3"}, "no precision=e4m3"),
        (CUT, "nest", {"annealer": "exponential:eps=0.1"}, "no eps=0.1"),
        (CUT, "brian2", {"hardware": "potential_bits=9"}, "saturation.*potential_bits"),
        (WIDE, "nest", {"annealer": "exponential:hot=1,cold=1e-4"}, "too wide a range"),
        (WIDE, "nir", {}, "too wide a range"),
        (CUT, "nir", {"sweeps": 10**8}, "allows 1,666,666 sweeps"),
        (neurosa.MaxCut(nx.path_graph(4001)), "nir", {}, "4,001 pairs; the limit .* 4,000"),
    ],
)
def test_a_refusal_names_its_cause_and_spares_the_old_file(problem, to, keywords, cause, tmp_path):
    (path := tmp_path / "old").write_text("old")
    with pytest.raises(neurosa.NeuroSAError, match=cause):
        neurosa.export(problem, path, to=to, **keywords)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_only_nir_needs_its_library(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "nir", None)
    monkeypatch.setitem(sys.modules, "nest", None)
    neurosa.export(CUT, tmp_path / "cut.py", to="nest")
    with pytest.raises(ImportError, match=r"extra \[nir\]"):
        neurosa.export(CUT, tmp_path / "cut.nir")


def test_a_problem_that_a_script_cannot_score_gets_its_energy(tmp_path):
    problem = neurosa.Partition(nx.cycle_graph(6), penalty=2)
    with pytest.warns(UserWarning, match="prints the energy") as caught:
        neurosa.export(problem, tmp_path / "split.py")
    assert caught[0].filename == __file__
    names, spins = {"__name__": "script"}, np.array([1, 1, 1, -1, -1, -1])
    text = (tmp_path / "split.py").read_text().replace("import brian2 as b2", "")
    exec("from __future__ import annotations\n" + text, names)
    energy = names["SCALE"] * spins @ (names["field"](spins) + names["BIAS"]) / 2 + names["SHIFT"]
    assert (names["QUANTITY"], energy) == ("energy", 2)


def test_the_command_writes_what_the_function_does(cli, tmp_path):
    flags = "--to", "NEST", "--hardware", "weight_mismatch=0.1", "--sweeps", 3, "--seed", 9
    text = script(neurosa.load("G11"), "nest", hardware="weight_mismatch=0.1", sweeps=3, seed=9)
    assert cli("convert", "G11", "-", *flags)[:2] == (0, text)
    assert cli("convert", "G11", tmp_path / "g.py", *flags)[0] == 0
    assert (tmp_path / "g.py").read_text() == text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nest.py", "--to", "nest"], "would import itself"),
        (["-", "--to", "nir"], "not text"),
        (["g.py", "--to", "nst", "--seed", "1"], 'did you mean "nest"'),
        (["g.csv", "--hardware", "weight_bits=4"], "--hardware applies only"),
    ],
)
def test_the_command_refuses(arguments, cause, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, message = cli("convert", "G11", *arguments)
    assert status == 2 and cause in message and not list(tmp_path.iterdir())
