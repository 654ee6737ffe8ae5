"""A progress bar in a notebook's output. It needs no widgets, and stays when the run is over."""

import contextlib
import html
import importlib
import math
import time
from collections.abc import Callable, Iterator

from neurosa.storage.labels import label_text

_SECONDS_BETWEEN_UPDATES = 0.2


@contextlib.contextmanager
def notebook_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    display = importlib.import_module("IPython.display").display
    latest, shown_at = _bar(title, 0, ""), -math.inf
    handle = display(latest, raw=True, display_id=True)

    def show(fraction: float, remark: str) -> None:
        nonlocal latest, shown_at
        latest = _bar(title, fraction, remark)
        if time.monotonic() - shown_at >= _SECONDS_BETWEEN_UPDATES:
            handle.update(latest, raw=True)
            shown_at = time.monotonic()

    try:
        yield show
    finally:
        handle.update(latest, raw=True)


def _bar(title: str, fraction: float, remark: str) -> dict[str, str]:
    before, after = label_text(title), label_text(f"{fraction:.0%} {remark}")
    bar = f'<progress max="1" value="{fraction:.3f}"></progress>'
    return {
        "text/plain": f"{before} {after}",
        "text/html": f"<div>{html.escape(before)} {bar} {html.escape(after)}</div>",
    }
