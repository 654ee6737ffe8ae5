"""Runs the tutorials, and stores their outputs in them. It needs the extra `docs`.

python docs/tutorials/refresh.py
"""

import base64
import io
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

SECONDS_PER_CELL = 600
"""A first run compiles the kernels."""
COLOURS = 128
"""A plot looks the same in so many colours, and takes about a third of the room."""


def shrunk(picture: str) -> str:
    """Both pictures are PNG files in base 64."""
    image, file = Image.open(io.BytesIO(base64.b64decode(picture))), io.BytesIO()
    palette = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    palette.save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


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
        for data in (output.get("data", {}) for output in cell.outputs):
            if "image/png" in data:
                data["image/png"] = shrunk(data["image/png"])
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(path)
