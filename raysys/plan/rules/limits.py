"""A planner's rules as limits on whole-number changes to the schedule.

A decision variable is the change on a route or on both its directions, in one month or, with
`weekly`, in all.
Shapes: n planned rows, G variables, C limits that span variables, M options.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.months import days_in, month_of
from raysys.panel.format import ROUTE, pairs_of
from raysys.settings import Rules, amount_of, ends_of

SLACK = 1e-12  # relative; absorbs the rounding of sums of costs
UNFLOWN_STRIDE = (
    1e-6  # the stride in a month when the route is not flown: any change rounds to none
)
UNCAPPED = 3  # times the most flights seen
BUDGET, FLEET_HOURS = "budget", "fleet hours"


@dataclass(frozen=True)
class Bound:
    """One rule's range for each variable's change; infinite where the rule says nothing."""

    name: str
    low: np.ndarray  # [G]
    high: np.ndarray  # [G]


@dataclass(frozen=True)
class Options:
    """Every allowed change of every variable, in order."""

    variable: np.ndarray  # [M]
    change: np.ndarray  # [M]
    first: np.ndarray  # [G] each variable's first option

    def option(self, change: np.ndarray) -> np.ndarray:
        return self.first + (change - self.change[self.first]).astype(int)


@dataclass(frozen=True)
class Problem:
    routes: pd.DataFrame  # the carrier's planned rows of the base table
    now: np.ndarray  # [n] flights
    variable: np.ndarray  # [n]
    stride: np.ndarray  # [n] flights for a step of the variable, before rounding: 1, or days / 7
    pair: np.ndarray  # [G] a number for each pair of airports
    bounds: list[Bound]
    low: np.ndarray  # [G] the bounds together
    high: np.ndarray  # [G]
    limits: list[str]  # [C] names; the first is the budget
    row_use: np.ndarray  # [C, n] taken by one more flight
    room: np.ndarray  # [C] what a change takes may not exceed this
    budget: float
    max_changes: int | None
    stepwise: bool  # whether any rule is not linear; see Rules.stepwise

    @cached_property
    def uses(self) -> dict[float, np.ndarray]:
        """By stride, [C, G] taken by one more flight on each of a variable's rows with it."""
        return {
            step: np.array(
                [np.bincount(self.variable, u * (self.stride == step)) for u in self.row_use]
            )
            for step in np.unique(self.stride)
        }

    @cached_property
    def use(self) -> np.ndarray:
        """[C, G] taken by a step of each variable; with `weekly`, only on average."""
        return np.sum([stride * use for stride, use in self.uses.items()], axis=0)

    def with_budget(self, amount: str) -> "Problem":
        budget, room = _budget(amount, self.row_use[0] @ self.now)
        return replace(self, budget=budget, room=np.r_[room, self.room[1:]])

    def flights(self, change: np.ndarray) -> np.ndarray:
        return self.now + np.round(change[..., self.variable] * self.stride)

    def taken(self, change: np.ndarray) -> np.ndarray:
        """[..., G] to [..., C]"""
        return np.sum([np.round(change * s) @ use.T for s, use in self.uses.items()], axis=0)

    def taken_by(self, variable: np.ndarray, change: np.ndarray, mix: np.ndarray) -> np.ndarray:
        """[..., M] what each of some options takes of [..., C] mixes of the limits."""
        parts = [(mix @ use)[..., variable] * np.round(change * s) for s, use in self.uses.items()]
        return np.sum(parts, axis=0)

    def allows(self, change: np.ndarray) -> np.ndarray:
        """[..., G] to [...]"""
        allowed = ((self.low <= change) & (change <= self.high)).all(-1)
        if self.max_changes is not None:
            order = np.argsort(self.pair)
            starts = np.flatnonzero(np.diff(self.pair[order], prepend=-1))
            changed = np.logical_or.reduceat(change[..., order] != 0, starts, axis=-1)
            allowed &= changed.sum(-1) <= self.max_changes
        return np.asarray(allowed & (self.taken(change) <= self.room).all(-1))

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """[n] for a flight to [G] for a step."""
        return np.bincount(self.variable, values * self.stride, len(self.low))

    def options(self) -> Options:
        counts = (self.high - self.low + 1).astype(int)
        first = np.cumsum(counts) - counts
        variable = np.repeat(np.arange(len(counts)), counts)
        return Options(
            variable, self.low[variable] + np.arange(len(variable)) - first[variable], first
        )


def tightest(bounds: Sequence[Bound]) -> tuple[np.ndarray, np.ndarray]:
    return np.max([b.low for b in bounds], axis=0), np.min([b.high for b in bounds], axis=0)


