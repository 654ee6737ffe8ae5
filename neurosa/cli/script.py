"""neurosa convert --to brian2, nest or nir"""

import sys
from typing import TYPE_CHECKING, Any

from neurosa.cli.options import option

if TYPE_CHECKING:
    from neurosa.problems import Problem

_PANEL = "With --to brian2, nest or nir"

Arbiter: Any = option(
    str,
    _PANEL,
    "NAME",
    "sweep (default) or bernoulli; random but for nest; global or core for brian2.",
)
Annealer: Any = option(str, _PANEL, "NAME", "Default: fowler-nordheim, fitted to the problem.")
Hardware: Any = option(
    str,
    _PANEL,
    "LIMITS",
    "As in weight_bits=4. Also weight_step, weight_mismatch, threshold_mismatch and seed.",
)
Sweeps: Any = option(int, _PANEL, "N", "Default: by the problem's size, for up to about a minute.")
Seed: Any = option(int, _PANEL, "N", "Makes a script repeat its run; chooses the spikes for nir.")


def target_of(file: str, to: str | None, network: dict[str, Any]) -> str | None:
    """The simulator to write for. If there is none, the flags of its `network` must be left out."""
    from pathlib import Path

    from neurosa.errors import InputError, KeywordError, unknown
    from neurosa.exports import BY_SUFFIX, TARGETS
    from neurosa.formats.writers import _WRITERS

    target = BY_SUFFIX.get(Path(file).suffix.lower()) if to is None else to.lower()
    if target in TARGETS:
        return target
    if target is not None and target not in _WRITERS:
        raise InputError(unknown("format to write", to, [*_WRITERS, *TARGETS]))
    for name, value in network.items():
        if value is not None:
            raise KeywordError(f"--{name} applies only with --to brian2, nest or nir")
    return None


def write(problem: "Problem", file: str, target: str, network: dict[str, Any]) -> None:
    from neurosa.errors import InputError
    from neurosa.exports import SCRIPTS, export, script

    if file != "-":
        export(problem, file, to=target, **network)
        print(f"wrote {file} as {target}: {problem._summary()}")
    elif target in SCRIPTS:
        sys.stdout.write(script(problem, target, **network))
    else:
        raise InputError(f"{target} is not text, so it cannot go to standard output; name a file")
    for note in problem.notes:
        print(f"note: {note}", file=sys.stderr)
