"""Draws of log u for the lanes, as floats that each lane scales by a temperature of its own.

The table is one for `thresholds.draw`, which takes the higher of two entries of 2 log u.
"""

from typing import Any

import numpy as np

from neurosa.backends.numba.thresholds import STRATA, tested_strata
from neurosa.kernels.arrays import Floats
from neurosa.kernels.lanes import LANES

_RANKS = np.argsort(np.random.PCG64(0).random_raw((2, STRATA)))


def make_table(gate: float, jitter: Floats, kind: Any) -> Any:
    """`jitter` places the entries of each half within their strata. A skipped test is infinite."""
    u = (_RANKS + jitter[:, None]) / tested_strata(gate)
    halves = np.where(u < 1, 2 * np.log(u), np.inf).astype(np.float32)
    return np.hstack([halves, halves[:, :LANES]]).astype(kind).ravel()
