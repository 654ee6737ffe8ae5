"""Tables and bars, as a notebook gets them."""

import html.parser

import networkx as nx
import pytest

import neurosa

MARKUP = '<img src=x onerror="a()">&amp;'


class Parsed(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def marked_star():
    problem = neurosa.VertexCover(nx.relabel_nodes(nx.star_graph(500), {0: MARKUP}))
    problem.name, problem.notes = MARKUP, (MARKUP,)
    return problem


def test_tables_are_small_and_show_markup_as_text():
    problem = marked_star()
    comparison = neurosa.compare(problem, backends=["numba", "numba"], sweeps=30, seed=1)
    for thing, count, cell in [
        (problem, 3, "minimise"),
        (comparison.results[0], 3, "1"),
        (comparison, 1, "identical to numba"),
    ]:
        shown = Parsed(text := thing._repr_html_())
        notes = {"p"} if thing is comparison else set()
        assert shown.tags == {"table", "caption", "tr", "th", "td", *notes} and len(text) < 2500
        assert "".join(shown.texts).count(MARKUP) == count and cell in shown.texts


def test_a_notebook_gets_one_bar_that_moves_to_its_end(monkeypatch):
    ipython = pytest.importorskip("IPython")
    shown = []

    def display(data, raw, display_id, update=False):
        shown.append((update, data["text/html"]))
        return ipython.display.DisplayHandle("bar")

    monkeypatch.setattr(ipython, "get_ipython", lambda: type("Shell", (), {"kernel": None}))
    monkeypatch.setattr("IPython.display.display", display)
    monkeypatch.setattr("IPython.core.display_functions.display", display)
    neurosa.solve(marked_star(), sweeps=30, replicas=1, progress=True)
    (is_update, first), *later = shown
    assert not is_update and all(update for update, _ in later)
    assert 'value="0.000"' in first and 'value="1.000"' in later[-1][1]
    assert Parsed(first).tags == {"div", "progress"}
