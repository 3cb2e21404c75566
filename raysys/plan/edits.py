"""Flights that users hand in: their own plan, a list of weekly changes, or rivals' moves."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from raysys.errors import RaysysError, suggestion
from raysys.months import days_in, season_of, spans
from raysys.panel.format import KEY, SERVICE, pairs_of
from raysys.panel.lookup import merge_rows
from raysys.panel.schedule import Given, label_of
from raysys.plan.market.base import Base
from raysys.plan.market.base_table import whole_flights
from raysys.sources.reader import read_all
from raysys.sources.rows.headings import Headings
from raysys.sources.tables.form import SERVICE_KEY, Column, Table
from raysys.sources.tables.typed import FLIGHTS, HAND_TYPED_SERVICE, optional


def _table(name: str, title: str, columns: dict[str, Column], months: int = 1) -> Table:
    marks, columns = ["origin dest", "origin destination"], HAND_TYPED_SERVICE | columns
    return Table(
        name, title, marks, columns, SERVICE_KEY, months, typed_by_hand=True, may_be_undated=True
    )


# In plan.xlsx, "As planned" shows which cells the user has edited.
_AS_PLANNED = {"as_planned": Column("as_planned", "number")}
PLAN = _table(
    "plan", "plan", {"flights": Column(f"flights_plan {FLIGHTS}", "count", True)} | _AS_PLANNED
)
WEEKLY = _table(
    "weekly",
    "list of changes",
    {"weekly": Column("weekly_change", "number", True)} | _AS_PLANNED,
    0,
)
MOVES = _table(
    "moves", "schedule", {"flights": Column(f"{FLIGHTS} flights_plan", "count")} | optional("fare")
)


@dataclass
class Edits:
    """Reads them against a base. Each result has KEY, flights and fare."""

    base: Base
    history: pd.DataFrame
    headings: Headings
    warnings: list[str] = field(default_factory=list)

    def rivals(self, given: Given) -> pd.DataFrame:
        rows = self._dated(self._read(given, [MOVES])["moves"], label_of(given))
        return self._checked(rows, label_of(given))

    def plan(self, given: Given) -> pd.DataFrame:
        """An edited cell on a carrier's sheet wins over the sheet of changes."""
        tables, where = self._read(given, [PLAN, WEEKLY]), label_of(given)
        if "plan" not in tables:
            return self._checked(self._spread(tables["weekly"], where), where)
        rows = self._dated(tables["plan"], where)
        if "weekly" in tables:
            listed = tables["weekly"]
            edited = listed[~np.isclose(listed["weekly"], listed["as_planned"])]
            kept = rows[rows["flights"] != rows["as_planned"]]
            still_listed = rows.merge(_both_ways(listed)[SERVICE].drop_duplicates())
            unlisted = self._flights().merge(rows[["carrier"]].drop_duplicates())
            parts = [kept, self._spread(edited, where), still_listed, unlisted]
            rows = pd.concat(parts).drop_duplicates(KEY)
        return self._checked(rows, where)

    def _read(self, given: Given, tables: list[Table]) -> dict[str, pd.DataFrame]:
        readings = read_all(given, tables, self.headings)
        self.warnings += [f"{r.label}: {warning}" for r in readings for warning in r.warnings]
        return {
            name: pd.concat([r.rows for r in readings if r.table == name], ignore_index=True)
            for name in {reading.table for reading in readings}
        }

    def _flights(self) -> pd.DataFrame:
        flown = self.base.rows[self.base.rows["flights"] > 0]
        return flown[KEY].assign(flights=whole_flights(flown))

    def _dated(self, rows: pd.DataFrame, where: str) -> pd.DataFrame:
        """Rows without a month hold for every month planned."""
        periods = self.base.periods
        if "period" in rows and not rows["period"].isin(periods).all():
            others = rows["period"].dropna().astype(int)
            told = f"{where}: is for {spans(others)}, and the plan for {spans(periods)}."
            if len(periods) == others.nunique() == 1 and not self.base.forecast:
                self.warnings.append(f"{told} Its figures are taken for that month.")
                return rows.assign(period=periods[0])
            raise RaysysError(
                f"{told} Delete the other months, or pass --month {season_of(others)}."
            )
        if "period" in rows:
            if (rows["part"] != "").any():
                rows = merge_rows(rows.drop(columns="part"), KEY, ["flights"])
            return rows
        if len(periods) > 1 and rows["flights"].notna().any():
            self.warnings.append(f"{where}: has no month, so its flights hold for each month.")
        return rows.merge(pd.DataFrame({"period": periods}), how="cross")

    def _spread(self, listed: pd.DataFrame, where: str) -> pd.DataFrame:
        """A weekly change holds both ways, in the months when the pair is flown; or opens it."""
        if (twice := listed.assign(pair=pairs_of(listed)).duplicated(["carrier", "pair"])).any():
            origin, dest, carrier = listed.loc[twice, SERVICE].iloc[0]
            raise RaysysError(f"{where}: {carrier} {origin}-{dest} is listed twice. Keep one row.")
        if (listed["weekly"] % 1 > 0).any():
            self.warnings.append(
                f"{where}: some weekly changes are not whole, so they are spread evenly over the "
                "months and directions. To score a plan exactly, give its plan.csv."
            )
        both = _both_ways(listed.assign(entry=range(len(listed))))[[*SERVICE, "weekly", "entry"]]
        rows = self._flights().merge(both)
        new = both[~both["entry"].isin(rows["entry"])].assign(flights=0.0)
        rows = pd.concat(
            [rows, new.merge(pd.DataFrame({"period": self.base.periods}), how="cross")]
        )
        moved = (rows["weekly"] * days_in(rows["period"]) / 7).round()
        return rows[KEY].assign(flights=rows["flights"] + moved)

    def _checked(self, rows: pd.DataFrame, where: str) -> pd.DataFrame:
        rows = rows.reindex(columns=[*KEY, "flights", "fare"]).drop_duplicates(ignore_index=True)
        if rows[["flights", "fare"]].isna().all(axis=None):
            raise RaysysError(f"{where}: changes nothing. Add the column flights or fare.")
        if rows["fare"].notna().any() and "fare" not in self.history:
            raise RaysysError(
                f"{where}: changes fares, but the model's data had none. Drop the column."
            )
        known = {*self.history["carrier"].unique(), *self.base.rows["carrier"].unique()}
        faults = {
            "is listed twice with different figures. Keep one row": rows.duplicated(KEY),
            "needs a whole number of flights": rows["flights"] % 1 > 0,
            "would have fewer than no flights in some month. Cut less": rows["flights"] < 0,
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


def _both_ways(listed: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([listed, listed.rename(columns={"origin": "dest", "dest": "origin"})])
