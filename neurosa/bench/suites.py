"""The instances of a suite, and how a user picks among them."""

import fnmatch
import re
from typing import Any

from neurosa.errors import InputError, unknown
from neurosa.gset import GSET, NEUROBENCH

SUITES: dict[str, dict[str, Any]] = {"gset": GSET, "neurobench": NEUROBENCH}
"""Each instance has a `best_known` value, and the `paper` value of NeuroSA's authors or None."""
DEFAULT_SECONDS = {"gset": 30.0, "neurobench": 5.0}


def pick(suite: str, choice: str | None) -> list[str]:
    """The names that a list such as "G1,G11-G13,G5?" or "mis-1000-*" stands for."""
    if suite not in SUITES:
        raise InputError(unknown("suite", suite, SUITES))
    names, picked = list(SUITES[suite]), []
    for pattern in (choice or "*").replace(" ", "").lower().split(","):
        if span := re.fullmatch(r"g(\d+)-g?(\d+)", pattern):
            first, last = map(int, span.groups())
            found = [name for name in names if name in GSET and first <= int(name[1:]) <= last]
        else:
            found = [name for name in names if fnmatch.fnmatchcase(name.lower(), pattern)]
        if not found:
            raise InputError(f'"{pattern}" matches no instance of {suite}, such as {names[0]}')
        picked += found
    return list(dict.fromkeys(picked))
