"""Where an edge list's rows start, and which columns hold the two ends and the weight."""

import re
from collections import Counter
from typing import NamedTuple

from neurosa.errors import LimitError, unknown
from neurosa.formats.cells import Row, Table, is_numeric
from neurosa.formats.content import counted, listed, quoted
from neurosa.formats.text import is_number

_NOUN = "(?:node|vertex|city|n)?(?:id|name|label)?"
_END = "(?:node|vertex|city|var|variable|id|end|endpoint|name|[nv])"
_SOURCE = re.compile(
    rf"{_NOUN}(?:source|src|from|start|origin|tail|parent){_NOUN}|{_END}[1aiu]|[uia]|row"
)
_TARGET = re.compile(
    rf"{_NOUN}(?:target|tgt|dst|dest|destination|to|end|head|child){_NOUN}|{_END}[2bjv]|[vjb]"
    "|col|column"
)
WEIGHT_NAMES = (
    re.compile(r"(?:edge)?weights?|wt?"),
    re.compile(r"value|cost|distance|dist|length|capacity|coupling|coefficient|bias|strength"),
)
"""In order of preference."""
_ROW_NUMBERS = ("", "id", "index", "unnamed0", "edge", "edgeid", "no")
MOST_TITLE_ROWS = 30
"""A header is looked for among so many rows at the top."""
MAX_COLUMNS = 1_000
"""Of an edge list, which uses three."""


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None
    width: int
    """The most cells that a row may fill."""


def find_columns(table: Table) -> Columns:
    """Work out the layout from the first rows, and move the text to the first row of data."""
    header, body = _header(table)
    if header:
        table.text.move_past(header.line)
    elif body:
        table.text.move_to(body[0].line)
    names = header.cells if header else []
    widths = Counter(len(row.cells) for row in body if len(row.cells) > 1).most_common(1)
    width = max(len(names), widths[0][0] if widths else 2)
    if width > MAX_COLUMNS:
        place = table.text.source.place((header or body[0]).line.number)
        raise LimitError(
            f"{place}: the row has {width:,} cells; the limit for an edge list is {MAX_COLUMNS:,}"
        )
    if header and not body:
        raise table.text.error(header.line.number, "there are no rows below the header")
    if header and table.separator == " " and widths and len(names) > widths[0][0]:
        names, width = [], widths[0][0]  # the names have spaces in them
    keys = [column_key(name) for name in names] + [""] * (width - len(names))
    numeric = [_is_numeric_column(body, k) for k in range(width)]

    weight = _named_weight(table, keys)
    free = [k for k in range(width) if k != weight]
    if names and len(free) > 2 and keys[free[0]] in _ROW_NUMBERS:
        free.pop(0)
    if len(free) < 2:
        line = (header or body[0]).line.number
        raise table.text.error(line, "an edge list needs two columns of vertices")
    worded = [k for k in free if not numeric[k]]
    ends = _named_ends(keys) or (worded if len(worded) == 2 and names else free[:2])
    if weight is not None and weight in ends:
        raise table.text.error(None, f"--weights names {quoted(keys[weight])}, an end of the edges")
    if weight is None and table.text.reading.weights is None:
        others = [k for k in free if k not in ends]
        if names:
            others = [k for k in others if numeric[k] and keys[k] not in _ROW_NUMBERS[1:]]
        if names and len(others) > 1:
            choices = listed([quoted((names + keys[len(names) :])[k]) for k in others])
            raise table.text.error(
                header and header.line.number,
                f"any of {choices} may be the weight; pass --weights with its name, or none",
            )
        if others and (numeric[others[0]] or _has_numbers(body, others[0])):
            weight = others[0]
        elif others and not names:
            _check_third_column(table, body, numeric)

    def shown(k: int) -> str:
        return quoted(names[k]) if k < len(names) else f"column {k + 1}"

    weights = "with no weights" if weight is None else f"weighted by {shown(weight)}"
    hint = "; see --weights" if width > 2 else ""
    table.text.source.notes.append(
        f"edges from {shown(ends[0])} to {shown(ends[1])}, {weights}{hint}"
    )
    if unused := [shown(k) for k in range(width) if k not in (*ends, weight)]:
        table.text.source.notes.append(f"not used: {listed(unused)}")
    return Columns(ends[0], ends[1], weight, width)


def _check_third_column(table: Table, body: list[Row], numeric: list[bool]) -> None:
    """With no header, words in the third column must not be vertices, or come before a weight."""
    first, second, third = (set(_column(body, k)) for k in range(3))
    split = len(numeric) > 3 and (table.separator == " " or any(numeric[3:]))
    if split or third & (first | second) or len(third) > len(second):
        raise table.text.error(
            next(row.line.number for row in body if len(row.cells) > 2),
            "there are words after the second cell. If they are neighbours, pass --format adjlist "
            "or --format sif; if labels hold spaces, put them in quotes; to ignore the words, pass "
            "--weights with a column's number, or none",
        )


def names_ends(cells: list[str]) -> bool:
    """Whether these are the names of an edge list's columns."""
    keys = list(map(column_key, cells))
    return bool(_named_ends(keys)) and keys[:3] != ["a", "b", "c"]


def column_key(name: str) -> str:
    """A column's name without its case, punctuation or unit."""
    return re.sub(r"[(\[].*|[\W_]", "", name[:100].lower())


