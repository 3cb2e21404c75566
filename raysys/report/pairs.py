"""A plan by pair of airports, as the page and the workbook show it."""

import pandas as pd

from raysys.panel.format import pairs_of
from raysys.panel.lookup import ratio
from raysys.plan.review.changes import seats_of
from raysys.report.results import Results
from raysys.report.wording import Units, headline

SUMMED = (
    "^(flights|passengers|connecting|seats|income|expense|profit)_(now|plan)$"
    "|^seat_miles$|^network_contribution$"
)


def with_seats(plan: pd.DataFrame) -> pd.DataFrame:
    """plan.csv with `pair`, and each row's seats, loads and next flight's gain."""
    rows = plan.assign(pair=pairs_of(plan), next_flight=plan["gain_direct"] + plan["gain_network"])
    rows["last_flight"] = plan.filter(["loss_direct", "loss_network"]).sum(axis=1, min_count=1)
    for when in ("now", "plan"):
        rows[f"seats_{when}"] = seats = seats_of(plan, when)
        rows[f"load_{when}"] = rows[f"passengers_{when}"] / seats.where(seats > 0)
        if "profit_now" in rows:
            income = rows[f"revenue_{when}"] + rows[f"extras_{when}"]
            rows[f"income_{when}"] = income
            rows[f"expense_{when}"] = income - rows[f"profit_{when}"]
    return rows


def pair_table(results: Results) -> pd.DataFrame:
    """`Results.pairs`, with the pair's totals over the months and its change in words."""
    rows = with_seats(results.plan).assign(rule=results.plan.get("binding_rule", ""))
    rows["seat_miles"] = rows["seats_now"] * rows.get("distance", float("nan"))
    groups = rows.groupby(["carrier", "pair"])
    summed = rows.filter(regex=SUMMED).columns
    facts = groups[list(summed)].sum(min_count=1)
    facts = facts.join(groups[["next_flight", "last_flight", "gain_per_dollar"]].mean())
    facts = facts.join(groups[list(rows.filter(regex="^rivals$|^revenue_estimated$"))].max())
    table = results.pairs.join(facts.join(groups["rule"].first()), on=["carrier", "pair"])
    table["from_fleet_name"] = results.fleet_names(table, "from_fleet")
    units = Units(results.summary.cost_unit, results.summary.value_unit)
    miles = table["seat_miles"]
    cents = {"rasm": "income_now", "casm": "expense_now"}  # for each available seat-mile
    return table.assign(
        **{new: 100 * ratio(table[old], miles) for new, old in cents.items() if old in table},
        gauge=ratio(table["seats_now"], table["flights_now"]),
        connecting_part=ratio(table["connecting_now"], table["passengers_now"]),
        reason=[units.reason(pair) for pair in table.itertuples()],
        headline=[headline(pair) if pair.changed else "" for pair in table.itertuples()],
    )
