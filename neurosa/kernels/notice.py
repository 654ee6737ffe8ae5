"""Tells the user why a run pauses while numba compiles a kernel that is not yet on disk."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

_LINE = "neurosa is compiling code that this kind of run needs; it may take some seconds"


def in_notebook() -> bool:
    """Whether a Jupyter kernel runs this process. IPython in a terminal has none."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    # While a progress bar shows, rich stands between us and the terminal.
    stream = getattr(sys.stderr, "rich_proxied_file", sys.stderr)
    try:
        return in_notebook() or stream.isatty()
    except (AttributeError, ValueError):  # The stream is absent or closed.
        return False


class _Notice(event.Listener):
    """One line on standard error for each run that compiles, on a terminal or in a notebook."""

    given = False
    in_command = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("neurosa.") and not self.given and (self.in_command or _is_watched()):
            self.given = True
            print(_LINE, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass

    def renew(self) -> None:
        """A run begins, which may need other kernels than the last."""
        self.given = self.given and self.in_command

    @contextlib.contextmanager
    def for_command(self) -> Iterator[None]:
        """A command gives the line once for all its runs, wherever its standard error goes."""
        self.given, self.in_command = False, True
        try:
            yield
        finally:
            self.in_command = False


notice = _Notice()
event.register("numba:compile", notice)
