"""From a program with variables of any type to the 0/1 program that it stands for.

A binary variable, or an integer from 0 to 1, stays a variable, and a bound that fixes it becomes a
constraint. Any other that its bounds or an equation of its own fix is a constant, which the
solution leaves out. A bounded continuous variable that occurs in one equation alone, such as
Gurobi's RgR1, is the range of that row.
"""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.formats.content import counted, listed, quoted
from neurosa.formats.text import Text
from neurosa.kernels.arrays import Counts, Floats
from neurosa.problems import BinaryProgram
from neurosa.problems.inputs.entries import Entries
from neurosa.problems.inputs.polynomial import Polynomial
from neurosa.problems.rows import LinearRows

CONTINUOUS, INTEGER = 0, 1
_KINDS = {CONTINUOUS: "continuous", 2: "semi-continuous", 3: "semi-integer"}
"""Types of variables go by HiGHS's codes."""
_ROUNDING = 1e-11
"""Tools write 12 digits, so numbers that are meant to be equal may differ by this share."""


@dataclass
class MixedProgram:
    """linear @ x + x @ square @ x + offset; lower <= matrix @ x <= upper; least <= x <= most."""

    labels: list[str]
    kinds: Counts
    least: Floats
    most: Floats
    linear: Floats
    square: scipy.sparse.csr_array
    offset: float
    maximize: bool
    matrix: scipy.sparse.csr_array
    lower: Floats
    upper: Floats
    names: list[str | None]


def binary_program(text: Text, program: MixedProgram) -> BinaryProgram:
    """Fixed variables become constants, and a range's variable becomes the bounds of its row."""
    labels = program.labels
    if not labels:
        raise text.error(None, "there are no variables in it")
    if len(set(labels)) < len(labels):
        raise text.error(None, "a variable's columns are not together, or two have one name")
    whole = program.kinds == INTEGER
    program.least = np.where(whole, np.ceil(program.least), program.least)
    program.most = np.where(whole, np.floor(program.most), program.most)
    binary = whole & (program.least >= 0) & (program.most <= 1)
    _fix_by_rows(program, ~binary)
    constant = ~binary & (program.kinds <= INTEGER) & (program.least == program.most)
    ranging = _range_variables(program, ~constant)
    _refuse(text, program, np.flatnonzero(~(binary | constant | ranging)))
    if constant.any():
        values = [f"{labels[k]} = {program.least[k]:.15g}" for k in np.flatnonzero(constant)]
        text.source.notes.append(f"fixed, and so taken as constants: {listed(values)}")
    if ranging.any():
        names = [labels[k] for k in np.flatnonzero(ranging)]
        text.source.notes.append(f"taken as the range of a row: {listed(names)}")
    _move_to_bounds(program, np.flatnonzero(~binary))
    kept, asked = np.flatnonzero(binary), text.reading.maximize
    return BinaryProgram._from_arrays(
        [labels[k] for k in kept],
        _objective(program, kept, np.where(constant, program.least, 0)),
        _rows(text, program, kept),
        maximize=program.maximize if asked is None else asked,
        penalty=text.reading.penalty,
    )


def _fix_by_rows(program: MixedProgram, among: NDArray[np.bool_]) -> None:
    """Pyomo and PuLP may fix their helper variable by an equation, and not by its bounds."""
    matrix = program.matrix
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (program.lower == program.upper))
    for row in rows[among[matrix.indices[matrix.indptr[rows]]]]:
        k = matrix.indices[matrix.indptr[row]]
        value = program.lower[row] / matrix.data[matrix.indptr[row]]
        fits = program.kinds[k] != INTEGER or value.is_integer()
        if fits and program.least[k] <= value <= program.most[k]:
            program.least[k] = program.most[k] = value


def _range_variables(program: MixedProgram, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Gurobi and CPLEX write a range as an equation with a bounded variable of its own."""
    width = program.most - program.least
    free = among & (program.kinds == CONTINUOUS) & np.isfinite(width) & (width > 0)
    if not free.any():
        return free
    used, square = program.matrix != 0, abs(program.square)
    costless = (program.linear == 0) & (square.sum(axis=0) + square.sum(axis=1) == 0)
    equations = (program.lower == program.upper).astype(int)
    return free & costless & (used.sum(axis=0) == 1) & (equations @ used == 1)


def _refuse(text: Text, program: MixedProgram, others: Counts) -> None:
    for k in others[:1]:
        span = f"from {program.least[k] + 0:g} to {program.most[k]:g}"
        kind = _KINDS.get(program.kinds[k], f"a general integer, {span}")
        more = f" ({len(others):,} variables are not)" * (len(others) > 1)
        raise text.error(
            None,
            f"the variable {quoted(program.labels[k])} is {kind}; "
            f"every one must be binary, or fixed{more}",
        )


def _move_to_bounds(program: MixedProgram, columns: Counts) -> None:
    """Take these variables' terms to the right, in decimals, so that 16.4 - 15.4 is exactly 1."""
    part, length = program.matrix[:, columns], np.diff(program.matrix.indptr)
    for row in np.flatnonzero(np.diff(part.indptr)):
        terms = slice(*part.indptr[row : row + 2])
        spans = [
            sorted(_decimal(a) * _decimal(end[k]) for end in (program.least, program.most))
            for a, k in zip(part.data[terms], columns[part.indices[terms]], strict=True)
        ]
        least, most = map(sum, zip(*spans, strict=True))
        for bounds, moved in ((program.lower, most), (program.upper, least)):
            rest = float(_decimal(bounds[row]) - moved)
            # A row with no variable left has no size by which its tolerance could be set later.
            is_residue = len(spans) == length[row] and abs(rest) <= _ROUNDING * abs(float(moved))
            bounds[row] = 0 if is_residue else rest


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def _objective(program: MixedProgram, kept: Counts, constants: Floats) -> Polynomial:
    square, fixed = program.square, np.flatnonzero(constants)
    linear = program.linear + square @ constants + constants @ square
    offset = program.offset + constants[fixed] @ (program.linear + square @ constants)[fixed]
    pairs = square[kept][:, kept].tocoo()
    entries = Entries(pairs.row.astype(np.int32), pairs.col.astype(np.int32), pairs.data)
    return Polynomial(linear[kept], entries.where(pairs.data != 0), float(offset))


def _rows(text: Text, program: MixedProgram, kept: Counts) -> LinearRows:
    """The constraints, and a row for each binary variable that its bounds fix."""
    matrix = program.matrix
    fixed = kept[(program.least[kept] > 0) | (program.most[kept] < 1)]
    if len(fixed):
        text.source.notes.append(f"the bounds of {counted(len(fixed), 'variable')} are constraints")
        ones = scipy.sparse.eye_array(matrix.shape[1], format="csr")[fixed]
        matrix = scipy.sparse.vstack([matrix, ones], format="csr")
    return LinearRows(
        matrix[:, kept],
        np.append(program.lower, program.least[fixed]),
        np.append(program.upper, program.most[fixed]),
        [*program.names, *(f"bounds of {program.labels[k]}" for k in fixed)],
    )
