"""Time `neurosa.load` on random graphs of two sizes, beside `numpy.loadtxt` on the same numbers."""

import argparse
import gzip
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from neurosa import load

LAYOUTS = {
    "gset": ("{n} {m}\n", "{} {} {}\n"),
    "gset.gz": ("{n} {m}\n", "{} {} {}\n"),
    "dimacs": ("p edge {n} {m}\n", "e {} {}\n"),
    "mtx": ("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {m}\n", "{1} {0} {2}.25\n"),
    "snap": ("# FromNodeId\tToNodeId\n", "{}\t{}\n"),
    "csv": ("source,target,weight\n", "{},{},{}.25\n"),
    "names.csv": ("source,target,weight\n", "v{},v{},{}\n"),
}


def random_edges(count: int) -> list[list[int]]:
    """The columns of `count` different edges in random order, with three to a vertex."""
    random = np.random.default_rng(0)
    size = count // 3
    ends = np.sort(random.integers(1, size + 1, (2, count + count // 10)), axis=0)
    keys = np.unique((ends[0] * (size + 1) + ends[1])[ends[0] < ends[1]], return_counts=True)[0]
    i, j = np.divmod(random.permutation(keys)[:count], size + 1)
    return [i.tolist(), j.tolist(), random.choice([-1, 1], count).tolist()]


def write(folder: str, name: str, columns: list[list[int]]) -> Path:
    header, row = LAYOUTS[name]
    count = len(columns[0])
    data = (header.format(n=count // 3, m=count) + "".join(map(row.format, *columns))).encode()
    path = Path(folder, f"graph.{name}")
    path.write_bytes(gzip.compress(data, 1) if name.endswith(".gz") else data)
    return path


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=list(LAYOUTS), help=", ".join(LAYOUTS))
    parser.add_argument("--edges", type=int, default=3_000_000)
    options = parser.parse_args()
    graphs = [random_edges(count) for count in (options.edges // 10, options.edges)]
    with tempfile.TemporaryDirectory() as folder:
        peer = seconds(partial(np.loadtxt, write(folder, "gset", graphs[1]), skiprows=1))
        print(f"numpy.loadtxt, which checks nothing: {peer:.2f} s for {options.edges:,} edges")
        print(f"{'format':<10} {'a tenth':>8} {'all':>8} {'growth':>7} {'to loadtxt':>11}")
        for name in options.formats:
            small, large = (seconds(partial(load, write(folder, name, g))) for g in graphs)
            print(
                f"{name:<10} {small:7.2f}s {large:7.2f}s {large / small:7.1f} {large / peer:11.1f}"
            )


if __name__ == "__main__":
    main()
