"""One carrier's choice of whole-number changes to its schedule, under linear rules.

A decision variable is the change on a route or on both its directions, in one month or, with
`weekly`, in all. Shapes: n planned rows, F fleets, G variables, C limits that span variables, and
M options.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from raysys.plan.base.fleets import MIX, Fleets
from raysys.settings.values import amount_of

SLACK = 1e-12  # relative; absorbs the rounding of sums of costs
BUDGET = "budget"


@dataclass(frozen=True)
class Bound:
    """One rule's range for each variable's steps; infinite where the rule says nothing."""

    name: str
    low: np.ndarray  # [G]
    high: np.ndarray  # [G]
    closes: np.ndarray  # [G] whether it lets every flight go
    swaps: np.ndarray  # [G] whether it lets the aircraft change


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
    fleets: Fleets
    variable: np.ndarray  # [n]
    stride: np.ndarray  # [n] flights for a step, before rounding: 1, or the weeks that it covers
    pair: np.ndarray  # [G] a number for each pair of airports
    bounds: list[Bound]
    low: np.ndarray  # [G] of the change
    high: np.ndarray  # [G]
    limits: list[str]  # [C] names; the first is the budget
    flight_use: np.ndarray  # [C, n, F] taken by one more flight
    room: np.ndarray  # [C] what a change takes may not exceed this
    budget: float
    max_changes: int | None

    @cached_property
    def now(self) -> np.ndarray:
        return np.asarray(self.routes["flights"].to_numpy())

    @cached_property
    def use(self) -> np.ndarray:
        """[C, G] taken by a step of each variable at the present mix, before rounding."""
        return np.array([self.by_variable(use[:, MIX]) for use in self.flight_use])

    def with_budget(self, amount: str) -> Self:
        budget, room = budget_of(amount, self.flight_use[0, :, MIX] @ self.now)
        return replace(self, budget=budget, room=np.r_[room, self.room[1:]])

    def steps(self, change: np.ndarray) -> np.ndarray:
        return change

    def by_fleet(self, change: np.ndarray) -> np.ndarray:
        """[..., G] to [..., n, F] flights."""
        return (self.now + change[..., self.variable])[..., None]

    def flights(self, change: np.ndarray) -> np.ndarray:
        return np.asarray(self.by_fleet(change).sum(-1))

    def columns(self, change: np.ndarray) -> np.ndarray:
        """For a Supply."""
        return self.fleets.columns(self.by_fleet(change))

    def taken(self, change: np.ndarray) -> np.ndarray:
        """[..., G] to [..., C]"""
        return np.asarray(change @ self.use.T)

    def allows(self, change: np.ndarray) -> np.ndarray:
        """[..., G] to [...]"""
        allowed = ((self.low <= change) & (change <= self.high)).all(-1)
        if self.max_changes is not None:
            order = np.argsort(self.pair)
            starts = np.flatnonzero(np.diff(self.pair[order], prepend=-1))
            changed = np.logical_or.reduceat(change[..., order] != 0, starts, axis=-1)
            allowed &= changed.sum(-1) <= self.max_changes
        within = change.clip(self.low, self.high)
        return np.asarray(allowed & (self.taken(within) <= self.room).all(-1))

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """[n] for a flight to [G] for a step."""
        return np.bincount(self.variable, values * self.stride, len(self.low))

    @cached_property
    def options(self) -> Options:
        counts = (self.high - self.low + 1).astype(int)
        first = np.cumsum(counts) - counts
        variable = np.repeat(np.arange(len(counts)), counts)
        return Options(
            variable, self.low[variable] + np.arange(len(variable)) - first[variable], first
        )


def tightest(bounds: Sequence[Bound]) -> tuple[np.ndarray, np.ndarray]:
    return np.max([b.low for b in bounds], axis=0), np.min([b.high for b in bounds], axis=0)


def budget_of(amount: str, spent: float) -> tuple[float, float]:
    """The budget, and what it leaves for changes."""
    budget = amount_of(amount, float(spent))
    return budget, budget * (1 + SLACK) - spent
