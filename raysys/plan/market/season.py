"""A season's objective in parts, so that several devices can each take some of its months.

A month's flights move only that month's passengers. What joins the months, the budget and the
weekly pattern, stays with the one optimizer that distributes them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from raysys.panel.format import ROUTE
from raysys.plan.market.base import Base
from raysys.plan.market.objectives import Objective, Separable
from raysys.plan.market.supply import Supply
from raysys.settings.schema import Settings

Arrays = tuple[np.ndarray, ...]
Work = Callable[..., Arrays]
"""Takes an objective and arrays whose last axis is its rows. Its results join on their last."""
Helper = Callable[[tuple[int, ...], Work, Arrays], Callable[[], Arrays]]
"""Starts the work on those periods somewhere else. What it returns waits for that."""


@dataclass(frozen=True)
class DistributedObjective:
    """The season's objective, for which `by_months` has helpers."""

    season: Objective
    own: Objective  # of the first run of months
    runs: list[tuple[int, ...]]
    period: np.ndarray  # [n]
    helpers: Sequence[Helper]

    @property
    def device(self) -> torch.device:
        return self.season.device

    def values(self, supply: Supply) -> Tensor:
        return self.season.values(supply)

    def around(self, supply: Supply) -> Separable:
        return self.season.around(supply)


def actors_worth(base: Base, carrier: str, settings: Settings) -> int:
    """Every step waits for a call to each helper, which only a large part of a season repays."""
    own = base.rows.loc[base.rows["carrier"] == carrier, ROUTE]
    rows = int(own.set_index(ROUTE).index.isin(base.routes).sum())
    return max(1, min(len(base.periods), rows // settings.cluster.rows_per_actor))


def distributed(
    objective_of: Callable[[Sequence[int] | None], Objective],
    period: np.ndarray,
    helpers: Sequence[Helper],
) -> Objective:
    """The months in even runs, of which the first and longest stays here."""
    periods = np.unique(period)
    runs = [
        tuple(run.tolist()) for run in np.array_split(periods, min(len(periods), 1 + len(helpers)))
    ]
    if len(runs) == 1:
        return objective_of(None)
    return DistributedObjective(objective_of(None), objective_of(runs[0]), runs, period, helpers)


def by_months(
    objective: Objective, work: Work, *columns: np.ndarray, row: np.ndarray | None = None
) -> Arrays:
    """work(objective, *columns), shared with the objective's helpers if it has any.

    With `row`, rising, the last array has an entry for each of those rows and not for each row,
    and the work is also given the rows as its own part numbers them.
    """
    if not isinstance(objective, DistributedObjective):
        return work(objective, *columns, *([] if row is None else [row]))

    def part(run: tuple[int, ...]) -> Arrays:
        rows = slice(*np.searchsorted(objective.period, [run[0], run[-1] + 1]))
        if row is None:
            return tuple(column[..., rows] for column in columns)
        entries = slice(*np.searchsorted(row, [rows.start, rows.stop]))
        return (
            *(c[..., rows] for c in columns[:-1]),
            columns[-1][..., entries],
            row[entries] - rows.start,
        )

    others = zip(objective.runs[1:], objective.helpers, strict=False)
    waiting = [helper(run, work, part(run)) for run, helper in others]
    parts = [work(objective.own, *part(objective.runs[0])), *(result() for result in waiting)]
    return tuple(np.concatenate(results, axis=-1) for results in zip(*parts, strict=True))
