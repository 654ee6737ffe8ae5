"""Runs the tutorials, and stores their outputs in them. It needs the extra `docs`.

python docs/tutorials/refresh.py
"""

import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

SECONDS_PER_CELL = 600
"""A first run compiles the kernels."""


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = nbformat.from_dict(notebook.metadata)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook, timeout=SECONDS_PER_CELL, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=folder)
    notebook.metadata = metadata  # a run adds the version of this machine's Python
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        # Warnings and the notice of compiling are about this machine, too.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(path)
