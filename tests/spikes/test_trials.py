"""Several trials, and parts of a run, in memory."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recorded_runs import CUT, GRAPH, SET, assert_is_part, run

import neurosa
from neurosa import NeuroSAError
from neurosa.spikes import Recording, Trials


@pytest.mark.parametrize("keywords", [{}, {"problem": SET, "hardware": {"weight_bits": 4}}])
def test_each_trial_is_its_replica(keywords):
    result = run(replicas=4, **keywords | {"threads": 2})
    assert len(set(result.trials)) == 4 and result.settings["merge"] is False
    assert np.array_equal([trial.replay() for trial in result.trials], result.final)
    assert result.trials[0] == run(**keywords).spikes and run(**keywords).trials is None
    assert np.array_equal(result.states[result.trials.index(result.spikes)], result.spins)
    assert sum(map(len, result.trials)) == result.stats["spikes"]
    assert neurosa.solve(result.problem, **result.settings).trials == result.trials
    assert run(replicas=4, backend="manycore", **keywords).trials == result.trials


def test_the_spikes_are_those_of_the_best_replica():
    result = run(neurosa.MaxCut(nx.random_regular_graph(3, 60, seed=1)), replicas=6)
    best = int(result.values.argmax())
    assert best and result.spikes is result.trials[best]


def test_brian2_records_the_same_parts_of_the_same_trials():
    rule = Recording(pairs=["c", "a"], steps=(3, 9), probe=["b"])
    parts = run(replicas=2, record=rule, backend="brian2", sweeps=4).trials
    wholes = run(replicas=2, record=Recording(probe=["b"]), sweeps=4).trials
    for part, whole in zip(parts, wholes, strict=True):
        assert_is_part(part, whole, rule.pairs, rule.steps)


@pytest.mark.filterwarnings("ignore:the recording is empty")
@pytest.mark.parametrize("keywords", [{}, {"backend": "manycore"}, {"arbiter": "poisson"}])
@settings(max_examples=15)
@given(
    st.none() | st.sets(st.sampled_from(sorted(GRAPH))),
    st.none() | st.lists(st.integers(0, 45), min_size=2, max_size=2, unique=True).map(sorted),
)
def test_a_partial_recording_is_that_part_of_a_whole_one(keywords, pairs, steps):
    probe = [] if "arbiter" in keywords else ["b"]
    result = run(record=Recording(probe=probe, pairs=pairs, steps=steps), **keywords)
    whole = run(record=Recording(probe=probe), **keywords).spikes
    assert_is_part(result.spikes, whole, pairs, steps)
    assert_is_part(neurosa.solve(CUT, **result.settings).spikes, whole, pairs, steps)


def test_what_needs_all_the_spikes_says_what_is_missing():
    with pytest.raises(NeuroSAError, match=r"needs all the spikes.* only 1 of 10 pairs"):
        run(record=Recording(pairs=["a"])).spikes.replay()
    window = run(record=Recording(steps=(10, 30))).spikes
    for step in (9, 31):
        with pytest.raises(NeuroSAError, match=r"outside the window.* steps 10 to 30 of 36"):
            window.replay(step)
    with pytest.warns(UserWarning, match="starts at step 500, but the run had 36"):
        assert not len(run(record=Recording(steps=(500, None))).spikes)


def test_trials_share_the_limit():
    total = sum(map(len, run(replicas=3).trials))
    assert sum(map(len, run(replicas=3, record=Recording(total)).trials)) == total
    with pytest.raises(NeuroSAError, match="passed its limit"):
        run(replicas=3, record=Recording(total - 1))
    with pytest.warns(UserWarning, match="thinned") as warned:
        thinned = run(replicas=3, record=Recording(30, thin=True)).trials
    assert len(warned) == 1 and all(0 < len(trial) <= 10 for trial in thinned)


def test_a_saved_run_keeps_its_trials(tmp_path):
    result = run(replicas=3, record=Recording(steps=(10, 30), probe=["a"]))
    result.save(tmp_path / "run.npz")
    back = neurosa.Result.load(tmp_path / "run.npz")
    assert back.trials == result.trials and back.spikes == result.spikes
    for trial, whole in zip(
        back.trials, run(replicas=3, record={"probe": ["a"]}).trials, strict=True
    ):
        assert_is_part(trial, whole, None, (10, 30))


def test_a_frame_says_which_trial_each_spike_is_from():
    pytest.importorskip("pandas")
    trials = run(replicas=3).trials
    frame = trials.to_frame()
    assert list(frame) == ["trial", "step", "pair", "polarity", "time", "label"]
    assert frame[frame.trial == 2].step.tolist() == trials[1:][1].step.tolist()


@pytest.mark.parametrize(
    "mistake, cause",
    [
        (lambda: run(replicas=2, merge=True), "merge does not apply to a recording"),
        (lambda: run(record=Recording(pairs=["z"])), "pairs names 'z', which is not a pair"),
        (lambda: Recording(pairs="ab"), "list of labels"),
        (lambda: Recording(steps=5), r"\(first, last\)"),
        (lambda: Recording(steps=(5, 5)), "hold no step"),
        (lambda: Recording(steps=(-1, 5)), "first of steps"),
        (lambda: Trials([run().spikes, run(record={"pairs": ["a"]}).spikes]), "other pairs"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(NeuroSAError, match=cause):
        mistake()
