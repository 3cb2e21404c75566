"""Each variable's value at every whole number of flights, with the network linearised."""

from dataclasses import dataclass

import numpy as np
import torch

from raysys.devices import batch_cells
from raysys.plan.market.objectives import Objective, values
from raysys.plan.market.season import Arrays, by_months
from raysys.plan.rules.limits import Options, Problem

SLAB = 32  # flight counts evaluated at once; narrow routes drop out slab by slab


@dataclass(frozen=True)
class Curves(Options):
    value: np.ndarray  # [M] at the schedule where they were drawn, they add up to its value


def totals(objective: Objective, problem: Problem, changes: np.ndarray) -> np.ndarray:
    """The true value of [batch, G] changes."""
    (worth,) = by_months(objective, _row_values, problem.flights(changes))
    return np.asarray(worth.sum(1))


def _row_values(objective: Objective, schedules: np.ndarray) -> Arrays:
    flights = torch.tensor(schedules, device=objective.device)
    parts = flights.split(max(1, batch_cells(flights.device) // flights.shape[1]))
    return (torch.cat([values(objective, part) for part in parts]).cpu().numpy(),)


def allowed_totals(objective: Objective, problem: Problem, changes: np.ndarray) -> np.ndarray:
    """Minus infinity for the changes that break a rule."""
    found, allowed = np.full(len(changes), -np.inf), problem.allows(changes)
    if allowed.any():
        found[allowed] = totals(objective, problem, changes[allowed])
    return found


def network_slopes(objective: Objective, flights: torch.Tensor) -> tuple[torch.Tensor, np.ndarray]:
    """The network features, and [n] what a flight wins through them on all routes."""
    varied = flights.clone().requires_grad_()
    network = objective.network(varied)
    (slopes,) = torch.autograd.grad(objective.value(flights, network).sum(), varied)
    # A route with no flights is outside the network, where the features jump and have no slope.
    return network.detach(), (slopes * (flights > 0)).cpu().numpy()


def draw_curves(objective: Objective, problem: Problem, around: np.ndarray) -> Curves:
    options, variable = problem.options(), problem.variable
    counts = (problem.high - problem.low + 1).astype(int)[variable]
    rows = [counts, problem.now, problem.low[variable], problem.stride, problem.flights(around)]
    slopes, worth = by_months(objective, _row_curves, np.array(rows))
    option = np.repeat(options.first[variable] - (np.cumsum(counts) - counts), counts)
    value = problem.by_variable(slopes)[options.variable] * (
        options.change - around[options.variable]
    )
    value += np.bincount(option + np.arange(len(worth)), worth, len(value))
    return Curves(options.variable, options.change, options.first, value)


def _row_curves(objective: Objective, columns: np.ndarray) -> Arrays:
    """The network's slopes, and the worth of every option of one row after another.

    The rows go to the device once, those with the most options first, and come back once.
    """
    counts = columns[0].astype(int)
    order, slabs, places, real = np.argsort(-counts, kind="stable"), [], [], []
    first, counts = (np.cumsum(counts) - counts)[order], counts[order]
    now, least, stride, rows, flights = torch.tensor(
        np.array([*columns[1:4, order], order, columns[4]]), device=objective.device
    )
    network, slopes = network_slopes(objective, flights)
    rows = rows.long()
    for start in range(0, counts[0], SLAB):
        wide, steps = np.count_nonzero(counts > start), (start, min(start + SLAB, counts[0]))
        moved = least[:wide] + torch.arange(*steps, device=objective.device)[:, None]
        tried = now[:wide] + (moved * stride[:wide]).round()
        slabs.append(objective.value(tried, network[rows[:wide]], rows[:wide]).flatten())
        places.append((first[:wide] + np.arange(*steps)[:, None]).ravel())
        real.append((np.arange(*steps)[:, None] < counts[:wide]).ravel())
    kept, worth = np.concatenate(real), np.empty(counts.sum())
    worth[np.concatenate(places)[kept]] = torch.cat(slabs).cpu().numpy()[kept]
    return slopes, worth
