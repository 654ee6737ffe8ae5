"""NeuroSA (Chen et al., arXiv:2406.05224) as a Brian2 network, written by neurosa.

It minimises H(s) = s'Qs / 2 + b's over spins of -1 and +1. Each spin is a pair of neurons: a spike
of its ON neuron sets it to +1, and one of its OFF neuron to -1. The last line printed is the value
of the final state. The problem's data is at the end of the file.
"""

import brian2 as b2
import numpy as np

DEVICE = "runtime"  # or "cpp_standalone", which needs a C++ compiler
ARBITER = "sweep"  # or "random", "global" or "core", with a step for each spin; or "bernoulli"
ANNEALER = "fowler-nordheim"  # or "exponential", "reciprocal" or "constant"
SWEEPS = 1000
SEED = None

HOT = 1.0  # the first temperature
COLD = 0.2  # the last
T0 = 0.25  # of the Fowler-Nordheim law, T = T0 / log(1 + t/C)
QUENCH = 0.02  # the share of the run that follows, at zero temperature
NOISE = "exponential"  # or "gaussian" or "uniform"
B = 1.0  # with these two, a threshold is T log(u/B + EPS)
EPS = 0.0
SKIP = 0.05  # under "sweep", the chance that a pair sits out its turn
ETA = 0.05  # under "bernoulli", the chance that a pair is tested
CORES = 152  # under "core"


def annealer_group(steps: int) -> b2.NeuronGroup:
    """One neuron, which cools. Each law has an x that moves at one speed, so every step is exact.

    Fowler-Nordheim's x is the t/C of eq. 29.
    """
    ends, cooling = np.array([HOT, COLD]), (1 - QUENCH) * steps
    if ANNEALER == "fowler-nordheim":
        (first, last), temperature = np.expm1(T0 / ends), "T0 / log1p({x})"
    else:
        (first, last), temperature = {
            "exponential": (np.log(ends), "exp({x})"),
            "reciprocal": (1 / ends, "1 / {x}"),
            "constant": (ends[[0, 0]], "{x}"),
        }[ANNEALER]
    law = temperature.format(x="clip(x, low, high)")
    annealer = b2.NeuronGroup(
        1,
        f"""dx/dt = speed / ms : 1
        T = {law} * int(t_in_timesteps < cooling) + 1e-300 : 1 (constant over dt)""",
        method="euler",
        namespace={"T0": T0, "cooling": cooling, "speed": (last - first) / max(cooling, 1)}
        | {"low": min(first, last), "high": max(first, last)},
    )
    annealer.x = first
    return annealer


def pair_group(annealer: b2.NeuronGroup, group: np.ndarray, gate: float) -> b2.NeuronGroup:
    """Pair p is the ON neuron 2p and the OFF neuron 2p + 1. A step tests one group of pairs."""
    noise = {
        "exponential": "log(rand() / B + EPS)",
        "gaussian": "randn() - 1 - log(B)",
        "uniform": "sqrt(3.0) * (2 * rand() - 1) - 1 - log(B)",
    }[NOISE]
    turn = "int(rand() * groups)" if ARBITER in ("random", "core") else "t_in_timesteps % groups"
    neurons = b2.NeuronGroup(
        2 * len(group),
        """v : 1
        mu : 1
        T : 1 (linked)
        factor : 1 (constant)
        offset : 1 (constant)
        group : integer (constant)
        turn : integer (shared)
        excited : boolean
        bid : 1
        grants : integer""",
        threshold="grants > 0" if ARBITER in ("global", "core") else "excited",
        reset="v -= A; grants = 0",
        events={"bidding": "excited"} if ARBITER in ("global", "core") else None,
        namespace={"A": A, "B": B, "EPS": EPS, "gate": gate, "groups": int(group.max()) + 1},
    )
    neurons.T = b2.linked_var(annealer, "T")
    neurons.group = np.repeat(group, 2)
    neurons.factor, neurons.offset = FACTOR.repeat(2), OFFSET.repeat(2)
    neurons.run_regularly(
        f"""turn = {turn}
        mu = clip(factor * T * ({noise}) + offset, -A / 2, inf)
        excited = group == turn and rand() < gate and v > mu"""
    )
    return neurons


def global_arbiter(neurons: b2.NeuronGroup) -> list:
    """A neuron that adds up the bids of the excited neurons, and grants one of over half the total.

    Bids are drawn so unevenly that in over 99 steps of 100 there is such a one.
    """
    arbiter = b2.NeuronGroup(1, "total : 1", threshold="total > 0", reset="total = 0")
    draw = "bid = int(excited) * (1 - rand())**-16"
    neurons.run_regularly(draw, when="before_thresholds", order=0)
    neurons.set_event_schedule("bidding", when="before_thresholds", order=1)
    bids = b2.Synapses(neurons, arbiter, on_pre="total_post += bid_pre", on_event="bidding")
    bids.pre.when, bids.pre.order = "before_thresholds", 2
    arbiter.set_event_schedule("spike", when="before_thresholds", order=3)
    grants = b2.Synapses(arbiter, neurons, on_pre="grants_post += int(bid_post > total_pre / 2)")
    grants.pre.when, grants.pre.order = "before_thresholds", 4
    bids.connect()
    grants.connect()
    return [arbiter, bids, grants]


