"""A planner's rules as a problem's bounds and limits. Shapes are as in problem.py."""

import math

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.months import month_of
from raysys.panel.format import ROUTE, pairs_of
from raysys.plan.base.fleets import Fleets
from raysys.plan.rules.discrete import CHANGE_LIMIT, CLOSINGS, OPENINGS, listed
from raysys.plan.rules.problem import BUDGET, SLACK, Bound, Problem, budget_of, tightest
from raysys.plan.rules.weekly import opening_frequencies, weeks_covered, weeks_in
from raysys.settings.schema import Rules
from raysys.settings.values import amount_of, ends_of

UNCAPPED = 3  # times the most flights seen
FLEET_HOURS, LOCK, ONE_WAY = "fleet hours", "lock on", "other direction is not planned"
Limits = dict[str, tuple[np.ndarray, float]]  # by name: [n, F] a flight's use, and the room


def hours_limit(fleet: str) -> str:
    return f"hours of the fleet {fleet}"


def build_problem(own: pd.DataFrame, fleets: Fleets, rules: Rules) -> Problem:
    """`own` is all of one carrier's rows of the base table, planned or not, and `fleets` theirs."""
    own, periods = own.reset_index(drop=True), own["period"].unique()
    if rules.max_openings or rules.max_closings or rules.swap_aircraft:  # each is of a whole pair
        whole = {"both_directions": True, "weekly": rules.weekly or len(periods) > 1}
        rules = rules.model_copy(update=whole)
    planned = own["planned"].to_numpy()
    routes = own[planned].reset_index(drop=True)
    routes["max_flights"] = _max_flights(routes, rules)
    now, pair = routes["flights"].to_numpy(), pairs_of(routes)
    keys = [pair if rules.both_directions else routes.groupby(ROUTE).ngroup()]
    variable = routes.groupby(keys + [routes["period"]] * (not rules.weekly), sort=False).ngroup()
    stride = np.ones(len(routes))
    if rules.weekly:
        named = pd.Series(_candidates(routes, rules)).groupby(variable).transform("any")
        stride = np.where(named, weeks_in(routes), weeks_covered(routes, variable))
    step = stride.clip(min=1e-6)  # in a month that a change leaves out, any steps round to none
    bounds = [
        Bound(
            name,
            np.ceil((least - now - 0.5) / step).groupby(variable).max().to_numpy() + 0.0,
            np.floor((most - now + 0.5) / step).groupby(variable).min().to_numpy(),
            (least <= 0).groupby(variable).all().to_numpy(),
            ((least < 0) | (not name.startswith((LOCK, ONE_WAY))))
            .groupby(variable)
            .all()
            .to_numpy(),
        )
        for name, (least, most) in _route_ranges(routes, own, rules).items()
    ]

    if not rules.by_fleet:
        fleets = fleets.as_mix() if rules.max_openings else Fleets.mixed(own)
    budget, room = budget_of(rules.budget, routes["cost_per_flight"].to_numpy() @ now)
    limits: Limits = {BUDGET: (fleets.cost[planned], room)}
    for period in periods:
        when = f" in {month_of(period)}" * (len(periods) > 1)
        month = _monthly_limits(own, fleets, rules, (own[["period"]] == period).to_numpy())
        limits |= {name + when: (use[planned], room) for name, (use, room) in month.items()}
    for name, most in ((OPENINGS, rules.max_openings), (CLOSINGS, rules.max_closings)):
        limits |= {name: (0 * fleets.cost[planned], most)} if most else {}
    problem = Problem(
        routes,
        fleets[planned],
        variable.to_numpy(),
        stride,
        pair.groupby(variable).first().to_numpy(),
        bounds,
        *tightest(bounds),
        list(limits),
        np.array([use for use, _ in limits.values()]),
        np.array([room for _, room in limits.values()], float),
        budget,
        rules.max_changes,
    )
    return listed(problem, bounds, rules, opening_frequencies(own)) if rules.stepwise else problem


def _max_flights(routes: pd.DataFrame, rules: Rules) -> pd.Series:
    """Without the paper's cap, the search still has to end somewhere."""
    seen = np.maximum(routes["most_seen"], routes["flights"])
    if not rules.most_seen_cap:
        seen *= max(UNCAPPED, 1 + math.ceil(rules.change_limit or 0))
    return np.maximum(routes["max_flights"].fillna(seen), routes["flights"])


