"""Turns a finished search into the fields of a Result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.base import NetworkBlock
from neurosa.backends.engine import Block
from neurosa.ensemble.search import Search
from neurosa.model.words import fill_states, to_spins
from neurosa.runs.answers import Answers
from neurosa.spikes import SpikeTrain, Trials
from neurosa.spikes.recorder import Recorder


def _final_bits(search: Search) -> NDArray[np.uint8]:
    rows = []
    for island in search.narrow_islands():
        states = np.empty((island.replicas, search.whole._model.size), np.int8)
        fill_states(search.lifted(island.current), states)
        rows.append(np.packbits(np.minimum(states, 0, out=states), axis=1))
    return np.concatenate(rows)


def _aids(search: Search, answers: Answers) -> dict[str, Any]:
    """What the stats say of all that was added to the plain network."""
    report, before = search.strategy.report(), list(search.whole._aids)
    if search.setup.reduction is not None:
        before.append(search.setup.reduction.name)
    if before:
        report["reduced_to"] = search.setup.engine.model.size
    after, mending = answers.mending()
    return report | {"aids": [*before, *report.get("aids", ()), *after]} | mending


def _trace(search: Search, value: float, feasible: bool) -> tuple[Any, ...]:
    """The search's trace, made to end at the value of the answer."""
    reaches, trace = search.whole._reaches, search.trace
    if feasible:
        earlier = [point for point in trace if search.leader.feasible]
        trace = [point for point in earlier if not reaches(point[2], value)]
        when = earlier[len(trace)][:2] if trace != earlier else (search.seconds, search.done)
        trace.append((*when, value))
    seconds, sweeps, bests = zip(*trace, strict=True)
    return np.array(seconds), np.array(sweeps), np.array(bests, np.float64)


def _trains(search: Search, settings: dict[str, Any], blocks: Sequence[Block]) -> list[SpikeTrain]:
    """What each replica recorded. A recorded replica has a block of its own."""
    trains, labels = [], search.whole._pair_labels
    for block, start in zip(blocks, search.starts, strict=True):
        if not isinstance(block, NetworkBlock):
            continue
        if (train := block.spikes(to_spins(start, 0))) is not None:
            steps = int(block.simulations[0].network.scan.steps_per_sweep)
            trains.append(replace(train, settings=settings, labels=labels, _steps_per_sweep=steps))
    return trains


def conclude(
    search: Search,
    stop: str,
    settings: dict[str, Any],
    blocks: Sequence[Block],
    recorder: Recorder | None,
) -> dict[str, Any]:
    """The fields of the Result, from the best of the replicas' answers."""
    settings = settings | {"sweeps": search.done, "pace": search.pace.record(search.done)}
    report = (blocks[0] if blocks else search.setup.engine).report()
    trains: Sequence[SpikeTrain] = ()
    if recorder is not None:
        report = report | recorder.finish(trains := _trains(search, settings, blocks))
        trains = trains if recorder.path is None else ()
    problem, final = search.whole, _final_bits(search)
    answers = Answers(search, settings["initial"])
    values, spins = answers.values, answers.states[answers.best].copy()
    value, feasible = problem._value(spins), bool(problem._feasible(spins))
    values[np.isfinite(values) & (values == values[answers.best])] = value
    counts = {k: round(n) if float(n).is_integer() else n for k, n in search.counts.items()}
    updates = round(counts.pop("updates", 0))
    return {
        "problem": problem,
        "value": value,
        "solution": problem._decode(spins),
        "feasible": feasible,
        "spins": spins,
        "energy": problem._model.energy(spins),
        "seed": search.seed,
        "stop": stop,
        "seconds": search.seconds,
        "updates": updates,
        "trace": _trace(search, value, feasible),
        "spikes": trains[answers.best] if trains else None,
        "trials": Trials(trains) if len(trains) > 1 else None,
        "stats": counts | report | _aids(search, answers) | problem._details(spins),
        "values": values,
        "states": answers.states,
        "settings": settings,
        "_final": final,
        "_network_values": answers.network_values if problem._is_mended else values,
    }
