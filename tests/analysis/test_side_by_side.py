"""Trials, parts of runs and comparisons, as data and as figures."""

import itertools
import json
import signal

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import neurosa
from neurosa import NeuroSAError, analysis
from neurosa.analysis import page, streamed
from neurosa.backends import ManyCore
from neurosa.backends.base import NetworkBlock
from neurosa.spikes import Recording, Trials

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
GRAPH = nx.gnp_random_graph(30, 0.2, seed=1)
CUT, SET = neurosa.MaxCut(GRAPH), neurosa.IndependentSet(GRAPH, weights=np.arange(1, 31))


def solved(problem=CUT, **keywords):
    return neurosa.solve(problem, **{"sweeps": 120, "seed": 1, "record": True} | keywords)


@pytest.fixture(scope="module")
def exact():
    return solved(SET, replicas=3)


@pytest.fixture(scope="module")
def coarse():
    return solved(SET, replicas=3, hardware="weight_bits=4")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_runs_of_unlike_length_and_arbiter_share_the_components_of_their_rates_per_sweep():
    runs = [solved(), solved(sweeps=600, seed=2), solved(arbiter="global").spikes]
    paths, blocks = analysis.pca_trajectory(runs, 30), []
    for run, sweeps, path in zip(runs, (120, 600, 120), paths, strict=True):
        train, shift = getattr(run, "spikes", run), path.step[1] - path.step[0]
        neuron = train.pair + 30 * (train.polarity < 0)
        inside = [abs(train.step + 0.5 - middle) < 2 * shift for middle in path.step]
        counts = np.array([np.bincount(neuron[own], minlength=60) for own in inside])
        blocks.append(counts / (4 * shift * sweeps / train.steps))
        assert len(path.step) == 27
    vectors = np.vstack(blocks)
    u, singular, _ = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)
    points = np.vstack([path.points for path in paths])
    assert np.allclose(points * np.sign(points[0] * u[0, :3]), (u * singular)[:, :3])
    assert np.allclose(paths[2].explained, singular[:3] ** 2 / (singular**2).sum())


def test_trials_give_one_trajectory_each_however_they_are_handed_over(exact, coarse):
    flat = analysis.pca_trajectory([*exact.trials, *coarse.trials], 20)
    named = analysis.pca_trajectory({"a": exact, "b": coarse.trials}, 20)
    for paths in (
        analysis.pca_trajectory([exact, coarse], 20),
        analysis.pca_trajectory((exact.trials, coarse.trials), 20),
        named["a"] + named["b"],
    ):
        assert np.array_equal([p.points for p in paths], [p.points for p in flat])
    assert len(flat) == 6 and len(analysis.pca_trajectory(exact, 20)) == 3


def test_a_cut_and_its_mirror_image_follow_one_path():
    runs = [solved(initial=sign * np.ones(30), sweeps=2000) for sign in (1, -1)]
    assert np.array_equal(runs[0].spikes.polarity, -runs[1].spikes.polarity)
    one, mirrored = analysis.pca_trajectory(runs, 30)
    assert np.linalg.norm(one.points - mirrored.points) < 0.02 * np.linalg.norm(one.points)


def test_only_runs_of_one_problem_share_a_space(exact, monkeypatch):
    other = neurosa.MaxCut(nx.gnp_random_graph(30, 0.2, seed=2))
    for runs, cause in [
        ([solved(), solved(other)], "different problems"),
        ([solved(), exact], "different problems"),
        ([solved().spikes, solved(neurosa.MaxCut(nx.path_graph(9))).spikes], "different problems"),
        ([solved(), solved(record=Recording(pairs=[1, 2]))], "the same pairs"),
        ([solved(), solved(record=False)], "no spikes"),
        ([], "no runs"),
        (["run.npz"], "not a str"),
    ]:
        with pytest.raises(NeuroSAError, match=cause):
            analysis.pca_trajectory(runs)
    penalised = solved(neurosa.IndependentSet(GRAPH, weights=np.arange(1, 31), penalty=40))
    assert len(analysis.pca_trajectory([exact, penalised], 10)) == 4
    monkeypatch.setattr("neurosa.analysis.trajectories._MOST_SHARED_RATES", 1000)
    with pytest.raises(NeuroSAError, match="fewer windows"):
        analysis.pca_trajectory(exact)


