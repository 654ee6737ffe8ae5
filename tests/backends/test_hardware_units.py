"""A chip's levels, spikes and figures follow from the ratios of the weights, not their unit."""

import itertools
import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from instruments import spikes_of

import neurosa
from neurosa import Hardware, NeuroSAError, solve
from neurosa.analysis.studies import mismatch, precision
from neurosa.analysis.table import read_table
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends import BACKENDS
from neurosa.network import Network
from neurosa.network.wiring import wired
from neurosa.storage.rows import write_rows

UNITS = (1000, 0.1, math.pi * 1e-7)
GRAPH = nx.gnm_random_graph(14, 40, seed=4)
DRAWS = {
    "whole": lambda rng, count: rng.integers(1, 9, count),
    "wide": lambda rng, count: rng.integers(1, 1000, count),
    "decimal": lambda rng, count: rng.integers(1, 6, count) / 10,
    "real": lambda rng, count: rng.lognormal(size=count),
}
CHIPS = (
    Hardware(2),
    Hardware(potential_bits=4),
    Hardware(potential_bits=8),
    Hardware(3, 4),
    Hardware(12, 13),
    Hardware(5, 6, weight_mismatch=0.1, threshold_mismatch=0.1),
)


def cut(weights):
    graph = nx.Graph()
    graph.add_weighted_edges_from((*edge, w) for edge, w in zip(GRAPH.edges, weights, strict=False))
    return neurosa.MaxCut(graph)


def qubo(weights):
    terms = {edge: (-1) ** k * weights[k] for k, edge in enumerate(GRAPH.edges)}
    return neurosa.QUBO(terms | {(p, p): weights[p] for p in GRAPH})


def clauses(weights):
    longer = [[a + 1, -b - 1, (b + 1) % 14 + 1] for a, b in GRAPH.edges if a != (b + 1) % 14]
    every = [*([-p - 1] for p in range(8)), *longer[:30]]
    return neurosa.MaxSAT(every, weights=weights[: len(every)])


def knapsack(weights):
    """Its row is in the unit of the weights too."""
    row = neurosa.Constraint(dict(enumerate(weights[14:28])), upper=weights[14:20].sum())
    return neurosa.BinaryProgram({(p,): weights[p] for p in range(14)}, [row], maximize=True)


def chip_of(problem, hardware):
    return wired(Network(problem._model, Constant(1), Sweep()), hardware)[0]


def studied(study, problem, folder, **changes):
    """The table and the findings, with no figure."""
    size = study.TINY._replace(problem=problem, seeds=3, **changes)
    write_rows(folder / "rows.csv", study.measure(size, iter))
    table = read_table(folder / "rows.csv")
    return table, list(study.findings(table))


def all_held(chip):
    (_, _, weight, bias), sums = chip.model.synapses, chip.model.sums
    ceiling = math.inf if chip.limits is None else chip.limits.ceiling
    return np.concatenate([weight, bias, [ceiling], () if sums is None else sums.weight])


@pytest.mark.parametrize("kind", [cut, qubo, clauses, knapsack])
@pytest.mark.parametrize("draw", DRAWS)
def test_no_unit_changes_the_levels_or_the_spikes(kind, draw):
    for seed, hardware in enumerate(CHIPS):
        weights = DRAWS[draw](np.random.default_rng(seed), 40)
        run = {"hardware": hardware, "sweeps": 30, "seed": seed, "record": True}
        plain = solve(kind(weights), **run)
        held = all_held(chip_of(plain.problem, hardware))
        unit = UNITS[(seed + list(DRAWS).index(draw)) % len(UNITS)]  # each meets each chip and draw
        scaled = solve(kind(unit * weights), **run)
        levels = all_held(chip_of(scaled.problem, hardware)) / unit
        np.testing.assert_allclose(levels, held, rtol=1e-7, atol=1e-12)
        assert spikes_of(scaled) == spikes_of(plain)
        assert scaled.value == pytest.approx(unit * plain.value)
        for name, figure in plain.stats["hardware"].items():
            if figure and name != "saturations" and (kind is knapsack or "coeff" not in name):
                figure = pytest.approx(unit * figure, rel=1e-9, abs=0)
            assert scaled.stats["hardware"][name] == figure


@pytest.mark.parametrize("draw", ["whole", "real"])
def test_no_unit_changes_the_bits_that_a_study_asks_for(draw, tmp_path):
    weights, verdicts, values = DRAWS[draw](np.random.default_rng(1), 40), [], []
    for unit in (1, 1000, 0.1):
        sizes = {"weight_bits": (6, 3, 2), "potential_bits": (10, 7, 5, 3)}
        table, findings = studied(precision, cut(unit * weights), tmp_path, sweeps=12, **sizes)
        verdicts.append([line for line in findings if " need " in line])
        values.append(table["value"][table["part"] != "thresholds"] / unit)
    assert len(verdicts[0]) == 2 and verdicts[0] == verdicts[1] == verdicts[2]
    assert values[1] == pytest.approx(values[0]) and values[2] == pytest.approx(values[0])