def _candidates(routes: pd.DataFrame, rules: Rules) -> np.ndarray:
    opened = [ends_of(new.route) for new in rules.new_routes]
    opened += [pair[::-1] for pair in opened if rules.both_directions]
    return routes.set_index(ROUTE).index.isin(opened) | (
        routes["opening"].to_numpy() & (rules.max_openings > 0)
    )


def _route_ranges(
    routes: pd.DataFrame, own: pd.DataFrame, rules: Rules
) -> dict[str, tuple[pd.Series, pd.Series]]:
    """Least and most flights by rule. The first holds for any plan."""
    now, ends = routes["flights"].to_numpy(), routes.set_index(ROUTE).index

    def between(
        where: np.ndarray, least: np.ndarray | float, most: np.ndarray | float
    ) -> tuple[pd.Series, pd.Series]:
        return pd.Series(np.where(where, least, -np.inf)), pd.Series(np.where(where, most, np.inf))

    everywhere = np.ones(len(now), bool)
    cap = "most flights ever seen" if rules.most_seen_cap else "most flights considered"
    ranges = {
        "no flights": between(everywhere, 0, np.inf),
        cap: between(everywhere, -np.inf, routes["max_flights"].to_numpy()),
    }
    if rules.change_limit is not None:
        step = np.floor(now * rules.change_limit + 1e-9)
        ranges[f"{CHANGE_LIMIT} of {rules.max_change}"] = between(now > 0, now - step, now + step)
    ranges["not a candidate route"] = between((now == 0) & ~_candidates(routes, rules), 0, 0)
    if rules.both_directions:
        outside = own[~own["planned"] & (own["flights"] > 0)].set_index(["period", *ROUTE[::-1]])
        alone = routes.set_index(["period", *ROUTE]).index.isin(outside.index)
        ranges[ONE_WAY] = between(alone, now, now)
    for route in rules.locked:
        ranges[f"{LOCK} {_shown(route)}"] = between(ends.isin([ends_of(route)]), now, now)
    for route, wanted in rules.routes.items():
        there = ends.isin([ends_of(route)])
        if wanted.min is not None:
            ranges[f"floor of {wanted.min} on {_shown(route)}"] = between(there, wanted.min, np.inf)
        if wanted.max is not None:
            ranges[f"cap of {wanted.max} on {_shown(route)}"] = between(there, -np.inf, wanted.max)
    return ranges


def _shown(route: str) -> str:
    return "-".join(ends_of(route))


def _monthly_limits(own: pd.DataFrame, fleets: Fleets, rules: Rules, month: np.ndarray) -> Limits:
    """Hours and slots, over all of the carrier's rows that [rows, 1] `month` marks."""
    limits: Limits = {}

    def at_most(name: str, use: np.ndarray, amount: str) -> None:
        today = float((use * fleets.now).sum())
        limits[name] = use, amount_of(amount, today) * (1 + SLACK) - today

    if (rules.fleet_hours or rules.hours_by_fleet) and np.isnan(fleets.hours).any():
        raise RaysysError(
            f"rules.{'fleet_hours' if rules.fleet_hours else 'hours_by_fleet'} needs each flight's "
            "hours. Add the column hours_per_flight or distance to the data, or drop the rule."
        )
    if rules.fleet_hours:
        at_most(FLEET_HOURS, fleets.hours * month, rules.fleet_hours)
    amounts = rules.hours_by_fleet or {}
    for name, amount in (
        dict.fromkeys(fleets.names[1:], amounts) if isinstance(amounts, str) else amounts
    ).items():
        number = fleets.number(name, f"rules.hours_by_fleet, for {own['carrier'].iloc[0]}")
        of_fleet = np.arange(len(fleets.names)) == number
        at_most(hours_limit(fleets.names[number]), fleets.hours * month * of_fleet, amount)
    for airport, wanted in rules.slots.items():
        moves = (
            (own[ROUTE] == airport).to_numpy().any(1, keepdims=True)
            * month
            * np.ones(fleets.now.shape)
        )
        today = float((moves * fleets.now).sum())
        if wanted.max is not None:
            limits[f"slot cap of {wanted.max} at {airport}"] = moves, wanted.max - today
        if wanted.min is not None and moves.any():
            limits[f"slot floor of {wanted.min} at {airport}"] = -moves, today - wanted.min
    return limits
