"""The emulated machine's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurosa.backends.manycore.presets import PRESETS
from neurosa.errors import InputError, KeywordError, LimitError, unknown
from neurosa.parts.checks import positive, real, whole

MAPPINGS = ("contiguous", "random", "locality")
MAX_PES = 1_000_000
"""The limit is on all chips together, and counts the places that gaps leave empty."""
_SPINNAKER2_MESH = (7, 6)
_SPINNAKER2_GAPS = (17, 20, 24, 27)
_MOST_CYCLES = 10**6
_FROM_PRESET: Any = None

_WHOLE = {
    "chips": (1, MAX_PES),
    "pes": (1, MAX_PES),
    "mapping_seed": (0, 2**31 - 1),
    "resync": (1, 10**12),
    "width": (1, MAX_PES),
    "height": (1, MAX_PES),
    "pes_per_tile": (1, MAX_PES),
    "neurons_per_pe": (2, 2**40),
    "memory": (1, 2**50),
    "pair_bytes": (1, 2**20),
    "synapse_bytes": (0, 2**20),
    "update_cycles": (0, _MOST_CYCLES),
    "spike_cycles": (0, _MOST_CYCLES),
    "test_cycles": (0, _MOST_CYCLES),
    "send_cycles": (0, _MOST_CYCLES),
    "receive_cycles": (0, _MOST_CYCLES),
    "synapse_cycles": (0, _MOST_CYCLES),
    "hop_cycles": (0, _MOST_CYCLES),
    "y_hop_cycles": (0, _MOST_CYCLES),
    "link_cycles": (0, _MOST_CYCLES),
    "chip_hop_cycles": (0, _MOST_CYCLES),
    "chip_link_cycles": (0, _MOST_CYCLES),
}
_REAL = {
    "loss": (0, 1),
    "pe_hertz": (1e6, 1e10),
    "mesh_hertz": (1e6, 1e10),
    "base_watts": (0, 1e6),
    "pe_watts": (0, 1e6),
    "update_joules": (0, 1),
    "spike_joules": (0, 1),
    "send_joules": (0, 1),
    "synapse_joules": (0, 1),
    "hop_joules": (0, 1),
    "y_hop_joules": (0, 1),
}


@dataclass(frozen=True, kw_only=True)
class Chip:
    """A parameter that is left as None takes the preset's value, where that has one."""

    preset: str = "spinnaker2"
    chips: int = 1
    pes: int | None = None
    mapping: str = "contiguous"
    mapping_seed: int = 0
    period: float | None = None
    backlog: float = 1e-3
    """With a period, the next step is held while a PE or link has more seconds of work queued."""
    multicast: bool = False
    loss: float = 0.0
    resync: int | None = None

    width: int = _FROM_PRESET
    height: int = _FROM_PRESET
    gaps: Sequence[int] | None = None
    """Tiles that route but have no PEs, as x + width * y. None is SpiNNaker2's on its mesh."""
    pes_per_tile: int = _FROM_PRESET
    pipelined: bool = _FROM_PRESET
    """Whether a PE is a neuron core, whose synapses work while it walks through its neurons."""

    neurons_per_pe: int | None = None
    memory: int = _FROM_PRESET
    pair_bytes: int = _FROM_PRESET
    synapse_bytes: int = _FROM_PRESET

    pe_hertz: float = _FROM_PRESET
    update_cycles: int = _FROM_PRESET
    test_cycles: int = _FROM_PRESET
    spike_cycles: int = _FROM_PRESET
    send_cycles: int = _FROM_PRESET
    receive_cycles: int = _FROM_PRESET
    synapse_cycles: int = _FROM_PRESET

    mesh_hertz: float = _FROM_PRESET
    hop_cycles: int = _FROM_PRESET
    y_hop_cycles: int | None = None
    link_cycles: int = _FROM_PRESET
    chip_hop_cycles: int = _FROM_PRESET
    chip_link_cycles: int = _FROM_PRESET
    barrier_cycles: Sequence[Sequence[int]] | None = None
    """Rows of (tiles in use, cycles); each holds from so many tiles on. None follows the mesh."""

    base_watts: float = _FROM_PRESET
    pe_watts: float = _FROM_PRESET
    update_joules: float = _FROM_PRESET
    spike_joules: float = _FROM_PRESET
    send_joules: float = _FROM_PRESET
    synapse_joules: float = _FROM_PRESET
    hop_joules: float = _FROM_PRESET
    y_hop_joules: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.preset, str) or self.preset not in PRESETS:
            raise InputError(unknown("preset", self.preset, PRESETS))
        for name, value in PRESETS[self.preset].items():
            if getattr(self, name) is None:
                self._set(name, value)
        for name, (least, most) in _WHOLE.items():
            if self._is_given(name):
                self._set(name, whole(name, getattr(self, name), least, most))
        for name, limits in _REAL.items():
            if self._is_given(name):
                self._set(name, real(name, getattr(self, name), *limits))
        self._set("backlog", positive("backlog", self.backlog, 1))
        if self.period is not None:
            self._set("period", positive("period, in seconds,", self.period, 1))
        if self.mapping not in MAPPINGS:
            raise InputError(unknown("mapping", self.mapping, MAPPINGS))
        for name in ("multicast", "pipelined"):
            if not isinstance(value := getattr(self, name), int | np.bool_) or value not in (0, 1):
                raise KeywordError(f"{name} must be True or False, not {value!r}")
            self._set(name, bool(value))
        self._check_mesh()
        self._check_barrier()
        self._check_preset()

    def _is_given(self, name: str) -> bool:
        """False for an optional parameter that is left out."""
        return getattr(self, name) is not None or getattr(Chip, name) is not None

    def _check_preset(self) -> None:
        """Refuse a copy, as by `dataclasses.replace`, that has only the name of a new preset.

        A copy gives every value, so it shows only in how many of them are another preset's.
        """
        own = PRESETS[self.preset]
        for other, theirs in PRESETS.items():
            votes = [
                (getattr(self, name) == value) - (getattr(self, name) == own[name])
                for name, value in theirs.items()
                if own.get(name, value) != value
            ]
            if sum(votes) > len(votes) / 2:
                raise InputError(
                    f'preset is "{self.preset}", but most values are those of "{other}". A preset '
                    "fills in only what is left out, and a copy of a chip leaves nothing out; "
                    "write ManyCore(preset=...) with just the values that are to differ from it"
                )

    def _check_barrier(self) -> None:
        rows: Any = self.barrier_cycles
        if rows is None:
            return
        if not isinstance(rows, list | tuple):
            rows = [(1, rows)]
        if not rows or any(not isinstance(row, list | tuple) or len(row) != 2 for row in rows):
            raise KeywordError(
                f"barrier_cycles must be a number or a list of (tiles, cycles), not {rows!r}"
            )
        table = {
            whole("tiles in barrier_cycles", tiles, 1): whole("barrier_cycles", n, 0, _MOST_CYCLES)
            for tiles, n in rows
        }
        if 1 not in table or len(table) < len(rows):
            raise InputError("barrier_cycles needs a row for 1 tile, and no two for one number")
        self._set("barrier_cycles", tuple(sorted(table.items())))

    def _check_mesh(self) -> None:
        tiles = self.width * self.height
        if (places := self.chips * tiles * self.pes_per_tile) > MAX_PES:
            raise LimitError(f"these chips have room for {places:,} PEs; the limit is {MAX_PES:,}")
        if self.gaps is not None:
            if not isinstance(self.gaps, list | tuple):
                raise KeywordError(f"gaps must be a list of tile numbers, not {self.gaps!r}")
            gaps = {whole("a tile in gaps", gap, 0, tiles - 1) for gap in self.gaps}
            self._set("gaps", tuple(sorted(gaps)))
        if not self._pe_count:
            raise InputError("gaps leaves no tile with PEs")
        if self.pes is not None and self.pes > self._pe_count:
            raise InputError(
                f"pes is {self.pes:,}, but chips={self.chips} gives only {self._pe_count:,} PEs"
            )

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @property
    def _gaps(self) -> Sequence[int]:
        if self.gaps is not None:
            return self.gaps
        is_spinnaker2 = (self.preset, self.width, self.height) == ("spinnaker2", *_SPINNAKER2_MESH)
        return _SPINNAKER2_GAPS if is_spinnaker2 else ()

    @property
    def _hop_cycles(self) -> tuple[int, int]:
        """Along X and along Y."""
        return self.hop_cycles, self.hop_cycles if self.y_hop_cycles is None else self.y_hop_cycles

    @property
    def _hop_joules(self) -> tuple[float, float]:
        return self.hop_joules, self.hop_joules if self.y_hop_joules is None else self.y_hop_joules

    @property
    def _starts_idle(self) -> bool:
        """Whether every step finds all PEs and links free: no link is held past its packet."""
        return (
            self.period is None
            and self.link_cycles <= min(self._hop_cycles)
            and self.chip_link_cycles <= self.chip_hop_cycles
        )

    @property
    def _pes_per_chip(self) -> int:
        return (self.width * self.height - len(self._gaps)) * self.pes_per_tile

    @property
    def _pe_count(self) -> int:
        return self.chips * self._pes_per_chip


# As with any dataclass, the class shows its defaults: `ManyCore.memory` is a number.
for _name, _value in PRESETS[Chip.preset].items():
    setattr(Chip, _name, _value)
