"""Record a run, export its spikes, and draw it. The files go into the current folder."""

from matplotlib import pyplot

import neurosa
from neurosa import analysis

result = neurosa.solve(neurosa.load("G15"), sweeps=500, seed=1, record=True)
result.save("g15.npz")
result.spikes.save("g15.csv")  # or g15.nwb, with the extra `neuro`

result = neurosa.Result.load("g15.npz")
spikes = result.spikes
print(f"{spikes} replays to the final state: {(spikes.replay() == spikes.final).all()}")

rates = analysis.firing_rates(spikes, window=spikes.duration / 10)
print(f"ON neurons fire at {rates.on[0].mean():.1f} Hz at first, {rates.on[-1].mean():.1f} at last")

figure = pyplot.figure(figsize=(11, 4), layout="constrained")
analysis.plot_raster(result, figure.add_subplot(1, 2, 1))
analysis.plot_trajectory(result, figure.add_subplot(1, 2, 2, projection="3d"))
figure.savefig("g15.png")
pyplot.close(figure)
