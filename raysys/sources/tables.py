"""Every table that raysys reads: how to know it, its columns, and how its rows add up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pyarrow.compute as pc
from pyarrow.compute import Expression
from pyarrow.compute import field as cell

from raysys.sources.sheets import plain
from raysys.sources.words import word, words

Kind = Literal["code", "text", "count", "amount", "ratio", "number", "time"]
SCHEDULED_PASSENGER_CLASSES = words(["A", "C", "E", "F"])
LOWEST_REAL_FARE = 10.0  # dollars; below it are award tickets and taxes alone
LATE_MINUTES = 15
NO_AIRLINE = words(["99", "--"])
FREIGHTER = 2


@dataclass(frozen=True)
class Column:
    """`names` are its spellings, best first; the first is the one that errors ask for.

    A count or an amount cannot be negative, a ratio lies in 0..1, and a number is free.
    """

    names: str
    kind: Kind
    required: bool = False


@dataclass(frozen=True)
class Table:
    """A header holding all the names of any one of `marks` is this table.

    With `sums`, rows are added up by period and `keys`; without, they are kept as they are.
    Files overlap where they share a period and `identity`. In the expressions, a code or a
    text is compared with a `word`.
    """

    name: str
    title: str
    marks: Sequence[str]
    columns: Mapping[str, Column]
    identity: Sequence[str]
    months: int = 1  # the months in a period; 0 if the table has no dates
    drops: Mapping[str, Expression] = field(default_factory=dict)
    keys: Mapping[str, Expression] = field(default_factory=dict)
    sums: Mapping[str, Expression] = field(default_factory=dict)
    typed_by_hand: bool = False  # then a blank in a required column is an error, not a drop


def _cells(*names: str) -> dict[str, Expression]:
    return {name: cell(name) for name in names}


def _where(condition: Expression, value: Expression | float = 1.0) -> Expression:
    return pc.if_else(pc.coalesce(condition, pc.scalar(False)), value, 0.0)


MARKET = ("origin", "dest", "carrier")
ROUTE = {
    "origin": Column("ORIGIN", "code", True),
    "dest": Column("DEST Destination", "code", True),
}
SAME_AIRPORT = {"same airport at both ends": cell("origin") == cell("dest")}
_PASSENGERS = Column("PASSENGERS", "count", True)
_OPERATOR = Column("OPERATING_CARRIER OpCarrier", "code")
_SELLER = Column("TICKET_CARRIER TkCarrier MktCarrier REPORTING_CARRIER RPCarrier", "code", True)
_NO_SELLER = {"no single airline sold it": cell("carrier").isin(NO_AIRLINE)}

_T100_COLUMNS = ROUTE | {
    "carrier": Column("UNIQUE_CARRIER CARRIER", "code", True),
    "name": Column("UNIQUE_CARRIER_NAME CARRIER_NAME", "text"),
    "passengers": _PASSENGERS,
    "distance": Column("DISTANCE", "amount"),
    "service": Column("CLASS", "code"),
    "origin_country": Column("ORIGIN_COUNTRY", "code"),
    "dest_country": Column("DEST_COUNTRY", "code"),
    "origin_area": Column("ORIGIN_WAC", "number"),
    "dest_area": Column("DEST_WAC", "number"),
    "data_source": Column("DATA_SOURCE", "code"),
}
_T100_DROPS = {
    "not scheduled passenger service": cell("service").is_valid()
    & ~cell("service").isin(SCHEDULED_PASSENGER_CLASSES),
    "international": (cell("origin_country") != word("US"))
    | (cell("dest_country") != word("US"))
    | (cell("origin_area") >= 100)
    | (cell("dest_area") >= 100)
    | cell("data_source").isin(words(["IU", "IF"])),
    **SAME_AIRPORT,
}


def _tickets(passengers: Expression) -> dict[str, Expression]:
    priced = (cell("fare") >= LOWEST_REAL_FARE) & (pc.coalesce(cell("bulk"), 0.0) == 0)
    return {
        "passengers": passengers,
        "priced": _where(priced, passengers),
        "revenue": _where(priced, passengers * cell("fare")),
        "nonstop": passengers * (cell("coupons") == 1).cast("float64"),
    }


_TICKET_COLUMNS = ROUTE | {
    "carrier": _SELLER,
    "operator": _OPERATOR,
    "coupons": Column("MARKET_COUPONS MktCoupons", "count"),
    "bulk": Column("BULK_FARE", "number"),
}
# On a connecting trip the operator of any one leg is unknown.
_TICKET_KEYS = _cells(*MARKET) | {
    "operator": pc.if_else(cell("coupons") == 1, cell("operator"), cell("carrier"))
}
_LATE = pc.coalesce(cell("late"), (cell("delay") >= LATE_MINUTES).cast("float64"))
_FLOWN = (cell("cancelled") == 0) & (pc.coalesce(cell("diverted"), 0.0) == 0)

PANEL_OPTIONAL: dict[str, Kind] = {
    "seats": "count",
    "distance": "amount",
    "fare": "amount",
    "cost_per_flight": "amount",
    "hours_per_flight": "amount",
    "delay_ratio": "ratio",
    "delay_minutes": "number",
    "cancel_ratio": "ratio",
    "divert_ratio": "ratio",
    "fatal_accidents": "amount",
    "serious_accidents": "amount",
    "minor_accidents": "amount",
    "aircraft_size": "amount",
    "seat_availability": "ratio",
    "connecting_passengers": "count",
}
HAND_TYPED_MARKET = {
    "origin": Column("origin", "code", True),
    "dest": Column("dest destination", "code", True),
    "carrier": Column("carrier", "code", True),
}

# The first table that a header matches wins, so the more particular ones stand first.
TABLES = (
    Table(
        "ntsb",
        "NTSB accidents",
        ["NtsbNo", "AccidentNumber", "EventDate"],
        {
            "event": Column("NtsbNo AccidentNumber EventId", "code", True),
            "type": Column("EventType InvestigationType", "code"),
            "operator": Column("Operator AirCarrier", "text", True),
            "fatal": Column("FatalInjuryCount TotalFatalInjuries", "count"),
            "serious": Column("SeriousInjuryCount TotalSeriousInjuries", "count"),
            "minor": Column("MinorInjuryCount TotalMinorInjuries", "count"),
        },
        identity=["event"],
    ),
    Table(
        "delay_cause",
        "On-Time delay causes",
        ["arr_flights"],
        {
            "carrier": Column("carrier", "code", True),
            "name": Column("carrier_name", "text"),
            "dest": Column("airport", "code", True),
            "scheduled": Column("arr_flights", "count", True),
            "late": Column("arr_del15", "count"),
            "minutes": Column("arr_delay", "number"),
            "cancelled": Column("arr_cancelled", "count"),
            "diverted": Column("arr_diverted", "count"),
        },
        identity=["carrier", "dest"],
        keys=_cells("carrier", "name", "dest"),
        sums=_cells("scheduled", "late", "minutes", "cancelled", "diverted"),
    ),
    Table(
        "p52",
        "Form 41 P-5.2",
        ["TOT_AIR_OP_EXPENSES", "TOTAL_AIR_HOURS", "TOT_FLY_OPS"],
        {
            "carrier": _T100_COLUMNS["carrier"],
            "name": _T100_COLUMNS["name"],
            "aircraft": Column("AIRCRAFT_TYPE", "number", True),
            "region": Column("REGION", "code"),
            "configuration": Column("AIRCRAFT_CONFIG", "number"),
            "cost": Column("TOT_AIR_OP_EXPENSES", "number", True),
            "hours": Column("TOTAL_AIR_HOURS", "number", True),
            "fuel_cost": Column("FUEL_FLY_OPS", "number"),
            "gallons": Column("AIR_FUELS_ISSUED", "number"),
        },
        identity=["carrier", "aircraft"],
        months=3,
        drops={
            "not the domestic region": cell("region") != word("D"),
            "not a passenger aircraft": (cell("aircraft") == 999)
            | (cell("configuration") == FREIGHTER),
            "no hours flown": cell("hours") <= 0,
            "cost is zero or negative": cell("cost") <= 0,
        },
        keys=_cells("carrier", "name", "aircraft"),
        sums=_cells("cost", "hours", "fuel_cost", "gallons"),
    ),
    Table(
        "db1c",
        "DB1C Market",
        ["RpYear", "RpMonth", "MktAmount"],
        _TICKET_COLUMNS
        | {
            "carrier": Column("MktCarrier TkCarrier RpCarrier", "code", True),
            "passengers": Column("Passengers", "count"),
            "fare": Column("MktAmount", "number", True),
        },
        identity=MARKET,
        drops=_NO_SELLER | SAME_AIRPORT,
        keys=_TICKET_KEYS,
        sums=_tickets(pc.coalesce(cell("passengers"), 1.0)),
    ),
    Table(
        "db1b_market",
        "DB1B Market",
        ["MktFare", "MARKET_FARE", "MktCoupons", "MARKET_COUPONS", "NONSTOP_MILES"],
        _TICKET_COLUMNS
        | {"passengers": _PASSENGERS, "fare": Column("MARKET_FARE MktFare", "number", True)},
        identity=MARKET,
        months=3,
        drops=_NO_SELLER | SAME_AIRPORT,
        keys=_TICKET_KEYS,
        sums=_tickets(cell("passengers")),
    ),
    Table(
        "db1b_coupon",
        "DB1B Coupon",
        ["SEQ_NUM", "TRIP_BREAK", "COUPON_TYPE"],
        ROUTE
        | {
            "carrier": _SELLER,
            "operator": _OPERATOR,
            "passengers": _PASSENGERS,
            "trip_break": Column("TRIP_BREAK Break", "code"),
        },
        identity=MARKET,
        months=3,
        drops=_NO_SELLER | SAME_AIRPORT,
        keys=_cells(*MARKET, "operator"),
        sums={
            "passengers": cell("passengers"),
            "ending": _where(cell("trip_break") == word("X"), cell("passengers")),
        },
    ),
    Table(
        "db1b_ticket",
        "DB1B Ticket",
        ["ITIN_FARE", "FarePerMile", "ITIN_YIELD", "ROUNDTRIP"],
        {
            "origin": ROUTE["origin"],
            "carrier": Column("REPORTING_CARRIER RPCarrier", "code", True),
            "passengers": _PASSENGERS,
            "fare": Column("ITIN_FARE", "number", True),
            "miles": Column("MILES_FLOWN DISTANCE", "amount", True),
            "bulk": Column("BULK_FARE", "number"),
            "credible": Column("DOLLAR_CRED", "number"),
        },
        identity=["origin", "carrier"],
        months=3,
        drops=_NO_SELLER
        | {
            "bulk, award or doubtful fare": (cell("fare") < LOWEST_REAL_FARE)
            | (cell("bulk") == 1)
            | (cell("credible") == 0)
        },
        keys=_cells("origin", "carrier"),
        sums={name: cell(name) * cell("passengers") for name in ("fare", "miles")},
    ),
    Table(
        "ontime",
        "On-Time flights",
        ["CANCELLED", "ARR_DELAY", "DEP_DELAY", "FL_DATE", "FlightDate", "ARR_DEL15"],
        ROUTE
        | {
            "carrier": Column(
                "OP_UNIQUE_CARRIER Reporting_Airline Operating_Airline UniqueCarrier OP_CARRIER "
                "CARRIER MKT_UNIQUE_CARRIER Marketing_Airline_Network MKT_CARRIER",
                "code",
                True,
            ),
            "brand": Column("MKT_UNIQUE_CARRIER Marketing_Airline_Network MKT_CARRIER", "code"),
            "cancelled": Column("CANCELLED", "ratio", True),
            "diverted": Column("DIVERTED", "ratio"),
            "delay": Column("ARR_DELAY ARR_DELAY_NEW ArrDelayMinutes DEP_DELAY", "number"),
            "late": Column("ARR_DEL15", "ratio"),
            "distance": Column("DISTANCE", "amount"),
            "duplicate": Column("DUP Duplicate", "code"),
        },
        identity=MARKET,
        drops=SAME_AIRPORT | {"marked as a duplicate": cell("duplicate") == word("Y")},
        keys=_cells(*MARKET, "brand", "distance"),
        sums={
            "scheduled": pc.scalar(1.0),
            "cancelled": cell("cancelled"),
            "diverted": cell("diverted"),
            "arrived": _where(_FLOWN & _LATE.is_valid()),
            "late": _where(_FLOWN, _LATE),
            "minutes": pc.if_else(_FLOWN & (cell("delay") > 0), cell("delay"), cell("delay") * 0),
        },
    ),
    Table(
        "t100_segment",
        "T-100 Segment",
        [
            "DEPARTURES_PERFORMED",
            "DEPARTURES_SCHEDULED",
            "RAMP_TO_RAMP",
            "UNIQUE_CARRIER SEATS",
            "UNIQUE_CARRIER AIRCRAFT_TYPE",
        ],
        _T100_COLUMNS
        | {
            "flights": Column("DEPARTURES_PERFORMED", "count", True),
            "seats": Column("SEATS", "count"),
            "aircraft": Column("AIRCRAFT_TYPE", "number"),
            "configuration": Column("AIRCRAFT_CONFIG", "number"),
            "air_minutes": Column("AIR_TIME", "amount"),
            "block_minutes": Column("RAMP_TO_RAMP", "amount"),
        },
        identity=MARKET,
        drops=_T100_DROPS
        | {
            "no flight performed": cell("flights") == 0,
            "freighter": ((cell("configuration") == FREIGHTER) | (cell("seats") == 0))
            & (cell("passengers") == 0),
        },
        keys=_cells(*MARKET, "name", "aircraft", "distance"),
        sums=_cells("flights", "passengers", "seats", "air_minutes", "block_minutes"),
    ),
    Table(
        "t100_market",
        "T-100 Market",
        ["UNIQUE_CARRIER ORIGIN", "UNIQUE_CARRIER PASSENGERS", "FREIGHT MAIL"],
        _T100_COLUMNS,
        identity=MARKET,
        drops=_T100_DROPS,
        keys=_cells(*MARKET, "name"),
        sums=_cells("passengers"),
    ),
    Table(
        "panel",
        "panel",
        ["origin dest", "origin carrier", "flights passengers"],
        HAND_TYPED_MARKET
        | {name: Column(name, "count", True) for name in ("flights", "passengers")}
        | {name: Column(name, kind) for name, kind in PANEL_OPTIONAL.items()},
        identity=MARKET,
        drops=SAME_AIRPORT,
        typed_by_hand=True,
    ),
    Table(
        "brands",
        "brand table",
        ["operator brand"],
        {
            "operator": Column("operator", "code", True),
            "brand": Column("brand", "code", True),
            "share": Column("share", "amount"),
        },
        identity=["operator", "brand"],
        months=0,
        typed_by_hand=True,
    ),
    Table(
        "names",
        "BTS code list",
        ["Code Description"],
        {"carrier": Column("Code", "code", True), "name": Column("Description", "text", True)},
        identity=["carrier"],
        months=0,
    ),
)
BY_NAME = {table.name: table for table in TABLES}
TIME = {
    "year": Column("YEAR RpYear", "time", True),
    "quarter": Column("QUARTER", "time", True),
    "month": Column("MONTH RpMonth", "time", True),
    "date": Column("FL_DATE FlightDate EventDate", "time", True),
}


def recognise(header: Sequence[str], tables: Sequence[Table] = TABLES) -> Table | None:
    names = {plain(name) for name in header}
    for table in tables:
        if any(names.issuperset(map(plain, mark.split())) for mark in table.marks):
            columns = [*table.columns.values(), *TIME.values()]
            known = sum(not names.isdisjoint(map(plain, c.names.split())) for c in columns)
            if known > 1:  # a line of a column dictionary names just one
                return table
    return None
