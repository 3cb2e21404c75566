"""Schedules that users hand in: their own plan, rivals' changes, or a month to forecast."""

from pathlib import Path

import pandas as pd

from raysys.errors import RaysysError, suggestion
from raysys.panel.format import SERVICE
from raysys.sources.reader import read_frame, read_one_kind
from raysys.sources.tables import HAND_TYPED_MARKET, MARKET, Column, Table


def _table(title: str, columns: dict[str, Column], months: int = 0) -> Table:
    marks = ["origin dest", "origin destination"]
    return Table(
        title, title, marks, HAND_TYPED_MARKET | columns, MARKET, months, typed_by_hand=True
    )


PLAN = _table("plan", {"flights": Column("flights_plan flights", "count", True)})
CHANGES = _table(
    "schedule",
    {"flights": Column("flights flights_plan", "count"), "fare": Column("fare", "amount")},
)
FORECAST = _table(
    "schedule",
    {
        "flights": Column("flights", "count", True),
        "seats": Column("seats", "count"),
        "fare": Column("fare", "amount"),
    },
    months=1,
)


def read_schedule(
    given: Path | str | pd.DataFrame, kind: Table, history: pd.DataFrame
) -> pd.DataFrame:
    """SERVICE, flights and fare, checked against the last month of the panel's rows."""
    where = "the DataFrame" if isinstance(given, pd.DataFrame) else str(given)
    rows = (
        read_frame(given, kind).rows
        if isinstance(given, pd.DataFrame)
        else read_one_kind(Path(given), kind)
    )
    rows = rows.reindex(columns=[*SERVICE, "flights", "fare"]).drop_duplicates(ignore_index=True)
    if rows[["flights", "fare"]].isna().all(axis=None):
        raise RaysysError(f"{where}: changes nothing. Add the column flights or fare.")
    if rows["fare"].notna().any() and "fare" not in history:
        raise RaysysError(
            f"{where}: changes fares, but the model's data had none. Drop the column."
        )
    known = set(history["carrier"])
    faults = {
        "is listed twice with different figures. Keep one row": rows.duplicated(SERVICE),
        "needs a whole number of flights": rows["flights"] % 1 > 0,
        "needs a fare above zero": rows["fare"] <= 0,
    }
    for fault, found in faults.items():
        if found.any():
            origin, dest, carrier = rows.loc[found, SERVICE].iloc[0]
            raise RaysysError(f"{where}: {carrier} {origin}-{dest} {fault}.")
    for carrier in set(rows["carrier"]) - known:
        raise RaysysError(
            f"{where}: '{carrier}' is not in the data. {suggestion(carrier, sorted(known))}"
        )
    return rows
