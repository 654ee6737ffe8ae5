"""The public instances, in their original formats, against their published values."""

import csv

import pytest

import neurosa

KEYWORDS = {
    "maxcut": {},
    "qubo-min": {},
    "qubo-max": {"maximize": True},
    "max-clique": {},
    "mis": {"problem": "mis"},
    "tsp": {},
}


@pytest.mark.filterwarnings("ignore:dropped")
@pytest.mark.parametrize("kind", KEYWORDS)
def test_each_reaches_its_published_value(reference_data, kind):
    folder = reference_data / "instances"
    with open(folder / "index.csv") as index:
        rows = [row for row in csv.DictReader(index) if row["problem"] == kind]
    assert rows
    for row in rows:
        for instance, best in enumerate(map(int, row["best_known"].split()), 1):
            problem = neurosa.load(folder / row["file"], instance=instance, **KEYWORDS[kind])
            worst = 1.05 * best if kind == "tsp" else best
            for sweeps in (300, 3000, 30_000):
                result = neurosa.solve(problem, seed=1, sweeps=sweeps, target=worst)
                if result.stop == "target":
                    break
            assert result.feasible
            assert best <= result.value <= worst, row["file"]
