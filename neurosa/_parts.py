"""Interchangeable parts: methods, backends, arbiters and annealers.

A part is a frozen dataclass whose fields are plain JSON values. It can be chosen as an object, by
name ("bernoulli"), by name with parameters ("bernoulli:eta=0.1"), or by its own description.
"""

import dataclasses
import importlib
import json
import re
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from neurosa._json import plain
from neurosa.errors import InputError, KeywordError, unknown

_OUTER_COMMA = re.compile(r",(?![^\[]*\])")


@dataclasses.dataclass(frozen=True)
class Part:
    name: ClassVar[str]

    def describe(self) -> dict[str, Any]:
        """The name and parameters, from which `choose` builds an equal part."""
        described = {
            "name": self.name,
            **{f.name: getattr(self, f.name) for f in dataclasses.fields(self)},
        }
        return plain(described)


Chosen = TypeVar("Chosen", bound=Part)


def choose(kind: type[Chosen], choice: object, table: Mapping[str, str]) -> Chosen:
    """The part that `choice` stands for. `table` maps names to "module:Class", imported on use."""
    noun = kind.__name__.lower()
    if isinstance(choice, kind):
        return choice
    if isinstance(choice, str):
        choice = _parse(choice)
    if not isinstance(choice, Mapping):
        raise KeywordError(
            f"{noun} must be a name or an object of the class {kind.__name__}, not {choice!r}"
        )
    parameters = dict(choice)
    name = parameters.pop("name", None)
    if name not in table:
        raise InputError(unknown(noun, name, table))
    module, _, attribute = table[name].partition(":")
    part = getattr(importlib.import_module(module), attribute)
    fields = {field.name: field for field in dataclasses.fields(part)}
    for key in parameters:
        if key not in fields:
            raise KeywordError(unknown(f"{name} parameter", key, fields))
    for key, field in fields.items():
        if key not in parameters and field.default is field.default_factory is dataclasses.MISSING:
            raise KeywordError(f'the {noun} "{name}" needs {key}, as in "{name}:{key}=1"')
    return part(**parameters)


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
    for read in (json.loads, float):
        try:
            return read(text.lower().replace("none", "null"))
        except ValueError:
            continue
    return text
