"""Spikes as Neo objects, for Elephant and the other tools that take them."""

import json
import numbers
from typing import Any

import numpy as np

from neurosa._labels import label_text
from neurosa.errors import import_extra
from neurosa.spikes.train import SpikeTrain

neo = import_extra("neo", "neuro")


def to_block(train: SpikeTrain) -> Any:
    """Annotations are numbers and text, which all of Neo's writers can store."""
    order, ends = train._by_neuron()
    neurons = []
    for neuron, spikes in enumerate(np.split(order, ends)[:-1]):
        pair, is_off = divmod(neuron, 2)
        label, text = train.labels[pair], label_text(train.labels[pair])
        neurons.append(
            neo.SpikeTrain(
                train.time[spikes],
                units="s",
                t_stop=train.duration,
                name=f"{text} {'OFF' if is_off else 'ON'}",
                array_annotations={"step": train.step[spikes]},
                label=label if isinstance(label, numbers.Integral | float) else text,
                pair=pair,
                polarity=-1 if is_off else 1,
                initial=int(train.initial[pair]),
                final=int(train.final[pair]),
            )
        )
    segment = neo.Segment(name="run")
    segment.spiketrains.extend(neurons)
    block = neo.Block(name="NeuroSA", settings=json.dumps(train.settings), **train._facts())
    block.segments.append(segment)
    return block
