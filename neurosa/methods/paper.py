"""NeuroSA with the published constants."""

import math
from dataclasses import dataclass

from neurosa.annealers import FowlerNordheim
from neurosa.ensemble.setup import Setup
from neurosa.methods.base import Choices, given_or
from neurosa.methods.spiking import NeuroSA
from neurosa.problems import Problem

PAPER_STEPS = 10**8
PAPER_ANNEALER = FowlerNordheim(
    T0=0.3125, C=8e4, start=1.0, end=1 + 0.002 * PAPER_STEPS, B=0.919, eps=1e-6
)
"""The time step, the number of steps and eps are from the first author's published script."""


@dataclass(frozen=True)
class Paper(NeuroSA):
    """The published constants: one network, the `random` arbiter, all spins +1 at the start."""

    name = "paper"

    def _setup(self, problem: Problem, choices: Choices) -> Setup:
        choices = choices._replace(
            arbiter=given_or(choices.arbiter, "random"),
            annealer=given_or(choices.annealer, PAPER_ANNEALER),
            replicas=given_or(choices.replicas, 1),
            merge=given_or(choices.merge, False),
        )
        setup = super()._setup(problem, choices)._replace(all_up=True)
        backend = setup.settings["backend"]
        is_fast = backend["name"] == "numba" or backend.get("device") == "cpp_standalone"
        if not is_fast or setup.settings["arbiter"]["name"] != "random":  # it could take hours
            return setup
        size = problem._model.size
        return setup._replace(sweeps=math.ceil(PAPER_STEPS / size) if size else 0)