def build_problem(own: pd.DataFrame, rules: Rules) -> Problem:
    """`own` is all of one carrier's rows of the base table, planned or not."""
    routes = own[own["planned"]].reset_index(drop=True)
    routes["max_flights"] = _max_flights(routes, rules)
    now, pair = routes["flights"].to_numpy(), pairs_of(routes)
    keys = [pair if rules.both_directions else routes.groupby(ROUTE).ngroup()]
    variable = routes.groupby(keys + [routes["period"]] * (not rules.weekly), sort=False).ngroup()
    stride = np.ones(len(routes))
    if rules.weekly:
        flown = pd.Series((now > 0) | _candidates(routes, rules))
        that_month = flown.groupby([variable, routes["period"]]).transform("any")
        ever = flown.groupby(variable).transform("any")
        stride = np.where(ever & ~that_month, UNFLOWN_STRIDE, days_in(routes["period"]) / 7)
    bounds = [
        Bound(
            name,
            np.ceil((least - now - 0.5) / stride).groupby(variable).max().to_numpy() + 0.0,
            np.floor((most - now + 0.5) / stride).groupby(variable).min().to_numpy(),
        )
        for name, (least, most) in _route_ranges(routes, own, rules).items()
    ]

    cost = routes["cost_per_flight"].to_numpy()
    budget, room = _budget(rules.budget, cost @ now)
    limits = {BUDGET: (cost, room)}
    for period in (periods := own["period"].unique()):
        when = f" in {month_of(period)}" * (len(periods) > 1)
        month = _shared_limits(own.assign(counts=own["period"] == period), rules)
        limits |= {name + when: limit for name, limit in month.items()}
    return Problem(
        routes,
        now,
        variable.to_numpy(),
        stride,
        pair.groupby(variable).first().to_numpy(),
        bounds,
        *tightest(bounds),
        list(limits),
        np.array([use for use, _ in limits.values()]),
        np.array([room for _, room in limits.values()]),
        budget,
        rules.max_changes,
        bool(rules.stepwise),
    )


def _budget(amount: str, spent: float) -> tuple[float, float]:
    """The budget, and what it leaves for changes."""
    budget = amount_of(amount, float(spent))
    return budget, budget * (1 + SLACK) - spent


def _max_flights(routes: pd.DataFrame, rules: Rules) -> pd.Series:
    """Without the paper's cap, the search still has to end somewhere."""
    seen = np.maximum(routes["most_seen"], routes["flights"])
    if not rules.most_seen_cap:
        seen *= max(UNCAPPED, 1 + math.ceil(rules.change_limit or 0))
    return np.maximum(routes["max_flights"].fillna(seen), routes["flights"])


def _candidates(routes: pd.DataFrame, rules: Rules) -> np.ndarray:
    opened = [ends_of(new.route) for new in rules.new_routes]
    opened += [pair[::-1] for pair in opened if rules.both_directions]
    return routes.set_index(ROUTE).index.isin(opened)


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
        ranges[f"change limit of {rules.max_change}"] = between(now > 0, now - step, now + step)
    ranges["not a candidate route"] = between((now == 0) & ~_candidates(routes, rules), 0, 0)
    if rules.both_directions:
        outside = own[~own["planned"] & (own["flights"] > 0)].set_index(["period", *ROUTE[::-1]])
        alone = routes.set_index(["period", *ROUTE]).index.isin(outside.index)
        ranges["other direction is not planned"] = between(alone, now, now)
    for route in rules.locked:
        ranges[f"lock on {_shown(route)}"] = between(ends.isin([ends_of(route)]), now, now)
    for route, wanted in rules.routes.items():
        there = ends.isin([ends_of(route)])
        if wanted.min is not None:
            ranges[f"floor of {wanted.min} on {_shown(route)}"] = between(there, wanted.min, np.inf)
        if wanted.max is not None:
            ranges[f"cap of {wanted.max} on {_shown(route)}"] = between(there, -np.inf, wanted.max)
    return ranges


def _shown(route: str) -> str:
    return "-".join(ends_of(route))


def _shared_limits(own: pd.DataFrame, rules: Rules) -> dict[str, tuple[np.ndarray, float]]:
    """One month's fleet hours and slots, over the rows marked `counts`, planned or not."""
    planned, flights = own["planned"].to_numpy(), own["flights"].to_numpy()
    limits = {}
    if rules.fleet_hours:
        hours = (own["hours_per_flight"] * own["counts"]).to_numpy()
        if np.isnan(hours).any():
            raise RaysysError(
                "rules.fleet_hours needs each flight's hours. Add the column hours_per_flight or "
                "distance to the data, or drop the rule."
            )
        allowed = amount_of(rules.fleet_hours, float(hours @ flights))
        limits[FLEET_HOURS] = (hours[planned], allowed * (1 + SLACK) - hours @ flights)
    for airport, wanted in rules.slots.items():
        moves = ((own[ROUTE] == airport).any(axis=1) & own["counts"]).to_numpy(float)
        if wanted.max is not None:
            limits[f"slot cap of {wanted.max} at {airport}"] = (
                moves[planned],
                wanted.max - moves @ flights,
            )
        if wanted.min is not None and moves.any():
            limits[f"slot floor of {wanted.min} at {airport}"] = (
                -moves[planned],
                moves @ flights - wanted.min,
            )
    return limits
