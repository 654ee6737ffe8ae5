"""The named sets of a chip's parameters. A figure with no source beside it is assumed."""

from typing import Any

# "Chen et al." is arXiv:2406.05224. A second-hand figure is reported for SpiNNaker2, but was not
# checked against its own documentation. The mesh and its gaps are from SpiNNMachine's source.
_SPINNAKER2 = {
    "width": 7,
    "height": 6,
    "pes_per_tile": 4,  # Chen et al., S5
    "pipelined": False,
    "memory": 96 * 1024,  # second-hand: what 128 kB leaves for data
    "pair_bytes": 16,
    "synapse_bytes": 2,  # second-hand
    "pe_hertz": 300e6,  # Chen et al., S5.2
    "update_cycles": 0,
    "test_cycles": 40,
    "spike_cycles": 0,
    "send_cycles": 10,
    "receive_cycles": 20,
    "synapse_cycles": 25,  # second-hand: 12 million events a second; a real board agrees
    "mesh_hertz": 300e6,  # second-hand
    "hop_cycles": 5,  # second-hand
    "link_cycles": 1,  # second-hand: a packet is one flit
    "chip_hop_cycles": 150,
    "chip_link_cycles": 15,
    "base_watts": 0.10595,  # Chen et al., S5.2: 561.9 mW, less the next
    "pe_watts": 0.45595,  # Chen et al., S5.2: all PEs and the mesh
    "update_joules": 0.0,
    "spike_joules": 0.0,
    "send_joules": 0.0,
    "synapse_joules": 0.0,
    "hop_joules": 0.0,
}

# "SANA-FE" is the description of Loihi in SANA-FE 2.2.9 (Boyle et al.), which credits Davies et al.
# Loihi has no clock, so a cycle here is the 0.1 ns to which those figures are given. A pair is two
# of its neurons, and a synapse of ours is two of its synapses: one to ON and one to OFF.
_LOIHI = {
    "width": 8,  # SANA-FE
    "height": 4,  # SANA-FE
    "pes_per_tile": 4,  # SANA-FE
    "pipelined": True,  # SANA-FE
    "neurons_per_pe": 1024,  # SANA-FE
    "memory": 128 * 1024,
    "pair_bytes": 16,
    "synapse_bytes": 8,
    "pe_hertz": 1e10,
    "update_cycles": 97,  # SANA-FE: an active neuron
    "test_cycles": 0,  # the update compares; what it takes to draw a threshold is not known
    "spike_cycles": 300,  # SANA-FE
    "send_cycles": 51,  # SANA-FE
    "receive_cycles": 160,  # SANA-FE
    "synapse_cycles": 2 * 47,  # SANA-FE: sparse synapses
    "mesh_hertz": 1e10,
    "hop_cycles": 41,  # SANA-FE
    "y_hop_cycles": 65,  # SANA-FE
    "link_cycles": 0,
    "chip_hop_cycles": 5000,
    "chip_link_cycles": 500,
    "barrier_cycles": ((1, 6000), (2, 10_000), (4, 14_000), (29, 18_000)),  # SANA-FE
    "base_watts": 0.0,  # SANA-FE has no static power
    "pe_watts": 0.0,
    "update_joules": 72.8e-12,  # SANA-FE: an active neuron
    "spike_joules": 69.3e-12,  # SANA-FE
    "send_joules": 111e-12,  # SANA-FE
    "synapse_joules": 2 * 33.6e-12,  # SANA-FE
    "hop_joules": 3.0e-12,  # SANA-FE
    "y_hop_joules": 4.2e-12,  # SANA-FE
}

PRESETS: dict[str, dict[str, Any]] = {"spinnaker2": _SPINNAKER2, "loihi": _LOIHI}
