"""Interchangeable parts: methods, backends, arbiters and annealers.

A part is a frozen dataclass whose fields are plain JSON values. It can be chosen as an object, by
name ("bernoulli"), by name with parameters ("bernoulli:eta=0.1"), or by its own description.
A user's class can be chosen by name once the program has defined it. A name never causes an import.
"""

import dataclasses
import importlib
import inspect
import json
import re
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from neurosa.errors import InputError, KeywordError, unknown
from neurosa.storage.json import plain

_OUTER_COMMA = re.compile(r",(?![^\[]*\])")
_WORD = re.compile(r'("(?:[^"\\]|\\.)*")|\w+')
"""This matches a word, or in its group a quoted text, whose spelling must be kept."""
_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
_USERS_CLASSES: dict[str, type["Part"]] = {}
"""The key is module and name, so a class that a notebook defines again replaces the earlier one."""


def is_built_in(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "neurosa"


@dataclasses.dataclass(frozen=True)
class Part:
    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not is_built_in(cls):
            if "name" not in vars(cls):  # under its parent's name it would be repeated as that
                cls.name = _WORD_BREAK.sub("-", cls.__name__).lower()
            _USERS_CLASSES[f"{cls.__module__}.{cls.__qualname__}"] = cls

    def describe(self) -> dict[str, Any]:
        """The name and parameters, from which `choose` builds an equal part."""
        described = {
            "name": self.name,
            **{f.name: getattr(self, f.name) for f in dataclasses.fields(self)},
        }
        try:
            return plain(described)
        except (AttributeError, TypeError):
            raise InputError(
                f"the fields of {type(self).__name__} must be numbers, text, None, or lists or "
                f"dicts of those, for a run's settings to hold them; it is {self!r}"
            ) from None

    def _check(self) -> None:
        """Refuse a user's part that is at fault, before any time is spent on it."""
        kind = type(self)
        maker = next(base for base in kind.__mro__ if "__init__" in vars(base))
        has_fields = set(inspect.get_annotations(kind)) - set(kind.__dataclass_fields__)
        if has_fields or "__dataclass_fields__" not in vars(maker):
            raise InputError(
                f"{kind.__name__} must keep its parameters as the fields of a "
                "@dataclass(frozen=True), for a run's settings to hold them"
            )


Chosen = TypeVar("Chosen", bound=Part)


def choose(kind: type[Chosen], choice: object, table: Mapping[str, str]) -> Chosen:
    """The part that `choice` stands for. `table` maps names to "module:Class", imported on use."""
    noun = kind.__name__.lower()
    if isinstance(choice, kind):
        return _checked(choice, noun, table)
    if isinstance(choice, type) and issubclass(choice, kind):
        raise KeywordError(f"{noun} must be an object, not a class: write {choice.__name__}()")
    if isinstance(choice, str):
        choice = _parse(choice)
    if not isinstance(choice, Mapping):
        raise KeywordError(
            f"{noun} must be a name or an object of the class {kind.__name__}, not {choice!r}"
        )
    parameters = dict(choice)
    name = parameters.pop("name", None)
    part = _named(kind, name, table)
    fields = {field.name: field for field in dataclasses.fields(part)}
    for key in parameters:
        if key not in fields:
            raise KeywordError(unknown(f"{name} parameter", key, fields))
    for key, field in fields.items():
        if key not in parameters and field.default is field.default_factory is dataclasses.MISSING:
            raise KeywordError(f'the {noun} "{name}" needs {key}, as in "{name}:{key}=1"')
    return _checked(part(**parameters), noun, table)


def users_classes(kind: type[Part]) -> list[type[Part]]:
    """The subclasses of `kind` that the program has defined."""
    defined = _USERS_CLASSES.values()
    return [part for part in defined if issubclass(part, kind) and not inspect.isabstract(part)]


def _named(kind: type[Part], name: Any, table: Mapping[str, str]) -> Any:
    noun, own = kind.__name__.lower(), users_classes(kind)
    if name in table:
        module, _, attribute = table[name].partition(":")
        return getattr(importlib.import_module(module), attribute)
    found = [part for part in own if part.name == name]
    if not found:
        raise InputError(unknown(noun, name, [*table, *(part.name for part in own)]))
    if len(found) > 1:
        classes = " and ".join(f"{part.__module__}.{part.__qualname__}" for part in found)
        raise InputError(f'the {noun} "{name}" could be {classes}; pass an object of one')
    return found[0]


def _checked(part: Chosen, noun: str, table: Mapping[str, str]) -> Chosen:
    if not is_built_in(type(part)):
        if part.name in table:
            raise InputError(
                f'there is a built-in {noun} "{part.name}"; give the class {type(part).__name__} '
                'another name, or a line such as: name = "mine"'
            )
        part._check()
    return part


def _parse(text: str) -> dict[str, Any]:
    name, _, settings = text.partition(":")
    parsed: dict[str, Any] = {"name": name.strip()}
    for setting in filter(None, _OUTER_COMMA.split(settings)):
        key, equals, value = (word.strip() for word in setting.partition("="))
        if not equals:
            raise InputError(f'"{setting}" in "{text}" should read key=value')
        parsed[key.replace("-", "_")] = _value(value)
    return parsed


def _value(text: str) -> Any:
    """JSON, a number, or Python's True, False and None. Anything else stays text."""
    as_json = _WORD.sub(lambda word: word[1] or word[0].lower().replace("none", "null"), text)
    for read in (json.loads, float):
        try:
            return read(as_json)
        except ValueError:
            continue
    return text