def connect(neurons: b2.NeuronGroup) -> b2.Synapses:
    """A spike adds -2Q to neighbours of its polarity, 2Q to the others, and A to its partner."""
    pre, post = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    each = np.arange(len(neurons))
    synapses = b2.Synapses(neurons, neurons, "w : 1 (constant)", on_pre="v_post += w")
    synapses.connect(
        i=np.append(2 * SOURCE[:, None] + pre, each),
        j=np.append(2 * TARGET[:, None] + post, each ^ 1),
    )
    weights = np.outer(exact(HELD_WEIGHT), np.where(pre == post, -2, 2))
    synapses.w = np.append(weights, np.full(len(each), A))
    return synapses


def exact(multiples: np.ndarray) -> np.ndarray:
    """Shorten UNIT to 20 bits, so that sums never round: 0.1 + 0.2 - 0.3 must be a tie."""
    fraction, power = np.frexp(UNIT)
    short = np.ldexp(np.rint(fraction * 2**20), power - 20)
    return np.rint(multiples / UNIT) * short if UNIT else multiples


def field(spins: np.ndarray, held: bool = False) -> np.ndarray:
    """h = Qs + b, for the problem's own weights or for those that the network holds."""
    weight, bias = (HELD_WEIGHT, HELD_BIAS) if held else (WEIGHT, BIAS)
    return np.bincount(TARGET, weight * spins[SOURCE], len(spins)) + bias


def anneal() -> np.ndarray:
    """Run the network from random spins, and return its last."""
    b2.set_device(DEVICE, directory=None)
    b2.prefs.codegen.target = "numpy"  # "cython" compiles, and is faster on large problems
    b2.defaultclock.dt = 1 * b2.ms
    b2.seed(SEED)
    size = len(BIAS)
    pair = np.arange(size)
    group, gate, steps_per_sweep = {
        "sweep": (np.array(COLOUR), 1 - SKIP, max(COLOUR) + 1),
        "random": (pair, 1.0, size),
        "global": (0 * pair, 1.0, size),
        "core": (pair * min(CORES, size) // size, 1.0, size),
        "bernoulli": (0 * pair, ETA, round(1 / ETA)),
    }[ARBITER]
    steps = SWEEPS * int(steps_per_sweep)
    annealer = annealer_group(steps)
    neurons = pair_group(annealer, group, gate)
    spins = np.random.default_rng(SEED).choice([-1, 1], size)
    h = exact(field(spins, held=True))
    neurons.v = np.column_stack([-h - A * (spins > 0), h - A * (spins < 0)]).ravel()
    network = b2.Network(annealer, neurons, connect(neurons))
    if ARBITER in ("global", "core"):
        network.add(global_arbiter(neurons))
    network.run(steps * b2.ms, namespace={})  # add monitors of your own before this line
    return np.where(neurons.v[0::2] < neurons.v[1::2], 1, -1)


def repaired(spins: np.ndarray) -> np.ndarray:
    """Where no two neighbours may both differ from OUT, put the lighter one out."""
    worth = OUT * field(np.full(len(spins), OUT))
    spins = np.where(worth > 0, spins, OUT)
    for p, q in zip(SOURCE, TARGET, strict=True):
        if spins[p] != OUT != spins[q]:
            spins[p if worth[p] <= worth[q] else q] = OUT
    return spins


def main() -> None:
    spins = repaired(anneal()) if OUT else anneal()
    print("at +1:", ascii([label for label, spin in zip(LABELS, spins, strict=True) if spin > 0]))
    print(f"{QUANTITY} after {SWEEPS} sweeps:")
    print(f"{SCALE * spins @ (field(spins) + BIAS) / 2 + SHIFT:.15g}")


# The problem. Its value is SCALE * H + SHIFT. Q[i, j] is listed once, as i, j and the weight.
NAME = "triangle"
QUANTITY = "cut"
SCALE = -0.5
SHIFT = 1.5
OUT = 0  # the spin of a vertex outside an independent set; 0 for other problems
UNIT = 0.0  # of which all weights and biases are multiples; 0 if there is no need, or no such unit
LABELS = range(3)
BIAS = np.array([0, 0, 0], float)
COLOUR = [0, 1, 2]  # no two neighbours have the same
COUPLINGS = np.array("0 1 1  0 2 1  1 2 1".split(), float).reshape(-1, 3)  # noqa: SIM905

ENDS = COUPLINGS[:, :2].astype(int)
SOURCE, TARGET, WEIGHT = ENDS.ravel(), ENDS[:, ::-1].ravel(), COUPLINGS[:, 2].repeat(2)
# Hardware may round the weights, and put each synapse and each pair's threshold a little off.
HELD_WEIGHT = WEIGHT
HELD_BIAS = BIAS
FACTOR = np.ones(len(BIAS))
OFFSET = np.zeros(len(BIAS))
# A live potential is at least -A/4, and one that was reset at most -3A/4. So a floor of -A/2 on the
# thresholds changes no spike, and keeps the neuron that fired last silent at any temperature.
A = 4 * exact((np.bincount(TARGET, abs(HELD_WEIGHT), len(BIAS)) + abs(HELD_BIAS)).max()) or 1.0

if __name__ == "__main__":
    main()
