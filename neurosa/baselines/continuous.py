"""Minimises a quadratic over a box with the transiently chaotic network."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.baselines.chaotic import Chaotic, Circuit
from neurosa.baselines.crossbar import as_synapses
from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import whole
from neurosa.parts.named import choose

_END = 3.5e-6
"""The feedback z ends here, as after 2000 sweeps that take off 0.5%. More shifts the minimum."""
_STABLE_STEP = 7.5
"""alpha times the largest curvature is this many epsilons, since from 8 on a minimum repels."""
_MOST_NUMBERS = 10**9
_TABLE = {Chaotic.name: "neurosa.baselines:Chaotic"}


class Minimum(NamedTuple):
    x: Floats
    value: float
    path: Floats
    """x after each sweep, a row for each."""
    feedback: Floats
    """z in each sweep."""


def minimize_quadratic(
    Q: Any,
    c: Any = None,
    *,
    bounds: tuple[Any, Any] = (0, 1),
    sweeps: int = 2000,
    seed: int = 0,
    **parameters: Any,
) -> Minimum:
    """Minimise x'Qx + c'x within `bounds`. Unless Q is convex, the minimum may be a local one.

    Args:
        Q: a square NumPy or SciPy matrix.
        bounds: the least and the most x, each one number or one for each variable.
        seed: of the crossbar's programming error, which is all that is random here.
        parameters: those of `Chaotic`. Here k is 1, i0 is 0.65, `end` is 3.5e-6, and alpha is
            nearly the largest that is stable.
    """
    method = choose(Chaotic, {"end": _END, **parameters, "name": Chaotic.name}, _TABLE)
    sweeps, rng = whole("sweeps", sweeps, 1), np.random.default_rng(whole("seed", seed, 0, 2**64))
    Q = _numbers("Q", Q.toarray() if scipy.sparse.issparse(Q) else Q)
    if Q.ndim != 2 or Q.shape[0] != Q.shape[1] or not Q.size:
        raise InputError(f"Q must be a square matrix, not one of shape {Q.shape}")
    if sweeps * len(Q) > _MOST_NUMBERS:
        raise LimitError(f"the path would have over {_MOST_NUMBERS:,} numbers; lower sweeps")
    c = _vector("c", 0 if c is None else c, len(Q))
    low, high = _box(bounds, len(Q))

    # The network works on u in (0, 1), where x = low + span u.
    span = high - low
    w, inputs = -(Q + Q.T) * np.outer(span, span), -span * ((Q + Q.T) @ low + c)
    curvature = np.abs(np.linalg.eigvalsh(w)).max() or np.abs(inputs).max() or 1
    alpha = _STABLE_STEP * method.epsilon / curvature
    circuit = Circuit(as_synapses(scipy.sparse.csr_array(w), inputs), k=1, alpha=alpha, i0=0.65)
    network = method._network(circuit, np.full(len(Q), 0.5), rng)
    feedback, path = method._feedbacks(np.arange(1, sweeps + 1) / sweeps), []
    for z in feedback[:, None]:
        network.iterate(z)
        path.append(low + span * network.x)
    x = path[-1]
    return Minimum(x, float(x @ Q @ x + c @ x), np.array(path), feedback)


def _numbers(name: str, values: Any) -> Floats:
    try:
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must hold only finite numbers")
    return numbers


def _vector(name: str, values: Any, size: int) -> Floats:
    numbers = _numbers(name, values)
    if numbers.shape not in ((), (size,)):
        raise InputError(f"{name} has shape {numbers.shape}, but Q is {size} by {size}")
    return numbers + np.zeros(size)


def _box(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError("bounds must be a pair: the least x and the most")
    low, high = (_vector("bounds", bound, size) for bound in bounds)
    if (low > high).any():
        raise InputError("bounds must give the least x first")
    return low, high
