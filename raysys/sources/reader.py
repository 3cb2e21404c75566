"""Streaming one sheet into its summary, in memory that does not grow with the file."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice, starmap
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import acero

from raysys.errors import RaysysError
from raysys.sources import dates
from raysys.sources.files import Source, files_under, unpack
from raysys.sources.layout import Layout, match
from raysys.sources.sheets import Chunk, frame_sheet, sheets_in
from raysys.sources.tables import TABLES, Table, recognise
from raysys.sources.totals import added_up
from raysys.sources.words import word

THREADS = min(4, os.cpu_count() or 1)
KEPT = word("")  # in no vocabulary, so it decodes to a null; it groups faster than one


@dataclass(frozen=True)
class Reading:
    """What one sheet held. `rows` has a `period` where the table has dates."""

    table: str
    label: str
    rows: pd.DataFrame
    rows_read: int
    dropped: dict[str, int]
    metadata: dict[str, Any]
    warnings: list[str]


def layouts(source: Source, tables: Sequence[Table] = TABLES) -> list[Layout]:
    """The source's recognised sheets, with their headers checked. Reads only the first rows."""

    def is_header(header: Sequence[str]) -> bool:
        return recognise(header, tables) is not None

    return [
        match(sheet, table)
        for sheet in sheets_in(source, is_header)
        if (table := recognise(sheet.header, tables))
    ]


def read_one_kind(path: Path, table: Table) -> pd.DataFrame:
    """All the rows of a small file that must hold the given table."""
    sources = [s for file, _ in files_under([path]) for s in unpack(Source(file))]
    found = [read(layout).rows for source in sources for layout in layouts(source, [table])]
    if not found:
        required = ", ".join(c.names.split()[0] for c in table.columns.values() if c.required)
        raise RaysysError(f"{path}: holds no {table.title}. It needs the columns {required}.")
    return pd.concat(found, ignore_index=True)


def read_frame(frame: pd.DataFrame, table: Table) -> Reading:
    return read(match(frame_sheet(frame), table))


def read(layout: Layout) -> Reading:
    table, label = layout.table, layout.sheet.label
    parts = (part for part in _parts(layout) if len(part))
    if (first := next(parts, None)) is None:
        raise RaysysError(f"{label}: has a header and no rows. Download or save it again.")
    if table.sums:
        whole = added_up(first, parts, [*table.sums, "rows"])
    else:
        whole = pa.concat_tables([first, *parts])
    rows = layout.vocabulary.decode(whole).to_pandas()
    dropped = {why: int(n) for why, n in rows.groupby("dropped")["rows"].sum().items()}
    rows_read = int(rows["rows"].sum())
    rows = rows[rows.pop("dropped").isna()]
    if table.months:
        period = dates.periods(rows, label, american=not table.typed_by_hand)
        rows = rows.drop(columns=list(dates.TIME_COLUMNS), errors="ignore").assign(period=period)
    if table.typed_by_hand:
        rows, repeats = _without_repeats(rows, layout)
        dropped |= {"repeated row": repeats} if repeats else {}
    rows = rows.drop(columns="index", errors="ignore").reset_index(drop=True)
    notes = sorted(layout.sheet.notes)[:1]
    return Reading(table.name, label, rows, rows_read, dropped, layout.sheet.metadata, notes)


def _wanted(layout: Layout) -> dict[str, int]:
    return {str(position): position for position in layout.positions.values()}


def _parts(layout: Layout) -> Iterator[pa.Table]:
    """Each chunk in file order, ready to add up. Threads parse ahead; Arrow frees the GIL."""
    mark = None

    def prepare(number: int, chunk: Chunk) -> pa.Table:
        nonlocal mark
        raw = layout.raw(chunk)
        own = mark or layout.decimal_mark(raw)
        if number == 0:
            mark = own
        return _projected(layout.typed(chunk, raw, own), layout, number)

    chunks = enumerate(layout.sheet.chunks(_wanted(layout)))
    yield from starmap(prepare, islice(chunks, 1))  # its decimal mark holds for the rest
    with ThreadPoolExecutor(THREADS) as pool:
        running: deque[Future[pa.Table]] = deque()
        for number, chunk in chunks:
            running.append(pool.submit(prepare, number, chunk))
            if len(running) > THREADS:
                yield running.popleft().result()
        for future in running:
            yield future.result()


def _projected(typed: pa.Table, layout: Layout, chunk_number: int) -> pa.Table:
    """Rows with the reason for dropping each, if any, and the values to add up."""
    table = layout.table
    blank = {
        f"no {layout.title(name)}": pc.field(name).is_null()
        for name, column in layout.columns.items()
        if column.required and typed[name].null_count
    }
    drops = {**table.drops, **blank}
    reasons = layout.vocabulary.encode([*drops])
    reason = pc.scalar(KEPT)
    for why, condition in [*zip(reasons, drops.values(), strict=True)][::-1]:
        reason = pc.if_else(pc.coalesce(condition, pc.scalar(False)), why, reason)
    outputs = {name: pc.field(name) for name in layout.columns}
    outputs["index"] = pc.field("index").cast(pa.int64()) + (chunk_number << 32)
    if table.sums:
        time = {name: pc.field(name) for name in dates.TIME_COLUMNS if name in layout.columns}
        outputs = {**time, **table.keys, **table.sums}
    outputs |= {"dropped": reason, "rows": pc.scalar(1)}
    return acero.Declaration.from_sequence(
        [
            acero.Declaration("table_source", acero.TableSourceNodeOptions(typed)),
            acero.Declaration("project", acero.ProjectNodeOptions([*outputs.values()], [*outputs])),
        ]
    ).to_table(use_threads=False)


def _without_repeats(rows: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, int]:
    """A row typed twice counts once; two rows that disagree are an error."""
    keys = [*layout.table.identity, *(["period"] if layout.table.months else [])]
    if not rows.duplicated(keys).any():
        return rows, 0
    distinct = rows.drop_duplicates([name for name in rows if name != "index"])
    clashes = distinct[distinct.duplicated(keys)]
    if len(clashes):
        clash = clashes.iloc[0]
        number, index = divmod(int(clash["index"]), 1 << 32)
        chunk = next(c for i, c in enumerate(layout.sheet.chunks(_wanted(layout))) if i == number)
        raise RaysysError(
            f"{layout.sheet.label}, row {chunk.row(index)}: an earlier row has other figures for "
            f"{' '.join(clash[list(layout.table.identity)])}"
            f"{' in the same month' if layout.table.months else ''}. Keep one row for each."
        )
    return distinct, len(rows) - len(distinct)
