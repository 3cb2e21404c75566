"""Each lever's value at every whole number of flights, with the network linearised."""

from dataclasses import dataclass

import numpy as np
import torch

from raysys.devices import batch_cells
from raysys.plan.market.objectives import Objective, values
from raysys.plan.rules.limits import Options, Problem

SLAB = 32  # flight counts evaluated at once; narrow routes drop out slab by slab


@dataclass(frozen=True)
class Curves(Options):
    value: np.ndarray  # [M] at the schedule where they were drawn, they add up to its value


def totals(objective: Objective, problem: Problem, changes: np.ndarray) -> np.ndarray:
    """The true value of [batch, G] changes."""
    flights = torch.tensor(problem.flights(changes), device=objective.device)
    parts = flights.split(max(1, batch_cells(flights.device) // flights.shape[1]))
    return torch.cat([values(objective, part).sum(1) for part in parts]).cpu().numpy()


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
    """The rows go to the device once, those with the most options first, and come back once."""
    options, counts = problem.options(), (problem.high - problem.low + 1).astype(int)
    order = np.argsort(-counts[problem.lever], kind="stable")
    lever = problem.lever[order]
    given = [problem.now[order], problem.low[lever], problem.stride[order], order]
    now, least, stride, rows, flights = torch.tensor(
        np.array([*given, problem.flights(around)]), device=objective.device
    )
    network, slopes = network_slopes(objective, flights)
    rows, slabs, places, real = rows.long(), [], [], []
    for start in range(0, counts.max(), SLAB):
        wide, steps = (
            np.count_nonzero(counts[lever] > start),
            (start, min(start + SLAB, counts.max())),
        )
        moved = least[:wide] + torch.arange(*steps, device=objective.device)[:, None]
        tried = now[:wide] + (moved * stride[:wide]).round()
        slabs.append(objective.value(tried, network[rows[:wide]], rows[:wide]).flatten())
        places.append((options.first[lever[:wide]] + np.arange(*steps)[:, None]).ravel())
        real.append((np.arange(*steps)[:, None] < counts[lever[:wide]]).ravel())
    kept, worth = np.concatenate(real), torch.cat(slabs).cpu().numpy()
    value = problem.by_lever(slopes)[options.lever] * (options.change - around[options.lever])
    value += np.bincount(np.concatenate(places)[kept], worth[kept], len(value))
    return Curves(options.lever, options.change, options.first, value)
