"""Run one network on all three backends. With one seed they fire the same spikes."""

import numpy as np

import neurosa

problem = neurosa.load("G11")
results = {
    backend: neurosa.solve(problem, backend=backend, sweeps=50, seed=1, record=True)
    for backend in ("numba", "brian2", "manycore")
}

reference = results["numba"].spikes
for backend, result in results.items():
    spikes = result.spikes
    same = np.array_equal((spikes.step, spikes.pair), (reference.step, reference.pair))
    print(f"{backend}: cut {result.value}, {len(spikes)} spikes, same as numba: {same}")

chip = results["manycore"].stats
print(f"the chip would take {chip['simulated_seconds']:.2g} s and {chip['joules']:.2g} J")
