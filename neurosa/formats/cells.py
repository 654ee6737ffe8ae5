"""The cells of a table: its separator, and labels and numbers as spreadsheets write them."""

import contextlib
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neurosa.errors import LimitError
from neurosa.formats.content import quoted
from neurosa.formats.numbers import MINUS_SIGNS, not_finite
from neurosa.formats.text import COMMENT_MARKS, HEAD_LINES, Line, Text, is_number
from neurosa.kernels.arrays import Counts, Floats
from neurosa.parts.checks import MAX_WEIGHT

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
MAX_CELLS = 100_000
"""A row may have five times the cells of the largest dense matrix within the limit on edges."""
CELL_ERROR = re.compile(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL|SPILL)!|NAME\?)")
"""What a spreadsheet exports in place of a value that it could not compute."""
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00\u200b\ufeff]")
_WHOLE = re.compile(r"-?(?:0|[1-9][0-9]{0,99})")
_WHOLE_AS_REAL = re.compile(r"-?[0-9]{1,15}\.0*|-?[0-9](\.[0-9]+)?[eE]\+[01]?[0-9]")
_SPACED_DECIMAL_COMMA = re.compile(r"\s*[^\s,]+ +[^\s,]+ +-?\d+,\d+\s*")
_SPACED_EDGE = re.compile(r"\S*[^\s,;|] \S*[^\s,;|] -?\d[-+.\de]*")
_TAGGED = re.compile(r"#?\w[^\t;,|]*[\t;,|] ?#\w")
_TAGGED_SECOND = re.compile(r"[^#%/\s]\S*[ \t]+#\w")
_COMMENT_START = re.compile(r"\n *(?:[#%]|//|```)")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*"')
_TUPLE = re.compile(
    r"(?<![^\s,;|])\((?=[^\n]{0,200}?,[ )])(?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*\)){1,200}\)"
    r"(?![^\s,;|])"
)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_NUMERIC = re.compile(r"[-+(]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?[-)]?")
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
"""A number with each decimal mark, and with the other one or spaces between its thousands."""


class Row(NamedTuple):
    line: Line
    cells: list[str]
    """Cleaned, and without the empty ones at the end."""


