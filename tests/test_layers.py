"""Imports point one way, and every library that is imported is declared."""

import ast
import graphlib
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

# From the top down. Each may import only what comes after it: so no backend knows a
# problem, and the ensemble knows no search.
LAYERS = """
    __main__ cli __init__ ising bench analysis sampler comparing exports _solve _call _load result
    runs baselines methods searches ensemble gset formats problems backends network arbiters
    annealers spikes model display parts storage kernels errors _version
""".split()  # noqa: SIM905
DISTRIBUTIONS = {"sklearn": "scikit-learn", "dwave": "dwave-samplers", "pysat": "python-sat"}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {
    module_name(path): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "neurosa").rglob("*.py"))
}


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in TREES else node.module
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "import_extra":
            yield from (name.value for name in node.args[:1] if isinstance(name, ast.Constant))


def depth(module):
    return LAYERS.index([*module.split("."), "__init__"][1])


def test_no_import_points_up():
    upward = [
        f"{module} imports {other}"
        for module, tree in TREES.items()
        for other in imported(ast.walk(tree))
        if other in TREES and depth(other) < depth(module)
    ]
    assert upward == []


def test_the_layers_are_those_of_the_package():
    assert {depth(module) for module in TREES} == set(range(len(LAYERS)))


def test_no_modules_import_each_other_even_inside_functions():
    needs = {module: set(imported(ast.walk(tree))) & set(TREES) for module, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(TREES)


def test_the_root_holds_only_the_entry_points_and_what_they_return():
    assert len(list((ROOT / "neurosa").glob("*.py"))) <= 14


def test_every_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    lines = project["dependencies"] + [x for name in extras if name != "dev" for x in extras[name]]
    declared = {re.match(r"[\w-]+", line)[0] for line in lines}
    roots = {name.split(".")[0] for tree in TREES.values() for name in imported(ast.walk(tree))}
    # Only the template of the NEST script imports NEST, and neurosa never runs it.
    libraries = roots - sys.stdlib_module_names - {"neurosa", "nest"}
    assert {DISTRIBUTIONS.get(name, name) for name in libraries} - declared == set()
