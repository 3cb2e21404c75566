"""A carrier's routes as a planner reads them: load factors, and the reason for each change."""

from typing import Any

import numpy as np
import pandas as pd

from raysys.plan.problem import BUDGET

UNITS = {
    "dollars": ("$10,000", 1e4),
    "estimated dollars": ("$10,000", 1e4),
    "seats": ("100 seats", 100),
}


def money(amount: float, unit: str) -> str:
    size = next(
        (f"{amount / n:,.1f}{s}" for n, s in ((1e6, "M"), (1e3, "k")) if abs(amount) >= n),
        f"{amount:,.0f}",
    )
    return f"{size} seats" if unit == "seats" else f"${size}"


def planner_table(plan: pd.DataFrame, cost_unit: str) -> pd.DataFrame:
    """Adds change, passenger_change, load_now, load_plan, yield (passengers a unit of cost), reason."""
    label, amount = UNITS[cost_unit]
    table = plan.assign(
        change=plan["flights_plan"] - plan["flights_now"],
        passenger_change=plan["passengers_plan"] - plan["passengers_now"],
        next_flight=plan["gain_direct"] + plan["gain_network"],
        next_money=plan["gain_per_dollar"] * amount,
        binding_rule=plan.get("binding_rule", ""),
    )
    for when in ("now", "plan"):
        seats = table[f"flights_{when}"] * table["seats_per_flight"] + table["connecting_seats"]
        table[f"load_{when}"] = table[f"passengers_{when}"] / seats.where(seats > 0)
    reasons = [_reason(row, label, amount) for row in table.to_dict("records")]
    return table.assign(reason=reasons)


def _reason(row: dict[str, Any], label: str, amount: float) -> str:
    rule = row["binding_rule"]
    held = f" Held by: {rule}." if rule not in (BUDGET, "none", "") else ""
    if not row["change"]:
        return held.strip() or "No change pays."
    each = row["passenger_change"] / row["change"]
    rivals = {0: "no rival", 1: "1 rival"}.get(row["rivals"], f"{row['rivals']} rivals")
    today = "A new route" if np.isnan(row["load_now"]) else f"{row['load_now']:.0%} full today"
    verb = "added wins" if row["change"] > 0 else "cut loses"
    per_money = each / row["cost_per_flight"] * amount
    return f"{today}, {rivals}. Each flight {verb} {each:,.0f} passengers, {per_money:,.0f} per {label}.{held}"
