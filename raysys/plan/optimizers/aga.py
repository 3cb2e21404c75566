"""Adaptive gradient ascent, the paper's Algorithm 1, in units that suit any data.

Flights, passengers and cost are each rescaled once, so that at the paper's gamma = 10

- a free step moves the mean route by FREE_STEP of its flights,
- the overrun c that such a step causes is about 1, and
- epsilon = 1000 takes back RESTORED times an overrun of 1 in one step.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from raysys.plan.market.objectives import Objective, values
from raysys.plan.market.passengers import TINY
from raysys.plan.rules.limits import Problem

PAPER_RATE, PAPER_EPSILON, PAPER_STEPS = 10.0, 1000.0, 500
FREE_STEP, RESTORED = 0.03, 1.5


@dataclass(frozen=True)
class Ascent:
    change: np.ndarray  # [G] rounded down; it may still overrun if epsilon is very small
    curve: np.ndarray  # [steps, 2] the value, and cost less budget, before each step


class Climber:
    """The ascent on its device. `step` copies nothing to the host.

    With fleet hours or slots, c is the largest overrun; with a budget alone it is the paper's.
    """

    def __init__(
        self,
        objective: Objective,
        problem: Problem,
        start: np.ndarray,
        epsilon: float,
        rate: float = PAPER_RATE,
        lagrangian: bool = False,
    ) -> None:
        def place(array: np.ndarray) -> Tensor:
            return torch.tensor(array, device=objective.device)

        self.objective, self.epsilon, self.rate, self.lagrangian = (
            objective,
            epsilon,
            rate,
            lagrangian,
        )
        self.now, self.lever, self.low, self.high = map(
            place, (problem.now, problem.lever, problem.low, problem.high)
        )
        self.change, self.cost, self.budget_room = (
            place(start),
            place(problem.use[0]),
            problem.room[0],
        )

        stride = FREE_STEP * max(problem.now.mean(), 1.0)  # flights
        norms = np.linalg.norm(problem.use, axis=1).clip(min=TINY)
        norm = stride * np.sqrt(len(start))  # of a free step
        slope = np.sqrt(RESTORED / (PAPER_RATE * PAPER_EPSILON))  # |gradient of c|
        self.flight_unit = slope * norm
        self.normals = place(problem.use / norms[:, None] / norm)  # c = normals @ change - room
        self.room = place(problem.room / norms / norm)
        per_lever = values(objective, self.now).abs().sum().clamp_min(1.0) / (problem.now.sum() + 1)
        per_lever = per_lever * len(problem.now) / len(start)
        self.passenger_unit = PAPER_RATE * self.flight_unit**2 * per_lever / stride

    def step(self) -> Tensor:
        change = self.change.requires_grad_()
        total = values(self.objective, self.now + change.index_select(0, self.lever)).sum()
        (gradient,) = torch.autograd.grad(total, change)
        change = change.detach()
        rise = gradient * (self.flight_unit / self.passenger_unit)  # o'
        overrun, worst = (self.normals @ change - self.room).max(0, keepdim=True)  # c
        penalty = self.normals.index_select(0, worst)[0] * self.flight_unit  # c'
        if self.lagrangian:
            penalty = penalty * overrun
        beta = rise @ penalty / (penalty @ penalty).clamp_min(1e-300) + overrun * self.epsilon
        beta = torch.where(overrun > 0, beta, 0.0)
        moved = change + self.rate * self.flight_unit * (rise - beta * penalty)
        self.change = moved.clamp(self.low, self.high)
        return torch.stack([total.detach(), self.cost @ change - self.budget_room])

    def rounded_down(self) -> np.ndarray:
        return self.change.floor().cpu().numpy()


def starting_point(problem: Problem, start: str, seed: int) -> np.ndarray:
    if start == "zero":
        return problem.low.copy()
    if start == "random":
        return np.random.default_rng(seed).uniform(problem.low, problem.high)
    return np.zeros(len(problem.low)).clip(problem.low, problem.high)


def ascend(climber: Climber, problem: Problem, steps: int, most_extra_steps: int) -> Ascent:
    """After `steps`, stop at the first schedule with no overrun."""
    curve = [climber.step() for _ in range(steps)]
    while len(curve) < steps + most_extra_steps and not problem.allows(climber.rounded_down()):
        curve.append(climber.step())
    return Ascent(climber.rounded_down(), torch.stack(curve).cpu().numpy())