def test_each_condition_has_a_colour_and_a_name(exact, coarse):
    ax = analysis.plot_trajectory([*coarse.trials, exact], Figure().subplots(), windows=20)
    assert legend(ax)[:2] == ["weight_bits=4, 3 trials", "exact weights, 3 trials"]
    lines = [line for line in ax.lines if len(line.get_xdata()) > 1]
    for line, path in zip(lines, analysis.pca_trajectory([coarse, exact], 20), strict=True):
        assert np.array_equal(line.get_xydata(), path.points[:, :2])
    assert [line.get_color() == lines[0].get_color() for line in lines] == [True] * 3 + [False] * 3
    ax = analysis.plot_trajectory({"_$\\no$": coarse, 8: exact.spikes}, Figure().subplots())
    ax.figure.draw_without_rendering()
    assert legend(ax)[:2] == [" _\\$\\no\\$, 3 trials", "8"]


def test_trials_with_no_steps_can_be_drawn():
    result = solved(replicas=2, sweeps=0)
    assert [len(path.points) for path in analysis.pca_trajectory(result)] == [0, 0]
    ax = analysis.plot_convergence(result, Figure().subplots())
    assert ax.lines[0].get_ydata()[-1] == result.values.mean()


def band(ax, k, x):
    edge = ax.collections[k].get_paths()[0].vertices
    return edge[edge[:, 0] == x, 1].min(), edge[edge[:, 0] == x, 1].max()


def test_rates_over_trials_show_their_mean_and_spread(exact):
    ax = analysis.plot_rates(exact, Figure().subplots(), window=0.02)
    rows = np.array(
        [rates.on.mean(axis=1) for rates in analysis.firing_rates(exact, 20, unit="steps")]
    )
    step, mean = ax.lines[0].get_xydata().T
    assert np.allclose(mean, rows.mean(axis=0))
    spread = rows[:, 1].std(ddof=1)
    assert spread and band(ax, 0, step[1]) == pytest.approx((mean[1] - spread, mean[1] + spread))


def test_convergence_over_trials_is_the_mean_of_their_best_so_far():
    result = solved(replicas=4, sweeps=5, annealer="constant:T=3")
    sweep, mean = analysis.plot_convergence(result, Figure().subplots()).lines[0].get_xydata().T
    states = [train.replay(np.arange(train.steps + 1)) for train in result.trials]
    cuts = np.array([[nx.cut_size(GRAPH, np.flatnonzero(s > 0)) for s in own] for own in states])
    assert np.allclose(mean, np.maximum.accumulate(cuts, axis=1).mean(axis=0))
    assert (sweep[-1], mean[-1]) == (5, result.values.mean())
    assert np.array_equal([course.value for course in analysis.convergence(result)], cuts)
    assert [course.value[-1] for course in analysis.improvements(result)] == list(result.values)


@pytest.mark.parametrize("backend", ["numba", "manycore"])
@pytest.mark.parametrize("pairs, steps", [([17, 3, 8], None), (None, (40, 130)), ([5], (40, 130))])
def test_a_part_has_the_rates_and_the_raster_of_that_part_of_the_whole(backend, pairs, steps):
    keywords = {"backend": backend, "annealer": "constant:T=2"}
    whole = solved(**keywords).spikes
    part = solved(**keywords, record=Recording(pairs=pairs, steps=steps)).spikes
    kept, (first, last) = sorted(pairs or range(30)), steps or (0, whole.steps)
    rates, every = (analysis.firing_rates(train, 10, unit="steps") for train in (part, whole))
    rows = (first <= every.start) & (every.start < last)
    assert np.array_equal(rates.start, every.start[rows]) and rates.on.any()
    assert np.array_equal([rates.on, rates.off], np.array(every[2:])[:, rows][:, :, kept])
    start, end, on, off = analysis.firing_rates(part)
    assert (on + off).sum(axis=1) @ (end - start) == pytest.approx(len(part))
    mean = analysis.plot_rates(part, Figure().subplots(), window=10 * part.duration / part.steps)
    assert np.allclose(mean.lines[0].get_ydata(), rates.on.mean(axis=1))
    ax = analysis.plot_raster(part, Figure().subplots())
    step, row = ax.lines[0].get_xydata().round().astype(int).T
    own = np.isin(whole.pair, kept) & (first <= whole.step) & (whole.step < last)
    own &= whole.polarity > 0
    assert np.array_equal([step, np.take(kept, row)], [whole.step[own], whole.pair[own]])
    assert ax.get_xlim() == (first - 0.5, last - 0.5)


