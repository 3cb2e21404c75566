"""The other carriers on a carrier's routes."""

import numpy as np
import pandas as pd

from raysys.months import days_in
from raysys.plan.influence import InfluenceGraph

# A carrier with fewer flights a month and a smaller share flies only diversions and charters.
RIVAL_FLIGHTS = 8
RIVAL_SHARE = 0.1
MOST_RIVALS = 6


def rival_counts(graph: InfluenceGraph) -> np.ndarray:
    """For each planned row, how many others fly the route once they have made their moves."""
    rows = graph.builder.rows
    market = rows["market"].to_numpy()
    flights = graph.scenario.flights
    seats = (flights * graph.scenario.gauge + rows["connecting_flights"]) * rows["seats_per_flight"]
    share = seats / seats.groupby(market).transform("sum")
    is_regular = (flights >= RIVAL_FLIGHTS) | (share >= RIVAL_SHARE)
    is_rival = is_regular & (rows["carrier"] != graph.carrier)
    by_market = np.bincount(market, is_rival).astype(int)
    return np.asarray(by_market[graph.routes["market"]])


def largest_rivals(
    market: pd.DataFrame, routes: pd.DataFrame
) -> dict[int, list[tuple[str, float, float, float]]]:
    """By pair, the code, weekly flights, share and load of each in the base."""
    measures = ["flights", "seats", "passengers"]
    rows = market[["market", "carrier", *measures]].merge(routes[["market", "pair"]])
    sums = rows.groupby(["pair", "carrier"], as_index=False)[measures].sum()
    weeks = np.bincount(routes["pair"], days_in(routes["period"]) / 7)
    table = sums[["pair", "carrier"]].assign(
        weekly=(sums["flights"] / weeks[sums["pair"]]).round(1),
        share=sums["passengers"] / sums.groupby("pair")["passengers"].transform("sum"),
        load=sums["passengers"] / sums["seats"],
    )
    regular = (sums["flights"] >= RIVAL_FLIGHTS * weeks[sums["pair"]] / 4.5) | (
        table["share"] >= RIVAL_SHARE
    )
    table = table[(table["carrier"] != routes["carrier"].iloc[0]) & regular]
    largest = table.sort_values("share", ascending=False).groupby("pair").head(MOST_RIVALS)
    found: dict[int, list[tuple[str, float, float, float]]] = {}
    for pair, *rival in largest.fillna(0).round(3).itertuples(index=False):
        found.setdefault(pair, []).append(tuple(rival))
    return found
