"""A user's arbiter, annealer and backend, written with public names alone."""

import copy
import importlib
import json
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import NeuroSAError, solve
from neurosa.annealers import Annealer, Constant, Exponential
from neurosa.arbiters import Arbiter, Sweep, Turns
from neurosa.backends import CustomBackend

CUT = neurosa.MaxCut(nx.gnm_random_graph(12, 30, seed=1))
KNAPSACK = neurosa.BinaryProgram(
    [5, 4, 3, 7, 2], [neurosa.Constraint(dict(enumerate([4, 3, 2, 5, 1])), upper=8)], maximize=True
)


@dataclass(frozen=True)
class Stripes(Arbiter):
    count: int = 3
    drawn: bool = False
    one_winner: bool = False

    def turns(self, model):
        group = 2 * (np.arange(model.size) % self.count)  # the odd groups are empty
        return Turns(group, drawn=self.drawn, gate=0.8, one_winner=self.one_winner)


@dataclass(frozen=True)
class Sawtooth(Annealer):
    hot: float | None = None
    rest: int = 0

    def fit(self, hot, cold):
        return {"hot": hot}

    def cool(self, fraction):
        return self.hot * (1 - 3 * fraction % 1) * (1 - fraction)


@dataclass(frozen=True)
class Literal(CustomBackend):
    ahead: bool = False
    resumable = True

    def start(self, model, spins):
        def advance(steps):
            for step in list(steps) if self.ahead else steps:
                potential = (spins * model.fields(spins))[step.pairs] + step.savings
                fired = step.pairs[potential > step.thresholds][: 1 if step.one_winner else None]
                spins[fired] *= -1
                yield fired

        return advance


@pytest.mark.parametrize(
    ("problem", "arbiter"),
    [(CUT, Stripes()), (CUT, Stripes(4, True, True)), (KNAPSACK, Stripes(2, one_winner=True))],
)
def test_a_users_parts_fire_the_same_spikes_on_every_backend(problem, arbiter):
    pytest.importorskip("brian2")
    backends = ["numba", "brian2", "manycore", Literal(ahead=problem is CUT)]
    keywords = {"arbiter": arbiter, "annealer": Sawtooth(), "sweeps": 30, "seed": 1, "record": True}
    comparison = neurosa.compare(problem, backends=backends, **keywords)
    assert comparison.agrees and len(comparison.results) == 4
    first, *_, own = comparison.results
    assert len(first.spikes) > 10 and (own.value, own.updates) == (first.value, first.updates)
    if not arbiter.drawn:
        steps = 2 * arbiter.count - 1
        assert (first.spikes.step % steps == 2 * (first.spikes.pair % arbiter.count)).all()


@pytest.mark.parametrize("arbiter", ["sweep", "random", "global", "core:cores=3", "bernoulli"])
def test_a_users_backend_runs_our_arbiters(arbiter):
    backends = ["numba", Literal()]
    assert neurosa.compare(CUT, backends=backends, arbiter=arbiter, sweeps=20, seed=1).agrees


def test_a_users_schedule_is_the_one_that_runs_on_lanes():
    @dataclass(frozen=True)
    class Flat(Exponential):
        def cool(self, fraction):
            return self.hot

    ours, theirs = (
        solve(CUT, annealer=annealer, merge=False, sweeps=50, seed=1)
        for annealer in (Constant(2.0), Flat(2.0, 0.1))
    )
    assert np.array_equal(ours.final, theirs.final)
    assert np.array_equal(solve(CUT, **theirs.settings).final, theirs.final)
    assert solve(CUT, annealer=Sawtooth(), sweeps=300, seed=1).value == solve(CUT, seed=1).value


def test_a_subclass_of_sweep_is_run_by_its_own_turns():
    class Idle(Sweep):
        def turns(self, model):
            return Turns(super().turns(model).group, gate=1e-12)

    assert solve(CUT, arbiter=Idle(), sweeps=20, seed=1).updates == 0


@pytest.mark.parametrize("backend", ["numba", Literal()])
def test_settings_checkpoints_and_executors_repeat_a_run(backend, tmp_path):
    def interrupt(progress):
        raise KeyboardInterrupt

    parts = {"arbiter": Stripes(4), "annealer": Sawtooth(), "backend": backend}
    sweeps = 100_000 if backend == "numba" else 150  # enough for several epochs
    keywords = {"sweeps": sweeps, "replicas": 2, "merge": False, "seed": 1, **parts}
    whole = solve(CUT, **keywords)
    begun = solve(CUT, checkpoint=tmp_path / "run.ckpt", progress=interrupt, **keywords)
    assert 0 < begun.updates < whole.updates
    with ThreadPoolExecutor(1) as pool:
        repeats = [
            solve(CUT, **json.loads(json.dumps(whole.settings))),
            solve(CUT, checkpoint=tmp_path / "run.ckpt", **keywords),
            solve(CUT, executor=pool, **pickle.loads(pickle.dumps(keywords))),
            solve(CUT, **keywords | {"arbiter": "stripes:count=4"}),
        ]
    for again in repeats:
        assert again.updates == whole.updates and np.array_equal(again.final, whole.final)
    with pytest.raises(NeuroSAError, match="checkpoint of a run with arbiter"):
        solve(CUT, checkpoint=tmp_path / "run.ckpt", **keywords | {"arbiter": Stripes(5)})


