"""Matrices: Matrix Market, and NumPy's and SciPy's .npy and .npz files."""

import io
import itertools
import math
import re
import tokenize
import warnings
import zipfile
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError
from neurosa.formats.attributes import as_weight
from neurosa.formats.content import Content, Source, listed, quoted
from neurosa.formats.numbers import as_table, check_count, numbered_entries, read_rows
from neurosa.formats.text import HEAD_LINES, Text, is_comment
from neurosa.formats.unpack import check_unpacked, refusing_damage
from neurosa.parts.checks import check_size
from neurosa.problems.inputs.entries import finite, matrix_entries, no_entries

BANNER = re.compile(r"(?i)\s*%+\s*MatrixMarket\b")
_SUPPORTED = re.compile(
    r"\s*matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)"
    r"\s+(general|symmetric)\s*"
)
_SHAPES = {"pattern": {2: "i j"}, "unstated": {3: "i j value", 2: "i j"}}
_COMMENTED_SIZE = re.compile(r"\s*%+\s*(\d{1,18})\s+\1\s+(\d{1,18})\s*")


def read_matrix_market(text: Text) -> Content:
    source = text.source
    layout, field, symmetry = _banner(text)
    sparse = layout == "coordinate"
    shape = "rows columns entries" if sparse else "rows columns"
    commented = _commented_size(text) if sparse else None
    header, (size, columns, *stated) = commented or text.header(shape, 2 + sparse, 2 + sparse)
    if size != columns:
        raise text.error(header, f"the matrix must be square, not {size:,} by {columns:,}")
    count = stated[0] if sparse else size**2 if symmetry == "general" else size * (size + 1) // 2
    text.check_header(header, size, count if symmetry == "symmetric" else count // 2)
    rows = read_rows(text).filled()
    shapes = {1: "value"} if not sparse else _SHAPES.get(field, {3: "i j value"})
    table, lines = as_table(source, rows, shapes), rows.lines
    check_count(source, header, count, lines, "entries")
    if not sparse:  # column by column, and only from the diagonal down if symmetric
        j, i = np.divmod(np.arange(count), size) if symmetry == "general" else np.triu_indices(size)
        first = 1 if source.reading.base is None else source.reading.base
        table = np.column_stack((i + first, j + first, table))
    labels, entries = numbered_entries(source, table, lines, size, header)
    half = symmetry == "symmetric"
    content = Content(labels, entries, lines, matrix=True, undirected=half, mirrored=half)
    content.gaps, content.multigraph = sparse, True
    return content


def _commented_size(text: Text) -> tuple[int, list[int]] | None:
    """The Network Repository puts the line of sizes in a comment. Its count shows when it has."""
    comments = itertools.takewhile(lambda line: is_comment(line.text), text.lines())
    for line in comments:
        if found := _COMMENTED_SIZE.fullmatch(line.text):
            size, count = int(found[1]), int(found[2])
            first = next(text.statements(), None)
            paired = first is not None and len(first.words) == 2
            if paired or sum(1 for _ in text.statements()) == count:
                text.source.notes.append(f"the sizes are from the comment on line {line.number}")
                text.move_past(line)
                return line.number, [size, size, count]
    return None


def _banner(text: Text) -> tuple[str, ...]:
    for line in itertools.islice(text.lines(), HEAD_LINES):
        if start := BANNER.match(line.text):
            described = line.text[start.end() :]
            if not (supported := _SUPPORTED.fullmatch(described.lower())):
                raise text.error(
                    line.number,
                    "expected a real, integer or pattern matrix that is general or symmetric, "
                    f"found {quoted(described.strip())}",
                )
            return supported.groups()
    text.source.notes.append('with no "%%MatrixMarket" line, each entry stands for itself alone')
    return "coordinate", "unstated", "general"


def read_npy(source: Source) -> Content:
    return _content(source, _array(source, source.data))


def read_npz(source: Source) -> Content:
    """A SciPy sparse matrix, the arrays h and J of an Ising model, or any one named matrix."""
    with refusing_damage(source, ".npz file"), zipfile.ZipFile(io.BytesIO(source.data)) as packed:
        check_unpacked(source, sum(member.file_size for member in packed.infolist()))
        arrays = {}
        for member in packed.infolist():
            with packed.open(member) as file:
                name = member.filename.removesuffix(".npy")
                arrays[name] = _array(source, file.read(member.file_size + 1))
    if "neurosa" in arrays:
        raise source.error(None, "it holds the output of a run, not a problem")
    if {"format", "shape", "data"} <= set(arrays):
        return _content(source, _sparse(source, arrays["shape"]))
    if {"h", "J"} <= set(arrays) and source.reading.instance is None:
        content, fields = _content(source, arrays.pop("J")), arrays.pop("h")
        if fields.shape != (len(content.labels),):
            raise source.error(None, f"h must have {len(content.labels)} values, as J has rows")
        content.vertex_weights = finite(fields, lambda k: f"{source.name}: h[{k}]")
        content.kind, content.only = "ising", True
    else:
        names = [name for name, array in arrays.items() if array.ndim == 2]
        content = _content(source, arrays.pop(names[source.choose(names, "matrices")]))
    if "offset" in arrays and arrays["offset"].size == 1:
        content.offset = as_weight(source, arrays.pop("offset").item(), None)
        source.notes.append(f'the constant {content.offset:.15g} is from the array "offset"')
    if arrays:
        source.notes.append(f"arrays not used: {listed(list(map(quoted, arrays)))}")
    return content


def _array(source: Source, data: bytes) -> Any:
    """A view of a .npy file's numbers. Its header is never trusted with an allocation."""
    file, npy = io.BytesIO(data), np.lib.format
    with refusing_damage(source, "NumPy array"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a damaged header draws warnings from Python's parser
        first = npy.read_magic(file) == (1, 0)
        try:
            shape, fortran, dtype = (
                npy.read_array_header_1_0 if first else npy.read_array_header_2_0
            )(file)
        except (SyntaxError, TypeError, tokenize.TokenError) as error:
            raise ValueError("its header cannot be parsed") from error
        if dtype.hasobject:
            raise source.error(None, "it holds pickled objects, which neurosa never loads")
        if len(shape) == 2:
            check_size(max(shape), 0, source.name)
        if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > len(data) - file.tell():
            raise EOFError(f"its header announces the shape {shape}")
        flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        return flat.reshape(shape, order="F" if fortran else "C")


def _sparse(source: Source, shape: Any) -> Any:
    with refusing_damage(source, "sparse matrix"):
        try:
            check_size(int(shape.max()), 0, source.name)
            matrix = scipy.sparse.load_npz(io.BytesIO(source.data))
        except (AttributeError, KeyError, TypeError, ZeroDivisionError) as error:
            raise ValueError(error) from error
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
            matrix.check_format(full_check=True)
    return matrix


def _content(source: Source, matrix: Any) -> Content:
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2:
        raise source.error(
            None, f"expected a matrix of real numbers, found {matrix.dtype} of shape {matrix.shape}"
        )
    size, first = matrix.shape[0], source.reading.base or 0
    if matrix.shape != (size, size):
        raise source.error(None, f"the array must be a square matrix, not of shape {matrix.shape}")
    labels = range(first, first + size)  # as NumPy numbers it
    if not scipy.sparse.issparse(matrix):
        native = matrix.astype(matrix.dtype.newbyteorder("="), copy=False)
        return Content(labels, no_entries(), matrix=True, array=native)
    try:
        return Content(labels, matrix_entries(matrix, "the array")[1], matrix=True, gaps=True)
    except InputError as error:
        raise type(error)(f"{source.name}: {error}") from None
