"""The examples in the README, the pages and the notebooks run, and every link leads somewhere."""

import gzip
import importlib
import json
import re
import shlex
from pathlib import Path

import pytest
import typer

from neurosa.backends.brian2.standalone import compiler
from neurosa.cli import app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
NOTEBOOKS = sorted((DOCS / "tutorials").glob("*.ipynb"))
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^ *|\$ |&& )neurosa (.*)")

# A notebook of more characters than this is a burden in every clone, and in every refresh's diff.
LARGEST_NOTEBOOK = 150_000
# Commands that take minutes to hours. Their flags are checked here, and their own tests run them.
LONG_COMMANDS = {"bench", "study"}
# The other commands are about their flags and files, so they get a token budget.
TOKEN_BUDGET = ["--sweeps", "5"]
# The files that examples name, which stand for the reader's own.
READERS_FILES = {
    "edges.csv": b"source,target\na,b\nb,c\n",
    "nodes.csv": b"name,weight\na,2\nb,3\nc,2\n",
    "roads.csv.gz": gzip.compress(b"from,to\nBern,Chur\nChur,Sion\n"),
    "keller4.clq": b"p edge 3 2\ne 1 2\ne 2 3\n",
    "bqp100.txt": b"3\n" + 3 * b"2 2\n1 1 4\n1 2 -3\n",
    "knapsack.lp": b"Maximize\n v: 2 x + 3 y\nSubject To\n c: x + y <= 1\nBinary\n x y\nEnd\n",
    "formula.cnf": b"p cnf 3 2\n1 -2 3 0\n-1 2 0\n",
}


@pytest.fixture(autouse=True)
def programs_kept_apart(monkeypatch, programs_cache):
    """Out of the user's cache. To set XDG_CACHE_HOME would also move Matplotlib's and Cython's."""
    monkeypatch.setattr(compiler, "_folder", lambda: programs_cache / "neurosa" / "brian2")


def cells(notebook, kind):
    everything = json.loads(notebook.read_text("utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in everything if cell["cell_type"] == kind]


def prose(page):
    return "\n\n".join(cells(page, "markdown")) if page in NOTEBOOKS else page.read_text("utf-8")


def examples(page):
    """Each block or cell of Python, compiled so that a traceback says where it is."""
    if page in NOTEBOOKS:
        for number, code in enumerate(cells(page, "code"), 1):
            yield compile(code, f"{page}, cell {number}", "exec")
    text = prose(page)
    for fence in FENCE.finditer(text):
        if fence[2] == "python":
            code = re.sub(f"(?m)^{fence[1]}", "", fence[3])
            yield compile("\n" * text.count("\n", 0, fence.start(3)) + code, page, "exec")


def commands(page):
    """The arguments of each `neurosa` command in a fenced or an indented block."""
    text = FENCE.sub(lambda fence: re.sub("(?m)^", "    ", fence[3]), prose(page))
    for line in re.sub(r" *\\\n *", " ", text).splitlines():
        found = line.startswith("    ") and COMMAND.search(line)
        # Two spaces begin a remark, or the next column of a command's output.
        if found and not found[1].startswith(" "):
            yield shlex.split(found[1].split("  ")[0], comments=True)


def pages_with(find):
    pages = [page for page in PAGES + NOTEBOOKS if any(find(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with(examples)
def test_the_python_of_a_page_runs_in_order(page, quick_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        exec(example, names)


@pages_with(commands)
def test_the_commands_of_a_page_run_in_order(page, cli, quick_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in READERS_FILES.items():
        Path(name).write_bytes(content)
    for name, *arguments in commands(page):
        if name in LONG_COMMANDS:
            typer.main.get_command(app).commands[name].make_context(name, arguments)
            continue
        budget = TOKEN_BUDGET if name in ("solve", "compare") else []
        status, _, errors = cli(name, *arguments, *budget)
        assert status == 0, f"neurosa {name} {shlex.join(arguments)}: {errors}"


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_a_tutorial_shows_its_outputs_and_nothing_of_a_machine(notebook):
    """docs/tutorials/refresh.py stores them."""
    text = notebook.read_text("utf-8")
    code = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert all(cell["outputs"] for cell in code if "print(" in "".join(cell["source"]))
    assert '"image/png"' in text and len(text) < LARGEST_NOTEBOOK
    assert not re.search(r'site-packages|"stderr"|"traceback"|<progress|[" ]/(home|tmp)/', text)


def test_no_python_escapes_under_another_name():
    escaped = [
        f"{page.name}: {fence[3].splitlines()[0]}"
        for page in PAGES
        for fence in FENCE.finditer(prose(page))
        if fence[2] != "python" and re.search(r"(?m)^ *(import|from|>>>) |neurosa\.\w+\(", fence[3])
    ]
    assert escaped == []


def test_links_lead_to_files():
    """Building the site also checks the headings that links name."""
    broken = [
        f"{page.name}: {target}"
        for page in PAGES + NOTEBOOKS
        for target in re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]*)?\)", prose(page))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_the_scripts_that_pages_name_exist():
    missing = [
        f"{page.name}: {script}"
        for page in PAGES
        for script in re.findall(r"\b(?:benchmarks|examples|tests)/[\w/]+\.py", prose(page))
        if not (ROOT / script).exists()
    ]
    assert missing == []


def test_the_reference_has_every_public_name():
    def find(path):
        module, name = path.rsplit(".", 1)
        return getattr(importlib.import_module(module), name)

    def names_in(module):
        return [f"{module}.{name}" for name in importlib.import_module(module).__all__]

    text = "".join(page.read_text("utf-8") for page in (DOCS / "reference").glob("*.rst"))
    shown = [
        find(path)
        for kind, target in re.findall(r"\.\. auto(\w+):: ([\w.]+)", text)
        for path in (names_in(target) if kind == "module" else [target])
    ]
    interface = (ROOT / "tests" / "interface.txt").read_text("utf-8")
    modules = re.findall(r"(?m)^\[(neurosa[\w.]*)\]$", interface)
    public = [path for module in modules for path in names_in(module)]
    assert [path for path in public if find(path) not in shown] == ["neurosa.__version__"]
