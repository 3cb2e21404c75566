"""Seats, cost and hours of a flight where the data does not give them. Used for planning only."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.panel.costs import airborne_hours
from raysys.panel.format import ROUTE, SERVICE
from raysys.panel.lookup import look_up, ratio

FULLEST_LOAD, USUAL_LOAD = 0.92, 0.80
# cost = COST_RATE x seats^SIZE_POWER x airborne hours: $6,200 an hour for 170 seats, as in P-5.2
COST_RATE, SIZE_POWER = 132.0, 0.75
TAXI_HOURS = 0.35


@dataclass(frozen=True)
class Estimates:
    rows: pd.DataFrame  # with seats_per_flight, cost_per_flight and hours_per_flight
    cost_unit: str
    assumptions: list[str]


def estimate(today: pd.DataFrame, history: pd.DataFrame) -> Estimates:
    """`today` is one month's rows, and may hold unflown routes; `history` ends with that month."""
    wanted = ["seats", "aircraft_size", "distance", "cost_per_flight", "hours_per_flight"]
    rows = today.reindex(columns=list(dict.fromkeys([*today, *wanted])))
    flown, notes = rows["flights"] > 0, []

    def say(missing: pd.Series, text: str) -> None:
        if count := int((missing & flown).sum()):
            part = "all routes" if count == flown.sum() else f"{count:,} carrier-routes"
            notes.append(text.format(part))

    nonstop = rows["passengers"] - rows.get(
        "connecting_passengers", pd.Series(0.0, rows.index)
    ).fillna(0)
    seats = rows["aircraft_size"].where(~flown, ratio(rows["seats"], rows["flights"]))
    seats = seats.fillna(rows["aircraft_size"]).where(lambda size: size > 0)
    say(
        seats.isna(),
        f"Seats on {{}} are estimated from the loads seen: the fullest of the last 12 months is "
        f"taken as at most {FULLEST_LOAD:.0%} full, and their mean as at most {USUAL_LOAD:.0%}.",
    )
    seats = seats.fillna(_seats_from_loads(rows, history).where(flown))
    seats = seats.fillna(seats.groupby(rows["carrier"]).transform("median")).fillna(seats.median())
    load = ratio(nonstop, rows["flights"]).fillna(0)
    say(
        load > seats + 1e-9,
        "On {} passengers exceed the seats given, so seats are raised to match.",
    )
    rows["seats_per_flight"] = np.maximum(seats, load).clip(lower=1)

    distance = rows["distance"].fillna(rows.groupby(ROUTE)["distance"].transform("median"))
    hours = airborne_hours(distance.fillna(distance.median()))
    say(
        rows["hours_per_flight"].isna() & hours.notna(),
        "Block hours on {} are estimated from distance.",
    )
    rows["hours_per_flight"] = rows["hours_per_flight"].fillna(hours + TAXI_HOURS)

    known = rows["cost_per_flight"].where(rows["cost_per_flight"] > 0)
    if hours.notna().any():
        guess, unit = (
            COST_RATE * rows["seats_per_flight"] ** SIZE_POWER * hours,
            "estimated dollars",
        )
        say(known.isna(), "A flight's cost on {} is estimated from its seats and distance.")
    else:
        guess, unit = rows["seats_per_flight"], "seats"
        say(known.isna(), "With no distance or cost, a flight on {} is counted by its seats.")
    if known[flown].notna().any():
        guess, unit = guess * (known / guess).median(), "dollars"
    rows["cost_per_flight"] = known.fillna(guess)
    return Estimates(rows, unit, notes)


def _seats_from_loads(rows: pd.DataFrame, history: pd.DataFrame) -> pd.Series:
    recent = history[(history["period"] > history["period"].max() - 12) & (history["flights"] > 0)]
    groups = recent.groupby(SERVICE)
    # An earlier month of a few flights says little about the aircraft.
    busy = recent["flights"] >= groups["flights"].transform("max") / 3
    busy |= recent["period"] == recent["period"].max()
    loads = (recent["passengers"] / recent["flights"]).where(busy)
    fullest = loads.groupby([recent[name] for name in SERVICE]).max() / FULLEST_LOAD
    usual = groups["passengers"].sum() / groups["flights"].sum() / USUAL_LOAD
    return look_up(rows, np.ceil(np.maximum(fullest, usual)).to_frame("seats"))["seats"]
