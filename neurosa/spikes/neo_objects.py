"""Spikes as Neo objects, for Elephant and the other tools that take them."""

import itertools
import json
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from neurosa.errors import import_extra
from neurosa.kernels.arrays import Counts
from neurosa.spikes.columns import STEP_SECONDS, SpikeColumns, neurons_of
from neurosa.spikes.probes import SIGNALS, Probes
from neurosa.storage.labels import label_text

neo = import_extra("neo", "neuro")
quantities = import_extra("quantities", "neuro")


def to_block(train: SpikeColumns) -> Any:
    """Annotations are numbers and text, which all of Neo's writers can store."""
    block = neo.Block(name="NeuroSA", settings=json.dumps(train.settings), **train._facts())
    block.segments.append(_segment(train, name="run"))
    return block


def trials_block(trains: Sequence[SpikeColumns]) -> Any:
    block = neo.Block(name="NeuroSA", settings=json.dumps(trains[0].settings), trials=len(trains))
    for k, train in enumerate(trains):
        block.segments.append(_segment(train, name=f"trial {k}", index=k, **train._facts()))
    return block


def _segment(train: SpikeColumns, **about: Any) -> Any:
    order, ends = train._by_neuron()
    by_neuron, rate = np.split(order, ends), _sampling_rate(train, order)
    (start, stop), neurons = train._span(), []
    kept = itertools.product(train.kept_pairs.tolist(), (1, -1))
    for name, (pair, polarity) in zip(train._neuron_names(), kept, strict=True):
        spikes, label = by_neuron[neurons_of(pair, polarity)], train.labels[pair]
        neurons.append(
            neo.SpikeTrain(
                train.time[spikes],
                units="s",
                t_start=start,
                t_stop=stop,
                sampling_rate=rate * quantities.Hz,
                name=name,
                array_annotations={"step": train.step[spikes]},
                label=label if isinstance(label, numbers.Integral | float) else label_text(label),
                pair=pair,
                polarity=polarity,
                initial=int(train.initial[pair]),
                final=int(train.final[pair]),
            )
        )
    segment = neo.Segment(**about)
    segment.spiketrains.extend(neurons)
    if train.probes is not None:
        _add_signals(train.probes, segment)
    return segment


def _sampling_rate(train: SpikeColumns, by_neuron: Counts) -> float:
    """The steps in a second; where steps differ in length, enough times that to part all spikes.

    Elephant bins a train at this rate, and would count two spikes in one bin as one.
    """
    rate = train.steps / train.duration if train.steps and train.duration else 1 / STEP_SECONDS
    rate = float(f"{rate:.12g}")  # or steps of 1 ms could give 999.9999999999999 Hz
    gaps = np.diff(train.time[by_neuron])[np.diff(train._neurons()[by_neuron]) == 0]
    return rate * (1 + 1 // (rate * gaps[gaps > 0].min(initial=np.inf)))


def _add_signals(probes: Probes, segment: Any) -> None:
    """A signal for each of v_on, v_off and mu, with a channel for each pair."""
    channels = {"pair": probes.pair, "label": np.array(list(map(label_text, probes.labels)))}
    for name, description in SIGNALS.items():
        signal = quantities.Quantity(getattr(probes, name))
        about = {"name": name, "description": description, "array_annotations": channels}
        if (interval := probes._interval) is None:
            times = probes.time * quantities.s
            uneven = neo.IrregularlySampledSignal(times, signal, **about)
            segment.irregularlysampledsignals.append(uneven)
        else:
            start, period = probes.time[0] * quantities.s, interval * quantities.s
            even = neo.AnalogSignal(signal, t_start=start, sampling_period=period, **about)
            segment.analogsignals.append(even)
