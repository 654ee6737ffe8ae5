"""A small recorded run, and what a part of a recording should be."""

import networkx as nx
import numpy as np

import neurosa

GRAPH = nx.relabel_nodes(nx.petersen_graph(), dict(enumerate("abcdefghij")))
CUT, SET = neurosa.MaxCut(GRAPH), neurosa.IndependentSet(GRAPH)


def run(problem=CUT, **keywords):
    usual = {"annealer": "constant:T=2", "sweeps": 12, "seed": 5, "record": True, "threads": 1}
    return neurosa.solve(problem, **usual | keywords)


def assert_is_part(part, whole, pairs, steps):
    first, last = (min(end, whole.steps) for end in steps or (0, whole.steps))
    kept = [p for p, label in enumerate(whole.labels) if pairs is None or label in pairs]
    rows = np.isin(whole.pair, kept) & (first <= whole.step) & (whole.step < last)
    for name in ("step", "pair", "polarity", "time"):
        np.testing.assert_array_equal(getattr(part, name), getattr(whole, name)[rows], strict=True)
    assert (part.kept_pairs.tolist(), part.kept_steps) == (kept, (first, last))
    assert (part.steps, part.duration) == (whole.steps, whole.duration)
    assert np.array_equal([part.initial, part.final], [whole.initial, whole.final])
    start, stop = part._span()
    assert ((start <= part.time) & (part.time <= stop)).all()
    if len(kept) == len(whole.labels):
        inside = np.arange(first, last + 1)
        assert np.array_equal(part.replay(inside), whole.replay(inside))
    if part.probes is not None:
        assert np.array_equal(part.probes.step, np.arange(first, last))
        for name in ("v_on", "v_off", "mu"):
            expected = getattr(whole.probes, name)[first:last]
            np.testing.assert_array_equal(getattr(part.probes, name), expected)
        np.testing.assert_allclose(part.probes.time, whole.probes.time[first:last])
