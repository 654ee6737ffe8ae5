"""Text as people save it: any encoding and line ends, read by the line or by the block."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from neurosa.errors import InputError
from neurosa.formats.content import Source, quoted
from neurosa.parts.checks import check_size

COMMENT_MARKS = ("#", "%", "//", "```")
GUESSED_ENCODING = "Windows-1252"
OWN_CSV_HEADER = "source,target,weight\n"
HEAD_LINES = 200
"""How many lines are looked at to recognise a format or a table's layout."""
_BLOCK_CHARACTERS = 1 << 16
"""This many characters are parsed at once, so one odd line slows only its neighbours."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_VISIBLE = re.compile(r"\S")
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w.-]+)")
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
"""What each byte that is not UTF-8, once escaped as a surrogate, means in Windows-1252."""


class Line(NamedTuple):
    number: int
    text: str
    start: int

    @property
    def words(self) -> list[str]:
        """The words before any comment."""
        return re.split(r"#|%|//", self.text, maxsplit=1)[0].split()


class Text:
    """A decoded file and a position in it, which is always the start of a line."""

    def __init__(self, source: Source) -> None:
        self.source, self.reading, self.error = source, source.reading, source.error
        body = _decode(source)
        source.data = b""
        if "\r" in body and not _keeps_returns(body):
            # CR CR LF is what a Windows program writes when it translates twice.
            body = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not body.startswith(OWN_CSV_HEADER):  # there a byte-order mark may be in a label
            body = body.replace("\ufeff", "")
        self.body = body.rstrip("\x1a\x00")
        if self.body.count("\x00", 0, 1000) > 2:
            raise self.error(None, "it is neither text nor a binary format that neurosa reads")
        self.position, self.number = 0, 1

    def move_to(self, line: Line) -> None:
        self.position, self.number = line.start, line.number

    def move_past(self, line: Line) -> None:
        self.position, self.number = line.start + len(line.text) + 1, line.number + 1

    def lines(self) -> Iterator[Line]:
        """The lines ahead that are not blank. The position stays where it is."""
        body, position, number = self.body, self.position, self.number
        while visible := _VISIBLE.search(body, position):
            start = max(position, body.rfind("\n", position, visible.start()) + 1)
            number += body.count("\n", position, start)
            position = self._line_end(start)
            yield Line(number, body[start:position], start)

    def statements(self) -> Iterator[Line]:
        """The lines ahead that are neither blank nor comments."""
        return (line for line in self.lines() if not is_comment(line.text))

    def blocks(self) -> Iterator[tuple[int, str]]:
        """The rest of the text in runs of whole lines, each with its first line's number."""
        position, number = self.position, self.number
        while position < len(self.body):
            end = self._line_end(min(position + _BLOCK_CHARACTERS, len(self.body) - 1))
            block = self.body[position:end]
            yield number, block
            position, number = end + 1, number + block.count("\n") + 1

    def header(self, shape: str, least: int, most: int) -> tuple[int, list[int]]:
        """Pass any title and the first line of numbers. Return that line's number and counts."""
        for line in self.statements():
            words = line.words
            if words and all(map(is_number, words)):
                if not least <= len(words) <= most:
                    break
                self.note_title(line)
                self.move_past(line)
                return line.number, self.counts(line.number, words)
            if line.number > HEAD_LINES:
                break
        first = next(self.statements(), None)
        found = f"found {quoted(first.text)}" if first else "found nothing"
        raise self.error(first and first.number, f'expected the header "{shape}", {found}')

    def counts(self, line: int, words: list[str]) -> list[int]:
        for word in words:
            if not re.fullmatch(r"\+?\d{1,100}", word):
                raise self.error(line, f"{quoted(word)} in the header is not a count")
        return [int(word) for word in words]

    def check_header(self, line: int, vertices: int, edges: int) -> None:
        check_size(vertices, edges, f"{self.source.place(line)}: the header")

    def note_title(self, header: Line) -> None:
        """Say so if anything but comments is passed over on the way to `header`."""
        first = next(self.statements(), header)
        if first.number < header.number:
            self.source.notes.append(f"skipped the title {quoted(first.text.strip())}")

    def refuse(self, features: dict[str, str], end: int | None = None) -> None:
        """Name the feature whose pattern starts a line, if any does before the position `end`."""
        body = f"\n{self.body[:end]}"  # A search for a newline is far quicker than one for "^".
        if found := re.search(rf"(?m)\n(?:{'|'.join(features.values())})", body):
            line = body[found.start() + 1 : found.end()]
            feature = next(name for name, pattern in features.items() if re.match(pattern, line))
            place = body.count("\n", 0, found.start()) + 1
            raise self.error(place, f"{feature} are not supported")

    def _line_end(self, position: int) -> int:
        end = self.body.find("\n", position)
        return len(self.body) if end < 0 else end


def _keeps_returns(body: str) -> bool:
    """In the CSV that we write, a carriage return can only be part of a quoted label."""
    return body.startswith(OWN_CSV_HEADER) and "\r" not in re.sub(r'"[^"]*"', "", body)


def is_comment(line: str) -> bool:
    """Whether a line of a numeric format is a comment, in any format's style."""
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) or line[:2].rstrip() in ("c", "C")


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _decode(source: Source) -> str:
    data = source.data
    encoding = source.reading.encoding or _evident_encoding(data)
    try:
        body = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{source.name}: no text encoding "{encoding}"; set --encoding') from None
    except UnicodeError as error:
        if encoding:
            message = f"it is cut short, or is not {encoding} text; see --encoding ({error})"
            raise source.error(None, message) from None
        source.layers.append(GUESSED_ENCODING)
        return data.decode("utf-8", "surrogateescape").translate(_WESTERN)
    if encoding:
        source.layers.append(encoding)
    return body


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high, low in (("UTF-16-LE", 1, 0), ("UTF-16-BE", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 > 8 * head[low::2].count(0):
            return encoding
    declared = _XML_ENCODING.match(head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None