def _named_ends(keys: list[str]) -> list[int] | None:
    """The columns of the source and the target. A word outranks a letter, such as "b"."""
    order = sorted(range(len(keys)), key=lambda k: len(keys[k]) < 2)
    found = [next((k for k in order if role.fullmatch(keys[k])), -1) for role in (_SOURCE, _TARGET)]
    return found if min(found) >= 0 and found[0] != found[1] else None


def _named_weight(table: Table, keys: list[str]) -> int | None:
    wanted = table.text.reading.weights
    if table.text.reading.unweighted:
        return None
    if wanted is None:
        named = (k for role in WEIGHT_NAMES for k, key in enumerate(keys) if role.fullmatch(key))
        return next(named, None)
    for known in (keys, [str(k + 1) for k in range(len(keys))]):
        if (key := column_key(str(wanted))) and key in known:
            return known.index(key)
    choices = [key or str(k + 1) for k, key in enumerate(keys)]
    raise table.text.error(None, unknown("column", wanted, choices))


def _column(rows: list[Row], k: int) -> list[str]:
    return [row.cells[k] for row in rows if k < len(row.cells) and row.cells[k]]


def _is_numeric_column(rows: list[Row], k: int) -> bool:
    cells = _column(rows, k)
    return 2 * sum(map(is_numeric, cells)) > len(cells)


def _has_numbers(rows: list[Row], k: int) -> bool:
    return any(map(is_numeric, _column(rows, k)))


def _header(table: Table) -> tuple[Row | None, list[Row]]:
    """The row of column names, if any, and the first rows of data."""
    head, asked = table.head, table.text.reading.header
    if not head:
        raise table.text.error(None, "there are no rows in it")
    start = None
    if asked is not False:
        start = next((k for k in range(len(head))[:MOST_TITLE_ROWS] if _is_named(table, k)), None)
    if start is None:
        start = _title_rows(table)
        if not (_is_header(table, head[start], head[start + 1 :]) if asked is None else asked):
            _note_title(table, start)
            return _commented_header(table, head[start]) if asked is None else None, head[start:]
    _note_title(table, start)
    return head[start], head[start + 1 :]


def _note_title(table: Table, rows: int) -> None:
    if rows:
        more = f" and {counted(rows - 1, 'more row')}" * (rows > 1)
        title = " ".join(table.head[0].cells).strip()
        table.text.source.notes.append(f"skipped the title {quoted(title)}{more}")


def _commented_header(table: Table, first: Row) -> Row | None:
    """Column names in the comment just above the data, as SNAP and `numpy.savetxt` write them."""
    for line in [line for line in table.comments if line.number < first.line.number][-1:]:
        cells = table.row(line._replace(text=line.text.lstrip("#%/ \t"))).cells
        if len(cells) == len(first.cells) and names_ends(cells):
            return Row(line, cells)
    return None


def _is_named(table: Table, k: int) -> bool:
    """Whether row k names the two ends. Vertices may be called u and v too, but they recur."""
    row = table.head[k]
    keys = list(map(column_key, row.cells))
    ends = _named_ends(keys)
    if not ends or any(map(is_number, row.cells)):
        return False
    if any(role.fullmatch(key) for role in WEIGHT_NAMES for key in keys):
        return True
    if table.separator == " " and len(keys) > len(table.head[-1].cells):
        return False  # a sentence, such as "roads from A to B"
    if k and _title_rows(table) < k and min(len(keys[end]) for end in ends) < 3:
        return False
    named = max(len(keys[end]) for end in ends) > 1
    return (named or _is_over_numbers(row, table.head[k + 1 :])) and not _recurs(table, row)


def _title_rows(table: Table) -> int:
    """How many rows at the top have words but not the table's shape."""
    head = table.head
    usual = Counter(len(row.cells) for row in reversed(head)).most_common(1)[0][0]
    for k, row in enumerate(head[:MOST_TITLE_ROWS]):
        filled = [cell for cell in row.cells if cell]
        if all(map(is_numeric, filled)) or _recurs(table, row):
            return k
        if len(filled) > 1 and (table.separator != " " or len(filled) == usual):
            return k
    return 0


def _is_over_numbers(row: Row, body: list[Row]) -> bool:
    """Whether the row has words where the rows below it have numbers."""
    return any(
        cell and not is_numeric(cell) and _is_numeric_column(body, k)
        for k, cell in enumerate(row.cells)
    )


def _is_header(table: Table, row: Row, body: list[Row]) -> bool:
    """Whether a first row with no familiar names is a header all the same."""
    if any(map(is_number, row.cells)) or _recurs(table, row):
        return False
    if not body:
        return len(row.cells) > 2 and not any(map(is_numeric, row.cells))
    if _is_over_numbers(row, body):
        return True
    if table.separator == " " or any(map(is_numeric, row.cells)):
        return False
    raise table.text.error(
        row.line.number,
        f"{quoted(row.line.text)} may be a header or an edge; pass --header or --no-header",
    )


def _recurs(table: Table, row: Row) -> bool:
    """Whether one of the row's first two cells is a cell further down, as a vertex's name is."""
    body, start = table.text.body, row.line.start + len(row.line.text)
    edge = r"\s" if table.separator == " " else rf'\n"{table.separator}'
    for cell in row.cells[:2]:
        if not cell or len(cell) > 200:
            continue
        for match in re.compile(rf"{re.escape(cell)} *(?![^{edge}])").finditer(body, start):
            before = body[max(start, match.start() - 20) : match.start()]
            if re.search(rf"[{edge}] *\Z", before):
                return True
    return False
