"""Adaptive gradient ascent, the paper's Algorithm 1, in units that suit any data.

Flights, passengers and cost are each rescaled once, so that at the paper's gamma = 10

- a free step moves the mean route by FREE_STEP of its flights,
- the overrun c that such a step causes is about 1, and
- epsilon = 1000 takes back RESTORED times an overrun of 1 in one step.

Shapes: E epsilons, G variables, C limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from raysys.plan.objectives.protocols import Objective
from raysys.plan.objectives.supply import Supply
from raysys.plan.rules.problem import Problem
from raysys.shares.spill import TINY

PAPER_RATE = 10.0
PAPER_EPSILON = 1000.0
PAPER_STEPS = 500
FREE_STEP = 0.03
RESTORED = 1.5


@dataclass(frozen=True)
class Ascent:
    steps: np.ndarray  # [G] rounded down; it may still overrun if epsilon is very small
    curve: np.ndarray  # [iterations, 2] the value, and cost less budget, before each


class GradientAscent:
    """An ascent for each epsilon, side by side on the device. `step` copies nothing back.

    With fleet hours or slots, c is the largest overrun; with a budget alone it is the paper's.
    """

    def __init__(
        self,
        objective: Objective,
        problem: Problem,
        start: np.ndarray,
        epsilons: Sequence[float],
        *,
        rate: float = PAPER_RATE,
        lagrangian: bool = False,
    ) -> None:
        def on_device(array: np.ndarray) -> Tensor:
            return torch.tensor(array, device=objective.device)

        variables, use = problem.variables, problem.step_use
        self.objective = objective
        self.rate = rate
        self.lagrangian = lagrangian
        self.flights_now = on_device(variables.flights_now)
        self.variable = on_device(variables.of_row)
        self.epsilon = on_device(np.array(epsilons, float)[:, None])
        by_variable = on_device(np.array([variables.low, variables.high, use[0], start]))
        self.low, self.high, self.cost, first = by_variable
        self.position = first.repeat(len(epsilons), 1)  # [E, G]
        self.budget_slack = problem.limits.slack[0]

        free_flights = FREE_STEP * max(variables.flights_now.mean(), 1.0)
        free_length = free_flights * np.sqrt(variables.count)
        overrun_slope = np.sqrt(RESTORED / (PAPER_RATE * PAPER_EPSILON))  # |gradient of c|
        self.flight_unit = overrun_slope * free_length
        norms = np.linalg.norm(use, axis=1).clip(min=TINY)
        self.normals = on_device(use / norms[:, None] / free_length)  # c = normals @ x - slack
        self.slack = on_device(problem.limits.slack / norms / free_length)

        value_now = objective.values(Supply(self.flights_now)).abs().sum().clamp_min(1.0)
        per_flight = value_now / (variables.flights_now.sum() + 1)
        per_variable = per_flight * len(variables.flights_now) / variables.count
        self.passenger_unit = PAPER_RATE * self.flight_unit**2 * per_variable / free_flights

    def step(self) -> Tensor:
        """[E, 2] the value, and cost less budget, before the step."""
        position = self.position
        flights = (self.flights_now + position.index_select(1, self.variable)).requires_grad_()
        values = self.objective.values(Supply(flights))
        (slopes,) = torch.autograd.grad(values.sum(), flights)
        gradient = torch.zeros_like(position).index_add_(1, self.variable, slopes)
        rise = gradient * (self.flight_unit / self.passenger_unit)  # o'

        overruns = (position[:, None] * self.normals).sum(2) - self.slack
        overrun, worst = overruns.max(1, keepdim=True)  # c
        penalty = self.normals.index_select(0, worst[:, 0]) * self.flight_unit  # c'
        if self.lagrangian:
            penalty = penalty * overrun
        along = (rise * penalty).sum(1, True) / (penalty**2).sum(1, True).clamp_min(1e-300)
        beta = torch.where(overrun > 0, along + overrun * self.epsilon, 0.0)

        moved = position + self.rate * self.flight_unit * (rise - beta * penalty)
        self.position = moved.clamp(self.low, self.high)
        overspent = (position * self.cost).sum(1) - self.budget_slack
        return torch.stack([values.detach().sum(1), overspent], 1)

    def keep(self, wanted: np.ndarray) -> None:
        """Go on with only those ascents."""
        rows = torch.tensor(np.flatnonzero(wanted), device=self.objective.device)
        self.position = self.position[rows]
        self.epsilon = self.epsilon[rows]

    def rounded_down(self) -> np.ndarray:
        return self.position.floor().cpu().numpy()


def starting_point(problem: Problem, start: str, seed: int) -> np.ndarray:
    low, high = problem.variables.low, problem.variables.high
    if start == "zero":
        return low.copy()
    if start == "random":
        return np.random.default_rng(seed).uniform(low, high)
    return np.zeros(len(low)).clip(low, high)


def ascend(ascent: GradientAscent, problem: Problem, iterations: int) -> list[Ascent]:
    """After `iterations`, each ascent stops at its first schedule with no overrun, or at the
    latest after as many again.
    """
    points = [ascent.step() for _ in range(iterations)]
    curves = [list(curve) for curve in zip(*points, strict=True)]
    climbing = np.arange(len(curves))
    ends: dict[int, np.ndarray] = {}
    for left in range(iterations, -1, -1):
        steps = ascent.rounded_down()
        done = problem.allows(problem.choice_of(steps)) | (left == 0)
        ends |= dict(zip(climbing[done], steps[done], strict=True))
        if done.all():
            break
        if done.any():
            ascent.keep(~done)
            climbing = climbing[~done]
        for number, point in zip(climbing, ascent.step(), strict=True):
            curves[number].append(point)
    return [Ascent(ends[n], torch.stack(curve).cpu().numpy()) for n, curve in enumerate(curves)]
