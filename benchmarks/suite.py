"""Finds the instances that the benchmarks take as SUITE. `make_suite.py` helps to gather them.

A folder's own index.csv lists its instances. Without one, suite.csv beside this file does.
"""

import csv
import sys
from pathlib import Path, PurePosixPath

import neurosa
from neurosa.bench.suites import Instance, open_suite

INDEX = Path(__file__).with_name("suite.csv")
PACKINGS = ("", ".gz", ".bz2", ".xz")


def rows() -> list[dict[str, str]]:
    with INDEX.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stored(folder: Path, file: str) -> Path:
    """Where that file is, compressed or not, or else where it should be."""
    paths = [folder / (file + packing) for packing in PACKINGS]
    return next((path for path in paths if path.is_file()), paths[0])


def from_row(folder: Path, row: dict[str, str]) -> Instance:
    path, known = stored(folder, row["file"]), row["best_known"]
    best = None if not known else float(known) if "." in known else int(known)
    name, maximize = path.relative_to(folder).as_posix(), row["sense"] == "max"
    return Instance(name, str(path), row["problem"], row["family"], maximize, best)


def short_name(instance: Instance) -> str:
    """That of its file, without the extensions of format and compression."""
    path = PurePosixPath(instance.name)
    return PurePosixPath(path.stem).stem if path.suffix in PACKINGS else path.stem


def instances(folder: Path | str, subfolder: str = "") -> dict[str, Instance]:
    """Those whose files are there, by their paths. The others are named on standard error."""
    folder = Path(folder)
    if not folder.is_dir():
        sys.exit(f"there is no folder {folder}; docs/instances.md says how to make the suite")
    if (folder / "index.csv").is_file():
        listed = list(open_suite(str(folder.resolve())).instances.values())
    else:
        listed = [from_row(folder, row) for row in rows()]
    wanted = [each for each in listed if each.name.startswith(subfolder)]
    if absent := [each.name for each in wanted if not Path(each.source).is_file()]:
        print(f"left out, as {folder} lacks them: {', '.join(absent)}", file=sys.stderr)
    return {each.name: each for each in wanted if each.name not in absent}


def by_short_name(folder: Path | str, subfolder: str = "") -> dict[str, Instance]:
    return {short_name(each): each for each in instances(folder, subfolder).values()}


def load(instance: Instance) -> neurosa.Problem:
    """A QUBO's file does not say whether to maximise it, so the index does."""
    direction = {"maximize": instance.maximize} if instance.kind == "qubo" else {}
    return neurosa.load(instance.source, problem=instance.kind, **direction)
