"""Checking a finished plan against the rules, with none of the optimizer's code."""

import math
from calendar import monthrange
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from raysys.months import month_of
from raysys.settings.schema import Rules
from raysys.settings.values import amount_of, ends_of

TOLERANCE = 1e-9
NEVER_FLOWN_CAP = 60  # flights a month


def broken_rules(
    plan: pd.DataFrame, others: pd.DataFrame, rules: Rules, most_seen: Mapping[Any, float]
) -> list[str]:
    """`plan` is one carrier's; `others` has its unplanned rows' periods, ends, flights, hours.

    `most_seen` has, by origin and dest, the most flights of any carrier in any month of the data.
    """
    ends = [frozenset(pair) for pair in zip(plan["origin"], plan["dest"], strict=True)]
    whole = plan.groupby(
        pd.Series(ends, plan.index)
        if rules.both_directions or rules.max_closings
        else [plan["origin"], plan["dest"]],
        sort=False,
    )
    now, planned = (whole[name].transform("sum") for name in ("flights_now", "flights_plan"))
    plan = plan.assign(
        pair=ends,
        cap=_caps(plan, rules, most_seen),
        opened=(now == 0) & (planned > 0),
        closed=(now > 0) & (planned == 0),
    )
    broken = _over("budget", rules.budget, plan, "cost_per_flight", 0.0)
    pairs = set(
        plan["pair"][(plan["flights_plan"] != plan["flights_now"]) | (plan["flights_swapped"] > 0)]
    )
    broken += _pair_faults(plan, rules)
    if rules.max_changes is not None and len(pairs) > rules.max_changes:
        broken.append(
            f"max_changes: {len(pairs)} airport pairs change, and {rules.max_changes} may"
        )
    if rules.weekly:
        broken += _weekly_faults(plan, rules)
    for period, month in plan.groupby("period"):
        when = f"{month_of(period)}, " if plan["period"].nunique() > 1 else ""
        faults = _month_faults(month, others[others["period"] == period], rules)
        broken += [when + fault for fault in faults]
    return broken


def _caps(plan: pd.DataFrame, rules: Rules, most_seen: Mapping[Any, float]) -> list[float]:
    """A new route's own max_flights replaces the paper's cap."""
    own = {ends_of(new.route): new.max_flights for new in rules.new_routes}
    own = {ends[::-1]: most for ends, most in own.items() if rules.both_directions} | own
    return [
        own.get(ends)
        or (round(most_seen.get(ends, 0)) or NEVER_FLOWN_CAP if rules.most_seen_cap else math.inf)
        for ends in zip(plan["origin"], plan["dest"], strict=True)
    ]


def _over(name: str, limit: str, plan: pd.DataFrame, per_flight: str, fixed: float) -> list[str]:
    now = plan[f"{per_flight}_now"] @ plan["flights_now"] + fixed
    planned = plan[per_flight] @ plan["flights_plan"] + fixed
    if planned > (allowed := amount_of(limit, now)) * (1 + TOLERANCE):
        return [f"{name}: {planned:,.0f} is over the {allowed:,.0f} allowed"]
    return []


def _pair_faults(plan: pd.DataFrame, rules: Rules) -> list[str]:
    named = {frozenset(ends_of(new.route)) for new in rules.new_routes}
    beyond = plan["closed"] & (rules.change_limit is not None and rules.change_limit < 1)
    counts = {
        "max_openings": (len(set(plan["pair"][plan["opened"]]) - named), rules.max_openings),
        "max_closings": (len(set(plan["pair"][beyond])), rules.max_closings),
    }
    return [
        f"{name}: {count} airport pairs, and {most} may"
        for name, (count, most) in counts.items()
        if count > most > 0
    ]


def broken_fleet_rules(fleet: pd.DataFrame, rules: Rules) -> list[str]:
    """`fleet` is as fleet.csv, with periods and distances, for all of one carrier's rows."""
    today, added = (
        fleet[fleet["flights_now"] > 0],
        fleet[fleet["flights_plan"] > fleet["flights_now"]],
    )
    too_far = added[
        added["distance"]
        > today.groupby("fleet")["distance"].max().reindex(added["fleet"]).to_numpy()
    ]
    broken = [
        f"{r.origin}-{r.dest}: is further than the fleet {r.fleet} flies"
        for r in too_far.itertuples()
    ]
    limits = rules.hours_by_fleet or {}
    for (period, name), own in fleet.groupby(["period", "fleet"]):
        limit = (
            limits
            if isinstance(limits, str)
            else {n.upper(): v for n, v in limits.items()}.get(name.upper())
        )
        if limit:
            own = own.assign(hours_per_flight_now=own["hours_per_flight"])
            broken += _over(
                f"{month_of(period)}, hours of the fleet {name}",
                limit,
                own,
                "hours_per_flight",
                0.0,
            )
    return list(dict.fromkeys(broken))


