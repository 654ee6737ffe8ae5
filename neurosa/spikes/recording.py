"""What to record: the value of `record=`."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurosa.errors import InputError, KeywordError
from neurosa.parts.checks import whole


@dataclass(frozen=True)
class Recording:
    """How to record. Pass one as `record=`; `record=True` stands for `Recording()`.

    Args:
        limit: the most spikes to keep, and the most readings of probes (steps times pairs). A
            spike takes 21 bytes, so the default is about 1 GB.
        thin: what happens beyond the limit. If False, the run ends with a LimitError. If True,
            one spike, or one stretch of probed steps, is kept at random from each 2, 4, 8...
        probe: the labels of the pairs whose potentials and thresholds to keep at every step.
    """

    limit: int = 50_000_000
    thin: bool = False
    probe: Sequence[Hashable] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", whole("the limit on spikes", self.limit, 1))
        if not isinstance(self.thin, bool):
            raise KeywordError(f"thin must be True or False, not {self.thin!r}")
        probe = () if self.probe is None else self.probe
        if isinstance(probe, str | bytes) or not isinstance(probe, Iterable):
            raise KeywordError(f"probe must be a list of labels, such as [{probe!r}]")
        object.__setattr__(self, "probe", tuple(probe))


def read_choice(choice: Any, labels: Sequence[Hashable]) -> tuple[Recording, list[int]]:
    """The rule that `record=` stands for, and the positions among `labels` of the pairs to probe.

    A run's settings name those pairs by their "positions", as not every label can be JSON.
    """
    if isinstance(choice, Mapping) and set(choice) <= {"limit", "thin", "positions"}:
        rest = dict(choice)
        last = len(labels) - 1
        positions = [whole("a probe's position", p, 0, last) for p in rest.pop("positions", ())]
        return Recording(**rest), positions
    if isinstance(choice, Mapping) and set(choice) <= {"limit", "thin", "probe"}:
        choice = Recording(**choice)
    if choice is True or choice is np.True_:
        choice = Recording()
    if not isinstance(choice, Recording):
        raise KeywordError(
            f"record must be True, False or a Recording(limit, thin, probe), not {choice!r}"
        )
    return choice, _positions(choice.probe, labels)


def _positions(probe: Sequence[Hashable], labels: Sequence[Hashable]) -> list[int]:
    known = {label: p for p, label in enumerate(labels)} if probe else {}
    found: dict[int, None] = {}
    for label in probe:
        try:
            position = known[label]
        except (KeyError, TypeError):
            examples = ", ".join(repr(labels[p]) for p in range(min(len(labels), 3))) or "none"
            raise InputError(
                f"probe names {label!r}, which is not a pair of the network; "
                f"its first pairs are {examples}"
            ) from None
        if position in found:
            raise InputError(f"probe names {label!r} twice")
        found[position] = None
    return list(found)
