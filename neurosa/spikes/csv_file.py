"""Spikes as a plain table that any program reads. The rest goes beside it, in NAME.csv.json.

That header also has an "index", so that a window is found without reading the rows before it. The
rows of a train are cut into pages, and the index gives each page's place and size in bytes, its
CRC-32, its first step, and the pairs that have fired an odd number of times before it, as packed
bits in hexadecimal. A table that another program has saved since is read from its start.
"""

import bisect
import csv
import io
import itertools
import json
import numbers
import os
import warnings
import zlib
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurosa.errors import MissingFileError
from neurosa.spikes.columns import SPIKE_TYPES, SpikeColumns
from neurosa.spikes.export import header_of, listed_ends
from neurosa.spikes.reading import Damage, Excerpt, Reading
from neurosa.spikes.stream import BaseStream
from neurosa.storage.files import PathLike, atomic
from neurosa.storage.labels import label_text
from neurosa.storage.rows import text_cell

_COLUMNS = ("step", "pair", "polarity", "time_s", "label")
_PAGE_ROWS = 1 << 15
"""A page of this many rows is parsed in about a hundredth of a second."""
_PAGE_ROWS_PER_PAIR = 4
"""The pages of a large network are longer, so that its states stay a small part of the file."""


@dataclass
class _Page:
    step: int
    flipped: str
    pieces: list[tuple[int, int]]
    """Where its text lies in the spool, and how long each piece is."""
    rows: int = 0
    checksum: int = 0


class Stream(BaseStream):
    batch = 1 << 16

    def __init__(
        self, path: PathLike, labels: Sequence[Hashable], trials: int, as_trials: bool
    ) -> None:
        self._cells = [_cell(label) for label in labels]
        self._page_rows = max(_PAGE_ROWS, _PAGE_ROWS_PER_PAIR * len(labels))
        self._pages: list[list[_Page]] = [[] for _ in range(trials)]
        self._flips = np.zeros((trials, len(labels)), np.uint8)
        super().__init__(path, labels, trials, as_trials)

    def _take(self, trial: Any, step: Any, pair: Any, polarity: Any, time: Any) -> None:
        for k in np.unique(trial).tolist():
            rest, pages = np.flatnonzero(trial == k), self._pages[k]
            while len(rest):
                if not pages or pages[-1].rows == self._page_rows:
                    flipped = np.packbits(self._flips[k]).tobytes().hex()
                    pages.append(_Page(int(step[rest[0]]), flipped, []))
                page = pages[-1]
                rows, rest = np.split(rest, [self._page_rows - page.rows])
                text = self._text(k, (each[rows] for each in (step, pair, polarity, time)))
                page.pieces.append((self._put(text), len(text)))
                page.rows, page.checksum = page.rows + len(rows), zlib.crc32(text, page.checksum)
                np.bitwise_xor.at(self._flips[k], pair[rows], np.uint8(1))

    def _text(self, trial: int, columns: Iterable[Any]) -> bytes:
        start, cells = f"{trial}," * self.as_trials, self._cells
        rows = [
            f"{start}{step},{pair},{polarity},{time!r},{cells[pair]}\n"
            for step, pair, polarity, time in zip(*(c.tolist() for c in columns), strict=True)
        ]
        return "".join(rows).encode()

    def _write(self, trains: Sequence[SpikeColumns]) -> None:
        with atomic(self.path) as table:
            with open(table, "wb") as file:
                file.write(",".join(("trial",) * self.as_trials + _COLUMNS).encode() + b"\n")
                more = [
                    {"spikes": count, **listed_ends(train), "index": self._copy(pages, file)}
                    for train, count, pages in zip(trains, self.counts, self._pages, strict=True)
                ]
                header = header_of(trains, self.as_trials, 1, more) | {"bytes": file.tell()}
                file.flush()
                os.fsync(file.fileno())  # now, so that no wait lies between the two renames
            with atomic(_beside(self.path)) as about:
                about.write_text(json.dumps(header), encoding="utf-8")

    def _copy(self, pages: list[_Page], file: io.BufferedWriter) -> list[list[Any]]:
        index = []
        for page in pages:
            place = file.tell()
            file.writelines(itertools.starmap(self._get, page.pieces))
            index.append([place, file.tell() - place, page.checksum, page.step, page.flipped])
        return index


def write(trains: Sequence[SpikeColumns], path: PathLike, as_trials: bool) -> None:
    if any(train.probes is not None for train in trains):
        warnings.warn(
            "a CSV file has no room for the probes; .npz and .nwb keep them", stacklevel=3
        )
    Stream.save(trains, path, as_trials)


