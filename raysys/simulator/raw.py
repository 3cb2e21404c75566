"""A simulated market written out as the BTS and NTSB tables, for testing the readers."""

from pathlib import Path

import numpy as np
import pandas as pd

from raysys.assumptions import TAXI_HOURS
from raysys.months import month_of
from raysys.panel.format import ROUTE, SERVICE
from raysys.panel.lookup import by_quarter
from raysys.panel.tickets import SAMPLE_RATES
from raysys.simulator.market import LATE_FLIGHT_MINUTES, Simulation
from raysys.storage import write_csv

THROUGH_FARE = 0.7  # of the two legs' own fares
COST_PARTS = {"TOT_FLY_OPS": 0.75, "RENTAL_FLY_OPS": 0.05, "TOT_FLT_MAINT_MEMO": 0.15}


def write_raw(simulation: Simulation, folder: Path) -> None:
    rows = simulation.panel.rows
    rows = rows.assign(air_hours=(rows["hours_per_flight"] - TAXI_HOURS) * rows["flights"])
    tables = {
        "t100_segment": _segment(rows),
        "db1b_market": _tickets(rows),
        "ontime": _flights(rows),
        "p52": _costs(rows),
        "ntsb": _accidents(simulation.events, rows),
    }
    for name, table in tables.items():
        write_csv(folder / f"simulated_{name}.csv", table)


def _name(carrier: pd.Series) -> pd.Series:
    return "Simulated " + carrier + " Air Lines, Inc."


def _where_and_when(rows: pd.DataFrame, carrier: str, quarterly: bool = False) -> pd.DataFrame:
    month = rows["period"] % 12
    time = {"QUARTER": month // 3 + 1} if quarterly else {"MONTH": month + 1}
    places = {name.upper(): rows[name] for name in ("origin", "dest") if name in rows}
    return pd.DataFrame({"YEAR": rows["period"] // 12, **time, **places, carrier: rows["carrier"]})


def _segment(rows: pd.DataFrame) -> pd.DataFrame:
    return _where_and_when(rows, "UNIQUE_CARRIER").assign(
        UNIQUE_CARRIER_NAME=_name(rows["carrier"]),
        DEPARTURES_PERFORMED=rows["flights"],
        SEATS=rows["seats"],
        PASSENGERS=rows["passengers"],
        DISTANCE=rows["distance"],
        RAMP_TO_RAMP=(60 * rows["hours_per_flight"] * rows["flights"]).round(2),
        AIR_TIME=(60 * rows["air_hours"]).round(2),
        AIRCRAFT_TYPE=rows["aircraft_size"].astype(int),
        CLASS="F",
    )


def _tickets(rows: pd.DataFrame) -> pd.DataFrame:
    """The sample of those who fly just one leg, and of some who change planes once."""
    connecting = (1 - rows["seat_availability"]) * rows["seats"]
    rows = rows.assign(local=rows["passengers"] - connecting, connecting=connecting)
    legs = by_quarter(rows).groupby(["period", *SERVICE], as_index=False)
    legs = legs.agg(
        local=("local", "sum"), connecting=("connecting", "sum"), fare=("fare", "first")
    )
    nonstop = legs.assign(path=legs["origin"] + ":" + legs["dest"], travellers=legs["local"])
    journeys = pd.concat([nonstop, _connections(legs)], ignore_index=True)
    return _where_and_when(journeys, "TICKET_CARRIER", quarterly=True).assign(
        OPERATING_CARRIER=journeys["carrier"],
        AIRPORT_GROUP=journeys["path"],
        MARKET_COUPONS=journeys["path"].str.count(":"),
        BULK_FARE=0,
        PASSENGERS=(journeys["travellers"] * SAMPLE_RATES["db1b_market"]).round().clip(lower=1),
        MARKET_FARE=journeys["fare"],
    )


def _connections(legs: pd.DataFrame) -> pd.DataFrame:
    """Each leg into an airport feeds one leg out of it, to a place with no nonstop flight."""
    ordered = legs.sort_values("connecting")
    into, out = (
        ordered.rename(columns={end: "via"}).assign(
            turn=ordered.groupby(["period", "carrier", end]).cumcount(ascending=False) + later
        )
        for end, later in (("dest", 0), ("origin", 1))
    )
    both = into.merge(out, on=["period", "carrier", "via", "turn"], suffixes=("", "_on"))
    flown = both.set_index(ROUTE).index.isin(legs.set_index(ROUTE).index)
    both = both[~flown & (both["origin"] != both["dest"])]
    return both.assign(
        path=both["origin"] + ":" + both["via"] + ":" + both["dest"],
        travellers=both[["connecting", "connecting_on"]].min(axis=1) / 2,
        fare=(THROUGH_FARE * (both["fare"] + both["fare_on"])).round(2),
    )


def _flights(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each scheduled flight: the cancelled, the diverted, the late, then the rest."""
    scheduled = (rows["flights"] / (1 - rows["cancel_ratio"])).round()
    cancelled, diverted = scheduled - rows["flights"], (rows["divert_ratio"] * scheduled).round()
    late = (rows["delay_ratio"] * (rows["flights"] - diverted)).round()
    counts = np.column_stack([cancelled, diverted, late, rows["flights"] - diverted - late])
    row, fate = np.divmod(np.repeat(np.arange(counts.size), counts.astype(int).ravel()), 4)
    return (
        _where_and_when(rows, "OP_UNIQUE_CARRIER")
        .iloc[row]
        .assign(
            CANCELLED=(fate == 0) * 1,
            DIVERTED=(fate == 1) * 1,
            ARR_DELAY=np.array([np.nan, np.nan, LATE_FLIGHT_MINUTES, -3])[fate],
        )
    )


def _costs(rows: pd.DataFrame) -> pd.DataFrame:
    spent = by_quarter(rows.assign(cost=rows["cost_per_flight"] * rows["flights"]))
    keys = ["period", "carrier", "aircraft_size"]
    sums = spent.groupby(keys, as_index=False)[["cost", "air_hours"]].sum()
    return _where_and_when(sums, "UNIQUE_CARRIER", quarterly=True).assign(
        AIRCRAFT_TYPE=sums["aircraft_size"].astype(int),
        REGION="D",
        TOT_AIR_OP_EXPENSES=(sums["cost"] / 1000).round(2),
        TOTAL_AIR_HOURS=(sums["air_hours"] / 1000).round(6),
        **{name: (part * sums["cost"] / 1000).round(2) for name, part in COST_PARTS.items()},
    )


def _accidents(events: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """As in the real file, private aircraft's events span the whole time."""
    private = pd.DataFrame(
        {"period": rows["period"].unique(), "carrier": "Private", "level": "minor"}
    )
    events = pd.concat([events, private], ignore_index=True)
    injuries = {
        f"{level.title()}InjuryCount": (events["level"] == level) * 1
        for level in ("fatal", "serious", "minor")
    }
    return pd.DataFrame(
        {
            "NtsbNo": [f"SIM{number:06d}" for number in events.index],
            "EventType": "ACC",
            "EventDate": events["period"].map(month_of) + "-15T12:00:00Z",
            "Operator": _name(events["carrier"]),
            **injuries,
        }
    )
