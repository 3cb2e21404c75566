"""A forecast schedule as a panel's rows, with the costs and revenue of the latest months."""

import pandas as pd

from raysys.assumptions import COST_GAUGE_POWER
from raysys.panel.format import KEY, SERVICE
from raysys.panel.lookup import COSTS, look_up, ratio, totals

LASTING = [
    *("distance", "hours_per_flight", "aircraft_size", "revenue_per_passenger"),
    *(*COSTS, "fuel_part", "flying_cost_only"),
]
RATES = ["cost_per_flight", "hours_per_flight"]


def with_lasting_rates(aircraft: pd.DataFrame) -> pd.DataFrame:
    """A type that has no cost or hours in a month keeps its latest on the same route."""
    ordered = aircraft.sort_values("period", kind="stable")
    return aircraft.fillna(ordered.groupby([*SERVICE, "aircraft"])[RATES].ffill())


def forecast_rows(
    ahead: pd.DataFrame, history: pd.DataFrame, aircraft: pd.DataFrame, future: list[int]
) -> pd.DataFrame:
    """Distances, costs and revenue are each service's latest. Costs are those of the schedule's
    types where they are known, and otherwise follow the aircraft's size.
    """
    rows = ahead[ahead["flights"] > 0].rename(columns={"passengers_predicted": "passengers"})
    rows = rows[
        [*KEY, "flights", "seats", "fare", "passengers", "passengers_low", "passengers_high"]
    ]
    lasting = [*LASTING, "seat_availability"] if "connecting_passengers" in history else LASTING
    latest = history.groupby(SERVICE)[[name for name in lasting if name in history]].last()
    rows = rows.join(look_up(rows, latest))
    by_type = look_up(rows, _rates_of_types(aircraft[aircraft["period"].isin(future)]))
    growth = pd.Series(1.0, rows.index)
    if "aircraft_size" in rows:
        size = ratio(ratio(rows["seats"], rows["flights"]), rows["aircraft_size"])
        growth = size.fillna(1) ** COST_GAUGE_POWER
    if "cost_per_flight" in rows:
        growth = ratio(by_type["cost_per_flight"], rows["cost_per_flight"]).fillna(growth)
    rows = rows.assign(**{name: rows[name] * growth for name in COSTS if name in rows})
    if "hours_per_flight" in rows:
        rows["hours_per_flight"] = by_type["hours_per_flight"].fillna(rows["hours_per_flight"])
    return _with_connections(rows, history, future) if "connecting_passengers" in history else rows


def _rates_of_types(types: pd.DataFrame) -> pd.DataFrame:
    """By KEY, the mean RATES over its types; blank unless every type has them."""
    weighted = types.assign(**{name: types[name] * types["flights"] for name in RATES})
    sums = totals(weighted, KEY, [*RATES, "flights"])
    complete = types[RATES].notna().groupby([types[name] for name in KEY]).all()
    return sums[RATES].div(sums["flights"], axis=0).where(complete)


def _with_connections(rows: pd.DataFrame, history: pd.DataFrame, future: list[int]) -> pd.DataFrame:
    """Where the data counts journeys, the last month's connecting passengers go on travelling."""
    last = history[history["period"] == history["period"].max()]
    connecting = last.set_index(SERVICE)[["connecting_passengers"]]
    alone = connecting.query("connecting_passengers > 0").reset_index()
    alone = alone.assign(flights=0.0, passengers=alone["connecting_passengers"])
    parts = [rows.join(look_up(rows, connecting)), *(alone.assign(period=p) for p in future)]
    return pd.concat(parts).drop_duplicates(KEY)
