"""Completes and checks a folder of the instances that suite.csv lists.

    python benchmarks/make_suite.py FOLDER

It makes the instances that follow from a recipe, and the complement of each clique graph
mis/NAME.clq. It checks each file against the digest of the problem that was measured, and says
where to get each missing one. Then it writes the index.csv that `neurosa bench FOLDER` reads,
unless the folder has one from elsewhere. It exits with 1 if a file holds another problem.
"""

import argparse
import csv
import itertools
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import suite

import neurosa

LEHMER_FACTOR, LEHMER_MODULUS = 16807, 2**31 - 1
"""Palubeckis draws his matrices with the generator of Lewis, Goodman and Miller."""
PALUBECKIS_DENSITY = 0.5
LARGEST_ENTRY = 100
DIGEST_LENGTH = 12


def palubeckis(size: int, seed: int, path: Path) -> None:
    """The upper triangle, row by row. Off the diagonal, a first draw decides whether to draw."""

    def draws(state: int) -> Iterable[float]:
        while True:
            state = state * LEHMER_FACTOR % LEHMER_MODULUS
            yield state / (LEHMER_MODULUS + 1)

    draw, upper = iter(draws(seed)).__next__, np.zeros((size, size), np.int8)
    for row in range(size):
        upper[row, row:] = [
            int(draw() * (2 * LARGEST_ENTRY + 1)) - LARGEST_ENTRY
            if ahead == 0 or draw() <= PALUBECKIS_DENSITY
            else 0
            for ahead in range(size - row)
        ]
    np.save(path, upper + np.triu(upper, 1).T)


def write_graph(path: Path, size: int, edges: list[Any], weights: Iterable[float] = ()) -> None:
    """In DIMACS form. The ends of `edges` count from 0."""
    lines = [f"p edge {size} {len(edges)}"]
    lines += [f"n {vertex} {weight:.17g}" for vertex, weight in enumerate(weights, 1)]
    lines += [f"e {a + 1} {b + 1}" for a, b in edges]
    path.write_text("\n".join(lines) + "\n")


def code(bits: int, received: Callable[[str], set[str]], path: Path) -> None:
    """Sloane's graphs: two words conflict if both can be received as the same word."""
    senders = defaultdict(list)
    for word in range(2**bits):
        for heard in received(f"{word:0{bits}b}"):
            senders[heard].append(word)
    conflicts = {pair for words in senders.values() for pair in itertools.combinations(words, 2)}
    write_graph(path, 2**bits, sorted(conflicts))


def one_deletion(word: str) -> set[str]:
    return {word[:k] + word[k + 1 :] for k in range(len(word))}


def one_lost_one(word: str) -> set[str]:
    """The Z-channel, on which a 1 may become a 0."""
    return {word} | {f"{word[:k]}0{word[k + 1 :]}" for k in range(len(word))}


def random_formula(length: int, variables: int, clauses: int, path: Path) -> None:
    random, lines = np.random.default_rng(0), [f"p cnf {variables} {clauses}"]
    for _ in range(clauses):
        chosen = 1 + random.choice(variables, length, replace=False)
        lines.append(" ".join(map(str, [*(chosen * random.choice([-1, 1], length)), 0])))
    path.write_text("\n".join(lines) + "\n")


def complement(original: Path, path: Path) -> None:
    problem: Any = neurosa.load(original, problem="mis")
    size, (i, j, _) = len(problem.labels), problem._graph.edges
    apart = np.ones((size, size), bool)
    apart[i, j] = apart[j, i] = False
    weights = problem._vertex_weights
    edges = np.argwhere(np.triu(apart, 1)).tolist()
    write_graph(path, size, edges, weights if (weights != 1).any() else ())


RECIPES: dict[str, Callable[[Path], None]] = {
    "qubo/p3000.1.npy": partial(palubeckis, 3000, 31000),
    "qubo/p5000.1.npy": partial(palubeckis, 5000, 51000),
    "qubo/p7000.1.npy": partial(palubeckis, 7000, 71000),
    "mis/1dc.2048.mis": partial(code, 11, one_deletion),
    "mis/1zc.4096.mis": partial(code, 12, one_lost_one),
    "sat/gen-k7-v60-c5100.cnf": partial(random_formula, 7, 60, 5100),
}


def make(folder: Path, file: str) -> None:
    """Under another name at first, so that an interruption leaves no half of a file."""
    path, recipe = folder / file, RECIPES.get(file)
    original = suite.stored(folder, str(Path(file).with_suffix(".clq")))
    if recipe is None and original.is_file():
        recipe = partial(complement, original)
    if recipe is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
        recipe(unfinished := path.with_name(f".{path.name}"))
        unfinished.replace(path)


def digest(problem: neurosa.Problem) -> str:
    """It depends on the order of the variables, but not on the file's format."""
    return problem._model.digest[:DIGEST_LENGTH]


def fault(folder: Path, row: dict[str, str]) -> str | None:
    try:
        problem = suite.load(suite.from_row(folder, row))
    except neurosa.NeuroSAError as error:
        return str(error)
    if len(problem.labels) != int(row["variables"]):
        return f"it has {len(problem.labels)} variables, not {row['variables']}"
    if digest(problem) != row["digest"]:
        return "it is not the problem that was measured, or has its variables in another order"
    return None


def write_index(folder: Path, rows: list[dict[str, str]]) -> None:
    path, columns = folder / "index.csv", list(suite.rows()[0])
    if path.exists() and not path.read_text("utf-8").startswith(",".join(columns)):
        print(f"{path} is from elsewhere, and is left as it is")
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(row | {"file": suite.from_row(folder, row).name} for row in rows)


def complete(folder: Path, rows: list[dict[str, str]]) -> int:
    """Returns the number of files that hold another problem."""
    folder.mkdir(parents=True, exist_ok=True)
    present, faults = [], 0
    for row in rows:
        if not suite.stored(folder, row["file"]).is_file():
            make(folder, row["file"])
        if not suite.stored(folder, row["file"]).is_file():
            print(f"missing {row['file']}: {row['original']} at {row['address']}", flush=True)
            continue
        present.append(row)
        if why := fault(folder, row):
            print(f"DIFFERENT {row['file']}: {why}", flush=True)
            faults += 1
    write_index(folder, present)
    print(f"{len(present)} of {len(rows)} instances are there, and {faults} of those differ")
    return faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    sys.exit(complete(parser.parse_args().folder, suite.rows()) > 0)
