"""Each study's table shows the effect of what it varies. test_study_energy.py has one more."""

import dataclasses
import itertools
import json

import networkx as nx
import numpy as np
import oracle
import pytest
from instruments import glass, spikes_of

import neurosa
from neurosa.analysis import studies
from neurosa.analysis.studies import batches, losses
from neurosa.analysis.studies.base import run_plain
from neurosa.analysis.table import Table, read_table
from neurosa.methods.paper import PAPER_ANNEALER
from neurosa.storage.rows import write_rows


@pytest.fixture
def measured(tmp_path):
    def measure(name, **changes):
        study = studies.find(name)
        size = study.TINY._replace(**changes) if changes else study.TINY
        write_rows(tmp_path / "table.csv", study.measure(size, iter))
        return read_table(tmp_path / "table.csv")

    return measure


def paper(graph, sweeps, seed, **keywords):
    return neurosa.solve(graph, method="paper", sweeps=sweeps, seed=seed, **keywords)


def means(table, column, by):
    return {key: rows[column].mean() for key, rows in table.by(by).items()}


def test_the_papers_runs_fire_as_its_constants_say():
    problem, Q, b = glass(whole=True)
    result = paper(problem, 50, 1, record=True)
    T = 0.3125 / np.log1p((1 + 2e5 * np.arange(600) / 600) / 8e4)
    rules = oracle.Rules(Q, {"name": "random"})
    assert spikes_of(result) == oracle.spikes(Q, b, np.ones(12), rules, T, 1, B=0.919, eps=1e-6)


def test_small(measured):
    dwell = measured("small", steps=2000, seeds=4).where(series="dwell")
    first, *_, last = means(dwell, "ground_share", "step").values()
    assert first < 0.2 and last > 0.6
    assert len(set(means(dwell, "ground_share", "seed").values())) == 4


def test_dynamics(measured):
    table = measured("dynamics")
    assert table.where(series="best")["cut"].tolist() == [paper("G15", 25, k).value for k in (0, 1)]
    active = table.where(series="active")["active"]
    assert active[:6].mean() > 3 * active[-6:].mean()


def test_schedules(measured):
    table = measured("schedules", steps=16_000, seeds=1)
    hot, cold = PAPER_ANNEALER.schedule([0, 1])
    ends = {"hot": hot, "cold": cold, "B": 0.919, "eps": 1e-6}
    columns = (table[name].tolist() for name in ("temperatures", "schedule", "noise", "cut"))
    for temperatures, schedule, noise, cut in zip(*columns, strict=True):
        annealer = {"name": schedule, "noise": noise}
        if temperatures == "published" and schedule == "fowler-nordheim":
            annealer = dataclasses.replace(PAPER_ANNEALER, noise=noise)
        elif temperatures == "published":
            annealer |= ends
        assert cut == paper("G15", 20, 0, annealer=annealer).value
    assert len(table["cut"]) == 18 and len(set(table["cut"])) > 9


def test_distributions(measured):
    for name, rows in measured("distributions").by("graph").items():
        problem = neurosa.load(name)
        own = answers = neurosa.solve(problem, sweeps=10, seed=0, replicas=3, merge=False).values
        if problem.kind == "mis":
            runs = [neurosa.solve(problem, sweeps=10, seed=k, record=True) for k in range(3)]
            passed = (run.spikes.replay(np.arange(run.spikes.steps + 1)) > 0 for run in runs)
            edges = nx.to_numpy_array(problem.graph)
            sizes = [x.sum(axis=1)[~(x @ edges * x).any(axis=1)] for x in passed]
            own, answers = [max(n, default=np.nan) for n in sizes], [run.value for run in runs]
        for column, values in (("quality", own), ("repaired_quality", answers)):
            assert rows[column] * problem.best_known == pytest.approx(values, nan_ok=True)
        assert rows["transitivity"] == pytest.approx(nx.transitivity(problem.graph))


def test_parallel(measured):
    table = measured("parallel", graphs=["G11", "G14"], steps=4000, seeds=1)
    for name, row in table.by("graph").items():
        short = np.array([paper(name, 5, seed).value for seed in range(5)])
        assert row["long"] == paper(name, 25, 5).value > short.max() > short.mean()
        assert (row["mean_of_5"], row["best_of_5"]) == pytest.approx((short.mean(), short.max()))


