"""The rules on each fleet."""

from calendar import monthrange
from typing import Any

import pandas as pd

from raysys.assumptions import DAILY_HOURS
from raysys.months import month_of
from raysys.plan.rules.check.routes import TOLERANCE, over
from raysys.reference.aircraft import same_type
from raysys.settings.rules import FLEET_LIMITS, OTHER_FLEETS, Rules
from raysys.settings.values import amount_of


def broken_fleet_rules(fleet: pd.DataFrame, rules: Rules) -> list[str]:
    """`fleet` is as fleet.csv for all of one carrier's rows, with period, distance, most_seats."""
    longest = fleet[fleet["flights_now"] > 0].groupby("fleet")["distance"].max()
    broken = []
    for row in fleet[fleet["flights_plan"] > fleet["flights_now"]].itertuples():
        route = f"{row.origin}-{row.dest}"
        if row.distance > longest.get(row.fleet, row.distance):
            broken.append(f"{route}: is further than the fleet {row.fleet_name} flies")
        if rules.by_fleet and row.seats_per_flight > row.most_seats * (1 + TOLERANCE):
            broken.append(f"{route}: the fleet {row.fleet_name} is too large for an airport")
    for (period, code), own in fleet.groupby(["period", "fleet"]):
        for rule, limit in _limits_on(code, rules).items():
            broken += _fleet_faults(own, rule, limit, period, rules.turn_minutes / 60)
    return list(dict.fromkeys(broken))


def _limits_on(code: str, rules: Rules) -> dict[str, Any]:
    """By rule, the limits that name the fleet, or else the general ones."""
    named = {}
    general = {}
    for rule in FLEET_LIMITS:
        for name, limit in rules.by_fleet_name(rule).items():
            if name == OTHER_FLEETS:
                general[rule] = limit
            elif same_type(name, code):
                named[rule] = limit
    return named or general


def _fleet_faults(own: pd.DataFrame, rule: str, limit: Any, period: int, turn: float) -> list[str]:
    hours = own["hours_per_flight"] + (turn if rule == "aircraft" else 0)
    now = hours @ own["flights_now"]
    if isinstance(limit, str):
        allowed = amount_of(limit, now)
    else:
        block_hours = DAILY_HOURS * monthrange(period // 12, period % 12 + 1)[1]
        aircraft = own["hours_per_flight"] @ own["flights_now"] / block_hours
        allowed = max(0, now + limit["add"] * (now / aircraft if aircraft else block_hours))
    what = "hours with turns" if rule == "aircraft" else "hours"
    name = f"{month_of(period)}, {what} of the fleet {own['fleet_name'].iloc[0]}"
    return over(name, hours @ own["flights_plan"], allowed)
