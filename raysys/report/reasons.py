"""A carrier's routes as a planner reads them: load factors, and the reason for each change."""

from typing import Any

import pandas as pd

from raysys.plan.rules.limits import BUDGET

LARGEST = 5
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
    """Adds change, the loads, what the next flight and the next money win, and a reason."""
    table = plan.assign(
        change=plan["flights_plan"] - plan["flights_now"],
        next_flight=plan["gain_direct"] + plan["gain_network"],
        next_money=plan["gain_per_dollar"] * UNITS[cost_unit][1],
        binding_rule=plan.get("binding_rule", ""),
    )
    for when in ("now", "plan"):
        seats = table[f"flights_{when}"] * table["seats_per_flight"] + table["connecting_seats"]
        table[f"seats_{when}"] = seats
        table[f"load_{when}"] = table[f"passengers_{when}"] / seats.where(seats > 0)
    return table.assign(reason=[_reason([row], cost_unit) for row in table.to_dict("records")])


def largest_changes(table: pd.DataFrame, sign: int, cost_unit: str) -> list[dict[str, str]]:
    """Additions (sign 1) or cuts (-1). Directions that change alike are told as one."""
    moved = table[table["change"] * sign > 0]
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in moved.sort_values("change", key=abs, ascending=False, kind="stable").to_dict(
        "records"
    ):
        groups.setdefault((*sorted([row["origin"], row["dest"]]), row["change"]), []).append(row)
    return [
        {
            "route": f"{rows[0]['origin']} {'↔' if len(rows) > 1 else '→'} {rows[0]['dest']}",
            "flights": f"{rows[0]['change']:+d}{' each way' * (len(rows) > 1)}".replace("-", "−"),
            "today": " and ".join(str(row["flights_now"]) for row in rows),
            "reason": _reason(rows, cost_unit),
        }
        for rows in list(groups.values())[:LARGEST]
    ]


def _reason(rows: list[dict[str, Any]], cost_unit: str) -> str:
    def total(name: str) -> float:
        return float(sum(row[name] for row in rows))

    first, (label, amount) = rows[0], UNITS[cost_unit]
    rule = first["binding_rule"]
    held = f" Held by: {rule}." if rule not in (BUDGET, "none", "") else ""
    if not first["change"]:
        return held.strip() or "Unchanged."
    each = (total("passengers_plan") - total("passengers_now")) / total("change")
    per_money = each * len(rows) / total("cost_per_flight") * amount
    rivals = {0: "no rival", 1: "1 rival"}.get(first["rivals"], f"{first['rivals']} rivals")
    seats = total("seats_now")
    today = f"{total('passengers_now') / seats:.0%} full today" if seats else "A new route"
    verb = "added wins" if first["change"] > 0 else "cut loses"
    return (
        f"{today}, {rivals}. Each flight {verb} {each:,.0f} passengers, "
        f"{per_money:,.0f} per {label}.{held}"
    )
