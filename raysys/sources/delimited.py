"""Delimited text in any encoding, cut into blocks of whole lines that parse independently."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from raysys.errors import RaysysError
from raysys.sources import scan, values
from raysys.sources.files import Source, peek

MAX_LINE_BYTES = 1 << 20
BLOCK_BYTES = 16 << 20
PARSE_BYTES = 1 << 18  # what Arrow tokenises at once; within the cache it runs 40% faster
COUNT_BYTES = 1 << 19
SCAN_BYTES = 4 << 20  # a smaller file is parsed sooner than scan.c is built
SEPARATORS = ",;\t|"
SPARE_BYTES = 1 << 12
QUOTED_LINES = 200  # how far back a block looks for a line end outside quotes
csv.field_size_limit(MAX_LINE_BYTES)


@dataclass(frozen=True)
class Lines:
    """Whole lines of ASCII-compatible text; `first` is the line number of the first."""

    data: bytes | memoryview
    first: int


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("raysys.western", _as_western)


def decode(data: bytes | memoryview) -> str:
    """UTF-8, with any byte that is not taken as Windows-1252."""
    return str(data, "utf-8", "raysys.western")


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def blocks(source: Source, stream: IO[bytes], size: int = BLOCK_BYTES) -> Iterator[Lines]:
    head = peek(stream, 1 << 16)
    encoding = _wide_encoding(head)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    old_mac = b"\r" in head and b"\n" not in head
    if head.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    rest, first, total = b"", 1, 0
    while data := _read_on(stream, size):
        total += len(data)
        source.check_unpacked(total)
        if decoder:
            data = bytearray(decoder.decode(data), "utf-8")
        if old_mac:
            data = data.replace(b"\r", b"\n")
        data[:0] = rest
        _check_line_lengths(source, data, first)
        cut = _end_of_whole_rows(data)
        if cut:
            yield Lines(memoryview(data)[:cut], first)
        rest, first = bytes(data[cut:]), first + _count(data, "\n", cut)
    if rest.strip(b"\x1a\x00 \r\n"):
        yield Lines(rest.rstrip(b"\x1a"), first)


def _read_on(stream: IO[bytes], size: int) -> bytearray:
    """`size` bytes and the rest of their last line, read into place."""
    data = bytearray(size + SPARE_BYTES)
    length = stream.readinto(memoryview(data)[:size])  # type: ignore[attr-defined]
    data[length:] = stream.readline(MAX_LINE_BYTES)
    return data


def _count(data: bytearray, character: str, end: int) -> int:
    """Twice as fast as data.count, and leaves the GIL to the threads that parse."""
    codes = np.frombuffer(data, np.uint8)[:end]
    parts = (codes[start : start + COUNT_BYTES] for start in range(0, end, COUNT_BYTES))
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def _check_line_lengths(source: Source, data: bytearray, first: int) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + MAX_LINE_BYTES)
        if end < 0:
            row = first + _count(data, "\n", start)
            raise RaysysError(
                f"{source}, row {row}: the line is longer than the limit of {MAX_LINE_BYTES >> 20} "
                "MiB, so this is not a table. Download or save it again."
            )
        start = end + 1


def _end_of_whole_rows(data: bytearray) -> int:
    """Just past the last line end that is not inside a quoted cell."""
    last = cut = data.rfind(b"\n") + 1
    quote = data.rfind(b'"', 0, cut)
    if quote < 0 or data[quote - 1 : quote].isalnum():  # no cell opens there
        return cut
    quotes = _count(data, '"', cut)
    for _ in range(QUOTED_LINES):
        if quotes % 2 == 0:
            return cut
        earlier = data.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    return last  # a stray quote inside a cell, such as an inch mark


def split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def after(lines: Lines, number: int) -> Lines:
    """The part of a block that follows line `number`."""
    if lines.first > number:
        return lines
    skipped = re.match(rb"(?:.*\n){%d}" % (number - lines.first + 1), lines.data)
    return Lines(lines.data[skipped.end() :] if skipped else b"", number + 1)


@dataclass(frozen=True)
class Parser:
    """Turns lines into a table of text with the wanted columns (name: position)."""

    source: Source
    separator: str
    header: tuple[str, ...]
    wanted: Mapping[str, int]
    notes: set[str]  # gains a warning if letters had to be guessed

    def parse(self, lines: Lines) -> pa.Table:
        """As values.encoded gives it. Regular blocks are quick; any other goes row by row."""
        first_line = decode(bytes(lines.data[: 1 << 14]).split(b"\n", 1)[0]).strip("\r")
        width = max(len(split(first_line, self.separator)), max(self.wanted.values()) + 1)
        if f'{self.separator} "' not in first_line:  # Arrow keeps quotes that follow a space
            text = pa.py_buffer(lines.data)
            for attempt in (self._scanned, self._by_arrow):
                if (table := attempt(text, width)) is not None:
                    return table
        return values.encoded(self.parse_slowly(lines)[0])

    def _spare(self, width: int) -> range:
        """Rows may end in a separator, and so have empty cells beyond the header's."""
        return range(len(self.header), width)

    def _scanned(self, text: pa.Buffer, width: int) -> pa.Table | None:
        if text.size < SCAN_BYTES:
            return None
        count = len(self.wanted)
        positions = [*self.wanted.values(), *self._spare(width)]
        columns = scan.columns(text, self.separator, width, positions)
        if not columns or any(any(spare.dictionary.to_pylist()) for spare in columns[count:]):
            return None
        return pa.table(columns[:count], list(self.wanted))

    def _by_arrow(self, text: pa.Buffer, width: int) -> pa.Table | None:
        names, spare = list(map(str, self.wanted.values())), list(map(str, self._spare(width)))
        try:
            table = arrow_csv.read_csv(
                text,
                arrow_csv.ReadOptions(
                    column_names=list(map(str, range(width))),
                    use_threads=False,
                    block_size=PARSE_BYTES,
                ),
                arrow_csv.ParseOptions(delimiter=self.separator),
                arrow_csv.ConvertOptions(
                    include_columns=names + spare,
                    column_types=dict.fromkeys(names, pa.string())
                    | dict.fromkeys(spare, pa.null()),
                    null_values=[""],
                ),
            )
        except pa.ArrowInvalid:
            return None
        return values.encoded(table.select(names).rename_columns(list(self.wanted)))

    def parse_slowly(self, lines: Lines) -> tuple[pa.Table, list[int]]:
        """The table, and the line on which each of its rows starts."""
        text = decode(lines.data)
        reader = csv.reader(
            io.StringIO(text, newline=""),
            delimiter=self.separator,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE if " | " in text[:200] else csv.QUOTE_MINIMAL,
        )
        rows, numbers, number = [], [], lines.first
        try:
            for cells in reader:
                if cells:
                    rows.append(self._fit(cells, number, ends_line=text.endswith("\n")))
                    numbers.append(number)
                number = lines.first + reader.line_num
        except csv.Error as error:
            raise RaysysError(
                f"{self.source}, row {number}: {error}. Look for a quote that is never closed."
            ) from None
        columns = {
            name: pa.array([r[i] for r in rows], pa.string()) for name, i in self.wanted.items()
        }
        if len(text.encode()) != len(lines.data):
            used = (row[i] for row in rows for i in self.wanted.values())
            if guessed := next((cell for cell in used if not cell.isascii()), None):
                self.notes.add(
                    f"Not all of the file is UTF-8, so '{guessed}' was read as Windows-1252. "
                    "If that looks wrong, save the file as UTF-8."
                )
        return pa.table(columns), numbers

    def _fit(self, cells: list[str], number: int, ends_line: bool) -> list[str]:
        width = len(self.header)
        if is_remark(cells):
            return [""] * width
        cut_off = not ends_line and len(cells) <= max(self.wanted.values())
        unclosed = len(cells) < width and "\n" in cells[-1]
        if cut_off or unclosed or any(cell.strip() for cell in cells[width:]):
            fix = "Quote cells that hold the separator, and close every quote."
            raise RaysysError(
                f"{self.source}, row {number}: has {len(cells)} cells where the header has "
                f"{width}. {'The file looks cut off: download it again.' if cut_off else fix}"
            )
        return cells + [""] * (width - len(cells))


def is_remark(cells: list[str]) -> bool:
    """A comment, or a line of words such as 'Source: BTS' under the table."""
    first = cells[0].strip()
    alone = not any(cell.strip() for cell in cells[1:])
    return first.startswith("#") or (alone and first[:1].isalpha() and " " in first)