def test_a_window_in_continuous_time_has_rates_over_the_time_that_it_covers():
    part = solved(arbiter="poisson", annealer="constant:T=2", record=Recording(steps=(99, 600)))
    for unit, scale in (("seconds", 1), ("steps", 1000)):
        start, end, on, off = analysis.firing_rates(part, unit=unit)
        assert [start[0], end[-1]] == pytest.approx(scale * part.spikes.time[[0, -1]])
        assert (on + off).sum(axis=1) @ (end - start) == pytest.approx(501)


@pytest.mark.parametrize("record", [Recording(pairs=[1, 2]), Recording(steps=(5, 50))])
def test_what_needs_all_the_spikes_says_so_by_name(record):
    result = solved(neurosa.MaxCut(nx.wheel_graph(6)), record=record)
    names = "convergence improvements active_neurons ground_state_distances"
    for name in [*names.split(), "plot_active", "plot_distances"]:
        with pytest.raises(NeuroSAError, match=f"^{name} needs all the spikes.*keeps only"):
            getattr(analysis, name)(result)
    with pytest.raises(NeuroSAError, match="position 0 was not recorded|none of those kept"):
        analysis.firing_rates(result, pairs=[0])
        analysis.plot_raster(result, Figure().subplots(), steps=(60, 70))


def test_the_page_of_partial_trials_has_what_it_can_and_names_the_rest(
    cli, quick_figures, tmp_path
):
    solved(replicas=2, record=Recording(pairs=[1, 2], steps=(5, 50))).save(tmp_path / "run.npz")
    assert cli("plot", tmp_path / "run.npz", "--out", tmp_path)[0] == 0
    assert {"raster", "rates", "trajectory"} < {path.stem for path in tmp_path.glob("*.png")}
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "No figure of active: it needs all the spikes" in page and "in 2 trials" in page


def test_a_comparison_marks_the_first_spike_that_differs_though_it_kept_few(monkeypatch):
    monkeypatch.setattr("neurosa.comparing.sample.SAMPLE", Recording(200, thin=True))
    lossy, keywords = ManyCore(loss=0.01), {"sweeps": 120, "seed": 1, "annealer": "constant:T=2"}
    comparison = neurosa.compare(CUT, backends=["numba", "manycore", lossy], **keywords)
    figure = analysis.plot_comparison(comparison, Figure())
    step, pair, _ = comparison.differences[2]
    *rows, values, _ = figure.axes
    trains = [solved(backend=b, **keywords).spikes for b in ("numba", "manycore", lossy)]
    for raster, close_up, train in zip(rows[::2], rows[1::2], trains, strict=True):
        on, off, line, _ = raster.lines
        assert 50 < len(on.get_xdata()) + len(off.get_xdata()) <= 200
        assert line.get_xdata()[0] == step and "was kept" in raster.get_xlabel()
        pairs = np.array([int(text.get_text()) for text in close_up.get_yticklabels()])
        (*marks, ring) = np.vstack([each.get_xydata() for each in close_up.lines]).round()
        assert (ring[0], pairs[int(ring[1])]) == (step, pair)
        low, high = close_up.get_xlim()
        own = np.isin(train.pair, pairs) & (low < train.step) & (train.step < high)
        shown = {(s, pairs[int(row)]) for s, row in marks}
        assert shown == set(zip(train.step[own], train.pair[own], strict=True))
    best = [result.value for result in comparison.results]
    assert legend(values) == [f"numba = manycore ({best[0]})", f"manycore:loss=0.01 ({best[2]})"]
    assert all(result.spikes is None for result in comparison.results)


