import json

import pytest

import neurosa
from neurosa._compare import compare
from neurosa.backends import BACKENDS, Brian2
from neurosa.cli.compare import _names

G11 = neurosa.load("G11")


def table(cli, *flags):
    status, out, _ = cli("compare", "G11", "--seed", 1, "--json", *flags)
    assert status == 0
    return json.loads(out)


def test_by_default_every_backend_runs_and_they_agree(cli):
    runs = table(cli, "--sweeps", 20)["runs"]
    alone = neurosa.solve(G11, sweeps=20, seed=1, record=True)
    assert [run["backend"] for run in runs] == list(BACKENDS)
    found = {(run["value"], run["spikes"], run["agrees"]) for run in runs}
    assert found == {(alone.value, len(alone.spikes), True)}


def test_the_table_shows_agreement_and_what_was_skipped(cli):
    flags = "--backends", "numba,brian2", "--arbiters", "sweep", "--arbiters", "poisson"
    status, out, _ = cli("compare", "G11", "--sweeps", 5, *flags)
    assert status == 0
    assert "identical to numba" in out and "skipped: brian2 does not run poisson" in out


def test_a_backend_that_fires_other_spikes_is_caught():
    def weaken(circuit):
        circuit.synapses.w[:4] = 0

    comparison = compare(G11, backends=["numba", Brian2(attach=weaken)], sweeps=20, seed=1)
    assert [comparison.agrees(run) for run in comparison.runs] == [True, False]
    assert len(comparison.runs[0].result.spikes) == 0


def test_arbiters_share_the_smallest_default_budget_and_are_not_expected_to_agree():
    problem = neurosa.Ising({}, {(0, 1): 1})
    comparison = compare(problem, arbiters=["sweep", "global"])
    budgets = [
        neurosa.solve(problem, arbiter=a, replicas=1).settings["sweeps"]
        for a in ("sweep", "global")
    ]
    assert [run.result.settings["sweeps"] for run in comparison.runs] == [min(budgets)] * 2
    assert [comparison.agrees(run) for run in comparison.runs] == [None, None]
    assert len({run.result.seed for run in comparison.runs}) == 1


def test_methods_run_as_they_would_alone(cli):
    runs = table(cli, "--methods", "neurosa,paper", "--time-limit", 0.02)["runs"]
    assert [(run["method"], run["arbiter"]) for run in runs] == [
        ("neurosa", "sweep"),
        ("paper", "random"),
    ]
    for run in runs:
        assert neurosa.solve(G11, **run["settings"]).value == run["value"]


def test_ctrl_c_keeps_the_runs_so_far():
    def interrupt(_, entrant):
        if entrant.arbiter == "random":
            raise KeyboardInterrupt

    runs = compare(
        G11, arbiters=["sweep", "random", "global"], sweeps=2000, progress=interrupt
    ).runs
    assert [run.result.stop for run in runs] == ["budget", "interrupted"]
    assert runs[1].digest is None


def test_commas_part_names_but_not_parameters():
    flags = ["a,b:x=1,y=[1,2],c:z=3, d", "e"]
    assert _names(flags) == ["a", "b:x=1,y=[1,2]", "c:z=3", "d", "e"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--backends", "numba,brain2"], 'did you mean "brian2"'),
        (["--backends", "brian2", "--arbiters", "poisson"], "runs on numba"),
        (["--sweeps", "-1"], "sweeps must be at least 0"),
    ],
)
def test_mistakes_are_named(cli, flags, cause):
    status, out, error = cli("compare", "G11", *flags)
    assert (status, out) == (2, "") and cause in error