class Unchecked(Sawtooth):
    def __post_init__(self):
        """It does not call its parent's."""


def made(base, name="Faulty", **members):
    return type(name, (base,), members)()


def with_turns(turns):
    return {"arbiter": made(Arbiter, turns=lambda *_: turns())}


def with_cooling(cool):
    return {"annealer": made(Annealer, cool=lambda _, fraction: cool(fraction))}


def with_advance(advance):
    return {"backend": made(CustomBackend, start=lambda *_: advance)}


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        (with_turns(lambda: [0] * 12), r"must return Turns\(group\), not list"),
        (with_turns(lambda: Turns(range(13))), "each of the 12 pairs"),
        (with_turns(lambda: Turns([[0, 1], [12]])), "not a list of groups"),
        (with_turns(lambda: Turns(np.arange(12) / 2)), "whole numbers"),
        (with_turns(lambda: Turns(np.arange(12) - 1)), "pair 0 in group -1"),
        (with_turns(lambda: Turns(np.arange(12) << 40)), "pair 1 in group"),
        (with_turns(lambda: Turns(range(12), gate=0)), "gate must be above 0"),
        (with_turns(lambda: Turns(range(12), steps_per_sweep=0)), "at least 1"),
        ({"arbiter": "stripes:drawn=no"}, "drawn must be True or False, not 'no'"),
        ({"annealer": made(Sawtooth, schedule=(2, 1))}, "Faulty hides the method schedule"),
        ({"annealer": Unchecked(quench=5)}, "quench must be at most 1"),
        (with_cooling(lambda f: np.where(f < 1, 1, math.nan)), "gives nan at the fraction 1"),
        (with_cooling(lambda f: 0.5 - f), "gives -0.01 at"),
        (with_cooling(lambda f: f[1:]), "a temperature for each fraction"),
        (with_cooling(lambda f: None), "a temperature for each fraction"),
        ({"annealer": made(Sawtooth, fit=lambda *_: {})}, "fit gives no value for hot"),
        (with_advance(None), "start must return a function"),
        (with_advance(lambda steps: None), "did so for 0 of"),
        (with_advance(lambda steps: [[]] * 9), "yielded more often"),
        (with_advance(lambda steps: ([12] for _ in steps)), "fires pair 12, outside 0..11"),
        (with_advance(lambda steps: ([-1] for _ in steps)), "fires pair -1"),
        (with_advance(lambda steps: ([3, 3] for _ in steps)), "fires a pair twice"),
        (with_advance(lambda steps: (s.pairs > 0 for s in steps)), "a list of positions"),
        (with_advance(list) | {"executor": ThreadPoolExecutor(1)}, "more than its spins"),
        ({"backend": Literal(), "arbiter": "poisson"}, 'does not run the arbiter "poisson"'),
        ({"backend": Literal(), "hardware": "weight_bits=4"}, "hardware does not apply"),
        ({"arbiter": Stripes}, r"write Stripes\(\)"),
        ({"arbiter": Stripes(print)}, "fields of Stripes must be numbers"),
        ({"arbiter": made(Stripes, "Random")}, 'built-in arbiter "random"'),
        ({"arbiter": made(Stripes, __init__=lambda self: None)}, "@dataclass"),
        ({"arbiter": {"name": "os:system"}}, 'no arbiter "os:system"'),
    ],
)
def test_a_mistake_in_a_part_is_named(keywords, cause):
    with pytest.raises(NeuroSAError, match=cause):
        solve(CUT, sweeps=5, seed=1, **keywords)


def test_a_backend_cannot_read_ahead_of_the_sums():
    with pytest.raises(NeuroSAError, match="with sums"):
        solve(KNAPSACK, backend=Literal(ahead=True), sweeps=5, seed=1)


def test_a_name_that_two_classes_share_is_refused():
    for name in "First", "Second":
        type(name, (Stripes,), {"name": "shared"})
    with pytest.raises(NeuroSAError, match=r"could be .*First and .*Second"):
        solve(CUT, arbiter="shared")


