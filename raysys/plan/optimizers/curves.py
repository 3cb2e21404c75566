"""Each option's value, with the other variables held still."""

from dataclasses import dataclass

import numpy as np
import torch

from raysys.plan.objectives.protocols import DECIMALS, Objective
from raysys.plan.objectives.supply import Supply
from raysys.plan.rules.discrete import DiscreteProblem
from raysys.plan.rules.problem import Options, Problem
from raysys.system.devices import batch_cells

SLAB = 32  # flight counts evaluated at once; narrow routes drop out slab by slab
ENTRIES_A_CELL = 8  # an entry of the paper's model copies a whole net


@dataclass(frozen=True)
class Curves(Options):
    value: np.ndarray  # [M] at the schedule where they were drawn, they add up to its value


def totals(objective: Objective, problem: Problem, changes: np.ndarray) -> np.ndarray:
    """The true value of [batch, G] changes."""
    (terms,) = _values(objective, problem.columns(changes))
    return np.asarray(terms.sum(1))


def _values(objective: Objective, columns: np.ndarray) -> tuple[np.ndarray, ...]:
    there, device = torch.tensor(columns, device=objective.device), objective.device
    parts = there.split(max(1, batch_cells(device) // columns.shape[-1]), 1)
    return (torch.cat([objective.values(Supply.of(part, device)) for part in parts]).cpu().numpy(),)


def allowed_totals(objective: Objective, problem: Problem, changes: np.ndarray) -> np.ndarray:
    """Minus infinity for the changes that break a rule."""
    found, allowed = np.full(len(changes), -np.inf), problem.allows(changes)
    if allowed.any():
        found[allowed] = totals(objective, problem, changes[allowed])
    return found


def draw_curves(objective: Objective, problem: Problem, around: np.ndarray) -> Curves:
    options, variable, centre = problem.options, problem.variable, problem.columns(around)
    if isinstance(problem, DiscreteProblem):
        option, row = problem.entries
        given = (centre, problem.now, problem.entry_columns)
        staying, moving = _listed_curves(objective, *given, row=row)
        value = np.bincount(variable, staying)[options.variable]
        # Last digits depend on how the months are shared out, and must not break a tie.
        value = (value + np.bincount(option, moving, len(value))).round(DECIMALS)
    else:
        counts = (problem.high - problem.low + 1).astype(int)[variable]
        rows = np.array([counts, problem.now + problem.low[variable], centre[0]])
        slopes, worth = _linear_curves(objective, rows)
        option = np.repeat(options.first[variable] - (np.cumsum(counts) - counts), counts)
        value = problem.by_variable(slopes)[options.variable] * (
            options.change - around[options.variable]
        )
        value += np.bincount(option + np.arange(len(worth)), worth, len(value))
    return Curves(options.variable, options.change, options.first, value)


def _listed_curves(
    objective: Objective, centre: np.ndarray, now: np.ndarray, entries: np.ndarray, row: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Each row's worth with no change, and what each entry adds to that."""
    device = objective.device
    near, today = torch.tensor(np.vstack([centre, now]), device=device).split(len(centre))
    local, today = objective.around(Supply.of(near, device)), today[0]
    still, worth = local.value(Supply(today)), []
    for part in torch.tensor(np.vstack([entries, row]), device=device).split(
        batch_cells(device) // ENTRIES_A_CELL, 1
    ):
        supply, rows = Supply.of(part[:-1], device), part[-1].long()
        linear = local.slopes[rows] * (supply.flights - today[rows])
        worth.append(local.value(supply, rows) - still[rows] + linear)
    found = torch.cat([still + local.slopes * (today - near[0]), *worth]).cpu().numpy()
    return found[: len(now)], found[len(now) :]


def _linear_curves(objective: Objective, columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """The slopes beyond the curves, and the worth of every option of one row after another.

    The rows go to the device once, those with the most options first, and come back once.
    """
    counts = columns[0].astype(int)
    order, slabs, places, real = np.argsort(-counts, kind="stable"), [], [], []
    first, counts = (np.cumsum(counts) - counts)[order], counts[order]
    least, rows, flights = torch.tensor(
        np.array([columns[1, order], order, columns[2]]), device=objective.device
    )
    local, rows = objective.around(Supply(flights)), rows.long()
    for start in range(0, counts[0], SLAB):
        wide, steps = np.count_nonzero(counts > start), (start, min(start + SLAB, counts[0]))
        tried = least[:wide] + torch.arange(*steps, device=objective.device)[:, None]
        slabs.append(local.value(Supply(tried), rows[:wide]).flatten())
        places.append((first[:wide] + np.arange(*steps)[:, None]).ravel())
        real.append((np.arange(*steps)[:, None] < counts[:wide]).ravel())
    kept, worth = np.concatenate(real), np.empty(counts.sum())
    slopes, found = np.split(torch.cat([local.slopes, *slabs]).cpu().numpy(), [len(counts)])
    worth[np.concatenate(places)[kept]] = found[kept]
    return slopes, worth
