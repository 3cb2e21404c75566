"""A plan as a list of changes: a row for each carrier and changed pair of airports."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from raysys.months import month_of, period_of, spans
from raysys.panel.format import pairs_of
from raysys.panel.lookup import look_up, ratio
from raysys.plan.review import by_month
from raysys.plan.rules.weekly import all_weekly, weeks_covered, weeks_in

GAINS = {"value_gain": "gain", "value_gain_low": "gain_low", "value_gain_high": "gain_high"}
EFFECTS = {f"{name}_gain": f"{name}_change" for name in ("passengers", "miles", "profit")}


def seats_of(plan: pd.DataFrame, when: str) -> pd.Series:
    """Each row's, `now` or under the `plan`."""
    size = plan["seats_per_flight_now" if when == "now" else "seats_per_flight"]
    return plan[f"flights_{when}"] * size + plan["connecting_seats"]


def _weekly(plan: pd.DataFrame, weekly: Collection[str]) -> pd.DataFrame:
    """The rows with their `pair` and `change`, and their figures by the week where those count."""
    rows = plan.assign(pair=pairs_of(plan), change=plan["flights_plan"] - plan["flights_now"])
    key = rows.groupby(["carrier", "pair"]).ngroup()
    swapped = rows.get("flights_swapped", 0 * rows["change"])
    changed = (rows["change"] != 0) | (swapped > 0)
    covered = weeks_covered(rows.assign(flights=rows["flights_now"]), key)
    is_in_service = ((rows["flights_now"] > 0) & (covered > 0)) | changed
    weeks = pd.Series(weeks_in(rows), rows.index).where(is_in_service)

    def each_week(flights: pd.Series, by_the_week: pd.Series | bool) -> pd.Series:
        mean = flights / weeks
        return mean.mask(by_the_week & ((mean.round() * weeks).round() == flights), mean.round())

    change = each_week(rows["change"], rows["carrier"].isin(weekly) | (rows["flights_now"] == 0))
    closed = (rows["flights_plan"].groupby(key).transform("sum") == 0) & changed.groupby(
        key
    ).transform("any")
    is_opening = rows["flights_now"].groupby(key).transform("sum") == 0
    return rows.assign(
        weeks=weeks,
        # Those that a weekly change is spread over when it is read again.
        covered=np.where(is_opening, weeks_in(rows), np.where(rows["flights_now"] > 0, covered, 0)),
        weekly_flights=rows["flights_now"].where(is_in_service),
        each_week=change.mask(closed, -key.map(all_weekly(rows["flights_now"], covered, key))),
        swapped=each_week(swapped, True),
        flown_in=rows["period"].where(is_in_service),
        changed=changed,
    )


def weekly_changes(plan: pd.DataFrame) -> pd.DataFrame:
    """carrier, origin, dest and weekly_change, from KEY and the flights now and planned."""
    groups = _weekly(plan, plan["carrier"].unique()).groupby(["carrier", "pair"])
    table = groups[["origin", "dest"]].first().assign(weekly_change=groups["each_week"].mean())
    return table.reset_index().drop(columns="pair")


