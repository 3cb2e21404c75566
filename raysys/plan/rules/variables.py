"""The decision variables of one carrier's plan, and the bounds on each.

A variable is the change on a route or on both its directions, in one month or, with `weekly`, in
all. It moves in steps: a flight a month, or a flight a week. Shapes: n planned rows, G variables.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from raysys.plan.base.fleets import Fleets


@dataclass(frozen=True)
class Bound:
    """One rule's range for each variable's steps; infinite where the rule says nothing."""

    name: str
    low: np.ndarray  # [G]
    high: np.ndarray  # [G]
    allows_closing: np.ndarray  # [G]
    allows_swaps: np.ndarray  # [G]
    is_change_limit: bool  # rules.max_closings allows some closings beyond this bound


@dataclass(frozen=True)
class Variables:
    routes: pd.DataFrame  # the carrier's planned rows of the base table
    fleets: Fleets
    of_row: np.ndarray  # [n] each row's variable
    flights_per_step: np.ndarray  # [n] before rounding: 1, or the weeks that the change covers
    pair: np.ndarray  # [G] a number for each pair of airports
    bounds: list[Bound]  # the first forbids negative flights, and the second caps them

    @property
    def count(self) -> int:
        return len(self.pair)

    @cached_property
    def flights_now(self) -> np.ndarray:
        """[n]"""
        return np.asarray(self.routes["flights"].to_numpy())

    @cached_property
    def must_close(self) -> np.ndarray:
        """[G] whether rules.closed takes the variable's flights."""
        closed = (self.routes["closed_by"] != "") & (self.routes["flights"] > 0)
        return np.bincount(self.of_row, closed, self.count) > 0

    @cached_property
    def low(self) -> np.ndarray:
        """[G] the fewest steps that every bound allows."""
        return np.asarray(np.max([bound.low for bound in self.bounds], axis=0))

    @cached_property
    def high(self) -> np.ndarray:
        """[G] the most steps that every bound allows."""
        return np.asarray(np.min([bound.high for bound in self.bounds], axis=0))

    def per_step(self, per_flight: np.ndarray) -> np.ndarray:
        """[G] the sum over each variable's rows, for one step, of [n] amounts for one flight."""
        return np.bincount(self.of_row, per_flight * self.flights_per_step, self.count)

    def least(self, values: np.ndarray) -> np.ndarray:
        """[G, ...] the minimum of [n, ...] values over each variable's rows."""
        minima = np.full((self.count, *values.shape[1:]), np.inf)
        np.minimum.at(minima, self.of_row, values.astype(float))
        return minima

    def everywhere(self, marks: np.ndarray) -> np.ndarray:
        """[G, ...] whether [n, ...] marks hold on all of each variable's rows."""
        return self.least(marks) > 0
