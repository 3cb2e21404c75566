"""A problem whose options are listed one by one: weekly steps, fleets, swaps, openings, closings.

A variable's `change` is then the place of an option in its list, with 0 for no change, cuts below
and all else above. Shapes are as in problem.py; E counts the rows that the options move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import scipy

from raysys.plan.base.fleets import MIX
from raysys.plan.rules.problem import Bound, Problem, tightest
from raysys.plan.rules.weekly import all_weekly, mean_weekly, weeks_covered, weeks_in
from raysys.settings.schema import Rules

OPENINGS, CLOSINGS, CHANGE_LIMIT = "limit on openings", "limit on closings", "change limit"
NONE = -1  # in place of a fleet
EVERY_SWAP_UP_TO = 14  # a week; above that, whole daily flights or all of them


@dataclass(frozen=True)
class DiscreteProblem(Problem):
    rules: Rules
    frequencies: np.ndarray  # that an opening may have
    option_steps: np.ndarray  # [M]
    moves: "scipy.sparse.csr_array"  # [M, n x F] flights added
    option_use: "scipy.sparse.csr_array"  # [M, C]
    entries: np.ndarray  # [2, E] an option and a row that it moves, in order of the rows
    entry_columns: np.ndarray  # [1 or 3, E] that row's supply under that option

    def steps(self, change: np.ndarray) -> np.ndarray:
        return np.asarray(self.option_steps[self.options.option(change)])

    def _chosen(self, change: np.ndarray) -> "scipy.sparse.csr_array":
        """[batch, M]"""
        options = self.options.option(change).reshape(-1, len(self.low))
        starts = np.arange(len(options) + 1) * len(self.low)
        shape = (len(options), len(self.option_steps))
        return scipy.sparse.csr_array((np.ones(options.size), options.ravel(), starts), shape)

    def by_fleet(self, change: np.ndarray) -> np.ndarray:
        moved = (self._chosen(change) @ self.moves).toarray()
        return np.asarray(
            self.fleets.now + moved.reshape(*change.shape[:-1], *self.fleets.now.shape)
        )

    def taken(self, change: np.ndarray) -> np.ndarray:
        return np.asarray(
            (self._chosen(change) @ self.option_use).toarray().reshape(*change.shape[:-1], -1)
        )


def listed(
    problem: Problem, bounds: Sequence[Bound], rules: Rules, frequencies: np.ndarray
) -> DiscreteProblem:
    """With every option that those bounds allow."""
    routes, fleets = problem.routes, problem.fleets
    key = pd.Series(problem.variable)
    weeks = weeks_covered(routes, key)
    parts = [_steps(problem, bounds, rules), _openings(problem, bounds, frequencies)]
    parts += [_swaps(problem, bounds, weeks)] if rules.swap_aircraft else []
    table = pd.concat(parts).fillna({"gives": NONE, "takes": NONE, "counts": "", "closes": False})
    table = table.sort_values(
        ["variable", "steps", "swapped"], na_position="first", ignore_index=True
    )
    variable, steps = table["variable"].to_numpy(int), table["steps"].to_numpy(float)

    order, size = np.argsort(problem.variable, kind="stable"), np.bincount(problem.variable)
    option, within = _spread(size[variable])
    row = order[(np.cumsum(size) - size)[variable[option]] + within]
    gives, takes = (table[name].to_numpy(int)[option] for name in ("gives", "takes"))
    amount = np.abs(steps[option] * problem.stride[row]).round()
    opening, swapped = (
        (table["counts"] == OPENINGS).to_numpy()[option],
        table["swapped"].to_numpy(float)[option],
    )
    amount = np.where(
        opening, table["weekly"].to_numpy(float)[option] * weeks_in(routes)[row], amount
    ).round()
    amount = np.where(
        swapped > 0, np.minimum((swapped * weeks[row]).round(), fleets.now[row, gives]), amount
    )
    count = len(fleets.names)
    closed = np.flatnonzero(table["closes"].to_numpy(bool)[option])
    closed_entry, closed_fleet = np.nonzero(fleets.now[row[closed]])
    closed = closed[closed_entry]
    cells = [
        (np.flatnonzero(takes != NONE), takes[takes != NONE], amount[takes != NONE]),
        (np.flatnonzero(gives != NONE), gives[gives != NONE], -amount[gives != NONE]),
        (closed, closed_fleet, -fleets.now[row[closed], closed_fleet]),
    ]
    entry, fleet, flights = (np.concatenate(part) for part in zip(*cells, strict=True))
    moves = scipy.sparse.csr_array(
        (flights, (option[entry], row[entry] * count + fleet)), (len(table), fleets.now.size)
    )

    counted = np.array([(table["counts"] == name).to_numpy(float) for name in problem.limits]).T
    use = moves @ scipy.sparse.csr_array(problem.flight_use.reshape(len(problem.limits), -1).T)
    moved = np.unique(entry[flights != 0])
    moved = moved[np.argsort(row[moved], kind="stable")]

    def summed(rates: np.ndarray) -> np.ndarray:
        return np.bincount(entry, flights * rates[row[entry], fleet], len(row))[moved]

    columns = [after := problem.now[row[moved]] + summed(np.ones(fleets.now.shape))]
    for rates in (fleets.seats, fleets.cost) if count > 1 else ():
        columns.append(1 + summed(rates / rates[:, [MIX]] - 1) / after.clip(min=1) * (after > 0))

    cuts, every = (np.bincount(variable, kind, len(size)) for kind in (steps < 0, steps * 0 + 1))
    stays = np.bincount(variable, (steps == 0) & table["swapped"].isna(), len(size)) > 0
    low = np.where(stays | (cuts > 0), -cuts, 1.0)
    given: dict[str, Any] = {field.name: getattr(problem, field.name) for field in fields(Problem)}
    given |= {"low": low, "high": low + every - 1}
    return DiscreteProblem(
        **given,
        rules=rules,
        frequencies=frequencies,
        option_steps=steps,
        moves=moves,
        option_use=scipy.sparse.csr_array(use + scipy.sparse.csr_array(counted)),
        entries=np.array([option[moved], row[moved]]),
        entry_columns=np.array(columns),
    )


def _spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each position as often as its count, and 0, 1, ... within it."""
    counts = counts.clip(min=0).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _runs(most: np.ndarray, least: np.ndarray | float = 1.0) -> tuple[np.ndarray, ...]:
    """For [G, F] ends: each variable, fleet and whole number from the least to the most."""
    least = np.broadcast_to(least, most.shape).ravel()
    cell, within = _spread(most.ravel() - least + 1)
    return *np.divmod(cell, most.shape[1]), least[cell] + within


