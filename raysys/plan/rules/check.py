"""Checking a finished plan against the rules, with none of the optimizer's code."""

from typing import Any

import pandas as pd

from raysys.settings import Rules, amount_of

TOLERANCE = 1e-9


def broken_rules(plan: pd.DataFrame, others: pd.DataFrame, rules: Rules) -> list[str]:
    """`plan` is one carrier's; `others` has its unplanned routes' ends, flights and hours."""
    flights = {(r.origin, r.dest): (r.flights, r.flights) for r in others.itertuples()}
    flights |= {(r.origin, r.dest): (r.flights_now, r.flights_plan) for r in plan.itertuples()}
    broken = []
    on_routes = [
        f"{row['origin']}-{row['dest']}: {fault}"
        for row in plan.to_dict("records")
        for fault in _route_faults(row, flights.get((row["dest"], row["origin"])), rules)
    ]

    def over(name: str, limit: str, per_flight: str, fixed: float) -> None:
        now, planned = (
            (plan[per_flight] * plan[n]).sum() + fixed for n in ("flights_now", "flights_plan")
        )
        if planned > (allowed := amount_of(limit, now)) * (1 + TOLERANCE):
            broken.append(f"{name}: {planned:,.0f} is over the {allowed:,.0f} allowed")

    over("budget", rules.budget, "cost_per_flight", 0.0)
    if rules.fleet_hours:
        over(
            "fleet hours",
            rules.fleet_hours,
            "hours_per_flight",
            others["flights"] @ others["hours_per_flight"],
        )
    for airport, slots in rules.slots.items():
        used = [planned for ends, (_, planned) in flights.items() if airport in ends]
        if used and not _between(sum(used), slots.min, slots.max):
            broken.append(f"slots at {airport}: {sum(used):,.0f} is outside the range allowed")
    return broken + on_routes


def _between(value: float, least: int | None, most: int | None) -> bool:
    return (least is None or value >= least) and (most is None or value <= most)


def _route_faults(row: dict[str, Any], back: tuple[float, float] | None, rules: Rules) -> list[str]:
    now, planned = row["flights_now"], row["flights_plan"]
    name, reverse = f"{row['origin']}>{row['dest']}", f"{row['dest']}>{row['origin']}"
    candidates = {new.route for new in rules.new_routes}
    candidate = name in candidates or (rules.both_directions and reverse in candidates)
    limit, wanted = rules.change_limit, rules.routes.get(name)
    faults = {
        "not a whole number of flights": planned < 0 or planned != int(planned),
        "more flights than the most seen on the route": planned > row["max_flights"],
        f"changes by more than {rules.max_change}": limit is not None
        and now > 0
        and abs(planned - now) > limit * now + TOLERANCE,
        "is not flown today and is not a candidate": now == 0 and planned > 0 and not candidate,
        "is locked": name in rules.locked and planned != now,
        "is outside its floor or cap": wanted and not _between(planned, wanted.min, wanted.max),
        "changes differently from its other direction": rules.both_directions
        and back is not None
        and back[1] - back[0] != planned - now,
    }
    return [fault for fault, found in faults.items() if found]


def over_seats(plan: pd.DataFrame) -> pd.DataFrame:
    seats = plan["flights_plan"] * plan["seats_per_flight"] + plan["connecting_seats"]
    return plan[plan["passengers_plan"] > seats * (1 + TOLERANCE) + 1e-6]
