import csv

import matplotlib.image
import pytest

from neurosa.analysis import studies, study, style


@pytest.mark.parametrize("name", studies.STUDIES)
@pytest.mark.usefixtures("quick_figures")
def test_every_study_writes_its_numbers_and_a_labelled_figure(name, tmp_path, monkeypatch):
    drawn, save = [], style.save
    monkeypatch.setattr(style, "save", lambda figure, to: (drawn.append(figure), save(figure, to)))
    report = study(name, tmp_path / "new", size="tiny")

    with open(report.csv, newline="") as file:
        header, *rows = csv.reader(file)
    assert header == list(report.table) and len(rows) == len(report.table[header[0]]) > 0
    assert report.findings
    assert matplotlib.image.imread(report.figure).std() > 0
    for ax in drawn[0].axes:
        if ax.axison and ax.get_label() != "<colorbar>":
            assert any(each.get_xlabel() for each in ax.get_shared_x_axes().get_siblings(ax))
            assert any(each.get_ylabel() for each in ax.get_shared_y_axes().get_siblings(ax))


def test_the_command_lists_and_redraws(cli, tmp_path):
    status, listing, _ = cli("study")
    assert status == 0
    assert [line.split()[0] for line in listing.splitlines()] == list(studies.STUDIES)

    study("fanout", tmp_path, size="tiny").figure.unlink()
    status, text, _ = cli("study", "fanout", "--out", tmp_path, "--redraw")
    assert status == 0 and "132, on G14" in text and (tmp_path / "fanout.png").exists()


def test_mistakes_are_named(cli, tmp_path):
    (tmp_path / "fanout.csv").write_text("a,b\n1,2\n")
    for arguments, cause in [
        (["fanuot"], 'did you mean "fanout"'),
        (["fanout", "--out", tmp_path / "fanout.csv"], "cannot make the folder"),
        (["fanout", "--out", tmp_path, "--redraw"], "is not the table of the study"),
        (["fanout", "--out", tmp_path / "none", "--redraw"], "cannot read"),
    ]:
        status, _, message = cli("study", *arguments)
        assert status == 2 and cause in message
