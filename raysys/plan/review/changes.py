"""A plan as a list of changes: a row for each carrier and changed pair of airports."""

import pandas as pd

from raysys.months import days_in, period_of
from raysys.panel.format import pairs_of
from raysys.panel.lookup import ratio

GAINS = {"value_gain": "gain", "value_gain_low": "gain_low", "value_gain_high": "gain_high"}
EFFECTS = {f"{name}_gain": f"{name}_change" for name in ("passengers", "miles", "profit")}


def seats_of(plan: pd.DataFrame, when: str) -> pd.Series:
    """Each row's, `now` or under the `plan`."""
    return plan[f"flights_{when}"] * plan["seats_per_flight"] + plan["connecting_seats"]


def by_pair(plan: pd.DataFrame, weekly: set[str]) -> pd.DataFrame:
    """Every pair of plan.csv, changed or not. `weekly` has the carriers planned by the week.

    Weekly figures are for one direction, as means over the months in which the pair is flown.
    """
    rows = plan.assign(pair=pairs_of(plan), change=plan["flights_plan"] - plan["flights_now"])
    flown = (rows["flights_now"] > 0) | (rows["flights_plan"] > 0)
    weeks = pd.Series(days_in(map(period_of, rows["month"])) / 7, rows.index).where(flown)
    each_week = rows["change"] / weeks
    whole = rows["carrier"].isin(weekly) & ((each_week.round() * weeks).round() == rows["change"])
    parts = {
        "weeks": weeks,
        "each_week": each_week.mask(whole, each_week.round()),
        "flown_in": rows["month"].where(flown),
        "changed": rows["change"] != 0,
        "cost_change": rows["change"] * rows["cost_per_flight"],
    }
    for when in ("now", "plan"):
        parts[f"seats_{when}"] = seats_of(plan, when)
    groups = rows.assign(**parts).sort_values(["origin", "dest"], kind="stable")
    groups = groups.groupby(["carrier", "pair"])
    sums = groups.sum(numeric_only=True)
    table = (
        groups[["origin", "dest"]]
        .first()
        .assign(
            weekly_change=groups["each_week"].mean().fillna(0),
            cost_change=sums["cost_change"],
            **{new: sums[old] for old, new in GAINS.items()},
            first_month=groups["flown_in"].min(),
            last_month=groups["flown_in"].max(),
            weekly_now=ratio(sums["flights_now"], sums["weeks"]).fillna(0),
            flights_change=sums["change"],
            seats_change=sums["seats_plan"] - sums["seats_now"],
            load_now=ratio(sums["passengers_now"], sums["seats_now"]),
            load_plan=ratio(sums["passengers_plan"], sums["seats_plan"]),
            **{new: sums[old] for old, new in EFFECTS.items() if old in plan},
            changed=sums["changed"] > 0,
        )
    )
    order = {carrier: place for place, carrier in enumerate(plan["carrier"].unique())}
    table = table.reset_index().assign(order=lambda table: table["carrier"].map(order))
    table = table.sort_values(["order", "gain"], ascending=[True, False], kind="stable")
    return table.drop(columns="order").reset_index(drop=True)


def changes_of(pairs: pd.DataFrame) -> pd.DataFrame:
    """changes.csv, from `by_pair`."""
    changes = pairs[pairs["changed"]].drop(columns=["pair", "changed"]).reset_index(drop=True)
    return changes.round(dict.fromkeys(changes, 2) | {"load_now": 4, "load_plan": 4})
