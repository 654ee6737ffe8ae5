"""NeuroSA (Chen et al., arXiv:2406.05224) as a NEST network, written by neurosa.

It minimises H(s) = s'Qs / 2 + b's over spins of -1 and +1. Spin p is a pair of neurons: a spike of
the ON neuron 2p sets it to +1, and one of the OFF neuron 2p + 1 to -1. Python only sets the
temperature and reads the spikes. The last line printed is the value of the best state at the end of
any sweep. The schedule and the problem's data are at the end of the file.
"""

import os
from collections.abc import Iterator

import numpy as np

os.environ.setdefault("PYNEST_QUIET", "1")
os.environ.setdefault("GOMP_SPINCOUNT", "3000")  # or a waiting thread hogs a core that others need
import nest

SWEEPS = 1000
SEED = None  # it repeats a run on the same number of threads
THREADS = 1
GATE = 0.95  # the chance that a pair is tested in its group's turn
B = 1.0  # a tested neuron fires with the chance B exp(v/T)
STAGES = 100  # how often the temperature is set

STEP = 2.0  # in ms: one to test a group, and one for its spikes to arrive
LEAD = 4.0  # the ms before the first step, in which the clock starts


def connect(pre: np.ndarray, post: np.ndarray, **synapse: float | np.ndarray) -> None:
    spec = {name: np.full(len(pre), value, float) for name, value in synapse.items()}
    nest.Connect(pre, post, "one_to_one", spec)


def pairs(spins: np.ndarray) -> nest.NodeCollection:
    """The membrane forgets at once and the synaptic current never does, so v is the sum of inputs.

    A spike adds -2Q to neighbours of its polarity and 2Q to the others. It takes A from its own
    neuron and gives A to its partner. Every neuron starts a further A down, with its gate closed.
    """
    forgetful = {"tau_m": 1e-3, "C_m": 1e-3, "tau_syn_ex": 1e30, "tau_syn_in": 1e30, "t_ref": 0.0}
    neurons = nest.Create("iaf_psc_exp", 2 * len(spins), forgetful | {"E_L": 0.0, "rho": 1e3 * B})
    h = field(spins, held=True)
    v = np.column_stack([-h - A * (spins > 0), h - A * (spins < 0)]).ravel() - A
    neurons.set(I_e=MV * v, V_th=MV * OFFSET.repeat(2), V_reset=-MV * A)
    ids, pair = np.array(neurons.tolist()).reshape(-1, 2), np.arange(len(spins))
    source, target = np.append(SOURCE, pair), np.append(TARGET, pair)
    weight = MV * np.append(2 * HELD_WEIGHT, np.full(len(pair), A))
    for pre, post, sign in (0, 0, -1), (0, 1, 1), (1, 0, 1), (1, 1, -1):
        connect(ids[source, pre], ids[target, post], weight=sign * weight, delay=1)
    return neurons


def arbiter(neurons: nest.NodeCollection) -> None:
    """One spike runs round a ring, and opens the gates of each group in turn for 1 ms."""
    ring, gates = nest.Create("parrot_neuron", GROUPS), nest.Create("parrot_neuron", len(GROUP))
    nest.Connect(nest.Create("spike_generator", params={"spike_times": [1.0]}), ring[0])
    ticks = np.array(ring.tolist())
    connect(ticks, np.roll(ticks, -1), delay=STEP)
    chance = {"synapse_model": "bernoulli_synapse", "p_transmit": np.full(len(GROUP), GATE)}
    nest.Connect(ticks[GROUP], np.array(gates.tolist()), "one_to_one", chance)
    for weight, delay in (MV * A, 1), (-MV * A, 2):
        connect(
            np.repeat(gates.tolist(), 2), np.array(neurons.tolist()), weight=weight, delay=delay
        )


