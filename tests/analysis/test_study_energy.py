import pytest

from neurosa.analysis import study


def test_the_costs_follow_the_preset_and_the_size(tmp_path):
    table = study("energy", tmp_path, size="tiny").table
    spinnaker, loihi = (table.where(preset=name) for name in ("spinnaker2", "loihi"))
    assert spinnaker["chip_share"] + spinnaker["pe_share"] == pytest.approx(1)
    assert spinnaker["pe_share"][0] < spinnaker["pe_share"][1]
    parts = loihi["neuron_share"] + loihi["synapse_share"] + loihi["packet_share"]
    assert parts == pytest.approx(1) and (loihi["mJ"] < spinnaker["mJ"] / 10).all()
    # Loihi updates every neuron in every step, so a sweep's energy grows with the graph.
    small, large = loihi["mJ"] / (loihi["runs"] * loihi["sweeps"])
    assert 2.5 < large / small < 7