def _weekly_faults(plan: pd.DataFrame, rules: Rules) -> list[str]:
    """A month may stay as it is if the route then has under a quarter of its most flights."""
    patterns = defaultdict(set)
    most = plan.groupby(["origin", "dest"])["flights_now"].transform("max")
    left_out = (plan["flights_now"] < most / 4 * 31 / 28) & (
        plan["flights_plan"] == plan["flights_now"]
    )
    flown = (plan["flights_now"] > 0) | (plan["flights_plan"] > 0)
    for row in plan[flown & ~left_out & ~plan["closed"]].itertuples():
        weeks = monthrange(row.period // 12, row.period % 12 + 1)[1] / 7
        change = row.flights_plan - row.flights_now
        ends = (row.origin, row.dest)
        weekly = round(change / weeks)
        key = "-".join(sorted(ends) if rules.both_directions else ends)
        patterns[key].add(weekly if round(weekly * weeks) == change else None)
    return [
        f"{route}: is not one weekly change in every month"
        for route, found in patterns.items()
        if len(found) > 1 or None in found
    ]


def _month_faults(plan: pd.DataFrame, others: pd.DataFrame, rules: Rules) -> list[str]:
    flights = {(r.origin, r.dest): (r.flights, r.flights) for r in others.itertuples()}
    flights |= {(r.origin, r.dest): (r.flights_now, r.flights_plan) for r in plan.itertuples()}
    broken = []
    if rules.fleet_hours:
        fixed = others["flights"] @ others["hours_per_flight"]
        broken += _over("fleet hours", rules.fleet_hours, plan, "hours_per_flight", fixed)
    for airport, slots in rules.slots.items():
        used = [planned for ends, (_, planned) in flights.items() if airport in ends]
        if used and not _between(sum(used), slots.min, slots.max):
            broken.append(f"slots at {airport}: {sum(used):,.0f} is outside the range allowed")
    limit = rules.change_limit
    return broken + [
        f"{row.origin}-{row.dest}: {fault}"
        for row in plan.itertuples()
        for fault in _route_faults(row, flights.get((row.dest, row.origin)), rules, limit)
    ]


def _between(value: float, least: int | None, most: int | None) -> bool:
    return (least is None or value >= least) and (most is None or value <= most)


def _route_faults(
    row: Any, back: tuple[float, float] | None, rules: Rules, limit: float | None
) -> list[str]:
    now, planned = row.flights_now, row.flights_plan
    name = f"{row.origin}>{row.dest}"
    reverse = f"{row.dest}>{row.origin}"
    candidates = {new.route for new in rules.new_routes}
    candidate = name in candidates or (rules.both_directions and reverse in candidates)
    wanted = rules.routes.get(name)
    seats = planned * row.seats_per_flight + row.connecting_seats
    cap = "the most seen on the route" if rules.most_seen_cap else "its max_flights"
    faults = {
        "not a whole number of flights": planned < 0 or planned != int(planned),
        f"more flights than {cap}": planned > max(row.cap, now),
        f"changes by more than {rules.max_change}": limit is not None
        and now > 0
        and not (row.closed and rules.max_closings)
        and abs(planned - now) > limit * now + TOLERANCE,
        "is not flown today and is not a candidate": now == 0
        and planned > 0
        and not candidate
        and not (row.opened and rules.max_openings),
        "is locked": name in rules.locked and (planned != now or row.flights_swapped > 0),
        "swaps aircraft, which rules.swap_aircraft does not allow": row.flights_swapped > 0
        and not rules.swap_aircraft,
        "is outside its floor or cap": wanted and not _between(planned, wanted.min, wanted.max),
        "gains flights and ends below min_load": (
            planned > now
            or row.seats_per_flight * planned > row.seats_per_flight_now * now * (1 + TOLERANCE)
        )
        and row.passengers_plan < (rules.min_load or 0) * seats * (1 - TOLERANCE),
        "changes differently from its other direction": rules.both_directions
        and back is not None
        and not (row.closed and back[1] == 0)
        and back[1] - back[0] != planned - now,
    }
    return [fault for fault, found in faults.items() if found]


def over_seats(plan: pd.DataFrame) -> pd.DataFrame:
    seats = plan["flights_plan"] * plan["seats_per_flight"] + plan["connecting_seats"]
    return plan[plan["passengers_plan"] > seats * (1 + TOLERANCE) + 1e-6]
