"""Describes the public interface as text. `python tests/interface.py` rewrites interface.txt."""

import dataclasses
import importlib
import inspect
import re
import typing
from pathlib import Path

import networkx as nx
import typer.main

import neurosa
from neurosa._call import METHODS
from neurosa.analysis.studies import STUDIES
from neurosa.annealers import ANNEALERS
from neurosa.arbiters import ARBITERS
from neurosa.backends import BACKENDS
from neurosa.cli import app
from neurosa.ising import IsingModel
from neurosa.problems import KINDS

RECORD = Path(__file__).with_suffix(".txt")
PACKAGE = Path(neurosa.__file__).parent
NAMES = {
    "method": METHODS,
    "backend": BACKENDS,
    "arbiter": ARBITERS,
    "annealer": ANNEALERS,
    "problem": KINDS,
    "study": STUDIES,
}


def public_modules():
    """Those that have an `__all__`."""
    names = [
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        for path in PACKAGE.rglob("*.py")
        if re.search(r"^__all__ = ", path.read_text(encoding="utf-8"), re.MULTILINE)
    ]
    return [importlib.import_module(name) for name in sorted(names)]


def is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.startswith("neurosa")


def call(function):
    """The signature without annotations, which each version of Python prints in its own way."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    bare = [p for p in bare if not p.name.startswith("_")]
    return str(inspect.Signature(bare))


def returned(function):
    """Records that are returned are public by their fields, though not by their names."""
    annotation = inspect.signature(function).return_annotation
    return "".join(map(record, (annotation, *typing.get_args(annotation))))


def record(kind):
    if not (is_ours(kind) and hasattr(kind, "_fields")):
        return ""
    methods = [name for name in members(kind) if name not in kind._fields]
    return f" -> ({', '.join([*kind._fields, *methods])})"


def members(kind):
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    return sorted(name for name in names if not name.startswith("_"))


def example(kind):
    """A problem's attributes are set by its constructor."""
    data = {neurosa.QUBO: [[[1]]], neurosa.Ising: [[1], {}], neurosa.TSP: [[[0, 1], [1, 0]]]}
    data |= {neurosa.MaxSAT: [[[1]]], neurosa.BinaryProgram: [[1]]}
    return kind(*data.get(kind, [nx.path_graph(2)]))


def describe_class(name, kind):
    if issubclass(kind, Exception):
        yield f"{name}: {', '.join(base.__name__ for base in kind.__bases__)}"
        return
    if kind is IsingModel:
        yield f"{name}: made by its from_ methods"
        for member in members(kind):
            if member.startswith(("from_", "with_")) or member in ("energy", "fields"):
                yield f"    .{member}{call(getattr(kind, member))}"
        yield "    .bias .matrix .offset .size"
        return
    if kind is neurosa.Comparison:
        yield f"{name}: made by compare"
    else:
        yield f"{name}: abstract" if inspect.isabstract(kind) else name + call(kind)
    fields = getattr(kind, "_fields", ())
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
        yield from (
            f"    .{f.name}{record(f.type)}" for f in dataclasses.fields(kind) if record(f.type)
        )
    if kind in KINDS.values():
        yield "    " + " ".join(f".{key}" for key in sorted(vars(example(kind))) if key[0] != "_")
    for member in members(kind):
        value = None if member in fields else getattr(kind, member)
        if callable(value):
            yield f"    .{member}{call(value)}{returned(value)}"
        elif value is not None:
            yield f"    .{member}" + (f" = {value!r}" if isinstance(value, str) else "")


def describe_module(module):
    yield f"\n[{module.__name__}]"
    for name in sorted(module.__all__):
        thing = getattr(module, name)
        if module is not neurosa and name in neurosa.__all__:
            yield f"{name}: as in neurosa"
        elif inspect.isclass(thing):
            yield from describe_class(name, thing)
        else:
            yield name + (call(thing) + returned(thing) if callable(thing) else "")


def describe_command(name, command):
    yield f"\n[$ {name}]"
    for parameter in command.params:
        spelling = " ".join(parameter.opts + parameter.secondary_opts)
        if parameter.param_type_name == "argument":
            yield spelling.upper() if parameter.required else f"[{spelling.upper()}]"
        else:
            yield spelling if parameter.is_flag else f"{spelling} VALUE"
    for word, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from describe_command(f"{name} {word}", subcommand)


def describe():
    lines = ["The public interface. A release may add to it, and may take nothing away."]
    for module in public_modules():
        lines += describe_module(module)
    lines += ["\n[names]", *(f"{kind}: {' '.join(sorted(NAMES[kind]))}" for kind in NAMES)]
    lines += describe_command("neurosa", typer.main.get_command(app))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    RECORD.write_text(describe(), encoding="utf-8")
