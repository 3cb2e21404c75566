"""A plan by pair of airports, as the page and the workbook show it."""

import pandas as pd

from raysys.panel.format import pairs_of
from raysys.plan.review.changes import seats_of
from raysys.report.results import Results
from raysys.report.wording import Units, headline


def with_seats(plan: pd.DataFrame) -> pd.DataFrame:
    """plan.csv with `pair`, and each row's seats, loads and next flight's gain."""
    rows = plan.assign(pair=pairs_of(plan), next_flight=plan["gain_direct"] + plan["gain_network"])
    for when in ("now", "plan"):
        rows[f"seats_{when}"] = seats = seats_of(plan, when)
        rows[f"load_{when}"] = rows[f"passengers_{when}"] / seats.where(seats > 0)
        if "profit_now" in rows:
            each = (
                rows["variable_cost_per_flight"]
                / rows["cost_per_flight"]
                * rows["cost_per_flight" + "_now" * (when == "now")]
            )
            rows[f"expense_{when}"] = rows[f"flights_{when}"] * each
            rows[f"revenue_{when}"] = rows[f"expense_{when}"] + rows[f"profit_{when}"]
    return rows


def pair_table(results: Results) -> pd.DataFrame:
    """`Results.pairs`, with the pair's totals over the months and its change in words."""
    rows = with_seats(results.plan).assign(rule=results.plan.get("binding_rule", ""))
    groups = rows.groupby(["carrier", "pair"])
    summed = rows.filter(regex="^(passengers|seats|revenue|expense|profit)_(now|plan)$").columns
    facts = groups[list(summed)].sum().join(groups[["next_flight", "gain_per_dollar"]].mean())
    facts = facts.join(groups[list(rows.filter(regex="^rivals$|^revenue_estimated$"))].max())
    table = results.pairs.join(facts.join(groups["rule"].first()), on=["carrier", "pair"])
    units = Units(results.summary.cost_unit, results.summary.value_unit)
    return table.assign(
        reason=[units.reason(pair) for pair in table.itertuples()],
        headline=[headline(pair) if pair.changed else "" for pair in table.itertuples()],
    )
