"""What the user is told of a pause, of a missing package, and of a size that cannot fit."""

import io
import subprocess
import sys

import pytest

from neurosa import errors
from neurosa.kernels.jit import inline, require_compiler
from neurosa.kernels.notice import notice


class Terminal(io.StringIO):
    def isatty(self):
        return True


def compile_for(module):
    def one():
        return 1

    one.__module__ = module
    inline(one).compile(())


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_each_run_that_compiles_says_so_once_on_a_terminal(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", said := stream())
    for modules in ([], ["theirs"], ["neurosa.a", "neurosa.b"], ["neurosa.c"]):
        require_compiler()
        for module in modules:
            compile_for(module)
    assert said.getvalue().count("is compiling") == 2 * said.isatty()


def test_a_command_says_once_that_it_compiles_and_promises_nothing(capsys):
    with notice.for_command():
        for _ in range(2):
            require_compiler()
            compile_for("neurosa.a")
    (line,) = capsys.readouterr().err.splitlines()
    assert "is compiling" in line and "at once" not in line


def test_a_missing_extra_names_its_package_and_no_checkout_after_an_install(monkeypatch, tmp_path):
    monkeypatch.setattr(errors, "__file__", str(tmp_path / "neurosa" / "errors.py"))
    monkeypatch.setitem(sys.modules, "pysat.formula", None)
    with pytest.raises(ImportError, match=r"is not installed.*; run: pip install python-sat$"):
        errors.import_extra("pysat.formula", "bench")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_header_that_cannot_fit_under_a_cap_is_refused(tmp_path):
    (tmp_path / "wide.txt").write_text("29000000 1\n1 2 1\n")
    command = f'ulimit -v 4000000; "{sys.executable}" -m neurosa solve wide.txt'
    run = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 2 and "29,000,000 variables" in run.stderr
    assert "GB of memory; the limit for this process leaves" in run.stderr
