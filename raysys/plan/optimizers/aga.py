"""Adaptive gradient ascent, the paper's Algorithm 1, in units that suit any data.

Flights, passengers and cost are each rescaled once, so that at the paper's gamma = 10

- a free step moves the mean route by FREE_STEP of its flights,
- the overrun c that such a step causes is about 1, and
- epsilon = 1000 takes back RESTORED times an overrun of 1 in one step.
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

PAPER_RATE, PAPER_EPSILON, PAPER_STEPS = 10.0, 1000.0, 500
FREE_STEP, RESTORED = 0.03, 1.5


@dataclass(frozen=True)
class Ascent:
    change: np.ndarray  # [G] rounded down; it may still overrun if epsilon is very small
    curve: np.ndarray  # [steps, 2] the value, and cost less budget, before each step


def _sloped(objective: Objective, flights: Tensor) -> tuple[Tensor, ...]:
    """The terms of the value, and its slope in each row's flights."""
    worth = objective.values(Supply(flights.requires_grad_()))
    return worth.detach(), *torch.autograd.grad(worth.sum(), flights)


class GradientAscent:
    """An ascent for each of E epsilons, side by side on the device.

    `step` copies nothing back.
    With fleet hours or slots, c is the largest overrun; with a budget alone it is the paper's.
    """

    def __init__(
        self,
        objective: Objective,
        problem: Problem,
        start: np.ndarray,
        epsilons: Sequence[float],
        rate: float = PAPER_RATE,
        lagrangian: bool = False,
    ) -> None:
        def place(array: np.ndarray) -> Tensor:
            return torch.tensor(array, device=objective.device)

        self.objective, self.rate, self.lagrangian = objective, rate, lagrangian
        self.now, self.variable, self.epsilon = map(
            place, (problem.now, problem.variable, np.array(epsilons, float)[:, None])
        )
        self.low, self.high, self.cost, first = place(
            np.array([problem.low, problem.high, problem.use[0], start])
        )
        self.change, self.budget_room = first.repeat(len(epsilons), 1), problem.room[0]  # [E, G]

        stride = FREE_STEP * max(problem.now.mean(), 1.0)  # flights
        norms = np.linalg.norm(problem.use, axis=1).clip(min=TINY)
        norm = stride * np.sqrt(len(start))  # of a free step
        slope = np.sqrt(RESTORED / (PAPER_RATE * PAPER_EPSILON))  # |gradient of c|
        self.flight_unit = slope * norm
        self.normals = place(problem.use / norms[:, None] / norm)  # c = normals @ change - room
        self.room = place(problem.room / norms / norm)
        per_variable = objective.values(Supply(self.now)).abs().sum().clamp_min(1.0) / (
            problem.now.sum() + 1
        )
        per_variable = per_variable * len(problem.now) / len(start)
        self.passenger_unit = PAPER_RATE * self.flight_unit**2 * per_variable / stride

    def step(self) -> Tensor:
        """[E, 2] the value, and cost less budget, before the step."""
        change = self.change
        worth, slopes = _sloped(self.objective, self.now + change.index_select(1, self.variable))
        gradient = torch.zeros_like(change).index_add_(1, self.variable, slopes)
        rise = gradient * (self.flight_unit / self.passenger_unit)  # o'
        overrun, worst = ((change[:, None] * self.normals).sum(2) - self.room).max(1, True)  # c
        penalty = self.normals.index_select(0, worst[:, 0]) * self.flight_unit  # c'
        if self.lagrangian:
            penalty = penalty * overrun
        along = (rise * penalty).sum(1, True) / (penalty**2).sum(1, True).clamp_min(1e-300)
        beta = torch.where(overrun > 0, along + overrun * self.epsilon, 0.0)
        moved = change + self.rate * self.flight_unit * (rise - beta * penalty)
        self.change = moved.clamp(self.low, self.high)
        return torch.stack([worth.sum(1), (change * self.cost).sum(1) - self.budget_room], 1)

    def keep(self, wanted: np.ndarray) -> None:
        """Go on with only those ascents."""
        rows = torch.tensor(np.flatnonzero(wanted), device=self.objective.device)
        self.change, self.epsilon = self.change[rows], self.epsilon[rows]

    def rounded_down(self) -> np.ndarray:
        return self.change.floor().cpu().numpy()


def starting_point(problem: Problem, start: str, seed: int) -> np.ndarray:
    if start == "zero":
        return problem.low.copy()
    if start == "random":
        return np.random.default_rng(seed).uniform(problem.low, problem.high)
    return np.zeros(len(problem.low)).clip(problem.low, problem.high)


def ascend(
    ascent: GradientAscent, problem: Problem, steps: int, most_extra_steps: int
) -> list[Ascent]:
    """After `steps`, each ascent stops at its first schedule with no overrun."""
    curves = list(map(list, zip(*(ascent.step() for _ in range(steps)), strict=True)))
    going, ends = np.arange(len(curves)), dict[int, np.ndarray]()
    for left in range(most_extra_steps, -1, -1):
        changes = ascent.rounded_down()
        done = problem.allows(changes) | (left == 0)
        ends |= dict(zip(going[done], changes[done], strict=True))
        if done.all():
            break
        if done.any():
            ascent.keep(~done)
            going = going[~done]
        for number, point in zip(going, ascent.step(), strict=True):
            curves[number].append(point)
    return [Ascent(ends[n], torch.stack(curve).cpu().numpy()) for n, curve in enumerate(curves)]
