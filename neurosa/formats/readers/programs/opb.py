"""OPB, the format of the pseudo-Boolean competitions, with linear constraints.

Coefficients are whole, and ~x is 1 - x. The objective is min: or max:, and may be missing. Numbers
beyond 2^53 are read where nothing is lost: a row is divided by its common divisor, and a
coefficient that meets the bound alone is cut down. WBO's soft constraints are refused.
"""

import itertools
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from neurosa.formats.content import quoted
from neurosa.formats.numbers import MINUS_SIGNS, check_count
from neurosa.formats.readers.formulas import EXACT, check_unused
from neurosa.formats.readers.programs.highs import check_length
from neurosa.formats.text import Text
from neurosa.problems import BinaryProgram
from neurosa.problems.inputs.entries import Positions
from neurosa.problems.inputs.polynomial import read_polynomial
from neurosa.problems.rows import LinearRows

OPB_HEADER = re.compile(r"(?im)^[ \t]*\*\s*#variable\s*=\s*(\d{1,100})\s+#constraint\s*=\s*(\d+)")
OPB_START = re.compile(
    r"(?i)\s*+(?:(?:min|max)\s*:\s*+(?:;\s*+)?)?(?:[-+]?\s*+\d++[\s*]*+(?:~?x\d++\s*+)++)++[;<>=]"
)
OPB_COMMENT = re.compile(r"(?m)(?:^|(?<=;))[ \t]*+(?:[*#%]|//|```).*")
_SCALED = re.compile(r"(?m)^\*\s+Obj\. (?:scale|offset)\s*:")
"""SCIP makes an objective whole and minimised, and says how only in such comments."""
_STATEMENT = re.compile(r"(?=\S)([^;]*+)(;?)")
_OBJECTIVE = re.compile(r"(?i)(min|max)(?:imi[sz]e)?\s*:")
_CONSTRAINT = re.compile(r"(?:@(\S+)\s)?([^<>=]*+)([<>]=?|==?)\s*+([-+]?)\s*+(\d{1,100})\s*+")
_NAME = r"[^\W\d][\w\[\]{}(),.]*+"
_TERM = re.compile(
    rf"([-+]?)\s*+(?:(\d{{1,100}}+)(?=[\s*~x]|\Z))?\s*+((?:\*?\s*+~?{_NAME}\s*+)*+)", re.IGNORECASE
)
_LITERAL = re.compile(rf"~?{_NAME}")
_SIGNS = MINUS_SIGNS | {ord("\u2265"): ">=", ord("\u2264"): "<="}
_MOST_NEGATED = 12
"""A product with k negated literals is multiplied out into 2^k terms."""

_Terms = dict[tuple[str, ...], int]
"""The coefficient of each product of variables. The empty product's is the constant."""


def read_opb(text: Text) -> BinaryProgram:
    check_length(text)
    header = OPB_HEADER.search(text.body)
    if _SCALED.search(text.body):
        text.source.notes.append("not used: the scale and offset that SCIP gives in comments")
    objective: _Terms | None = None
    maximize, position = False, dict[str, int]()
    start, columns, values, lines = array("q", [0]), array("i"), array("d"), array("q")
    lower, upper, names = array("d"), array("d"), []
    for line, statement in _statements(text):
        if goal := _OBJECTIVE.match(statement):
            if objective is not None:
                raise text.error(line, "several objectives are not supported")
            objective = _objective(text, line, statement[goal.end() :])
            maximize = goal[1].lower() == "max"
            for label in itertools.chain.from_iterable(objective):
                position.setdefault(label, len(position))
            continue
        name, terms, least, most = _constraint(text, line, statement)
        columns.extend(position.setdefault(label, len(position)) for label in terms)
        values.extend(terms.values())
        start.append(len(columns))
        lower.append(least)
        upper.append(most)
        lines.append(line)
        names.append(name)
    labels = _labels(text, header, list(position))
    if header:
        equations = sum(least == most for least, most in zip(lower, upper, strict=True))
        if int(header[2]) != len(lines) + equations:  # some writers count an equation twice
            first = header.string.count("\n", 0, header.start()) + 1
            check_count(text.source, first, int(header[2]), np.array(lines), "constraints")
    place: Positions = {label: k for k, label in enumerate(labels)}
    indices = np.array([place[label] for label in position], np.int32)[np.array(columns)]
    matrix = scipy.sparse.csr_array((values, indices, start), shape=(len(lines), len(labels)))
    matrix.eliminate_zeros()
    if objective is None:
        text.source.notes.append("there is no objective, so every feasible solution is worth 0")
    costs = {term: float(cost) for term, cost in (objective or {}).items() if cost}
    return BinaryProgram._from_arrays(
        labels,
        read_polynomial(costs, place, "the objective", spins=False),
        LinearRows(matrix, np.array(lower), np.array(upper), names if any(names) else None),
        maximize=maximize if text.reading.maximize is None else text.reading.maximize,
        penalty=text.reading.penalty,
    )


