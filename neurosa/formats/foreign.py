"""Formats that neurosa does not read, and which must not pass for lists of edges."""

import re
from typing import NamedTuple

from neurosa.errors import InputError
from neurosa.formats.content import Source
from neurosa.formats.text import Text


class _Foreign(NamedTuple):
    title: str
    advice: str
    suffixes: str
    content: str | None = None
    """A pattern that starts one of the first lines."""


_PROGRAM = "write the model as LP, MPS or OPB"
_FORMULA = "write the formula as CNF, WCNF or OPB"
_GRAPH = "write the graph as GraphML, GML or CSV"
_TABLE = "save the table as CSV, or the matrix as .npy"
_SCRIPT = _Foreign(
    "a model or a script in another language, such as lp_solve's",
    _PROGRAM,
    "",
    r"(?i:(?:max|min)\w* *:.*;)|[^;\n]*(?:[<>=:]=|\s=\s)[^;\n]*;$",
)
_FOREIGN = (
    _Foreign(
        "QPLIB",
        _PROGRAM,
        ".qplib",
        r"[LDCQ][CBMIG][NBLDCQ](?:[ \t].*)?\n\s*(?i:m(?:in|ax)imi[sz]e)\b",
    ),
    _Foreign("AMPL's NL", _PROGRAM, ".nl", r"[gb]\d+(?: +\d+){2,}.*\n *\d+(?: +\d+){4}"),
    _Foreign(
        "FlatZinc or MiniZinc",
        _PROGRAM,
        ".fzn .mzn .dzn",
        r"var [^:\n]+: *\w.*;|array *\[.*\] *of |constraint \w+ *\(.*;"
        r"|solve .*(?:satisfy|imize).*;",
    ),
    _Foreign(
        "GAMS",
        _PROGRAM,
        ".gms .gdx",
        r"(?i:\$(?:on|off)(?:text|listing|digit|empty)\b|(?:binary|positive) variables?\b.*;"
        r"|.*\s=[elg]=\s.*;)",
    ),
    _Foreign(
        "AMPL, MathProg, OPL or ZIMPL",
        _PROGRAM,
        ".mod .ampl .gmpl .zpl",
        r"(?:d?var|param|set) +\w[^,;\n]*(?:[{\[]|:=|\bbinary\b).*;|dvar \w+\+? \w+.*;",
    ),
    _Foreign("BARON", _PROGRAM, "", r"BINARY_VARIABLES\s.*[,;]"),
    _Foreign("SCIP's CIP", _PROGRAM, ".cip", r"STATISTICS\n\s*Problem name"),
    _Foreign("CBF", _PROGRAM, ".cbf", r"VER\n\s*\d+\n"),
    _Foreign("SDPA", _PROGRAM, ".dat-s .sdpa"),
    _Foreign(
        "LINDO or LINGO",
        _PROGRAM,
        ".ltx .lng .lg4",
        r"(?i:\A(?:max|min) .*\n(?:.*\n)*?\s*(?:st|subject to)\n)",
    ),
    _Foreign("OSiL", _PROGRAM, ".osil"),
    _Foreign("WBO", "only hard constraints are read, from OPB", ".wbo", r"soft *: *\d* *;"),
    _Foreign(
        "SMT-LIB",
        _FORMULA,
        ".smt .smt2",
        r"\((?:set-(?:logic|info|option)|declare-(?:fun|const|sort)|define-fun|assert)\s",
    ),
    _Foreign("AIGER", _FORMULA, ".aag .aig", r"\Aa[ai]g(?: \d+){5}"),
    _Foreign("BTOR", _FORMULA, ".btor .btor2", r"\d+ sort bitvec \d"),
    _Foreign("BLIF or PLA", _FORMULA, ".blif .pla", r"\.(?:model|inputs) \S|\.i \d+\n\.o \d"),
    _Foreign("a netlist", _FORMULA, ".bench", r"INPUT\(\w+\)\n"),
    _Foreign("a quantified formula", _FORMULA, ".qdimacs .qcir", r"(?:exists|forall)\(\w+.*\)\n"),
    _Foreign("TPTP", _FORMULA, ".tptp", r"(?:cnf|fof|tff)\(\w+, *\w+,"),
    _Foreign("UAI or WCSP", _FORMULA, ".uai .wcsp", r"\A(?:MARKOV|BAYES)\n"),
    _Foreign("DOT", _GRAPH, ".dot .gv"),
    _Foreign("LEDA", _GRAPH, ".gw .lgr", r"LEDA\.GRAPH\n"),
    _Foreign("LEMON's LGF", _GRAPH, ".lgf", r"@nodes\n"),
    _Foreign("Tulip", _GRAPH, ".tlp", r'\(tlp "'),
    _Foreign("UCINET's DL", _GRAPH, ".dl", r"\A(?i:dl[\s,]+n *= *\d)"),
    _Foreign("GDF", _GRAPH, ".gdf", r"nodedef>"),
    _Foreign("TGF", _GRAPH, ".tgf"),
    _Foreign("SteinLib's STP", _GRAPH, ".stp", r"33D32945 "),
    _Foreign("a hypergraph", _GRAPH, ".hgr"),
    _Foreign("Harwell-Boeing", "write the matrix in Matrix Market's format", ".hb .rb .rsa .rua"),
    _Foreign("ARFF", _TABLE, ".arff", r"(?i:@relation\s.*\n\s*@attribute\s)"),
    _Foreign("YAML or TOML", _GRAPH, ".yaml .yml .toml"),
    _Foreign("a solution", "give the problem's own file", ".sol"),
    _Foreign("binary data", _TABLE, ".h5 .hdf5 .parquet .feather .xls .pkl .pickle .gpickle"),
    _SCRIPT,
)


def refuse_by_suffix(source: Source) -> None:
    for foreign in _FOREIGN:
        if source.suffix in foreign.suffixes.split():
            raise _refusal(source, foreign, "name")


def refuse_by_content(text: Text, head: str) -> None:
    for foreign in _FOREIGN:
        if foreign.content and re.search(rf"(?m)^[ \t]*(?:{foreign.content})", head):
            raise _refusal(text.source, foreign, "content")
    lines = head.splitlines()
    # As a table with semicolons, such statements would be so many vertices with no edge.
    if 2 * sum(line.find(";") == len(line) - 1 for line in lines) > len(lines):
        raise _refusal(text.source, _SCRIPT, "content")


def _refusal(source: Source, foreign: _Foreign, evidence: str) -> InputError:
    return source.error(
        None,
        f"by its {evidence} it is {foreign.title}, which is not supported; {foreign.advice}. "
        "If it is something else, pass --format",
    )
