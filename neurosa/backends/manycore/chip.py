"""The emulated machine's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neurosa._checks import positive, real, whole
from neurosa.errors import InputError, KeywordError, LimitError, unknown

MAPPINGS = ("contiguous", "random", "locality")
MAX_PES = 1_000_000
"""Over all chips, counting the places that gaps leave empty."""
_SPINNAKER2_MESH = (7, 6)
_SPINNAKER2_GAPS = (17, 20, 24, 27)
_MOST_CYCLES = 10**6

_WHOLE = {
    "chips": (1, MAX_PES),
    "pes": (1, MAX_PES),
    "mapping_seed": (0, 2**31 - 1),
    "resync": (1, 10**12),
    "width": (1, MAX_PES),
    "height": (1, MAX_PES),
    "pes_per_tile": (1, MAX_PES),
    "memory": (1, 2**50),
    "pair_bytes": (1, 2**20),
    "synapse_bytes": (0, 2**20),
    "test_cycles": (0, _MOST_CYCLES),
    "send_cycles": (0, _MOST_CYCLES),
    "receive_cycles": (0, _MOST_CYCLES),
    "synapse_cycles": (0, _MOST_CYCLES),
    "hop_cycles": (0, _MOST_CYCLES),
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
    "synapse_joules": (0, 1),
    "hop_joules": (0, 1),
}
_OPTIONAL = ("pes", "resync")


@dataclass(frozen=True, kw_only=True)
class Chip:
    """A figure with no source beside it is assumed."""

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

    width: int = _SPINNAKER2_MESH[0]
    height: int = _SPINNAKER2_MESH[1]
    gaps: Sequence[int] | None = None
    """Tiles that route but have no PEs, as x + width * y. None is SpiNNaker2's on its mesh."""
    pes_per_tile: int = 4  # Chen et al., S5

    memory: int = 96 * 1024  # second-hand: what 128 kB leaves for data
    pair_bytes: int = 16
    synapse_bytes: int = 2  # second-hand

    pe_hertz: float = 300e6  # Chen et al., S5.2
    test_cycles: int = 40
    send_cycles: int = 10
    receive_cycles: int = 20
    synapse_cycles: int = 25  # second-hand: 12 million events a second

    mesh_hertz: float = 300e6  # second-hand
    hop_cycles: int = 5  # second-hand
    link_cycles: int = 1  # second-hand: a packet is one flit
    chip_hop_cycles: int = 150
    chip_link_cycles: int = 15

    base_watts: float = 0.10595  # Chen et al., S5.2: 561.9 mW, less the next
    pe_watts: float = 0.45595  # Chen et al., S5.2: all PEs and the mesh
    synapse_joules: float = 0.0
    hop_joules: float = 0.0

    def __post_init__(self) -> None:
        for name, (least, most) in _WHOLE.items():
            if getattr(self, name) is not None or name not in _OPTIONAL:
                self._set(name, whole(name, getattr(self, name), least, most))
        for name, limits in _REAL.items():
            self._set(name, real(name, getattr(self, name), *limits))
        self._set("backlog", positive("backlog", self.backlog, 1))
        if self.period is not None:
            self._set("period", positive("period, in seconds,", self.period, 1))
        if self.mapping not in MAPPINGS:
            raise InputError(unknown("mapping", self.mapping, MAPPINGS))
        if not isinstance(self.multicast, int | np.bool_) or self.multicast not in (0, 1):
            raise KeywordError(f"multicast must be True or False, not {self.multicast!r}")
        self._set("multicast", bool(self.multicast))
        self._check_mesh()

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
        return _SPINNAKER2_GAPS if (self.width, self.height) == _SPINNAKER2_MESH else ()

    @property
    def _pes_per_chip(self) -> int:
        return (self.width * self.height - len(self._gaps)) * self.pes_per_tile

    @property
    def _pe_count(self) -> int:
        return self.chips * self._pes_per_chip
