"""Which table a header belongs to, and where its columns stand."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from raysys.errors import RaysysError, listed, suggestion
from raysys.sources.cells.delimited import NOT_WESTERN
from raysys.sources.tables import TABLES
from raysys.sources.tables.form import Column, Table
from raysys.sources.tables.schedules import SCHEDULES
from raysys.sources.tables.tickets import DB1C_OTHER
from raysys.sources.tables.traffic import T100_SEGMENT
from raysys.sources.tables.typed import PANEL

Headings = Mapping[str, str]  # a column: the heading that the user says it has
TIME = {
    "year": Column("SchFlYear YEAR RpYear ANO", "time", True),
    "quarter": Column("QUARTER", "time", True),
    "month": Column("SchFlMonth MONTH RpMonth MES", "time", True),
    "date": Column("FL_DATE FlightDate EventDate", "time", True),
}
TYPED_TIME = {
    "year": Column("year travel_year calendar_year ano annee jahr anno", "time", True),
    "month": Column(
        "month travel_month year_month month_year yyyymm calendar_month flight_month report_month "
        "time_series mes mois monat mese date fl_date flight_date travel_date departure_date "
        "dep_date period travel_period periodo periode data fecha datum week_start week_starting "
        "week_commencing week_beginning week_ending week_of week day",
        "time",
        True,
    ),
    "quarter": Column("quarter qtr year_quarter trimestre", "time", True),
}
# Headings that split a month's row into parts which add up.
FINER = re.compile(
    r"(flight|flt|fl)(no|nr|num|number|nbr|id|code|designator)?|(n|numero)?(do|de)?(voo|vuelo|vol)"
    r"|day|dia|dow|weekday|dayof(week|month)|(iso)?week(no|number|of|start|end|comm|beg)?(ing|encing|ning)?"
    r"|(flight|fl|travel|dep|departure|op|operating|local)?date|data|fecha|datum|semana|std|time"
    r"|(local|sched|scheduled)?(dep|departure)time|equip(ment)?(code|type|group)?|fleet(type)?"
    r"|aircraft(type|code|model)?|ac(type)?|specificaircraft(code)?|tail(num|number)?|registration"
    r"|opal|operator|operatedby|op(erating)?(carrier|airline)(code)?"
)
ROW_NUMBER = re.compile(r"|unnamed\d*|index|row|rowid|rownumber|id|no|x|column\d*|indexlevel\d*")
COLUMN_NAMES = [
    *dict.fromkeys([*TYPED_TIME, *(n for t in (PANEL, *TABLES, *SCHEDULES) for n in t.columns)])
]


@lru_cache(1 << 12)
def plain(name: str) -> str:
    """A heading without case, accents, spaces or punctuation: 'MKT_FARE' and 'MktFare' agree."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.replace("%", "pct")).lower())


def check_headings(headings: Headings) -> None:
    for name in headings:
        if name not in [*COLUMN_NAMES, "part"]:
            raise RaysysError(
                f"--column: '{name}' is not a column. {suggestion(name, COLUMN_NAMES)}"
            )


def find(
    header: Sequence[str], table: Table, headings: Headings
) -> tuple[dict[str, Column], dict[str, int]]:
    """The table's columns with the time columns that this header needs, and those that it has."""
    names = [plain(name) for name in header]
    claimed = {plain(heading) for heading in headings.values()}

    def position(name: str, column: Column) -> int | None:
        spellings = [n for n in map(plain, column.names.split()) if n not in claimed]
        wanted = [plain(headings[name])] if name in headings else []
        return next((names.index(n) for n in [*wanted, *spellings] if n in names), None)

    known = TYPED_TIME if table.typed_by_hand else TIME
    there = [name for name in known if position(name, known[name]) is not None]
    if not table.months or (table.may_be_undated and "month" not in there):
        time = []
    elif table.months == 3:
        time = ["year", "quarter"]
    elif table.may_be_quarterly and "quarter" in there and "month" not in there:
        time = there
    elif table.typed_by_hand:
        time = ["year", "month"] if "year" in there else ["month"]
    elif "date" in there and not {"year", "month"} <= set(there):
        time = [name for name in there if name != "quarter"]
    else:
        time = ["year", "month"]
    columns = {**table.columns, **{name: known[name] for name in time}}
    for name, column in table.columns.items():
        if column.fallback:
            columns[f"{name}_else"] = Column(column.fallback, column.kind)
    found = {name: position(name, column) for name, column in columns.items()}
    return columns, {name: at for name, at in found.items() if at is not None}


def lacking(header: Sequence[str], table: Table, headings: Headings) -> list[str]:
    columns, found = find(header, table, headings)
    return [name for name, column in columns.items() if column.required and name not in found]


def recognise(header: Sequence[str], tables: Sequence[Table], headings: Headings) -> Table | None:
    """A header with all of a panel's columns is a panel's, whatever else stands in it."""
    names = {plain(name) for name in header}
    typed = [table for table in tables if table.typed_by_hand and "origin" in table.columns]
    t100 = T100_SEGMENT in tables and not lacking(header, T100_SEGMENT, {})
    for table in [] if t100 else sorted(typed, key=lambda one: one is not PANEL):
        if not lacking(header, table, headings):
            return table
    for table in tables:
        marked = any(names.issuperset(map(plain, mark.split())) for mark in table.marks)
        if table is DB1C_OTHER and _is_db1c_market(names):
            continue
        if marked or table in typed:
            columns, found = find(header, table, headings)
            required = sum(columns[name].required for name in found)
            # A line of a column dictionary names just one.
            if (marked and len(found) > 1) or required > 3:
                return table
    return None


def _is_db1c_market(names: set[str]) -> bool:
    """Even without its fares, so that they can be asked for."""
    of_others = {
        "seqnum",
        "segmentid",
        "couponid",
        "couponseg",
        "totalamount",
        "totalamt",
        "roundtrip",
    }
    return "mktamount" in names or bool(
        names & {"mktcoupons", "airportgroup", "mkttax"} and not names & of_others
    )


def shown(header: Sequence[str]) -> str:
    text = listed((name[:40] for name in header if name), 60)
    foreign = [letter for letter in text if not letter.isascii()]
    misread = sum(letter <= "ÿ" or letter == "\ufffd" for letter in foreign) > len(foreign) / 2
    if misread and NOT_WESTERN.search(text):
        return "letters of another code page. Save the file as UTF-8 (in Excel, as CSV UTF-8)"
    return text
