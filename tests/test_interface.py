"""The public names, signatures and flags are those on record, and each is documented."""

import re
from pathlib import Path

import pytest

pytest.importorskip("dimod")

import interface

INDEX = Path(__file__).parents[1] / "docs" / "api.md"


def test_the_interface_is_the_one_on_record():
    recorded = interface.RECORD.read_text(encoding="utf-8")
    advice = "if the change is deliberate, run: python tests/interface.py"
    assert interface.describe().splitlines() == recorded.splitlines(), advice


def test_the_index_lists_the_public_names_and_no_others():
    rows = re.findall(r"^\| `(neurosa[\w.]*)` \|(.*?)\|", INDEX.read_text("utf-8"), re.MULTILINE)
    listed = {module: set(re.findall(r"`(\w+)`", names)) for module, names in rows}
    assert listed == {module.__name__: set(module.__all__) for module in interface.public_modules()}


def test_every_public_name_has_a_docstring_of_its_own():
    for module in interface.public_modules():
        for name in module.__all__:
            text = getattr(module, name).__doc__
            assert text and not text.startswith(f"{name}("), f"{module.__name__}.{name}"


def test_help_explains_the_source_and_a_missing_one_is_named(cli):
    """Both fail where typer is older than the click beside it."""
    status, shown, _ = cli("solve", "--help")
    assert status == 0 and "A benchmark" in shown
    status, _, complaint = cli("solve")
    assert status == 2 and "Missing argument" in complaint