@pytest.mark.parametrize(
    ("base", "method"), [(Arbiter, "turns"), (Annealer, "cool"), (CustomBackend, "start")]
)
def test_a_missing_method_is_named(base, method):
    with pytest.raises(TypeError, match=method):
        made(base)


def test_the_page_on_extending_uses_public_names_alone():
    text = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")
    assert re.findall(r"\b_(?!_\w+__\b)\w+", text) == []
    imported = re.findall(r"^from (neurosa[\w.]*) import (.*)", text, re.MULTILINE)
    named = re.findall(r"\b(neurosa(?:\.\w+)*?)\.([A-Z]\w*|\w+(?=\())", text)
    assert len(imported) > 3 and len(named) > 3
    for module, names in imported + named:
        assert set(names.split(", ")) <= set(importlib.import_module(module).__all__)


def test_fields_may_be_keywords_or_arrays():
    @dataclass(frozen=True, kw_only=True)
    class Table(Annealer):
        shape: object
        hot: float | None = None
        fit = Sawtooth.fit

        def cool(self, fraction):
            return self.hot * np.interp(fraction, [0, 1], self.shape)

    keywords = {"replicas": 1, "sweeps": 20, "seed": 1}
    run = solve(CUT, annealer=Table(shape=np.ones(2), quench=0), **keywords)
    twin = solve(CUT, annealer=Constant(run.settings["annealer"]["hot"]), **keywords)
    assert run.stats["spikes"] == twin.stats["spikes"] and np.array_equal(run.final, twin.final)


def test_a_field_does_not_replace_a_constant_of_brian2():
    pytest.importorskip("brian2")

    @dataclass(frozen=True)
    class Linear(Annealer):
        A: float = 0.5  # the name of the reset

        def cool(self, fraction):
            return self.A * (1 - fraction)

    backends = ["numba", "brian2"]
    assert neurosa.compare(CUT, backends=backends, annealer=Linear(), sweeps=5, seed=1).agrees


def test_a_part_that_writes_to_its_model_harms_nothing():
    class Scribbler(Stripes):
        def turns(self, model):
            model.matrix.data[:] = 1
            return super().turns(model)

    class InPlace(Literal):
        def start(self, model, spins):
            advance = super().start(copy.deepcopy(model), spins)
            field = model.bias
            field += model.matrix @ spins
            return advance

    problem = neurosa.Ising([1, -2, 0, 1], {(0, 1): -3, (1, 2): 2, (0, 3): -1})
    keywords = {"annealer": Constant(2.0), "sweeps": 30, "seed": 1, "record": True}
    before = solve(problem, arbiter=Stripes(), **keywords)
    for parts in {"arbiter": Scribbler(), "backend": InPlace()}, {"arbiter": Stripes()}:
        after = solve(problem, **parts, **keywords)
        assert after.value == before.value and np.array_equal(after.spikes.pair, before.spikes.pair)


def test_a_chip_takes_the_turns_of_the_true_model():
    class ByBias(Arbiter):
        def turns(self, model):
            return Turns(np.unique(model.bias, return_inverse=True)[1])

    problem = neurosa.Ising([0.1, 0.2, 0.3], {(0, 1): 7})  # 4 bits round every bias to 0
    keywords = {"annealer": Constant(9.0), "sweeps": 10, "seed": 1, "record": True}
    run = solve(problem, arbiter=ByBias(), hardware="weight_bits=4", **keywords)
    assert run.updates == 30 and (run.spikes.pair == run.spikes.step % 3).all()


def test_a_schedule_written_for_one_fraction_runs_as_one_for_an_array_does():
    runs = [
        solve(CUT, **with_cooling(cool), sweeps=20, seed=1, record=True).spikes
        for cool in (
            lambda f: math.exp(-f) if f < 0.5 else 0.1,
            lambda f: np.where(f < 0.5, np.exp(-f), 0.1),
        )
    ]
    assert len(runs[0].pair) and np.array_equal(runs[0].pair, runs[1].pair)
    with pytest.raises(neurosa.NeuroSAError, match="Faulty.cool fails .* on the fraction 0 alone"):
        solve(CUT, **with_cooling(lambda f: -math.log(f)))


@dataclass(frozen=True)
class Worded(Arbiter):
    words: list | str | None = None

    def turns(self, model):
        return Turns(np.arange(model.size))


@pytest.mark.parametrize(
    ("text", "words"),
    [('["Up","nonesuch"]', ["Up", "nonesuch"]), ('"None"', "None"), ("Up", "Up"), ("None", None)],
)
def test_text_in_a_parameter_is_kept_as_it_is_spelt(text, words):
    run = solve(CUT, arbiter=f"worded:words={text}", sweeps=0)
    assert run.settings["arbiter"]["words"] == words
