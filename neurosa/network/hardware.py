"""What `hardware=` takes."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neurosa.errors import KeywordError
from neurosa.parts.checks import MAX_WEIGHT, positive, real, whole
from neurosa.parts.named import Part, choose

_FEWEST_BITS = 2
"""A sign and one more bit give the levels -1, 0 and 1."""
_MOST_BITS = 64
_MOST_MISMATCH = 10.0
_STEPS = 1 / MAX_WEIGHT, MAX_WEIGHT
"""With a step in this range, the level of every weight is finite."""


@dataclass(frozen=True)
class Hardware(Part):
    """Limits of a chip, for `solve(hardware=...)`. Values are still scored on the true problem.

    Args:
        weight_bits: the weights are rounded to so many bits, the sign included.
        potential_bits: a potential saturates at so many bits, the sign included. It counts in
            `weight_step`, or else in the largest step of which all weights are multiples.
        weight_mismatch: the standard deviation of each weight's error, as a share of the weight.
        threshold_mismatch: the standard deviation of a factor on each pair's threshold, and of its
            offset as a share of the mean weight.
        seed: which chip this is. It fixes the errors, whatever the seed of the run.
        weight_step: a fixed spacing of the weights. Those beyond `weight_bits` of it are clipped.
            By default the spacing is fitted to the weights, so that their unit does not matter.
    """

    name = "hardware"

    weight_bits: int | None = None
    potential_bits: int | None = None
    weight_mismatch: float = 0.0
    threshold_mismatch: float = 0.0
    seed: int = 0
    weight_step: float | None = None

    def __post_init__(self) -> None:
        for name in ("weight_bits", "potential_bits"):
            if (bits := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole(name, bits, _FEWEST_BITS, _MOST_BITS))
        for name in ("weight_mismatch", "threshold_mismatch"):
            object.__setattr__(self, name, real(name, getattr(self, name), 0, _MOST_MISMATCH))
        object.__setattr__(self, "seed", whole("the hardware's seed", self.seed, most=2**64 - 1))
        if self.weight_step is not None:
            step = real("weight_step", positive("weight_step", self.weight_step), *_STEPS)
            object.__setattr__(self, "weight_step", step)

    def describe(self) -> dict[str, Any]:
        """The parameters, which `hardware=` also takes."""
        described = dataclasses.asdict(self)
        if self.weight_step is None:  # so that checkpoints of release 0.2 still match their runs
            del described["weight_step"]
        return described


def read_hardware(choice: Any) -> Hardware:
    """From an object, its description, or text such as "weight_bits=4,potential_bits=9"."""
    if isinstance(choice, str):
        choice = f"{Hardware.name}:{choice}"
    elif isinstance(choice, Mapping):
        choice = {"name": Hardware.name, **choice}
    elif not isinstance(choice, Hardware):
        raise KeywordError(f"hardware must be such as Hardware(weight_bits=4), not {choice!r}")
    return choose(Hardware, choice, {Hardware.name: f"{__name__}:Hardware"})
