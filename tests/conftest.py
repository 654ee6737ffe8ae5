import gc
import io
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Compilers make so many small objects that collecting them would take a twentieth of the time.
gc.set_threshold(100_000)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")
# Hypothesis also draws the constants of whichever modules are loaded, so that a test's examples
# would depend on which tests its process ran before it.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Two kinds of test come first, and so fall to one process.

    The emulator's kernels share code that each process would compile anew. And the longest test
    would leave the other processes idle if it came near the end.
    """
    items.sort(key=lambda t: ("manycore" not in t.nodeid, "hash_seed_nor_vector" not in t.name))


@pytest.fixture(scope="session")
def programs_cache(tmp_path_factory):
    """A stand-in for the user's cache, which the processes of one session share."""
    own = tmp_path_factory.getbasetemp()
    return (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public instance files, which are not part of the project."""
    folder = os.environ.get("NEUROSA_REFERENCE_DATA")
    if not folder:
        pytest.skip("NEUROSA_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process: cli("solve", "G11") gives (status, stdout, stderr)."""
    from neurosa.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["neurosa", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def quick_figures(monkeypatch):
    """Figures are still drawn, but coarsely and with no layout, which is most of their cost."""
    import matplotlib.pyplot as plt

    save = plt.Figure.savefig

    def draft(figure, file, **keywords):
        with monkeypatch.context() as patch:
            patch.setattr(figure, "get_layout_engine", lambda: None)
            save(figure, file, **keywords | {"dpi": 30})

    def show():
        draft(plt.gcf(), io.BytesIO())
        plt.close()

    plt.switch_backend("agg")
    monkeypatch.setattr(plt.Figure, "savefig", draft)
    monkeypatch.setattr(plt, "show", show)
    yield
    plt.close("all")
