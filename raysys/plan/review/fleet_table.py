"""A schedule by fleet."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from raysys.assumptions import DAILY_HOURS
from raysys.months import days_in
from raysys.panel.format import ROUTE
from raysys.plan.records import FleetSummary
from raysys.plan.review.case import Case
from raysys.plan.rules.limits import hours_limit, in_month

COLUMNS = [
    "carrier",
    *ROUTE,
    "fleet",
    "seats_per_flight",
    "hours_per_flight",
    "flights_now",
    "flights_plan",
    "cost_per_flight",
]


def fleet_table(case: Case) -> pd.DataFrame:
    """For all the carrier's rows: `period`, COLUMNS, `distance` and `planned`."""
    fleets = case.graph.own_fleets
    moves = np.zeros(case.graph.own_fleets.now.shape)
    moves[case.graph.own["planned"]] = case.moves
    planned = fleets.now + fleets.resolved(moves)
    row, fleet = np.nonzero(fleets.now + planned)
    table = (
        case.graph.own[["period", "carrier", *ROUTE, "distance", "planned"]]
        .iloc[row]
        .reset_index(drop=True)
    )
    return table.assign(
        fleet=np.array(fleets.names)[fleet],
        seats_per_flight=fleets.seats[row, fleet],
        hours_per_flight=fleets.hours[row, fleet],
        flights_now=fleets.now[row, fleet].astype(int),
        flights_plan=planned[row, fleet].astype(int),
        cost_per_flight=fleets.cost[row, fleet],
    )


def fleet_summaries(
    table: pd.DataFrame, periods: range, prices: Mapping[str, float]
) -> list[FleetSummary]:
    """`prices` are by limit, of an hour. None without hours."""
    if table["hours_per_flight"].hasnans:
        return []
    found = []
    hours = DAILY_HOURS * days_in(periods)
    for name, own in table.groupby("fleet", sort=False):
        now, planned = (
            float(own["hours_per_flight"] @ own[f"flights_{when}"]) for when in ("now", "plan")
        )
        limits = [in_month(hours_limit(str(name)), period, len(periods)) for period in periods]
        price = np.array([prices.get(limit, np.nan) for limit in limits]) @ hours
        seats = float(np.average(own["seats_per_flight"], weights=own["flights_now"] + 1e-9))
        aircraft = now / hours.sum(), planned / hours.sum()
        found.append(
            FleetSummary(
                str(name), seats, now, planned, *aircraft, None if np.isnan(price) else float(price)
            )
        )
    return sorted(found, key=lambda fleet: fleet.seats)