def read(reading: Reading) -> None:
    path = reading.path
    with open(path, "rb") as file:
        # Labels come from the header, so any encoding that agrees with ASCII will do.
        is_wide = file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff")
        with io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", "replace") as text:
            layout = _Layout(text.readline())
            if not os.path.exists(_beside(path)):
                raise MissingFileError(f"{path} needs {_beside(path)}, which was written beside it")
            with open(_beside(path), encoding="utf-8-sig") as about:
                header = json.load(about)
            excerpts = reading.open(header)
            is_as_written = header.get("bytes") == os.path.getsize(path)
            if reading.steps and is_as_written and _read_pages(path, layout, excerpts):
                return
            _scan(text, layout, reading.open(header) if reading.steps else excerpts)


class _Layout:
    """Where the columns are, going by the heading. A spreadsheet may have moved them."""

    def __init__(self, heading: str) -> None:
        self._delimiter = max(",;\t", key=heading.count)
        cells = next(csv.reader([heading], delimiter=self._delimiter, skipinitialspace=True))
        names = [cell.strip().lower() for cell in cells]
        wanted = ("trial",) * ("trial" in names) + _COLUMNS
        if any(names.count(name) != 1 for name in wanted):
            raise Damage(f"its first line must name the columns {', '.join(_COLUMNS)}")
        self._places = [names.index(name) for name in wanted]
        # The label is read only to notice a last row that is cut short.
        kinds = {"trial": np.int32, **SPIKE_TYPES, "label": "U1"}
        self._row = np.dtype(list(kinds.items())[-len(wanted) :])

    def batches(self, lines: Iterable[str]) -> Iterator[Any]:
        converters: Any = {}
        if self._delimiter != ",":  # such a table may have a decimal comma
            converters[self._places[-2]] = lambda cell: float(cell.replace(",", "."))
        keywords: Any = {"usecols": self._places, "quotechar": '"', "max_rows": _PAGE_ROWS}
        for done in itertools.count(0, _PAGE_ROWS):
            with warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", "(loadtxt: input|Input line .*) contained no data"
                )
                try:
                    table = np.loadtxt(
                        lines, self._row, None, self._delimiter, converters, ndmin=1, **keywords
                    )
                except ValueError as error:
                    where = f"counting from row {done:,}, " * bool(done)
                    raise Damage(f"{where}{error}") from None
            if not len(table):
                return
            yield table


def _scan(text: Iterable[str], layout: _Layout, excerpts: list[Excerpt]) -> None:
    for table in layout.batches(line for line in text if line.strip(" ,;\t\n")):
        trial = table["trial"] if "trial" in table.dtype.names else np.zeros(1, int)
        if not 0 <= trial.min() <= trial.max() < len(excerpts):
            raise Damage("a spike belongs to no trial")
        cuts = np.flatnonzero(np.diff(trial)) + 1
        for k, rows in zip(trial[[0, *cuts]], np.split(table, cuts), strict=True):
            excerpts[k].add(*(rows[name] for name in SPIKE_TYPES))
    for excerpt in excerpts:
        excerpt.check_count(excerpt.seen)


def _read_pages(path: PathLike, layout: _Layout, excerpts: list[Excerpt]) -> bool:
    """Read only the pages that a window touches. False if one is not as it was written."""
    with open(path, "rb") as file:
        for excerpt in excerpts:
            index, picker = excerpt.facts["index"], excerpt.picker
            steps = [step for *_, step, _ in index]
            # A step's spikes may begin on the page before the first that starts with it.
            begin = max(bisect.bisect_left(steps, picker.first) - 1, 0)
            pages = index[begin : bisect.bisect_left(steps, picker.last)]
            if pages:
                bits = np.frombuffer(bytes.fromhex(pages[0][-1]), np.uint8)
                flipped = np.flatnonzero(np.unpackbits(bits))
                picker.skip(flipped, -excerpt.start[flipped])
            for place, size, checksum, *_ in pages:
                file.seek(place)
                if zlib.crc32(page := file.read(size)) != checksum:
                    return False
                for table in layout.batches(io.StringIO(page.decode(), None)):
                    excerpt.add(*(table[name] for name in SPIKE_TYPES))
    return True


def _beside(path: PathLike) -> str:
    return f"{os.fspath(path)}.json"


def _cell(label: Hashable) -> str:
    text = label_text(label)
    return text if isinstance(label, numbers.Integral | float) else text_cell(text)
