"""Chooses each round's tactic and length, by the energies that earlier rounds reached.

Short rounds of the first tactic come first, so that a good answer comes early. Then every tactic
that the budget can afford has a trial, and the first and the best third a longer one. A few long
rounds share the rest. They go to the winner until it only repeats its best energy, and then to the
next best. A tactic that polishes has no trial, and runs between rounds while it gains.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from neurosa.ensemble.tactic import Tactic

_GROWTH = 3
_LAST_ROUNDS = 6
"""With no trials, rounds stop growing once what is left is under so many times the next."""
_TRIAL_SHARES = 0.09, 0.15
"""All the first trials together take the one share of the budget, and the second the other."""
_POLISH_SHARE = 0.08
"""A round that polishes takes this share of the budget."""
_FAILED_POLISHES = 2
"""After so many that gained nothing, only the last round polishes."""
_LONG_ROUND = 60_000
_LONG_ROUNDS = 5
"""Beyond `_LONG_ROUND` sweeps, this many rounds beat one, which may settle in the wrong valley."""
_MOST_LONG_ROUNDS = 20
"""A tactic that prefers short rounds has up to so many."""

WARM_UP, FIRST_TRIAL, SECOND_TRIAL, LONG, POLISH = range(5)


class Plan(NamedTuple):
    """A round to come."""

    tactic: str
    sweeps: int
    phase: int


class Outcome(NamedTuple):
    """A round that has ended, with the least and the mean of its replicas' best energies."""

    tactic: str
    phase: int
    least: float
    mean: float


def next_rounds(
    tactics: Mapping[str, Tactic], outcomes: Sequence[Outcome], done: int, budget: int
) -> list[Plan]:
    """The next round, or all the trials of the next phase."""
    polishers = [name for name, tactic in tactics.items() if tactic.polishes]
    others = {name: tactic for name, tactic in tactics.items() if not tactic.polishes}
    searches = [each for each in outcomes if each.phase != POLISH]
    sweeps = int(_POLISH_SHARE * budget)
    polishers = [name for name in polishers if tactics[name].shortest <= sweeps]
    gains = [_gained(outcomes, k) for k, each in enumerate(outcomes) if each.phase == POLISH]
    if not polishers or (gains and not any(gains)):
        return _searches(others, searches, done, budget, 0)
    if budget - done < 2 * sweeps:
        return [Plan(polishers[0], budget - done, POLISH)]
    # Polishing follows the trials, and then whichever round brings a new best, but never for long.
    phase = outcomes[-1].phase if outcomes else WARM_UP
    is_new = phase in (LONG, POLISH) and _gained(outcomes, len(outcomes) - 1)
    has_failed = gains.count(False) >= _FAILED_POLISHES
    if phase == SECOND_TRIAL or (is_new and gains and not has_failed):
        return [Plan(polishers[0], sweeps, POLISH)]
    return _searches(others, searches, done, budget, sweeps)


def _gained(outcomes: Sequence[Outcome], k: int) -> bool:
    """Whether round k reached a lower energy than any before it."""
    return all(outcomes[k].least < earlier.least for earlier in outcomes[:k])


def _searches(
    tactics: Mapping[str, Tactic], outcomes: Sequence[Outcome], done: int, budget: int, kept: int
) -> list[Plan]:
    """The next rounds that start afresh. They leave the last `kept` sweeps."""
    phase, left = outcomes[-1].phase if outcomes else WARM_UP, budget - kept - done
    if phase == WARM_UP:
        entrants = _entrants(tactics, budget)
        sweeps = tactics[entrants[0]].first * _GROWTH ** len(outcomes)
        trial = int(_TRIAL_SHARES[0] * budget / len(entrants))
        if len(entrants) > 1 and _GROWTH * sweeps > trial:
            return [Plan(name, trial, FIRST_TRIAL) for name in entrants]
        if left >= _LAST_ROUNDS * max(sweeps, tactics[entrants[0]].shortest):
            return [Plan(entrants[0], sweeps, WARM_UP)]
        return [Plan(entrants[0], _long_round(tactics[entrants[0]], left, budget), LONG)]
    if phase == FIRST_TRIAL:
        # Short trials are poor evidence, so the first tactic always has a second.
        first, ranked = next(each for each in outcomes if each.phase == phase), _ranked(outcomes)
        others = [name for name in ranked if name != first.tactic][: math.ceil(len(ranked) / 3)]
        sweeps = max(int(_TRIAL_SHARES[1] * budget / (len(others) + 1)), 1)
        return [Plan(name, sweeps, SECOND_TRIAL) for name in (first.tactic, *others)]
    name = min(_ranked(outcomes), key=lambda name: _repeats(outcomes, tactics[name]))
    return [Plan(name, _long_round(tactics[name], left, budget), LONG)]


def _entrants(tactics: Mapping[str, Tactic], budget: int) -> list[str]:
    """As many of the tactics, in order, as the first trials can give a fair length."""
    for count in range(len(tactics), 1, -1):
        trial = _TRIAL_SHARES[0] * budget / count
        if len(able := [name for name in tactics if tactics[name].shortest <= trial]) >= count:
            return able[:count]
    return [
        next((name for name in tactics if tactics[name].shortest <= budget), next(iter(tactics)))
    ]


def _ranked(outcomes: Sequence[Outcome]) -> list[str]:
    """The tactics that have run, best first. Of equals, the one that ran first leads."""
    trials = [each for each in outcomes if each.phase in (FIRST_TRIAL, SECOND_TRIAL)] or outcomes
    latest = {each.tactic: each for each in trials}
    least = {name: min(each.least for each in trials if each.tactic == name) for name in latest}
    return sorted(latest, key=lambda name: (-latest[name].phase, least[name], latest[name].mean))


def _repeats(outcomes: Sequence[Outcome], tactic: Tactic) -> int:
    """How often a tactic has stalled: all replicas ended a long round at its best before.

    Where only some did, chance may be the cause, and it counts for half. Short rounds count for
    less, in proportion.
    """
    least, halves = math.inf, 0
    for each in outcomes:
        if each.tactic == tactic.name:
            if each.phase == LONG and each.least == least:
                halves += 1 + (each.mean == least)
            halves *= each.least >= least
            least = min(least, each.least)
    return halves // (2 if tactic.longest is None else 2 * _MOST_LONG_ROUNDS // _LONG_ROUNDS)


def _long_round(tactic: Tactic, left: int, budget: int) -> int:
    sweeps = max(_LONG_ROUND, budget / _LONG_ROUNDS)
    if tactic.longest is not None:
        sweeps = max(tactic.longest, budget / _MOST_LONG_ROUNDS)
    return left // max(round(left / sweeps), 1)
