"""The principal components of firing rates (Chen et al., section 4.5), of one run or of several."""

import itertools
from typing import Any, NamedTuple, overload

import numpy as np

from neurosa.analysis.activity import even_window, rates_of
from neurosa.analysis.conditions import Runs, check_one_problem, for_each, trials_of
from neurosa.analysis.recorded import spikes_of, steps_in_a_sweep
from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Floats, Indices
from neurosa.parts.checks import whole
from neurosa.spikes import SpikeTrain

_COMPONENTS = 3
_OVERLAP = 4
"""A window is this many times as long as the shift from one to the next."""
_MOST_PAIRS = 10_000
"""A larger network is represented by a sample of this many pairs."""
_MOST_SHARED_RATES = 20_000_000
"""Several runs together get this many rates, which take 160 MB, by a smaller sample of pairs."""
_FEWEST_PAIRS = 50
"""A sample of fewer pairs would say little of the network."""


class Trajectory(NamedTuple):
    step: Floats
    """The middle of each window."""
    points: Floats
    """A row of three components for each window."""
    explained: Floats
    """The share of the variance that each component explains, over all runs of its space."""


@overload
def pca_trajectory(run: SpikeTrain, windows: int = 300) -> Trajectory: ...
@overload
def pca_trajectory(run: Runs, windows: int = 300) -> Any: ...
def pca_trajectory(run: Runs, windows: int = 300) -> Trajectory | list[Trajectory] | dict[Any, Any]:
    """The firing rates of all neurons, projected on their first three principal components.

    One run gives a `Trajectory`. Trials, a result that has them, or a list of runs or of trials
    give one flat list, with a trajectory for each run or trial. A dict gives a dict of what each
    value would give. All lie in one space, whose components are fitted to all their windows.

    Each run has about so many `windows`, each overlapping the next by three quarters. So a long
    run weighs no more than a short one. Rates are per sweep, whatever an arbiter calls a step.

    A cut is the same with every spin flipped, which swaps ON and OFF. Runs need not be aligned for
    that: a pair's neurons fire in turn, so in any window their counts differ by one at most.

    A fixed random sample of the pairs stands for a network of over 10,000, and for a smaller one
    if several runs would have over 20 million rates. A partial train gives the trajectory of the
    pairs and steps that it kept.
    """
    trials = trials_of(run)
    check_one_problem(trials)
    paths = _in_one_space(list(map(spikes_of, trials)), whole("windows", windows, 1))
    return for_each(run, iter(paths))


def _in_one_space(trains: list[SpikeTrain], windows: int) -> list[Trajectory]:
    from sklearn.decomposition import PCA

    pairs, steps, blocks = _sample(trains, windows), [], []
    for train in trains:
        shift = even_window(train, windows)
        rates = rates_of(train, _OVERLAP * shift, shift, pairs=pairs)
        steps.append((rates.start + rates.end) / 2)
        blocks.append(np.hstack([rates.on, rates.off]))
        if len(trains) > 1:
            blocks[-1] *= steps_in_a_sweep(train)
    vectors = np.vstack(blocks)
    del blocks
    points, explained = np.zeros((len(vectors), _COMPONENTS)), np.zeros(_COMPONENTS)
    if vectors.size and np.ptp(vectors, axis=0).any():
        count = min(_COMPONENTS, *vectors.shape)
        pca = PCA(count, copy=False, random_state=0, iterated_power=10)
        points[:, :count] = pca.fit_transform(vectors)
        explained[:count] = pca.explained_variance_ratio_
    ends = itertools.pairwise(np.cumsum([0, *map(len, steps)]))
    return [Trajectory(s, points[a:b], explained) for s, (a, b) in zip(steps, ends, strict=True)]


def _sample(trains: list[SpikeTrain], windows: int) -> Indices:
    pairs, most = trains[0].kept_pairs, _MOST_PAIRS
    if not all(np.array_equal(train.kept_pairs, pairs) for train in trains):
        raise InputError("runs share a space only if the same pairs were recorded in each")
    if len(trains) > 1:
        rows = sum(len(range(*train.kept_steps, even_window(train, windows))) for train in trains)
        most = min(most, _MOST_SHARED_RATES // max(2 * rows, 1))
        if most < min(len(pairs), _FEWEST_PAIRS):
            raise LimitError(
                f"{len(trains):,} runs have {rows:,} windows in all, which is too many for one "
                "space; take fewer windows"
            )
    return np.sort(np.random.default_rng(0).permutation(pairs)[:most])
