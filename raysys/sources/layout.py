"""Matching a sheet's header to a table's columns, and typing the cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raysys.errors import RaysysError
from raysys.sources import dates, values
from raysys.sources.sheets import Chunk, Sheet, plain
from raysys.sources.tables import TIME, Column, Table
from raysys.sources.words import WORD, Vocabulary

NUMERIC = ("count", "amount", "ratio", "number")
LIMITS = {"count": (0, 1e12), "amount": (0, 1e15), "ratio": (0, 1), "number": (-1e15, 1e15)}
_CONVERTERS: dict[str, Callable[[str], str | None]] = {
    "code": values.code,
    "text": lambda text: values.tidy(text) or None,
    "year": partial(dates.whole_number, low=1900, high=2200),
    "quarter": partial(dates.whole_number, low=1, high=4),
    "month": dates.checked,
    "date": dates.checked,
}


@dataclass(frozen=True)
class Layout:
    """Where a table's columns stand in one sheet."""

    sheet: Sheet
    table: Table
    columns: Mapping[str, Column]  # the table's, and the time columns that this sheet has
    positions: Mapping[str, int]  # of the columns that are there
    vocabulary: Vocabulary = field(default_factory=Vocabulary)

    def title(self, name: str) -> str:
        return self.sheet.header[self.positions[name]]

    def raw(self, chunk: Chunk) -> dict[str, pa.DictionaryArray]:
        loaded = chunk.load()
        return {name: loaded[str(i)].chunk(0) for name, i in self.positions.items()}

    def decimal_mark(self, raw: Mapping[str, pa.DictionaryArray]) -> str | None:
        numeric = (raw[name] for name in raw if self.columns[name].kind in NUMERIC)
        return values.decimal_mark(cells.dictionary for cells in numeric)

    def typed(
        self, chunk: Chunk, raw: Mapping[str, pa.DictionaryArray], mark: str | None
    ) -> pa.Table:
        """Every column of the table as floats or words, null where the sheet lacks it, and each
        row's `index`. Only the dictionaries are converted.
        """
        index = self._data_rows(raw)
        typed = {"index": index}
        for name, column in self.columns.items():
            if name not in raw:
                typed[name] = pa.nulls(len(index), pa.float64() if column.kind in NUMERIC else WORD)
                continue
            cells = raw[name]
            if len(index) < len(cells):
                cells = cells.take(index).dictionary_decode().dictionary_encode("encode")
            try:
                converted = self._convert(name, cells.dictionary, mark)
            except values.BadCell as bad:
                row = chunk.row(index[pc.index(cells.indices, bad.index).as_py()].as_py())
                raise RaysysError(
                    f"{self.sheet.label}, row {row}: {self.title(name)} {bad.problem}"
                ) from None
            typed[name] = pc.take(converted, cells.indices, boundscheck=False)
        return pa.table(typed)

    def _data_rows(self, raw: Mapping[str, pa.DictionaryArray]) -> pa.Array:
        """Leaves out empty rows, and the header again where files were joined end to end."""
        name = next(name for name in raw if self.columns[name].required)
        first = raw[name]
        header = pc.equal(values.texts(first.dictionary), self.title(name))
        if not header.true_count and not _blank(first.dictionary).true_count:
            return pa.array(np.arange(len(first)))
        empty = reduce(pc.and_, (_blank(c.dictionary).take(c.indices) for c in raw.values()))
        return pc.indices_nonzero(pc.invert(pc.or_(empty, header.take(first.indices))))

    def _convert(self, name: str, cells: pa.Array, mark: str | None) -> pa.Array:
        column = self.columns[name]
        if column.kind in NUMERIC:
            typed = values.numbers(cells, mark, self.sheet.separator, column.kind == "count")
            low, high = LIMITS[column.kind]
            wrong = pc.or_(pc.less(typed, low), pc.greater(typed, high))
            if wrong.true_count:
                at = pc.index(wrong, True).as_py()
                value = typed[at].as_py()
                fault = (
                    "cannot be negative" if value < low == 0 else f"must lie in {low:g}..{high:g}"
                )
                raise values.BadCell(at, f"is {value:g}, and {fault}. Correct the cell.")
        else:
            convert = _CONVERTERS[name if column.kind == "time" else column.kind]
            typed = self.vocabulary.encode(values.each(cells, convert))
        if typed.null_count and column.required and self.table.typed_by_hand:
            at = pc.index(typed.is_null(), True).as_py()
            raise values.BadCell(at, "is blank. Fill it in, or delete the row.")
        return typed


def _blank(cells: pa.Array) -> pa.Array:
    return pc.equal(pc.utf8_trim_whitespace(values.texts(cells)), "")


def match(sheet: Sheet, table: Table) -> Layout:
    """Refuses a sheet that lacks a required column, naming all that it lacks."""
    names = [plain(name) for name in sheet.header]

    def position(column: Column) -> int | None:
        found = next((n for n in map(plain, column.names.split()) if n in names), None)
        if found and names.count(found) > 1:
            raise RaysysError(
                f"{sheet.label}: has two columns named {sheet.header[names.index(found)]}. "
                "Delete or rename one."
            )
        return names.index(found) if found else None

    time: list[str] = []
    if table.months == 3:
        time = ["year", "quarter"]
    elif table.months:
        there = [name for name in ("year", "month", "date") if position(TIME[name]) is not None]
        if "date" in there and there[:2] != ["year", "month"]:
            time = there
        else:
            time = ["month"] if table.typed_by_hand and "year" not in there else ["year", "month"]
    columns = {**table.columns, **{name: TIME[name] for name in time}}
    found = {name: position(column) for name, column in columns.items()}
    lacking = [c.names.split()[0] for n, c in columns.items() if c.required and found[n] is None]
    if lacking:
        fix = "Add them." if table.typed_by_hand else "Download it again with those ticked."
        listed = ", ".join(lacking).lower() if table.typed_by_hand else ", ".join(lacking)
        raise RaysysError(
            f"{sheet.label}: this {table.title} file lacks the columns {listed}. {fix}"
        )
    return Layout(sheet, table, columns, {n: i for n, i in found.items() if i is not None})
