"""NIR graphs in snnTorch and Norse, whose spikes are compared with those of `solve`.

    python benchmarks/nir_graph.py PYTHON

PYTHON has nir, and snntorch or norse or both; it needs no neurosa. The script takes under a minute,
and exits with 1 if any spike differs.
"""

import contextlib
import importlib.util
import io
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

SWEEPS = 100


def write(folder: Path) -> None:
    """Each graph, and beside it the step and the neuron of each of our spikes."""
    import networkx as nx

    import neurosa

    graph = nx.gnm_random_graph(400, 1000, seed=1)
    weights = np.random.default_rng(1).integers(1, 10_001, len(graph)) / 100
    chosen = neurosa.IndependentSet(graph, weights=weights)
    cases = {
        "G15": (neurosa.load("G15"), None),
        "weighted set": (chosen, None),
        "weighted set, 4 bits": (chosen, "weight_bits=4,threshold_mismatch=0.1"),
    }
    for name, (problem, hardware) in cases.items():
        run = {"hardware": hardware, "sweeps": SWEEPS, "seed": 1}
        neurosa.export(problem, folder / f"{name}.nir", **run)
        ours = neurosa.solve(problem, record=True, **run).spikes
        np.save(folder / name, np.column_stack([ours.step, 2 * ours.pair + (ours.polarity < 0)]))


def module_for(peer: str, graph: Any) -> Any:
    """The graph as the peer's own importer builds it."""
    if peer == "norse":
        import norse.torch

        return norse.torch.from_nir(graph, dt=graph.metadata["dt"])
    from snntorch.import_nir import import_from_nir

    with contextlib.redirect_stdout(io.StringIO()):
        return import_from_nir(graph)


def check(folder: Path) -> bool:
    import nir
    import torch

    torch.set_grad_enabled(False)
    torch.set_num_threads(1)
    print("| Graph | Simulator | Our spikes | Its spikes | Identical |\n|---|---|---|---|---|")
    verdicts = []
    for file in sorted(folder.glob("*.nir")):
        ours = np.load(file.with_suffix(".npy"))
        for peer in filter(importlib.util.find_spec, ("snntorch", "norse")):
            graph = nir.read(file)
            module, state, rows = module_for(peer, graph), (), []
            for x in torch.from_numpy(graph.metadata["input"]):
                spikes, *state = module(x[None], *state)
                rows.append(spikes[0].numpy() > 0)
            theirs = np.argwhere(rows)
            verdicts.append(np.array_equal(ours, theirs))
            print(f"| {file.stem} | {peer} | {len(ours):,} | {len(theirs):,} | {verdicts[-1]} |")
    return bool(verdicts) and all(verdicts)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--check":
        sys.exit(not check(Path(sys.argv[2])))
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        sys.exit(subprocess.call([sys.argv[1], __file__, "--check", scratch]))
