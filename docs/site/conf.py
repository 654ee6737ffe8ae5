"""The manual as a static site. From the repository's root:

    sphinx-build -W -c docs/site . build/site

The source folder is that root, so a link works in the site just as it does in the repository.
"""

import inspect
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext import napoleon
from sphinx.util.inspect import stringify_signature

from neurosa import Problem, __version__

# The sidebar: its headings, and the pages in docs/ under each. A page left out fails the build.
NAVIGATION = {
    "Start": ["tutorials/graph", "tutorials/chip", "examples", "choosing", "glossary"],
    "Run Gset and independent sets": ["instances", "solving", "problems", "performance"],
    "Swap backends": ["backends", "manycore", "instruments", "exports", "model"],
    "Export and analyse spikes": ["spikes", "analysis", "gallery"],
    "Solve other problems": ["formats", "constraints", "dimod", "methods"],
    "Look inside": ["search", "extending", "contributing"],
    "Look up": ["api", "reference/basic", "reference/advanced", "../CHANGELOG"],
}

project = "neurosa"
release = __version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
exclude_patterns = [".*", "**/.*", "build", "docs/site"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx_copybutton"]

myst_heading_anchors = 3
highlight_language = "none"
smartquotes_action = "D"  # dashes alone: curly quotes would spoil the strings in docstrings

# The notebooks are run again, so what the site shows is what today's code gives.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # seconds; a first run compiles the kernels
nb_merge_streams = True

# Docstrings may describe several arguments on one line, and put code between single backticks.
DOCSTRING_STYLE = napoleon.Config(
    napoleon_use_param=False, napoleon_custom_sections=[("Attributes", "params_style")]
)
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"neurosa {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Append the sidebar to the README here, since a repository's viewer would show it as code."""
    if page != root_doc:
        return
    for heading, pages in NAVIGATION.items():
        entries = "\n".join(f"docs/{name}" for name in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}\n```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None and app.builder.name == "html":
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def read_docstring(app: Sphinx, what: str, name: str, obj: Any, _: Any, lines: list[str]) -> None:
    """Napoleon's own hook would read an attribute's words before a colon as its type."""
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()
    lines[:] = napoleon.GoogleDocstring(lines, DOCSTRING_STYLE, what="function").lines()


def show_constructor(app: Sphinx, what: str, name: str, obj: Any, *_: Any) -> Any:
    """Sphinx would show the signature of `Problem.__new__`, which only checks the spelling."""
    if what == "class" and issubclass(obj, Problem):
        signature = inspect.signature(obj.__init__.__get__(obj))
        return stringify_signature(signature, show_annotation=False), None
    return None


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", read_docstring)
    app.connect("autodoc-process-signature", show_constructor)
    app.connect("build-finished", add_index)