def _statements(text: Text) -> Iterator[tuple[int, str]]:
    """Each statement without its semicolon, and the line on which it starts."""
    text.body = body = OPB_COMMENT.sub("", text.body).translate(_SIGNS)
    text.refuse({"WBO's soft constraints": r"[ \t]*(?:soft\s*:|\[\s*\d+\s*\])"})
    line, counted_to = 1, 0
    for found in _STATEMENT.finditer(body):
        line, counted_to = line + body.count("\n", counted_to, found.start()), found.start()
        if not found[2]:
            raise text.error(line, f'{quoted(found[1])} has no closing ";", so it may be cut short')
        if found[1]:
            yield line, found[1]


def _objective(text: Text, line: int, written: str) -> _Terms:
    terms = _terms(text, line, written, linear=False)
    for cost in (cost for cost in terms.values() if float(cost) != cost):
        raise text.error(
            line, f"the objective has {cost}, which is beyond 2^53 and would be rounded"
        )
    return terms


def _constraint(
    text: Text, line: int, statement: str
) -> tuple[str | None, dict[str, int], float, float]:
    """Its name, coefficients and bounds."""
    if not (parts := _CONSTRAINT.fullmatch(statement)):
        expected = 'terms, then ">=", "=" or "<=", a whole number and ";"'
        raise text.error(line, f"expected {expected}, found {quoted(statement)}")
    name, written, relation, sign, digits = parts.groups()
    terms = _terms(text, line, written, linear=True)
    bound = int(sign + digits) - terms.pop((), 0) + {">": 1, "<": -1}.get(relation, 0)
    row = {label: a for (label,), a in terms.items()}
    if sum(map(abs, row.values())) > EXACT:
        row, bound = _reduced(row, relation[0], bound)
    if sum(map(abs, row.values())) > EXACT:
        raise text.error(
            line, "the coefficients add up to more than 2^53, so sums would be rounded"
        )
    # A bound beyond every sum is rounded to a number that is still beyond them.
    held = float(bound if abs(bound) <= EXACT else 2 * bound)
    return name, row, -math.inf if "<" in relation else held, math.inf if ">" in relation else held


def _reduced(row: dict[str, int], relation: str, bound: int) -> tuple[dict[str, int], int]:
    """A row with smaller numbers that the same states satisfy."""
    if relation == "<":
        row, bound = _reduced({label: -a for label, a in row.items()}, ">", -bound)
        return {label: -a for label, a in row.items()}, -bound
    if relation == ">":
        # A literal that meets the bound alone need be no larger than that takes.
        need = max(0, bound - sum(a for a in row.values() if a < 0))
        row = {label: max(-need, min(a, need)) for label, a in row.items()}
        bound = need + sum(a for a in row.values() if a < 0)
    unit = math.gcd(*row.values(), bound * (relation == "=")) or 1
    return {label: a // unit for label, a in row.items()}, -(-bound // unit)


def _terms(text: Text, line: int, written: str, *, linear: bool) -> _Terms:
    """Like terms are added up, and a negated literal ~x is 1 - x."""
    terms: _Terms = defaultdict(int)
    end = first = len(written) - len(written.lstrip())
    while end < len(written):
        term = _TERM.match(written, end)
        assert term is not None
        sign, digits, product = term.groups("")
        is_constant = digits and written[term.end() : term.end() + 1] in "+-"
        if not (product or is_constant) or not (sign or digits or end == first):
            found = f"expected a whole number and a variable, found {quoted(written[end:])}"
            raise text.error(line + written.count("\n", 0, end), found)
        end, weight, literals = term.end(), int(sign + (digits or "1")), _LITERAL.findall(product)
        if linear and len(literals) > 1:
            raise text.error(
                line, f"{quoted(term[0].strip())} is a product; constraints must be linear"
            )
        if "~" not in product:
            terms[tuple(literals)] += weight
            continue
        plain = [literal for literal in literals if literal[0] != "~"]
        negated = [literal[1:] for literal in literals if literal[0] == "~"]
        if len(negated) > _MOST_NEGATED:
            raise text.error(line, f"a product has more than {_MOST_NEGATED} negated literals")
        for count in range(len(negated) + 1):
            for chosen in itertools.combinations(negated, count):
                terms[*plain, *chosen] += weight * (-1) ** count
    return terms


def _labels(text: Text, header: re.Match[str] | None, used: list[str]) -> list[str]:
    """In the order of their numbers if they are x1, x2 and so on, with all that a header counts."""
    stated = int(header[1]) if header else 0
    if header and len(used) > stated:
        raise text.error(None, f"there are {len(used):,} variables, but the header has {stated:,}")
    if not (used or stated):
        raise text.error(None, "there are no variables in it")
    if all(re.fullmatch(r"x[1-9]\d{0,17}", label) for label in used):
        used = sorted(used, key=lambda label: int(label[1:]))
        if not used or int(used[-1][1:]) <= stated:
            check_unused(text, stated, len(used))
            return [f"x{number}" for number in range(1, stated + 1)]
    if len(used) < stated:
        text.source.notes.append(f"only {len(used):,} of the header's {stated:,} variables occur")
    return used
