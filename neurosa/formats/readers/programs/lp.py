"""CPLEX's LP format. What HiGHS lacks of other tools' dialects is rewritten, line for line.

Two-sided rows and names such as x[1,-2] are read, and lazy constraints and user cuts are
constraints. A constant on the left of a constraint is refused, and so is lp_solve's own LP format.
"""

import re

from neurosa.errors import InputError
from neurosa.formats.readers.programs.highs import check_length, parse
from neurosa.formats.readers.programs.mixed import MixedProgram, binary_program
from neurosa.formats.text import Text
from neurosa.problems import BinaryProgram

LP_START = re.compile(r"(?i)\s*(?:(?:max|min)(?:imi[sz]e|imum)(?:\s|$)|(?:max|min)\s*$)")
LP_SECTION = re.compile(
    r"(?im)^[ \t]*(?:subject to|such that|s\.?t\.?|bounds?|binar(?:y|ies)|end)\b"
)
_COMMENT = re.compile(r"\\.*")
_END = re.compile(r"(?i)(?:^|\s)end\s*+\Z")
_TAIL_CHARACTERS = 10_000
"""A file's last word is looked for in this many characters at its end."""
_REFUSED = {
    "several objectives": r"(?:max|min)\w*[ \t]+multi-objectives",
    "general constraints": r"gen(?:eral[ \t]+constr\w*|cons)[ \t]*$",
    "piecewise-linear objectives": r"pwlobj[ \t]*$",
    "scenarios": r"scenario[ \t]+[^-+<>=:\s]+[ \t]*$",
}
_LAZY = re.compile(r"(?im)\n[ \t]*+(?:lazy[ \t]+constraints|user[ \t]+cuts)(?:[ \t]+\d)?[ \t]*$")

_OPERATORS = "[]+-*^:<>= "
_PRIVATE = 0xF0000
"""HiGHS takes Unicode's private characters in a name, so they stand in for those it does not."""
_HIDE = {ord(c): _PRIVATE + ord(c) for c in _OPERATORS}
_SHOW = {hidden: plain for plain, hidden in _HIDE.items()}
_INDEX = re.compile(r"\[(?<=[^\s+\-*^:<>=\[]\[)(?:[^\n\[\]]|\[[^\n\[\]]*+\])*+\]")
"""Brackets that touch a name are part of it. Those of quadratic terms follow a space or sign."""
_ROW_NAME = re.compile(r"(\n[ \t]*+)([^\s:+\-][^\s:+\-]*+[+\-][^\s:]*+)(?=:\s)")
_DECLARED = re.compile(
    r"(?im)\n[ \t]*+(?:binar(?:y|ies)|generals?)[ \t]*$"
    r"((?:\n(?![ \t]*+(?:bounds?|semi-continuous)[ \t]*$).*+)*+)"
)
"""The names in a section of binary or general variables."""
_ODD_NAME = re.compile(r"(?<!\S)[^\W\d][^\s+\-*^:<>=]*+[+\-*^:<>=]\S*+")

_NUMBER = r"[-+]?[ \t]*(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
_TWO_SIDED = re.compile(
    rf"(?im)(?:^[ \t]*+|(?<![ \t])[ \t]*+:\s*+)(?P<bound>{_NUMBER})\s*+(?:(?P<less>=?<=?)|=?>=?)"
    rf"(?![ \t]*{_NUMBER}[ \t]*$)(?=[^<>=:]++(?(less)=?<|=?>))"
)
_LEFT_SIDE = re.compile(rf"(?i)[\n:](?:(?<=:)\s*+|[ \t]*+){_NUMBER}\s*+[<>=]")
"""Few files have a two-sided row, and this finds that out far sooner than `_TWO_SIDED` does."""
_AFTER_ROWS = re.compile(r"(?im)\n[ \t]*+bounds?(?:[ \t]*$|[ \t]+[^\s:])")
_SIDE = chr(_PRIVATE)
"""The left side of a two-sided row travels through HiGHS in the row's name, after this mark."""


def read_lp(text: Text) -> BinaryProgram:
    check_length(text)
    text.body = _COMMENT.sub("", text.body)
    if not _END.search(text.body[-_TAIL_CHARACTERS:]):
        raise text.error(
            None,
            "it does not close with End, so it is cut short or not CPLEX's LP; "
            "from lp_solve, write the model as MPS",
        )
    text.refuse({feature: rf"[ \t]*+(?i:{heading})" for feature, heading in _REFUSED.items()})
    text.body, lazy = _LAZY.subn("\nSubject To", text.body)
    text.source.notes += ["lazy constraints and cuts are taken as constraints"] * bool(lazy)
    text.body = _with_one_side(_with_plain_names(text.body))
    try:
        program = parse(text, ".lp")
    except InputError as error:
        raise type(error)(str(error).translate(_SHOW)) from None
    program.labels = list(map(_shown, program.labels))
    _restore_rows(program)
    return binary_program(text, program)


def _with_plain_names(body: str) -> str:
    """Hide the operators in names such as x[1,-2], and in Gurobi's such as north-east."""
    body = _INDEX.sub(lambda index: index[0].translate(_HIDE), body)
    body = _ROW_NAME.sub(lambda row: row[1] + row[2].translate(_HIDE), f"\n{body}")[1:]
    if odd := set(_ODD_NAME.findall("".join(_DECLARED.findall(body)))):
        body = _ODD_NAME.sub(lambda w: w[0].translate(_HIDE) if w[0] in odd else w[0], body)
    return body


def _with_one_side(body: str) -> str:
    def moved(row: re.Match[str]) -> str:
        side = f"{'L' if row['less'] else 'U'}{''.join(row['bound'].split())}"
        return f"{_SIDE}{side.translate(_HIDE)}:" + "\n" * row[0].count("\n")

    end = after.start() if (after := _AFTER_ROWS.search(body)) else len(body)
    if not _LEFT_SIDE.search(body, 0, end):
        return body
    return _TWO_SIDED.sub(moved, body[:end]) + body[end:]


def _shown(name: str) -> str:
    return name if name.isascii() else name.translate(_SHOW)


def _restore_rows(program: MixedProgram) -> None:
    for row, written in enumerate(program.names):
        name, _, side = _shown(written or "").partition(_SIDE)
        program.names[row] = name or None
        if side:
            (program.lower if side[0] == "L" else program.upper)[row] = float(side[1:])
