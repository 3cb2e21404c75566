"""Flights and passengers by operator: the rows that everything else is joined to."""

import pandas as pd

from raysys.errors import RaysysError
from raysys.months import spans
from raysys.panel.costs import add_costs
from raysys.panel.coverage import Ledger
from raysys.panel.format import KEY, MEASURES
from raysys.panel.lookup import Tables, merge_rows, ratio, totals

SUMMED = ["flights", "passengers", "seats", "connecting_passengers"]


def traffic(tables: Tables, ledger: Ledger) -> pd.DataFrame:
    """A user's panel comes first, then T-100 Segment, then On-Time flights with T-100 Market."""
    parts = []
    if "panel" in tables:
        parts.append(tables["panel"][KEY + MEASURES].copy())
        add_costs(parts[0], tables, ledger)
    if "t100_segment" in tables:
        parts.append(_segments(tables, ledger))
    if "t100_market" in tables and "ontime" in tables:
        covered = {period for part in parts for period in part["period"].unique()}
        parts.append(_markets(tables, covered, ledger))
    if not parts:
        raise RaysysError(
            f"Read {', '.join(ledger.sources)}, but a panel needs flights and passengers, and the "
            "data lacks the columns DEPARTURES_PERFORMED and PASSENGERS in one table. Add a T-100 "
            "Segment download, or a panel with the columns flights and passengers."
        )
    rows = pd.concat(parts, ignore_index=True).drop_duplicates(KEY, ignore_index=True)
    if not (rows["flights"] > 0).any():
        dropped = {why for source in ledger.sources.values() for why in source["rows_dropped"]}
        raise RaysysError(
            "The data holds no scheduled domestic passenger flight (rows dropped: "
            f"{', '.join(sorted(dropped)) or 'none'}). Download the domestic T-100 Segment table."
        )
    return rows


def _segments(tables: Tables, ledger: Ledger) -> pd.DataFrame:
    rows = tables["t100_segment"].copy()
    rows["hours_per_flight"] = ratio(rows["block_minutes"], rows["flights"]) / 60
    rows["air_hours"] = ratio(rows["air_minutes"], rows["flights"]) / 60
    rows[["hours_per_flight", "air_hours"]] = rows[["hours_per_flight", "air_hours"]].where(
        lambda hours: hours > 0
    )
    add_costs(rows, tables, ledger)
    return merge_rows(rows[[name for name in KEY + MEASURES if name in rows]], KEY, SUMMED)


def _markets(tables: Tables, covered: set[int], ledger: Ledger) -> pd.DataFrame:
    flights = tables["ontime"][~tables["ontime"]["period"].isin(covered)]
    counts = totals(flights, KEY, ["scheduled", "cancelled"])
    rows = totals(tables["t100_market"], KEY, ["passengers"]).join(counts, how="inner")
    rows["flights"] = rows.pop("scheduled") - rows.pop("cancelled")
    rows = rows.join(flights.groupby(KEY)["distance"].max()).query("flights > 0").reset_index()
    if len(rows):
        ledger.assumptions.append(
            f"For {spans(rows['period'])} there is no T-100 Segment file, so flights are counted "
            "in On-Time and passengers come from T-100 Market."
        )
    add_costs(rows, tables, ledger)
    return rows
