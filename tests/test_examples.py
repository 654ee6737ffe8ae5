import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "solve.py": ["7 families", "{'a': 0, 'b': 1, 'c': 0} has the value -3"],
    "swap_backends.py": ["same as numba: True\nmanycore", "same as numba: True\nthe chip"],
    "export_and_analyse.py": ["replays to the final state: True"],
}


@pytest.mark.parametrize("script", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_an_example_runs_and_prints_what_it_promises(
    script, quick_figures, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    printed = capsys.readouterr().out
    for text in EXPECTED[script]:
        assert text in printed
