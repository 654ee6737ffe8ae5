import base64
import html.parser

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import neurosa
from neurosa import analysis
from neurosa.spikes import Recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
PLOTS = [name for name in analysis.__all__ if name.startswith("plot_") and name != "plot_chip"]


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


def test_a_run_gets_the_figures_that_it_allows(tmp_path):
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