def test_solvers_without_spikes_appear_among_the_values_alone():
    for arbiters, axes in ((None, 1), (["sweep"], 3)):
        comparison = neurosa.compare(
            CUT, methods=["neurosa", "simcim"], arbiters=arbiters, sweeps=9
        )
        figure = analysis.plot_comparison(comparison, Figure())
        assert len(figure.axes) == axes and "simcim" in figure.get_supxlabel()
        ends = [line.get_ydata()[-1] for line in figure.axes[axes // 2].lines]
        assert ends == [result.value for result in comparison.results]


def test_the_command_writes_the_figure_and_keeps_its_output_json(cli, tmp_path):
    flags = "compare", "G11", "--backends", "numba,manycore", "--sweeps", 3, "--json", "--plot"
    status, out, _ = cli(*flags, tmp_path / "a")
    assert status == 0 and json.loads(out)["agrees"]
    assert "identical to numba" in (tmp_path / "a" / "index.html").read_text("utf-8")
    status, out, error = cli(*flags, tmp_path / "a" / "comparison.png")
    assert (status, out) == (2, "") and "cannot make the folder" in error


def test_a_run_that_wrote_its_spikes_to_a_file_says_where_they_are(tmp_path):
    result = solved(record=Recording(path=tmp_path / "spikes.csv"))
    with pytest.raises(NeuroSAError, match=r"wrote its spikes to .*spikes\.csv"):
        analysis.firing_rates(result)
    part = neurosa.SpikeTrain.load(tmp_path / "spikes.csv", steps=(10, 30))
    rates, every = (analysis.firing_rates(run, 10, unit="steps") for run in (part, solved()))
    assert np.array_equal(rates.on, every.on[1:3])


@pytest.mark.parametrize("arbiter", ["sweep", "poisson"])
def test_trials_that_ctrl_c_ended_at_different_steps_keep_their_rates(
    arbiter, monkeypatch, tmp_path
):
    run, calls = NetworkBlock.run, itertools.count()

    def interrupted(block, *arguments):
        if next(calls) == 1:  # the first trial has made a stretch that the second has not
            signal.raise_signal(signal.SIGINT)
        return run(block, *arguments)

    keywords = {"replicas": 2, "threads": 1, "annealer": "constant:T=2", "arbiter": arbiter}
    whole = solved(**keywords)
    monkeypatch.setattr(NetworkBlock, "run", interrupted)
    cut = solved(**keywords)
    assert cut.stop == "interrupted" and cut.trials[0].steps > cut.trials[1].steps
    cut.trials.save(tmp_path / "cut.csv")
    ax = Figure().add_subplot()
    analysis.plot_rates({"whole": whole.trials[0], "cut": Trials.load(tmp_path / "cut.csv")[0]}, ax)
    assert np.array_equal(*(line.get_xydata() for line in ax.lines))
    for plot in analysis.plot_rates, analysis.plot_trajectory, analysis.plot_convergence:
        plot(cut, Figure().add_subplot())


def test_the_legends_of_a_comparison_stay_apart_and_inside_the_figure():
    arbiters = [f"bernoulli:eta={1 / k}" for k in (3, 6, 7, 9)]
    comparison = neurosa.compare(SET, arbiters=arbiters, sweeps=5, seed=2, threads=1)
    figure = analysis.plot_comparison(comparison, Figure((11, 14), layout="constrained"))
    figure.draw_without_rendering()
    left, right = (ax.get_legend().get_window_extent() for ax in figure.axes[-2:])
    assert 0 <= left.x0 < left.x1 < right.x0 < right.x1 <= figure.bbox.x1


@pytest.mark.parametrize("replicas", [1, 3])
def test_the_figures_of_a_streamed_run_get_its_spikes_from_the_file(
    replicas, tmp_path, monkeypatch
):
    to_file = {"replicas": replicas, "record": Recording(path=tmp_path / "spikes.csv")}
    solved(SET, **to_file).save(tmp_path / "run.npz")
    result, kept = neurosa.Result.load(tmp_path / "run.npz"), solved(SET, replicas=replicas)
    found = streamed.with_spikes(result)
    assert (found.spikes, found.trials) == (kept.spikes, kept.trials)

    monkeypatch.setattr(streamed, "MOST_SPIKES", result.stats["recording"]["spikes"] // 2 + 1)
    assert len(streamed.with_spikes(result).spikes.kept_pairs) == 15
    monkeypatch.setattr(page, "_FIGURES", {"rates": page._FIGURES["rates"]})
    assert analysis.write_figures(result, tmp_path)[0].name == "rates.png"

    solved(CUT, **to_file)
    with pytest.warns(UserWarning, match="now holds another run"):
        assert streamed.with_spikes(result).spikes is None
