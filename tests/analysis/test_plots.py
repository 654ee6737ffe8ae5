import base64
import html.parser
import warnings

import networkx as nx
import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure

import neurosa
from neurosa import analysis
from neurosa.spikes import Recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
PLOTS = {name for name in analysis.__all__ if name.startswith("plot_")} - {
    "plot_chip",
    "plot_comparison",
    "plot_probes",
}


def solved(graph, sweeps=30, **keywords):
    return neurosa.solve(
        neurosa.MaxCut(graph), sweeps=sweeps, seed=1, **{"record": True} | keywords
    )


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.mark.parametrize("size, sweeps", [(7, 30), (7, 0), (1, 3), (0, 3)])
def test_every_plot_labels_and_returns_the_axes_it_is_given(size, sweeps):
    result = solved(nx.path_graph(size), sweeps)
    for name in PLOTS:
        ax = Figure().subplots()
        assert getattr(analysis, name)(result, ax) is ax
        assert ax.get_xlabel() and ax.get_ylabel()


def test_a_plot_makes_its_own_axes():
    from matplotlib import pyplot

    ax = analysis.plot_trajectory(solved(nx.path_graph(7)).spikes)
    assert ax.name == "3d" and ax.figure.axes[1].get_ylabel() == "temperature"
    pyplot.close(ax.figure)


def test_a_raster_shows_every_spike_as_a_mark_or_in_its_density():
    train = solved(nx.cycle_graph(50), 700, annealer="constant:T=9").spikes
    on, off = analysis.plot_raster(train, Figure().subplots(), steps=(10, 20)).lines
    for line, polarity in ((on, 1), (off, -1)):
        own = (train.polarity == polarity) & (train.step >= 10) & (train.step < 20)
        assert np.array_equal(line.get_xydata().round(), np.c_[train.step, train.pair][own])
    (image,) = analysis.plot_raster(train, Figure().subplots()).collections
    counts = (image.get_array() * np.diff(image.get_coordinates()[0, :, 0])).sum(axis=1)
    assert np.allclose(counts, np.bincount(train.pair + 50 * (train.polarity > 0)))


def test_a_crowded_raster_has_close_ups_of_single_spikes():
    train = solved(nx.cycle_graph(50), 700, annealer="constant:T=9").spikes
    _, *close_ups = analysis.plot_raster(train, Figure().subplots()).child_axes
    pairs = np.array([int(text.get_text()) for text in close_ups[0].get_yticklabels()])
    assert len(close_ups) == 3
    for inset in close_ups:
        step, row = inset.lines[0].get_xydata().round().astype(int).T
        own = np.isin(train.pair, pairs) & (train.polarity > 0)
        own &= (train.step >= step.min()) & (train.step <= step.max())
        assert np.array_equal([step, pairs[row]], [train.step[own], train.pair[own]])
        assert 10 < len(step) < 50


@pytest.mark.parametrize("backend", ["numba", "manycore"])
def test_rates_are_drawn_against_steps(backend):
    train = solved(nx.cycle_graph(50), 600, backend=backend).spikes
    step, rate = analysis.plot_rates(train, Figure().subplots()).lines[0].get_xydata().T
    assert step[0] + step[-1] == train.steps
    assert rate.mean() * 50 * train.steps == pytest.approx((train.polarity > 0).sum())


@pytest.mark.parametrize("limit", [10**6, 1000])
def test_a_probe_is_drawn_with_each_of_its_spikes(limit):
    graph, hot = nx.cycle_graph(50), "constant:T=2"
    whole = solved(graph, 200, annealer=hot).spikes
    with warnings.catch_warnings(action="ignore"):  # that the spikes were thinned
        result = solved(graph, 200, annealer=hot, record=Recording(limit, True, probe=[3, 8]))
    ax = analysis.plot_probes(result, Figure().subplots(), label=8, steps=(20, 90))
    on, on_spikes, off, off_spikes, mu, _ = ax.lines
    for line, marks, polarity in ((on, on_spikes, 1), (off, off_spikes, -1)):
        steps = whole.step[(whole.pair == 8) & (whole.polarity == polarity)]
        assert marks.get_xdata().tolist() == [step for step in steps if 20 <= step < 90] != []
        rows = marks.get_xdata() - 20
        assert (line.get_ydata()[rows] > mu.get_ydata()[rows]).all()
    assert len(analysis.plot_probes(result, Figure().subplots()).lines[0].get_xdata()) < 200
    with pytest.raises(neurosa.NeuroSAError, match="was not probed"):
        analysis.plot_probes(result, ax, label=4)
    with pytest.raises(neurosa.NeuroSAError, match="no probes"):
        analysis.plot_probes(whole, ax)


