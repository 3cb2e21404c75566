"""Every optimizer behind one call."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from raysys.plan.market.objectives import Objective
from raysys.plan.optimizers import aga
from raysys.plan.optimizers.brute_force import brute_force
from raysys.plan.optimizers.curves import draw_curves, totals
from raysys.plan.optimizers.greedy import greedy_steps
from raysys.plan.optimizers.prices import find_prices
from raysys.plan.optimizers.refine import refine
from raysys.plan.optimizers.stepwise import choose
from raysys.plan.rules.choice import Priced, best_prices
from raysys.plan.rules.feasible import nearest_allowed
from raysys.plan.rules.limits import Problem
from raysys.settings import OptimizerSettings

USES_AGA = ("default", "aga", "aga-lagrangian")
# The refinement ends in the same place from a short ascent as from a long one.
STEPS_BEFORE_REFINING = 40
# A point on a chart need not be as close to its bound as a plan: of the value, and of the gain.
ROUGH, ROUGH_STEPWISE = 3e-3, 0.03


@dataclass(frozen=True)
class Solution:
    change: np.ndarray  # [G] keeps every rule
    value: float
    curve: np.ndarray  # AGA's; empty for the other optimizers


def solve(
    objective: Objective,
    problem: Problem,
    settings: OptimizerSettings,
    epsilon: float = aga.PAPER_EPSILON,
    seed: int = 0,
) -> Solution:
    today = nearest_allowed(problem, np.zeros(len(problem.low)))
    curve = np.zeros((0, 2))
    if settings.name == "greedy":
        start = nearest_allowed(problem, problem.low)
        (change,) = deque(greedy_steps(objective, problem, start, settings.step_size), maxlen=1)
    elif settings.name == "brute-force":
        change = brute_force(objective, problem, today, settings.step_size)
    elif problem.stepwise:
        change = choose(objective, problem, today)
    else:
        alone = settings.name != "default"
        steps = settings.steps or (aga.PAPER_STEPS if alone else STEPS_BEFORE_REFINING)
        start = aga.starting_point(problem, settings.start, seed)
        lagrangian = settings.name == "aga-lagrangian"
        climber = aga.Climber(
            objective, problem, start, epsilon, settings.learning_rate, lagrangian
        )
        ascent = aga.ascend(climber, problem, steps, most_extra_steps=steps)
        change, curve = nearest_allowed(problem, ascent.change), ascent.curve
        if not alone:
            starts = np.array([today, change])
            change = refine(objective, problem, starts[totals(objective, problem, starts).argmax()])
    return Solution(change, float(totals(objective, problem, change[None])[0]), curve)


def solve_roughly(objective: Objective, problem: Problem) -> np.ndarray:
    start = nearest_allowed(problem, np.zeros(len(problem.low)))
    if problem.stepwise:
        return choose(objective, problem, start, ROUGH_STEPWISE)
    return refine(objective, problem, start, ROUGH)


def priced_at(objective: Objective, problem: Problem, change: np.ndarray) -> Priced:
    """The prices and the bound, on curves drawn at a change that keeps the rules."""
    curves = draw_curves(objective, problem, change)
    if not problem.stepwise:
        return find_prices(curves, problem)
    priced = best_prices(problem, curves, curves.value)
    assert priced
    return priced
