"""The sheets of an xlsx workbook, streamed, with the labels of merged cells filled down."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from raysys.errors import RaysysError
from raysys.sources.bytes.files import Source
from raysys.sources.cells.sheets import (
    BATCH_ROWS,
    TITLE_ROWS,
    Chunk,
    Rank,
    Sheet,
    best_header,
    ready,
)

LAST_ROW = 1 << 20
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]+(\d+)["']""")


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    import openpyxl  # slow to import, and most runs read no workbook

    with source.open_seekable() as stream:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and other parts not read
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some writers state a wrong size
            yield book
        except (LookupError, SyntaxError, ValueError, TypeError, AttributeError) as error:
            raise RaysysError(
                f"{source}: the workbook is damaged ({error}). Save it again, or as CSV."
            ) from None


def _texts(cells: Sequence[Any]) -> tuple[str, ...]:
    # A true number gets an exponent, so that 1.234 is never taken for a thousand.
    return tuple(
        "" if c is None else f"{c:.17e}" if isinstance(c, float) and c % 1 else str(c)
        for c in cells
    )


def _merged(page: Any) -> dict[tuple[int, int], int]:
    """A merged cell's first row and its position: its last row. Streaming leaves them out."""
    from openpyxl.utils import column_index_from_string

    found, tail = {}, b""
    with page._get_source() as xml:
        while block := xml.read(1 << 20):
            for column, first, last in MERGED.findall(tail + block):
                found[int(first), column_index_from_string(column.decode()) - 1] = int(last)
            tail = block[-100:]
    return found


def _rows(page: Any, first: int, width: int, labels: Collection[int]) -> Iterator[list[str]]:
    merged, held = _merged(page), dict[int, tuple[str, int]]()
    cells = page.iter_rows(min_row=first, max_col=width, values_only=True)
    for number, row in enumerate(islice(cells, LAST_ROW), start=first):
        texts = list(_texts(row))
        for position in labels if merged else ():
            if last := merged.get((number, position)):
                held[position] = (texts[position], last)
            elif number <= held.get(position, ("", 0))[1]:
                texts[position] = held[position][0]
        yield texts


def workbook_sheets(source: Source, rank: Rank) -> list[Sheet]:
    def chunks(
        title: str, first: int, wanted: Mapping[str, int], labels: Collection[int]
    ) -> Iterator[Chunk]:
        with _workbook(source) as book:
            cells = _rows(book[title], first, max(wanted.values()) + 1, labels)
            while rows := list(islice(cells, BATCH_ROWS)):
                yield ready(pa.table({n: [r[i] for r in rows] for n, i in wanted.items()}), first)
                first += len(rows)

    found = []
    with _workbook(source) as book:
        for page in book.worksheets:
            rows = map(_texts, page.iter_rows(max_row=TITLE_ROWS, values_only=True))
            number, header = best_header(rows, rank)
            label, hidden = f"{source}, sheet {page.title}", page.sheet_state != "visible"
            found.append(
                Sheet(label, header, partial(chunks, page.title, number + 1), hidden=hidden)
            )
    return found