def test_a_constrained_run_is_analysed_on_its_feasible_states(quick_figures, tmp_path):
    sizes, profits = np.random.default_rng(0).integers(1, 30, (2, 9))
    row = neurosa.Constraint(dict(enumerate(sizes.tolist())), upper=40)
    problem = neurosa.BinaryProgram(profits, [row], maximize=True)
    result = neurosa.solve(problem, sweeps=60, seed=1, initial=[1] * 9, record=Recording(probe=[2]))

    def values(states):
        return np.where((states > 0) @ sizes <= 40, (states > 0) @ profits, -np.inf)

    step, value = analysis.convergence(result)
    assert np.array_equal(value, values(result.spikes.replay(step))) and value[0] == -np.inf
    passed = values(result.spikes.replay(np.arange(result.spikes.steps + 1)))
    records = np.unique(np.maximum.accumulate(passed))
    assert np.array_equal(np.unique(analysis.improvements(result).value), records)
    assert values(analysis.ground_states(problem)).min() == values(oracle.all_states(9)).max()
    names = {path.stem for path in analysis.write_figures(result, tmp_path)}
    assert {"probe-1", "distances", "active"} <= names


def test_the_page_is_self_contained_and_escapes_what_users_wrote(cli, tmp_path):
    markup = "<script>alert(1)</script> & $\\nope$"
    result = solved(nx.relabel_nodes(nx.wheel_graph(6), {0: "$\\nope$", 1: "東京"}))
    result.problem.name, result.problem.notes = markup, (markup,)
    result.save(tmp_path / "run.npz")
    status, listing, _ = cli("plot", tmp_path / "run.npz", "--out", tmp_path / "a" / "b")

    pictures = list((tmp_path / "a" / "b").glob("*.png"))
    assert status == 0 and len(listing.splitlines()) == len(pictures) + 1 == 8
    page = Page(tmp_path / "a" / "b" / "index.html")
    assert "script" not in page.tags and page.text.count(markup) == 3
    embedded = {base64.b64decode(s.removeprefix("data:image/png;base64,")) for s in page.sources}
    assert embedded == {picture.read_bytes() for picture in pictures}


def test_a_run_gets_the_figures_that_it_allows(quick_figures, tmp_path):
    def names(result):
        return {path.stem for path in analysis.write_figures(result, tmp_path)}

    graph = nx.wheel_graph(6)
    assert names(solved(graph, record=False)) - {"thresholds"} == {"convergence", "values", "index"}
    with pytest.warns(UserWarning, match="thinned"):
        thinned = solved(graph, annealer="constant:T=2", record=Recording(9, thin=True))
    assert names(thinned) == {"convergence", "raster", "rates", "trajectory", "thresholds", "index"}


def test_plot_names_a_file_that_is_not_a_run(cli, tmp_path):
    (tmp_path / "run.npz").write_text("no")
    status, _, message = cli("plot", tmp_path / "run.npz")
    assert status == 2 and "not a neurosa run file" in message
    assert not (tmp_path / "run-figures").exists()


def test_the_chip_map_shows_every_element_and_link(tmp_path):
    solved(nx.wheel_graph(40), 5, backend="manycore", record=False).save(tmp_path / "run.npz")
    result = neurosa.Result.load(tmp_path / "run.npz")
    links, pes = analysis.plot_chip(result, Figure().subplots()).collections
    assert np.array_equal(links.get_array(), result.stats["link_load"])
    assert np.array_equal(pes.get_array(), result.stats["pe_load"])
    middles = np.array([square.vertices[:4].mean(axis=0) for square in pes.get_paths()])
    assert len(np.unique(middles, axis=0)) == 152
    assert np.array_equal(middles.round(), result.stats["pe_xy"])
