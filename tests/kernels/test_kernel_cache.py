"""Compiled code on disk: never stale, and never the cause of an error."""

import importlib
import multiprocessing
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numba
import pytest

import neurosa

KERNEL = """
from neurosa.kernels.jit import kernel
from neurosa.inner import {name}, scaled

@kernel
def answer(pair):
    return scaled(pair.x)

OUTCOME = answer({name}(7)), sum(answer.stats.cache_hits.values())
"""
INNER = """
from typing import NamedTuple
from neurosa.kernels.jit import inline

class {name}(NamedTuple):
    x: int

@inline
def scaled(x):
    return {factor} * x
"""


def outcome_of_the_copy(folder):
    for name in [name for name in sys.modules if name.partition(".")[0] == "neurosa"]:
        del sys.modules[name]
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    return importlib.import_module("neurosa.outer").OUTCOME


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a kernel in a copy of the package, and gives its answer and the cache's hits.

    Each run has a process of its own. It is forked, since to start numba takes over a second.
    """
    package = tmp_path / "neurosa"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(neurosa.__file__).parent, package, ignore=ignore)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    numba.njit(lambda: 0)()

    def run(factor, name="Pair"):
        (package / "outer.py").write_text(KERNEL.format(name=name))
        (package / "inner.py").write_text(INNER.format(name=name, factor=factor))
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            return pool.submit(outcome_of_the_copy, tmp_path).result()

    return run


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_change_is_a_miss_and_so_is_damage(run, tmp_path):
    assert [run(2), run(2), run(3), run(3, "Renamed")] == [(14, 0), (14, 1), (21, 0), (21, 0)]
    (file,) = tmp_path.rglob("*.nbc")  # the stale ones are gone
    file.write_bytes(file.read_bytes()[:-9] + bytes(9))
    assert run(3, "Renamed") == (21, 0)
    file.unlink()
    file.mkdir()  # now it can be neither read nor written
    assert run(3, "Renamed") == (21, 0)


def test_without_the_compiler_solve_says_why(monkeypatch):
    problem = neurosa.Ising([1, -2])
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    with pytest.raises(neurosa.NeuroSAError, match="NUMBA_DISABLE_JIT"):
        neurosa.solve(problem)