TOUR = neurosa.TSP.from_points(np.random.default_rng(5).random((9, 2)))


def test_studies_of_a_tour_measure_the_network_and_not_the_polish(tmp_path):
    sizes = {"weight_bits": (2,), "potential_bits": (16,)}
    table, _ = studied(precision, TOUR, tmp_path, sweeps=150, **sizes)
    rough, _ = studied(mismatch, TOUR, tmp_path, sweeps=150, deviations=(0.5,))
    for rows, chip in [
        (table.where(part="weights", setting="2", seed=0), Hardware(2)),
        (rough.where(part="weight", seed=0), Hardware(weight_mismatch=0.5)),
    ]:
        run = solve(TOUR, hardware=chip, sweeps=150, seed=0, record=True)
        grids = run.spikes.replay(np.arange(run.spikes.steps + 1)).reshape(-1, 8, 8) > 0
        valid = grids[(grids.sum(1) == 1).all(1) & (grids.sum(2) == 1).all(1)]
        shortest = min(TOUR.evaluate([0, *(grid.argmax(0) + 1)]).value for grid in valid)
        assert rows["value"].item() == pytest.approx(shortest) and shortest > run.value


@pytest.mark.parametrize("study", [precision, mismatch])
def test_a_study_gives_no_verdict_if_the_network_passes_no_valid_state(study, tmp_path):
    _, findings = studied(study, TOUR, tmp_path, sweeps=1)
    assert findings and all("no loss can be measured" in line for line in findings)


@pytest.mark.parametrize(
    ("weights", "bits", "step"),
    [
        ((10, 20, 30, 40, 50), 4, 10),
        ((3, 6), 3, 3),
        ((0.1, 0.2, 0.3), 3, 0.1),
        ((-35, 21, 14), 4, 7),
        ((2 / 3, 5 / 7), 5, 1 / 21),
        ((12_345_678.91, 0.07, 5_000_000.5), 32, 0.01),
        ((0.25, 1 + 2**-24), 26, 2**-24),
    ],
)
def test_weights_that_fit_the_bits_stay(weights, bits, step):
    network = Network(cut(weights)._model, Constant(1), Sweep())
    chip, figures = wired(network, Hardware(bits))
    np.testing.assert_allclose(chip.model.synapses.weight, network.model.synapses.weight, 1e-6)
    assert figures["rounding_error"] == 0 and figures["weight_step"] == pytest.approx(step)
    assert wired(network, Hardware(bits - 1))[1]["rounding_error"] > 0


def test_the_levels_are_those_of_exact_fractions():
    rng = np.random.default_rng(0)
    for _ in range(100):
        bits, whole = int(rng.integers(2, 9)), rng.integers(1, 2 ** rng.integers(2, 9), 4).tolist()
        step = max(Fraction(max(whole), 2 ** (bits - 1) - 1), math.gcd(*whole))
        unit = rng.choice([1, 1000, 0.1, 1 / 3, rng.lognormal()])
        problem = neurosa.Ising({}, {(0, k + 1): unit * w for k, w in enumerate(whole)})
        expected = [unit * float(step * round(w / Fraction(step))) for w in whole]
        held = chip_of(problem, Hardware(bits)).model.synapses.weight[:4]
        np.testing.assert_allclose(held, expected, rtol=1e-10)


def test_biases_off_the_weights_step_get_the_finest_that_holds_the_weights():
    problem = neurosa.Ising({0: 0.37, 1: 11}, {(0, 1): 2, (1, 2): -1})
    _, _, weight, bias = chip_of(problem, Hardware(4)).model.synapses
    assert weight == pytest.approx([2, 2, -1, -1]) and bias == pytest.approx([1 / 3, 11, 0])


@pytest.mark.parametrize(("upper", "most"), [(0.3, 3), (0.2999999, 2)])
def test_a_row_that_fits_allows_the_same_states(upper, most):
    row = neurosa.Constraint(dict.fromkeys(range(5), 0.1), upper=upper)
    model = chip_of(neurosa.BinaryProgram(np.ones(5), [row]), Hardware(3)).model
    broken = [model.broken(np.where(np.arange(5) < k, 1, -1)).any() for k in range(6)]
    assert broken == [k > most for k in range(6)]


def test_an_equation_of_rounded_coefficients_is_met_exactly():
    sizes = np.sqrt([1.1, 4.2, 8.8, 15.5, 26, 49])  # three bits hold them as 0, 1, 1, 2, 2 and 3
    row = neurosa.Constraint(dict(enumerate(sizes)), lower=11.9, upper=12.1)
    model = chip_of(neurosa.BinaryProgram(np.ones(6), [row]), Hardware(3)).model
    for x in np.array(list(itertools.product((0, 1), repeat=6))):
        assert model.broken(2 * x - 1).any() == (x @ [0, 1, 1, 2, 2, 3] != 5)


