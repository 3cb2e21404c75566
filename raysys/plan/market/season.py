"""A season's objective in parts, so that several devices can each take some of its months.

A month's flights move only that month's passengers. What joins the months, the budget and the
weekly pattern, stays with the one optimizer that distributes them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from raysys.panel.format import ROUTE
from raysys.plan.market.base import Base
from raysys.plan.market.objectives import Objective
from raysys.plan.market.passengers import Influence
from raysys.settings import Settings
from raysys.shares.response import ALL, Routes

Arrays = tuple[np.ndarray, ...]
Work = Callable[[Objective, np.ndarray], Arrays]
"""Takes [..., n] columns, one for each row. Its results' last axes are in the order of the rows."""
Helper = Callable[[slice, Work, np.ndarray], Callable[[], Arrays]]
"""Starts the work on `Months` of those rows somewhere else. What it returns waits for that."""


@dataclass(frozen=True)
class Months:
    """The objective of some whole months, whose rows are numbered from the first of them."""

    season: Objective
    influence: Influence  # with the network of these months alone
    rows: slice

    @staticmethod
    def of(season: Objective, influence: Influence, rows: slice) -> "Months":
        return Months(season, replace(influence, airline=influence.airline.within(rows)), rows)

    @property
    def device(self) -> torch.device:
        return self.season.device

    def network(self, flights: Tensor) -> Tensor:
        return self.influence.network(flights)

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        if isinstance(routes, slice):
            among = range(self.rows.start, self.rows.stop)[routes]
            return self.season.value(flights, network, slice(among.start, among.stop))
        return self.season.value(flights, network, routes + self.rows.start)


@dataclass(frozen=True)
class DistributedObjective:
    """The season's objective, for which `by_months` has helpers."""

    season: Objective
    own: Months
    others: list[tuple[slice, Helper]]

    @property
    def device(self) -> torch.device:
        return self.season.device

    def network(self, flights: Tensor) -> Tensor:
        return self.season.network(flights)

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        return self.season.value(flights, network, routes)


def actors_worth(base: Base, carrier: str, settings: Settings) -> int:
    """Every step waits for a call to each helper, which only a large part of a season repays."""
    own = base.rows.loc[base.rows["carrier"] == carrier, ROUTE]
    rows = int(own.set_index(ROUTE).index.isin(base.routes).sum())
    return max(1, min(len(base.periods), rows // settings.cluster.rows_per_actor))


def distributed(season: Objective, influence: Influence, helpers: Sequence[Helper]) -> Objective:
    """The months in even runs, of which the first and longest stays here."""
    month = influence.airline.month
    starts = np.flatnonzero(np.diff(month, prepend=-1))
    runs = np.array_split(starts, min(len(starts), 1 + len(helpers)))
    own, *rest = (slice(*ends) for ends in pairwise([*(int(run[0]) for run in runs), len(month)]))
    if not rest:
        return season
    return DistributedObjective(
        season, Months.of(season, influence, own), list(zip(rest, helpers, strict=False))
    )


def by_months(objective: Objective, work: Work, columns: np.ndarray) -> Arrays:
    """work(objective, columns), shared with the objective's helpers if it has any."""
    if not isinstance(objective, DistributedObjective):
        return work(objective, columns)
    waiting = [helper(rows, work, columns[..., rows]) for rows, helper in objective.others]
    parts = [work(objective.own, columns[..., objective.own.rows]), *(part() for part in waiting)]
    return tuple(np.concatenate(results, axis=-1) for results in zip(*parts, strict=True))