def states() -> Iterator[np.ndarray]:
    """Run the network from random spins. Yields those, and then the spins after each sweep."""
    rng = np.random.default_rng(SEED)
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(resolution=1.0, local_num_threads=THREADS, rng_seed=int(rng.integers(1, 2**31)))
    spins = rng.choice([-1, 1], len(BIAS))
    neurons, recorder = pairs(spins), nest.Create("spike_recorder")
    arbiter(neurons)
    nest.Connect(neurons, recorder)  # add recorders of your own here
    yield spins.copy()
    edges = np.arange(STAGES + 1) * SWEEPS // STAGES
    for stage in np.flatnonzero(np.diff(edges)):
        temperature = TEMPERATURES[((stage + 1) * len(TEMPERATURES) - 1) // STAGES]
        neurons.delta = np.maximum(MV * temperature * FACTOR, 1).repeat(2)  # NEST's escape noise
        ends = LEAD + STEP * STEPS_PER_SWEEP * np.arange(edges[stage] + 1, edges[stage + 1] + 1)
        nest.Simulate(ends[-1] - nest.biological_time)
        events, recorder.n_events = recorder.events, 0
        order = np.argsort(events["times"])
        fired = np.array(events["senders"], int)[order] - neurons[0].global_id
        for sweep in np.split(fired, np.searchsorted(np.array(events["times"])[order], ends[:-1])):
            spins[sweep // 2] = 1 - 2 * (sweep % 2)
            yield spins.copy()


def field(spins: np.ndarray, held: bool = False) -> np.ndarray:
    """h = Qs + b, for the problem's own weights or for those that the network holds."""
    weight, bias = (HELD_WEIGHT, HELD_BIAS) if held else (WEIGHT, BIAS)
    return np.bincount(TARGET, weight * spins[SOURCE], len(spins)) + bias


def energy(spins: np.ndarray) -> float:
    return (spins * (field(spins) + BIAS)).sum() / 2


def repaired(spins: np.ndarray) -> np.ndarray:
    """Where no two neighbours may both differ from OUT, put the lighter one out."""
    worth = OUT * field(np.full(len(spins), OUT))
    spins = np.where(worth > 0, spins, OUT)
    for p, q in zip(SOURCE, TARGET, strict=True):
        if spins[p] != OUT != spins[q]:
            spins[p if worth[p] <= worth[q] else q] = OUT
    return spins


def main() -> None:
    best = min(states(), key=energy)
    spins = repaired(best) if OUT else best
    print("at +1:", ascii([label for label, spin in zip(LABELS, spins, strict=True) if spin > 0]))
    print(f"{QUANTITY} after {SWEEPS} sweeps:")
    print(f"{SCALE * energy(spins) + SHIFT:.15g}")


# The temperatures share the run equally, and the groups of pairs take turns.
TEMPERATURES = [1.0, 0.5, 0.2, 0.0]
GROUP = [0, 1, 2]
GROUPS = 3
STEPS_PER_SWEEP = 3

# The problem. Its value is SCALE * H + SHIFT. Q[i, j] is listed once, as i, j and the weight.
NAME = "triangle"
QUANTITY = "cut"
SCALE = -0.5
SHIFT = 1.5
OUT = 0  # the spin of a vertex outside an independent set; 0 for other problems
LABELS = range(3)
BIAS = np.array([0, 0, 0], float)
COUPLINGS = np.array("0 1 1  0 2 1  1 2 1".split(), float).reshape(-1, 3)  # noqa: SIM905

ENDS = COUPLINGS[:, :2].astype(int)
SOURCE, TARGET, WEIGHT = ENDS.ravel(), ENDS[:, ::-1].ravel(), COUPLINGS[:, 2].repeat(2)
# Hardware may round the weights, and put each synapse and each pair's threshold a little off.
HELD_WEIGHT = WEIGHT
HELD_BIAS = BIAS
FACTOR = np.ones(len(BIAS))
OFFSET = np.zeros(len(BIAS))
# A neuron that is A down fires with a chance below exp(-50). As a power of two, A adds exactly.
REACH = np.bincount(TARGET, abs(HELD_WEIGHT), len(BIAS)) + abs(HELD_BIAS) + abs(OFFSET)
A = 2.0 ** np.frexp(2 * REACH.max() + (50 + abs(np.log(B))) * max(TEMPERATURES) * FACTOR.max())[1]
MV = 2.0**48 / A  # millivolts in a unit of weight; a noise of 1 mV then only lets ties fire

if __name__ == "__main__":
    main()