def test_gain(measured):
    for name, rows in measured("gain", graphs=["G11", "G14"], seeds=1).by("graph").items():
        result = paper(name, 50, 0, record=True)
        problem, steps = result.problem, rows["step"].astype(int)
        for offset, has_reached in ((0, True), (-1, False)):
            cuts = [problem.evaluate(s).value for s in result.spikes.replay(steps + offset)]
            assert ((cuts >= problem.best_known - rows["gap"]) == has_reached).all()
        assert rows["steps_per_unit"][-1] > 2 * rows["steps_per_unit"][0]


def test_precision(measured):
    table = measured("precision", sweeps=20, seeds=2)
    same = means(table.where(part="thresholds"), "as_exact", "setting")
    assert same["float32"] == 1 and same["e4m3"] == same["q5.3"] == same["q8.0"] == 0
    for part in ("weights", "potentials"):
        exact, many, few = means(table.where(part=part), "value", "setting").values()
        assert abs(many - exact) < 30 and few < exact - 100


def test_mismatch(measured):
    table = measured("mismatch")
    ideal = table.where(part="none")["value"].mean()
    (slight, weights), (also_slight, thresholds) = (
        means(table.where(part=part), "value", "mismatch").values()
        for part in ("weight", "threshold")
    )
    assert min(slight, also_slight) > ideal - 30 and weights + 50 < thresholds < ideal - 50


def test_a_user_learns_how_many_bits_their_problem_needs(cli, tmp_path):
    # The best cut drops the edge of weight 6, which takes 4 bits to tell from one of 7.
    lines = [f"{a}{k} {b}{k} {w}" for k in range(12) for a, b, w in ("ab7", "bc7", "ca6")]
    (tmp_path / "triangles.txt").write_text("\n".join(lines))
    flags = tmp_path / "triangles.txt", "--seeds", 3, "--sweeps", 300, "--out", tmp_path
    status, text, _ = cli("study", "precision", *flags)
    assert status == 0 and "cut on triangles" in text and "weights need 4 bits" in text
    thresholds = read_table(tmp_path / "precision.csv").where(part="thresholds")
    assert thresholds.where(setting="q8.0")["as_exact"].sum() == 0

    # At the default penalty, two corners of a triangle tie with one, so few states are valid.
    status, text, _ = cli("study", "mismatch", *flags, "--problem", "mis", "--penalty", 2)
    optimum = json.loads(cli("solve", flags[0], "--problem", "mis", "--json")[1])["value"]
    assert status == 0 and f"is {optimum} in 3 runs" in text
    for mistake, cause in [(["gain", *flags[:1]], "does not apply"), (["--base", 0], "is none")]:
        status, _, message = cli("study", *mistake)
        assert status == 2 and cause in message


def test_a_loss_has_the_problems_direction_and_a_paired_error():
    from scipy.stats import ttest_rel

    def runs(values, feasible=1):
        columns = np.broadcast_arrays(values, feasible, 0, np.arange(30))
        return Table(dict(zip(("value", "feasible", "maximize", "seed"), columns, strict=True)))

    low, high = np.random.default_rng(0).normal([[0], [2]], [[1], [2]], (2, 30))
    loss = losses.loss(runs(low), runs(high))
    assert loss.mean / loss.error == pytest.approx(ttest_rel(high, low).statistic)
    settings = {8: runs(low[::-1]), 6: runs(low - 1), 4: runs(high), 2: runs(low)}
    assert losses.harshest_harmless(runs(low), settings) == 6
    assert not losses.is_harmless(runs(low), runs(low, feasible=np.arange(30) % 2))


def test_an_error_allows_for_what_the_replicas_of_a_batch_share():
    from scipy.stats import sem

    rng = np.random.default_rng(1)
    seeds = np.repeat(np.arange(12), 64)
    own, shared = rng.normal(size=len(seeds)), rng.normal(size=12)[seeds]
    error = losses.difference(own + shared, 0, seeds).error
    assert error == pytest.approx(sem((own + shared).reshape(12, 64).mean(axis=1)))
    assert error > 3 * sem(own + shared)
    opposed = own - own.reshape(12, 64).mean(axis=1)[seeds]
    assert losses.difference(opposed, 0, seeds).error == pytest.approx(sem(opposed))


