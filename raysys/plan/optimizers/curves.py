"""Each lever's value at every whole number of flights, with the network linearised."""

from dataclasses import dataclass

import numpy as np
import torch

from raysys.plan.market.objectives import Objective, values
from raysys.plan.rules.limits import Options, Problem

SLAB = 32  # flight counts evaluated at once; narrow routes drop out slab by slab
BATCH_CELLS = 1 << 17


@dataclass(frozen=True)
class Curves(Options):
    value: np.ndarray  # [M] at the schedule where they were drawn, they add up to its value


def totals(objective: Objective, problem: Problem, changes: np.ndarray) -> np.ndarray:
    """The true value of [batch, G] changes."""
    flights = torch.tensor(problem.flights(changes), device=objective.device)
    parts = flights.split(max(1, BATCH_CELLS // flights.shape[1]))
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
    def place(array: np.ndarray) -> torch.Tensor:
        return torch.tensor(array, device=objective.device)

    network, slopes = network_slopes(objective, place(problem.flights(around)))
    options, counts = problem.options(), (problem.high - problem.low + 1).astype(int)
    lever, change, first = options.lever, options.change, options.first
    value = problem.by_lever(slopes)[lever] * (change - around[lever])
    least, count = problem.low[problem.lever], counts[problem.lever]
    for start in range(0, counts.max(), SLAB):
        routes = np.flatnonzero(count > start)
        steps = np.arange(start, min(start + SLAB, counts.max()))[:, None]
        chosen = place(routes)
        flights = problem.now[routes] + np.round((least[routes] + steps) * problem.stride[routes])
        carried = objective.value(place(flights), network[chosen], chosen).cpu().numpy()
        real = steps < count[routes]
        value += np.bincount(
            (first[problem.lever[routes]] + steps)[real], carried[real], len(value)
        )
    return Curves(lever, change, first, value)