class Table:
    """Text cut into cells. `head` holds its first rows, and `comments` the comments among them."""

    def __init__(self, text: Text) -> None:
        self.text = text
        _check_widths(text)
        if _has_tuples(text):
            text.body = "\n".join(map(quote_tuples, text.body.split("\n")))
        lines = list(itertools.islice(text.lines(), 5 * HEAD_LINES))
        declared = re.fullmatch(r'(?i)"?sep=([\t;,|])"?\s*', lines[0].text) if lines else None
        if declared:
            text.move_past(lines.pop(0))
        self.separator = declared[1] if declared else _separator(lines)
        # A row may start with a hashtag, if other cells do.
        tagged = _TAGGED_SECOND if self.separator == " " else _TAGGED
        self._tagged = any(tagged.match(line.text) for line in lines)
        self.comments = [line for line in lines if self.is_comment(line.text)]
        rows = (self.row(line) for line in text.lines() if not self.is_comment(line.text))
        self.head = list(itertools.islice((row for row in rows if row.cells), HEAD_LINES))

    def is_comment(self, line: str) -> bool:
        line = line.lstrip(" ")
        if not line.startswith(COMMENT_MARKS) or CELL_ERROR.match(line):
            return False
        return not (self._tagged and re.match(r"#\w", line))

    def note_comments(self) -> None:
        """Say how many lines are comments, and which is the first that looks like a row."""
        body, starts = f"\n{self.text.body}\n", []
        if any(mark in body for mark in COMMENT_MARKS):
            starts = [found.start() + 1 for found in _COMMENT_START.finditer(body)]
        lines = {start: body[start : body.index("\n", start)] for start in starts}
        lines = {start: line for start, line in lines.items() if self.is_comment(line)}
        if not lines:
            return
        width = len(self.head[-1].cells) if self.head else 0
        alike = (
            start
            for start, line in lines.items()
            if re.match(r" *[#%]\w", line) and len(split_cells(line, self.separator)) == width
        )
        advice = ""
        if (start := next(alike, None)) is not None:
            number = body.count("\n", 0, start)
            advice = f"; line {number} looks like a row, and a label like it needs quotes"
        self.text.source.note_comments(len(lines), body.count("\n", 0, min(lines)), advice)

    def even_cells(self, block: str, width: int) -> list[str] | None:
        """The quick way to cut a block of full rows with no quotes or comments: end to end."""
        if any(mark in block for mark in ('"', *COMMENT_MARKS)):
            return None
        marked = block.replace("\n", f"{self.separator}\0{self.separator}")
        cells, rows = marked.split(self.separator.strip(" ") or None), block.count("\n") + 1
        if len(cells) != rows * (width + 1) - 1 or cells[width :: width + 1] != ["\0"] * (rows - 1):
            return None
        del cells[width :: width + 1]
        return cells if all(map(str.strip, cells)) else None

    def rows(self, blocks: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        """The line number and raw cells of each row, comments left out."""
        numbered = (pair for first, block in blocks for pair in enumerate(block.split("\n"), first))
        for number, line in numbered:
            if not line or (line[0] in "#%/` " and self.is_comment(line)):
                continue
            if self.separator == " ":
                yield number, spaced_cells(line)
            elif '"' not in line:
                yield number, line.split(self.separator)
            else:  # a quoted cell may run on over the following lines
                more = itertools.chain([line], (rest for _, rest in numbered))
                yield number, self._quoted_cells(number, more)

    def _quoted_cells(self, number: int, lines: Iterator[str]) -> list[str]:
        def feed() -> Iterator[str]:
            yield from (f"{line}\n" for line in lines)
            raise self.text.error(number, "a quotation mark is never closed")

        try:
            return next(csv.reader(feed(), delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise self.text.error(number, f"a quoted cell cannot be read ({error})") from None

    def row(self, line: Line) -> Row:
        cells = list(map(clean, split_cells(line.text, self.separator)))
        while cells and not cells[-1]:
            cells.pop()
        return Row(line, cells)

    def numbers(self, cells: Sequence[str], lines: Counts) -> Floats:
        """Cells as finite numbers, all with one decimal mark."""
        values = None
        if self.takes_points():
            with contextlib.suppress(ValueError):
                values = np.fromiter(map(float, cells), np.float64, len(cells))
        if values is None:
            values = self._local_numbers(cells, lines)
        for k in np.flatnonzero(~(np.abs(values) <= MAX_WEIGHT))[:1]:
            raise self.text.error(lines[k], not_finite(values[k]))
        return values

    def takes_points(self) -> bool:
        """Whether a cell that Python reads as a number surely is that number."""
        decimal = self.text.reading.decimal
        doubtful = decimal == "comma" or (decimal is None and self.separator == ";")
        return not doubtful or self.text.body.find(".", self.text.position) < 0

    def _local_numbers(self, cells: Sequence[str], lines: Counts) -> Floats:
        words = {cell: _plain(cell) for cell in dict.fromkeys(cells)}
        mark = self._decimal_mark(words, cells, lines)
        ungroup = str.maketrans({" ": "", "'": "", ",": "", ".": ""} | {mark: "."})
        values = {}
        for cell, word in words.items():
            if _WRITTEN[mark].fullmatch(word) and is_number(number := word.translate(ungroup)):
                values[cell] = float(number)
            elif word.lstrip("+-").isalpha() and is_number(word):
                values[cell] = float(word)
            else:
                fault = f"{quoted(cell.strip())} is not a number" if word else "a number is missing"
                if _NUMERIC.fullmatch(word):
                    fault += f' with "{mark}" as its decimal mark; see --decimal'
                raise self.text.error(lines[cells.index(cell)], fault)
        return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))

    def _decimal_mark(self, words: dict[str, str], cells: Sequence[str], lines: Counts) -> str:
        if self.text.reading.decimal:
            return "," if self.text.reading.decimal == "comma" else "."
        marked = {cell: word for cell, word in words.items() if "." in word or "," in word}
        for word in marked.values():
            fitting = [mark for mark, written in _WRITTEN.items() if written.fullmatch(word)]
            if len(fitting) == 1:
                if fitting == [","]:
                    self.text.source.notes.append("numbers have decimal commas")
                return fitting[0]
        usual = "," if self.separator == ";" else "."
        for cell, word in marked.items():
            if _EITHER_MARK.fullmatch(word) and usual not in word:
                raise self.text.error(
                    lines[cells.index(cell)],
                    f"{quoted(word)} may have a decimal mark or a thousands separator; "
                    "pass --decimal point or --decimal comma",
                )
        return usual


def clean(cell: str) -> str:
    """A label without its padding, and with its accents stored in one way."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number in any country's style."""
    return is_number(cell) or bool(_NUMERIC.fullmatch(_plain(cell)))


def whole_labels(names: Sequence[str]) -> list[int] | None:
    """The labels as integers, if all are: 7, 7.0 and 7.000e+00 are, but the code 007 is not."""
    numbers = []
    for name in names:
        name = name if name.isascii() else unicodedata.normalize("NFKC", name)
        if _WHOLE.fullmatch(name):
            numbers.append(int(name))
        elif _WHOLE_AS_REAL.fullmatch(name) and float(name).is_integer():
            numbers.append(int(float(name)))
        else:
            return None
    return numbers


def _plain(cell: str) -> str:
    """A number with ordinary digits and spaces, and any minus sign in front."""
    word = unicodedata.normalize("NFKC", cell).translate(MINUS_SIGNS).replace("\u2019", "'").strip()
    if word.startswith("(") and word.endswith(")"):
        return f"-{word[1:-1]}"
    return f"-{word[:-1]}" if word.endswith("-") else word


def _check_widths(text: Text) -> None:
    """Refuse a row of too many cells before any is parsed. Only long lines are looked at."""
    body, start = text.body, 0
    while start + MAX_CELLS < len(body):
        if (last := body.rfind("\n", start, start + MAX_CELLS)) >= 0:
            start = last + 1
            continue
        end = body.find("\n", start) % (len(body) + 1)
        cuts = max(body.count(mark, start, end) for mark in "\t;,|")
        if cuts >= MAX_CELLS or len(body[start:end].split(None, MAX_CELLS)) > MAX_CELLS:
            place = text.source.place(body.count("\n", 0, start) + 1)
            raise LimitError(f"{place}: the row has more cells than the limit of {MAX_CELLS:,}")
        start = end + 1


def _has_tuples(text: Text) -> bool:
    """Whether some of the first rows start with a tuple, or have one after their first label."""
    for line in itertools.islice(text.statements(), HEAD_LINES):
        found = None if '"' in line.text else _TUPLE.search(line.text)
        if found and re.fullmatch(r"\s*(\w+ |[^ ]*[\t,;|])?", line.text[: found.start()]):
            return True
    return False


def quote_tuples(line: str) -> str:
    """networkx writes a label such as (0, 1) bare, whatever separates the cells."""
    return line if '"' in line or "(" not in line else _TUPLE.sub(r'"\g<0>"', line)


def spaced_cells(line: str) -> list[str]:
    if "#" in line:
        line = re.split(r"\s#(?:\s|$)", line, maxsplit=1)[0]
    if '"' not in line:
        return line.split()
    return [inside or bare for inside, bare in _SPACED_CELL.findall(line)]


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return spaced_cells(line)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _separator(lines: list[Line]) -> str:
    """The first separator that cuts most lines. Spaces come last, since labels may hold them."""
    texts = [line.text.strip() for line in lines]
    texts = [t for t in texts if _TAGGED.match(t) or not t.startswith(COMMENT_MARKS)] or texts
    texts = [_QUOTED.sub("q", text[:10_000]) for text in texts[:HEAD_LINES]]
    spaced = sum(len(text.split()) > 1 for text in texts)
    cut = {s: [text for text in texts if s in text] for s in "\t;,|"}
    if all(map(_SPACED_EDGE.fullmatch, texts)):  # a mark in only some rows is part of a label
        cut |= {s: [] for s in ";,|" if len({text.count(s) for text in texts}) > 1}
    if all(map(_SPACED_DECIMAL_COMMA.fullmatch, cut[","])):
        del cut[","]
    if spaced > len(cut["\t"]) and len({len(text.split()) for text in texts}) == 1:
        del cut["\t"]  # tabs and spaces are mixed
    most = max(map(len, cut.values()))
    if not most or (2 * most < len(texts) and spaced > most):
        return " "
    return next(s for s, found in cut.items() if len(found) >= 0.8 * most)