def _least(problem: Problem, values: np.ndarray) -> np.ndarray:
    """[n, ...] to [G, ...]"""
    return np.asarray(
        pd.DataFrame(values * 1.0).groupby(problem.variable).min().to_numpy()
    ).reshape(-1, *values.shape[1:])


def _steps(problem: Problem, bounds: Sequence[Bound], rules: Rules) -> pd.DataFrame:
    """No change, additions, cuts and closings."""
    routes, fleets, (low, high) = problem.routes, problem.fleets, tightest(bounds)
    opening = _least(problem, routes["opening"].to_numpy()) > 0
    flown = np.bincount(problem.variable, problem.now) > 0
    whole = all_weekly(routes["flights"], problem.stride, pd.Series(problem.variable)).to_numpy()
    real = (np.arange(len(fleets.names)) != MIX) == rules.by_fleet
    usable = (_least(problem, fleets.reach) > 0) & real & ~opening[:, None]

    variable, fleet, steps = _runs(high[:, None] * usable, low.clip(min=1)[:, None])
    parts = [pd.DataFrame({"variable": variable, "steps": steps, "takes": fleet})]
    there = _least(
        problem, np.floor((fleets.now + 0.5 - 1e-9) / problem.stride.clip(min=1e-9)[:, None])
    )
    # A weekly cut leaves a flight a week, or else closes the route.
    weekly = mean_weekly(routes["flights"], problem.stride, pd.Series(problem.variable)).fillna(0)
    deepest = np.minimum(-low, np.floor(weekly.to_numpy() - 1 + 1e-9)) if rules.weekly else -low
    variable, fleet, steps = _runs(
        np.minimum(deepest[:, None], there) * real, (-high).clip(min=1)[:, None]
    )
    parts.append(pd.DataFrame({"variable": variable, "steps": -steps, "gives": fleet}))
    parts.append(pd.DataFrame({"variable": np.flatnonzero((low <= 0) & (high >= 0)), "steps": 0.0}))

    limit = [bound.closes for bound in bounds if bound.name.startswith(CHANGE_LIMIT)]
    others = [bound.closes for bound in bounds if not bound.name.startswith(CHANGE_LIMIT)]
    free = np.all([*limit, flown], axis=0)
    offered = (free & (rules.weekly or rules.by_fleet)) | (rules.max_closings > 0)
    closing = np.flatnonzero(np.all(others, axis=0) & flown & offered)
    counts = np.where(free[closing], "", CLOSINGS)
    parts.append(
        pd.DataFrame(
            {"variable": closing, "steps": -whole[closing], "closes": True, "counts": counts}
        )
    )
    return pd.concat(parts).assign(swapped=np.nan)


def _openings(problem: Problem, bounds: Sequence[Bound], frequencies: np.ndarray) -> pd.DataFrame:
    routes, (low, high) = problem.routes, tightest(bounds)
    usable = _least(problem, problem.fleets.reach & routes[["opening"]].to_numpy()) > 0
    variable, fleet = np.nonzero(usable[:, 1:])
    table = pd.DataFrame({"variable": variable, "takes": fleet + 1, "counts": OPENINGS})
    table = table.merge(pd.DataFrame({"weekly": frequencies}), how="cross")
    steps = (
        table["weekly"]
        * _least(problem, weeks_in(routes) / problem.stride.clip(min=1))[table["variable"]]
    ).round()
    return table.assign(steps=steps)[steps.between(low[table["variable"]], high[table["variable"]])]


def _swaps(problem: Problem, bounds: Sequence[Bound], weeks: np.ndarray) -> pd.DataFrame:
    """So many a week, or as many as the fleet has there, go to another fleet."""
    fleets, (low, high), key = problem.fleets, tightest(bounds), pd.Series(problem.variable)
    free = np.all([bound.swaps for bound in bounds], axis=0) & (low <= 0) & (high >= 0)
    weekly = (
        pd.DataFrame(fleets.now * (weeks > 0)[:, None])
        .groupby(key)
        .sum()
        .div(np.bincount(key, weeks), axis=0)
    )
    most = weekly.round().to_numpy() * free[:, None]
    variable, gives, swapped = _runs(most)
    kept = (swapped <= EVERY_SWAP_UP_TO) | (swapped % 7 == 0) | (swapped == most[variable, gives])
    variable, gives, swapped = variable[kept], gives[kept], swapped[kept]
    number = np.arange(len(fleets.names))
    at, takes = np.nonzero(
        (_least(problem, fleets.reach) > 0)[variable] & (number != MIX) & (number != gives[:, None])
    )
    return pd.DataFrame(
        {
            "variable": variable[at],
            "steps": 0.0,
            "swapped": swapped[at],
            "gives": gives[at],
            "takes": takes,
        }
    )
