"""The progress bar, on standard error or in a notebook."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from neurosa.display.notebook import notebook_bar
from neurosa.kernels.notice import in_notebook


def progress_bar(title: str) -> contextlib.AbstractContextManager[Callable[[float, str], None]]:
    """Gives a function that shows the fraction done and a remark."""
    return notebook_bar(title) if in_notebook() else _terminal_bar(title)


@contextlib.contextmanager
def _terminal_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """It clears itself."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns: list[Any] = [
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[remark]}", markup=False),
    ]
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
        refresh_per_second=5,
    ) as bar:
        task = bar.add_task(title, total=1, remark="")
        yield lambda fraction, remark: bar.update(task, completed=fraction, remark=remark)