@pytest.mark.parametrize("has_sums", [False, True])
@pytest.mark.parametrize(
    ("draw", "chip", "kind"),
    [("whole", 3, knapsack), ("decimal", 1, clauses), ("real", 5, knapsack)],
)
def test_the_backends_fire_and_saturate_alike(has_sums, draw, chip, kind):
    problem = (kind if has_sums else qubo)(DRAWS[draw](np.random.default_rng(chip), 40))
    run = {"hardware": CHIPS[chip], "sweeps": 8, "seed": 3, "record": True}
    first, *others = (solve(problem, backend=backend, **run) for backend in BACKENDS)
    for other in others:
        assert spikes_of(other) == spikes_of(first) and other.solution == first.solution
        assert other.stats["hardware"] == first.stats["hardware"]


@pytest.mark.parametrize("draw", DRAWS)
def test_what_a_chip_holds_adds_exactly_in_any_order(draw):
    problem = qubo(DRAWS[draw](np.random.default_rng(2), 40))
    for hardware in (*CHIPS, Hardware(40), Hardware(weight_step=0.03), Hardware()):
        held = all_held(chip_of(problem, hardware))
        terms = np.random.default_rng(0).choice(held[np.abs(held) <= np.abs(held[:80]).max()], 9)
        assert Fraction(terms.cumsum()[-1]) == sum(map(Fraction, terms))


def test_a_fixed_step_rounds_and_clips():
    problem = neurosa.Ising({0: 9.2}, {(0, 1): 0.2, (0, 2): 0.8, (0, 3): -4})
    hardware = Hardware(3, 6, weight_step=0.5)
    _, _, weight, bias = chip_of(problem, hardware).model.synapses
    assert weight[:3].tolist() == [0, 1, -1.5] and bias[0] == 9
    assert chip_of(problem, Hardware(weight_step=0.5)).model.synapses.weight[2] == -4
    assert solve(problem, hardware=hardware, sweeps=5, seed=1).stats["hardware"] == {
        "weight_step": 0.5,
        "potential_step": 0.5,
        "ceiling": 15.5,
        "rounding_error": 2.5,
        "saturations": 0,
    }
    sums = chip_of(neurosa.MaxSAT([[1, 2, 3], [-1, 2, 4]], weights=[30, 0.7]), hardware).model.sums
    assert sums.weight.tolist() == [1.5, 0.5]


@pytest.mark.parametrize("step", [0, -1, math.inf, 1e-320, "fine"])
def test_a_bad_step_is_named(step):
    with pytest.raises(NeuroSAError, match="weight_step must be"):
        Hardware(weight_step=step)


def test_the_command_takes_a_step_and_the_figures_are_saved(cli, tmp_path):
    chip = "weight_bits=2,potential_bits=3,weight_step=0.75"
    flags = "--sweeps", 5, "--hardware", chip, "--out", tmp_path / "run.npz", "--json"
    held = json.loads(cli("solve", "G11", *flags)[1])["stats"]["hardware"]
    assert (held["ceiling"], held["rounding_error"]) == (2.25, 0.25) and held["saturations"]
    run = neurosa.Result.load(tmp_path / "run.npz")
    assert run.stats["hardware"] == solve(run.problem, **run.settings).stats["hardware"] == held


def test_the_settings_of_a_chip_with_no_fixed_step_are_those_of_release_0_2():
    old = {"weight_bits": 4, "potential_bits": None, "weight_mismatch": 0.1}
    old |= {"threshold_mismatch": 0.0, "seed": 3}
    assert Hardware(*old.values()).describe() == old


def test_saturations_are_counted_over_all_replicas():
    problem = neurosa.Ising({"a": 9, "b": 1}, {("b", "c"): 1})  # only the bias of "a" is too large
    run = {"hardware": Hardware(potential_bits=3), "sweeps": 10, "merge": False}
    assert solve(problem, replicas=5, **run).stats["hardware"]["saturations"] == 5


@pytest.mark.parametrize("unit", UNITS)
def test_no_unit_of_edges_or_vertices_changes_a_partition(unit):
    def sides(seed, of_edges, of_vertices):
        rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(40, 90, seed=seed)
        for edge in graph.edges:
            graph.edges[edge]["weight"] = of_edges * rng.integers(1, 4)
        problem = neurosa.Partition(graph, weights=of_vertices * rng.integers(1, 9, 40))
        return solve(problem, hardware=Hardware(4), sweeps=5, seed=seed).solution

    for seed in range(8):
        assert sides(seed, unit, 1) == sides(seed, 1, 1) == sides(seed, 1, unit)