def by_pair(plan: pd.DataFrame, weekly: set[str]) -> pd.DataFrame:
    """Every pair of plan.csv, changed or not. `weekly` has the carriers planned by the week.

    Weekly figures are for one direction, as means over the months that the change covers.
    """
    rows = _weekly(plan.assign(period=plan["month"].map(period_of)), weekly)
    connecting = rows["connecting_plan"] - rows["connecting_now"]
    parts = {
        "cost_change": rows["flights_plan"] * rows["cost_per_flight"]
        - rows["flights_now"] * rows["cost_per_flight_now"],
        "local_change": rows["passengers_plan"] - rows["passengers_now"] - connecting,
        "connecting_change": connecting,
    }
    for when in ("now", "plan"):
        parts[f"seats_{when}"] = seats_of(plan, when)
    groups = (
        rows.assign(**parts)
        .sort_values(["origin", "dest"], kind="stable")
        .groupby(["carrier", "pair"])
    )
    sums = groups.sum(numeric_only=True)
    swapped = groups["swapped"].max().fillna(0)
    kinds = {
        "open": sums["flights_now"] == 0,
        "close": sums["flights_plan"] == 0,
        "swap": (swapped > 0) & (sums["change"] == 0),
        "cut": sums["change"] < 0,
    }
    months = {period: month_of(period) for period in rows["period"].unique()}
    over_it = sums["local_change"] + sums["connecting_change"]
    table = (
        groups[["origin", "dest"]]
        .first()
        .assign(
            weekly_change=groups["each_week"].mean().fillna(0),
            cost_change=sums["cost_change"].where(sums["changed"] > 0, 0),
            **{new: sums[old] for old, new in GAINS.items()},
            first_month=groups["flown_in"].min().map(months),
            last_month=groups["flown_in"].max().map(months),
            weekly_now=ratio(sums["weekly_flights"], sums["weeks"]).fillna(0),
            flights_change=sums["change"],
            seats_change=sums["seats_plan"] - sums["seats_now"],
            load_now=ratio(sums["passengers_now"], sums["seats_now"]),
            load_plan=ratio(sums["passengers_plan"], sums["seats_plan"]),
            **{new: sums[old] for old, new in EFFECTS.items() if old in plan},
            kind=np.select(list(kinds.values()), list(kinds), "add"),
            local_change=sums["local_change"],
            connecting_change=sums["connecting_change"],
            elsewhere_change=sums["od_gain"] - over_it if "od_gain" in plan else 0.0,
            fleet=groups["change_fleet"].first().mask(kinds["close"]),
            from_fleet=groups["from_fleet"].first(),
            weekly_swapped=np.ceil(swapped - 0.5) + 0.0,
            seats_per_flight=ratio(
                sums["seats_plan"] - sums["connecting_seats"], sums["flights_plan"]
            ),
            covers=groups["flown_in"].unique().map(lambda own: spans(int(p) for p in own if p > 0)),
            changed=sums["changed"] > 0,
        )
    )
    table["by_month"] = _irregular_changes(rows, table)
    table["cause"] = _causes(table, sums)
    if "rivals_gain" in plan:
        ours = over_it + table["elsewhere_change"]
        table["rivals_change"] = sums["rivals_gain"]
        table["not_flying_change"] = -ours - sums["rivals_gain"]
    if "profit_gain" in plan:
        table = table.join(_profit_and_loss(sums))
    order = {carrier: place for place, carrier in enumerate(plan["carrier"].unique())}
    table = table.reset_index().assign(order=lambda table: table["carrier"].map(order))
    table = table.sort_values(["order", "gain"], ascending=[True, False], kind="stable")
    return table.drop(columns="order").reset_index(drop=True)


def _profit_and_loss(sums: pd.DataFrame) -> pd.DataFrame:
    """The first column, less the second, plus the third is the change in profit."""

    def change(name: str) -> pd.Series:
        return sums[f"{name}_plan"] - sums[f"{name}_now"]

    revenue = change("revenue") + change("extras")
    return pd.DataFrame(
        {
            "revenue_change": revenue,
            "variable_cost_change": revenue - change("profit"),
            "other_routes_profit_change": sums["profit_gain"] - change("profit"),
        }
    )


def _causes(pairs: pd.DataFrame, sums: pd.DataFrame) -> pd.Series:
    """Under a scenario: `anyway` where the plan without it moves the pair's seats the same way, and
    `scenario` for the other changes.
    """
    causes = pd.Series(None, pairs.index, dtype="str")
    if "seats_change_anyway" not in sums:
        return causes
    is_shared = np.sign(sums["seats_change_anyway"]) == np.sign(pairs["seats_change"])
    return causes.mask(pairs["changed"], np.where(is_shared, "anyway", "scenario"))


def _irregular_changes(rows: pd.DataFrame, pairs: pd.DataFrame) -> pd.Series:
    """By carrier and pair, `by_month` where the weekly figures would not give the rows again."""
    keys = ["carrier", "pair"]
    stated = look_up(rows, pairs[["weekly_change", "weekly_swapped", "kind", "fleet"]])
    as_stated = (stated["weekly_change"] * rows["covered"]).round() == rows["change"]
    as_stated &= (stated["weekly_swapped"] * rows["covered"]).round() == rows["flights_swapped"]
    as_stated &= stated["weekly_change"] % 1 == 0
    changed = rows[rows["changed"]]
    groups = changed.groupby(keys)
    one_fleet = (groups[["change_fleet", "from_fleet"]].nunique(dropna=False) <= 1).all(axis=1)
    regular = as_stated.groupby([rows[key] for key in keys]).all()[one_fleet.index] & one_fleet
    kinds = pairs["kind"][regular.index]
    one_way = groups["origin"].nunique() == 1
    regular = (regular & ~(one_way & (kinds == "open"))) | (kinds == "close")
    texts = by_month.written(changed, pairs.loc[regular.index[~regular]])
    return pd.Series([texts.get(key) for key in pairs.index], pairs.index, dtype="str")


def changes_of(pairs: pd.DataFrame) -> pd.DataFrame:
    """changes.csv, from `by_pair`."""
    changes = pairs[pairs["changed"]].drop(columns=["pair", "changed"]).reset_index(drop=True)
    return changes.round(dict.fromkeys(changes, 2) | {"load_now": 4, "load_plan": 4})
