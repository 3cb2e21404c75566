"""A planner's rules as limits on whole-number changes to the schedule.

A lever is one decision: a route, or both its directions together. Shapes: n planned routes,
G levers, C limits that span levers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.panel.format import ROUTE
from raysys.settings import Rules, amount_of, ends_of

SLACK = 1e-12  # relative; absorbs the rounding of sums of costs
BUDGET, FLEET_HOURS = "budget", "fleet hours"


@dataclass(frozen=True)
class Bound:
    """One rule's range for each lever's change; infinite where the rule says nothing."""

    name: str
    low: np.ndarray  # [G]
    high: np.ndarray  # [G]


@dataclass(frozen=True)
class Problem:
    routes: pd.DataFrame  # the carrier's planned rows of today's table
    now: np.ndarray  # [n] flights
    lever: np.ndarray  # [n]
    bounds: list[Bound]
    low: np.ndarray  # [G] the bounds together
    high: np.ndarray  # [G]
    limits: list[str]  # [C] names; the first is the budget
    use: np.ndarray  # [C, G] taken by one more flight on a lever
    room: np.ndarray  # [C] use @ change may not exceed this
    budget: float

    def flights(self, change: np.ndarray) -> np.ndarray:
        return self.now + change[..., self.lever]

    def allows(self, change: np.ndarray) -> np.ndarray:
        """[..., G] to [...]"""
        inside = ((self.low <= change) & (change <= self.high)).all(-1)
        return inside & (change @ self.use.T <= self.room).all(-1)

    def by_lever(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.lever, values, len(self.low))


def tightest(bounds: Sequence[Bound]) -> tuple[np.ndarray, np.ndarray]:
    return np.max([b.low for b in bounds], axis=0), np.min([b.high for b in bounds], axis=0)


def build_problem(own: pd.DataFrame, rules: Rules) -> Problem:
    """`own` is all of one carrier's rows of today's table, planned or not."""
    routes = own[own["planned"]].reset_index(drop=True)
    now, ends = routes["flights"].to_numpy(), routes[ROUTE].to_numpy().tolist()
    pairs = [tuple(sorted(pair) if rules.both_directions else pair) for pair in ends]
    lever = pd.factorize(pd.Series(pairs))[0]
    bounds = []
    for name, (least, most) in _route_ranges(own, rules).items():
        low = pd.Series(least - now).groupby(lever).max().to_numpy()
        bounds.append(Bound(name, low, pd.Series(most - now).groupby(lever).min().to_numpy()))

    cost = routes["cost_per_flight"].to_numpy()
    budget = amount_of(rules.budget, float(cost @ now))
    limits = {BUDGET: (cost, budget * (1 + SLACK) - cost @ now), **_shared_limits(own, rules)}
    return Problem(
        routes,
        now,
        lever,
        bounds,
        *tightest(bounds),
        list(limits),
        np.array([np.bincount(lever, use) for use, _ in limits.values()]),
        np.array([room for _, room in limits.values()]),
        budget,
    )


def _route_ranges(own: pd.DataFrame, rules: Rules) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Least and most flights by rule. The first holds for any plan, and is finite."""
    routes = own[own["planned"]]
    now, ends = routes["flights"].to_numpy(), routes.set_index(ROUTE).index

    def between(
        where: np.ndarray, least: np.ndarray | float, most: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.where(where, least, -np.inf), np.where(where, most, np.inf)

    ranges = {
        "no flights": (np.zeros(len(now)), np.full(len(now), np.inf)),
        "most flights ever seen": (
            np.full(len(now), -np.inf),
            routes["max_flights"].to_numpy(),
        ),
    }
    if rules.change_limit is not None:
        step = np.floor(now * rules.change_limit + 1e-9)
        ranges[f"change limit of {rules.max_change}"] = between(now > 0, now - step, now + step)
    opened = [ends_of(new.route) for new in rules.new_routes]
    opened += [pair[::-1] for pair in opened if rules.both_directions]
    ranges["not a candidate route"] = between((now == 0) & ~ends.isin(opened), 0, 0)
    if rules.both_directions:
        outside = own[~own["planned"] & (own["flights"] > 0)].set_index(ROUTE[::-1]).index
        ranges["other direction is not planned"] = between(ends.isin(outside), now, now)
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
    """Fleet hours and slots count all the carrier's flights, on planned routes or not."""
    planned, flights = own["planned"].to_numpy(), own["flights"].to_numpy()
    limits = {}
    if rules.fleet_hours:
        hours = own["hours_per_flight"].to_numpy()
        if np.isnan(hours).any():
            raise RaysysError(
                "rules.fleet_hours needs each flight's hours. Add the column hours_per_flight or "
                "distance to the data, or drop the rule."
            )
        allowed = amount_of(rules.fleet_hours, float(hours @ flights))
        limits[FLEET_HOURS] = (hours[planned], allowed * (1 + SLACK) - hours @ flights)
    for airport, wanted in rules.slots.items():
        moves = ((own["origin"] == airport) | (own["dest"] == airport)).to_numpy(float)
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
