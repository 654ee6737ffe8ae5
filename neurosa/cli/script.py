"""neurosa convert --to brian2"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurosa.cli.options import option

if TYPE_CHECKING:
    from neurosa.problems import Problem

_PANEL = "With --to brian2"

Arbiter: Any = option(str, _PANEL, "NAME", "sweep (default), random, global, core or bernoulli.")
Annealer: Any = option(str, _PANEL, "NAME", "Default: fowler-nordheim, fitted to the problem.")
Sweeps: Any = option(int, _PANEL, "N", "Default: by the problem's size, for under a minute.")
Seed: Any = option(int, _PANEL, "N", "Makes the script repeat its run. Default: none.")


def is_asked_for(file: str, to: str | None, network: dict[str, Any]) -> bool:
    """Whether to write a script. If not, the flags of its `network` must be left out."""
    from neurosa.errors import KeywordError

    if file.lower().endswith(".py") if to is None else to.lower() == "brian2":
        return True
    for name, value in network.items():
        if value is not None:
            raise KeywordError(f"--{name} applies only with --to brian2")
    return False


def write(problem: "Problem", file: str, network: dict[str, Any]) -> None:
    from neurosa.errors import InputError
    from neurosa.exports.brian2 import script
    from neurosa.storage.files import atomic

    if Path(file).suffix.lower() in (".gz", ".bz2", ".xz", ".zip"):
        raise InputError(f"Python cannot run a compressed script; name it {Path(file).stem}")
    text = script(problem, **network)
    for note in problem.notes:
        print(f"note: {note}", file=sys.stderr)
    if file == "-":
        sys.stdout.write(text)
        return
    with atomic(file) as scratch:
        scratch.write_text(text, encoding="utf-8")
    print(f"wrote {file} as brian2: {problem._summary()}")
