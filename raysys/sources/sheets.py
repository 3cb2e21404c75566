"""A table's header and cells, alike for delimited text, Parquet and workbooks."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from raysys.errors import RaysysError
from raysys.sources import delimited, values
from raysys.sources.files import ZIP_MAGIC, Source, peek
from raysys.sources.lines import Lines, after, blocks, decode

TITLE_ROWS = 50  # how far down a header may stand
BATCH_ROWS = 200_000
IsHeader = Callable[[Sequence[str]], bool]


def plain(name: str) -> str:
    """A column name without case, spaces or punctuation: 'MKT_FARE' and 'MktFare' agree."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", name).lower())


@dataclass(frozen=True)
class Chunk:
    """Some rows. `load` gives them as values.encoded does, and may run on any thread.

    `row` gives the file's number for one of them.
    """

    load: Callable[[], pa.Table]
    row: Callable[[int], int]


@dataclass(frozen=True)
class Sheet:
    """One table in a source. `chunks` streams the columns wanted (new name: position)."""

    label: str
    header: tuple[str, ...]
    chunks: Callable[[Mapping[str, int]], Iterator[Chunk]]
    separator: str = ","
    metadata: dict[str, Any] = field(default_factory=dict)
    notes: set[str] = field(default_factory=set)  # warnings that reading it gave rise to


def sheets_in(source: Source, is_header: IsHeader) -> list[Sheet]:
    """The tables whose header `is_header` accepts: one at most, except in a workbook."""
    with source.open() as stream:
        magic = peek(stream)
    if magic.startswith(b"PAR1"):
        return _parquet_sheets(source, is_header)
    if magic.startswith(ZIP_MAGIC):
        return _workbook_sheets(source, is_header)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise RaysysError(f"{source}: is an old .xls or a locked workbook. Save it as xlsx or CSV.")
    return _text_sheets(source, is_header)


def _text_sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    with source.open() as stream:
        head = b"".join(b.data for b in islice(blocks(source, stream, 1 << 16), 2))
    text = decode(head)
    if re.match(r"\s*<(!doctype|html|\?xml|head|body)", text, re.IGNORECASE):
        raise RaysysError(
            f"{source}: is a web page, not data; the site probably answered with an error. "
            "Download the table again."
        )
    for number, line in enumerate(text.split("\n")[:TITLE_ROWS], start=1):
        line = line.replace("\r", "")
        separator = max(delimited.SEPARATORS, key=line.count)
        header = _names(delimited.split(line, separator))
        if is_header(header):
            parser = delimited.Parser(source, separator, header, {}, set())
            chunks = partial(_text_chunks, parser, number)
            return [Sheet(str(source), header, chunks, separator, notes=parser.notes)]
    return []


def _names(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(cell.strip() for cell in cells)


def _text_chunks(parser: delimited.Parser, line: int, wanted: Mapping[str, int]) -> Iterator[Chunk]:
    parser, source = replace(parser, wanted=wanted), parser.source

    def row(lines: Lines, index: int) -> int:
        return lines.before() + parser.parse_slowly(lines)[1][index]

    with source.open() as stream:
        for lines in after(line, blocks(source, stream)):
            yield Chunk(partial(parser.parse, lines), partial(row, lines))


def _ready(table: pa.Table, first_row: int) -> Chunk:
    return Chunk(partial(values.encoded, table), lambda index: first_row + index)


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A notebook's table, so that it is checked just as a file is."""

    def cells(column: pd.Series) -> pa.Array:
        return pa.array(
            column if column.dtype.kind in "iuf" else column.astype("str"), from_pandas=True
        )

    def chunks(wanted: Mapping[str, int]) -> Iterator[Chunk]:
        yield _ready(pa.table({name: cells(frame.iloc[:, i]) for name, i in wanted.items()}), 1)

    facts = frame.attrs if frame.attrs.get("format") == "panel" else {}
    return Sheet("the DataFrame", tuple(map(str, frame.columns)), chunks, metadata=facts)


@contextmanager
def _parquet(source: Source) -> Iterator[pq.ParquetFile]:
    with source.open_seekable() as stream:
        try:
            yield pq.ParquetFile(stream, pre_buffer=False)  # keeps Arrow's threads off the stream
        except pa.ArrowException as error:
            raise RaysysError(
                f"{source}: the Parquet file is cut off or damaged ({error}). Get it again."
            ) from None


def _parquet_sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    with _parquet(source) as file:
        schema = file.schema_arrow
    header = tuple(schema.names)

    def chunks(wanted: Mapping[str, int]) -> Iterator[Chunk]:
        names, first = [header[position] for position in wanted.values()], 1
        with _parquet(source) as file:
            for batch in file.iter_batches(BATCH_ROWS, columns=names):
                yield _ready(pa.table(batch).select(names).rename_columns(list(wanted)), first)
                first += len(batch)

    metadata = json.loads((schema.metadata or {}).get(b"raysys", b"{}"))
    return [Sheet(str(source), header, chunks, metadata=metadata)] if is_header(header) else []


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    import openpyxl  # slow to import, and most runs read no workbook

    with source.open_seekable() as stream:
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some writers state a wrong size
            yield book
        except (KeyError, SyntaxError, ValueError) as error:
            raise RaysysError(
                f"{source}: the workbook is damaged ({error}). Save it again, or as CSV."
            ) from None


def _cell_texts(cells: Sequence[Any]) -> list[str]:
    # A true number gets an exponent, so that 1.234 is never taken for a thousand.
    return [
        "" if c is None else f"{c:.17e}" if isinstance(c, float) and c % 1 else str(c)
        for c in cells
    ]


def _workbook_sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    def chunks(title: str, header_row: int, wanted: Mapping[str, int]) -> Iterator[Chunk]:
        width, first = max(wanted.values()) + 1, header_row + 1
        with _workbook(source) as book:
            cells = book[title].iter_rows(min_row=first, max_col=width, values_only=True)
            while rows := [_cell_texts(row) for row in islice(cells, BATCH_ROWS)]:
                rows = [[""] * width if delimited.is_remark(row) else row for row in rows]
                yield _ready(pa.table({n: [r[i] for r in rows] for n, i in wanted.items()}), first)
                first += len(rows)

    found = []
    with _workbook(source) as book:
        for page in book.worksheets:
            for number, row in enumerate(page.iter_rows(max_row=TITLE_ROWS, values_only=True), 1):
                header = _names(_cell_texts(row))
                if is_header(header):
                    label = f"{source}, sheet {page.title}"
                    found.append(Sheet(label, header, partial(chunks, page.title, number)))
                    break
    return found