def test_many_runs_are_the_replicas_of_a_few_seeds(measured):
    table = measured("mismatch", seeds=10, deviations=(0.3,)).where(part="weight")
    for seed, replicas in enumerate((3, 3, 2, 2)):
        chip = neurosa.Hardware(weight_mismatch=0.3, seed=seed)
        run = neurosa.solve(
            "G15", hardware=chip, sweeps=30, seed=seed, replicas=replicas, merge=False
        )
        assert table.where(seed=seed)["value"].tolist() == run.values.tolist()
    assert len(table["value"]) == 10


def test_ctrl_c_ends_the_runs_on_every_core():
    def run(sweeps, **controls):
        yield {"cut": run_plain("G11", sweeps=sweeps, **controls).value}
        finished.append(sweeps)

    def impatient(futures):
        yield futures[0]
        raise KeyboardInterrupt

    finished = []
    with pytest.raises(KeyboardInterrupt):
        list(batches.on_every_core(run, [(1,), *[(10**7,)] * 3], impatient))
    assert finished == [1]


def test_cold_start(measured):
    table = measured("cold-start", steps=200_000, seeds=1).where(series="best")
    steps = means(table, "steps_to_95", "annealer")
    assert 2 * steps["cold start"] < steps["fitted"] < steps["hot start"]


def test_fanout(measured):
    table = measured("fanout")
    largest = [max(d for _, d in neurosa.load(name).graph.degree) for name in table["graph"]]
    assert table["max_fanout"].tolist() == largest == [4, 132]


def test_latency(measured):
    table = measured("latency", sweeps=30, seeds=1, losses=(1e-6, 0.1))
    hurried, slow = table.where(series="free-running").by("period_us").values()
    assert hurried["stale_share"] > 0.1 > slow["stale_share"] and slow["ms"] > 3 * hurried["ms"]
    _, _, lossy, mended = table.by("series").values()
    assert lossy["cut"][1] < lossy["cut"][0] - 20 and mended["ms"][0] > lossy["ms"][0]


def test_weight_annealing(measured):
    table = measured("weight-annealing", stretches=(0.02, 1))
    assert len(set(means(table, "ground_energy", "problem").values())) == 3
    rows = table.where(problem="partition-7")
    short, long = rows.where(method="weight-annealing")["success"]
    assert long > 0.8 and short < 0.5 and rows.where(method="hopfield")["success"].max() < 0.5


def test_chaos(measured, monkeypatch):
    from neurosa.analysis.studies import chaos

    monkeypatch.setattr(chaos, "_BUDGETS", dict.fromkeys(chaos._BUDGETS, 1))
    table = measured("chaos", feedbacks=15, sweeps=400, settling=(100, 600))
    exponents = table.where(part="exponent")["lyapunov"]
    assert exponents.max() > 0.1 and exponents.min() < -0.1
    settled = means(table.where(part="tour", sweeps=600), "settled", "name")
    assert settled["double-exponential"] < settled["exponential"] < settled["linear"]
    short, long = means(table.where(part="tour"), "settled", "sweeps").values()
    assert long > 2 * short


def test_crossbar(measured):
    table = measured("crossbar", levels=(2, 256), errors=(0.002, 0.8), runs=4)
    few, many = means(table.where(fault="levels"), "success", "amount").values()
    slight, gross = means(table.where(fault="error"), "success", "amount").values()
    assert many > few + 0.25 and slight > gross + 0.25


def test_scaling(measured):
    table = measured("scaling", spins=(12, 40), lengths=(2, 40), runs=24)
    small, large = means(table, "least_energy", "spins").values()
    assert large < 3 * small < 0
    rates = [rows["success"].tolist() for rows in table.by("method").values()]
    assert all(sum(rate[1::2]) > sum(rate[::2]) for rate in rates)
    assert all(a != b for a, b in itertools.combinations(rates, 2))
