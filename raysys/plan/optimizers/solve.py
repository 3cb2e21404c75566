"""Every optimizer behind one call."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raysys.plan.objectives.protocols import Objective
from raysys.plan.optimizers import aga
from raysys.plan.optimizers.brute_force import brute_force
from raysys.plan.optimizers.curves import draw_curves, totals
from raysys.plan.optimizers.greedy import greedy_steps
from raysys.plan.optimizers.prices import find_prices
from raysys.plan.optimizers.refine import refine
from raysys.plan.optimizers.stepwise import by_curves, choose
from raysys.plan.rules.choice import Priced, best_prices
from raysys.plan.rules.discrete import DiscreteProblem
from raysys.plan.rules.feasible import nearest_allowed
from raysys.plan.rules.problem import Problem
from raysys.settings.schema import OptimizerSettings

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
    epsilons: Sequence[float] = (aga.PAPER_EPSILON,),
    seed: int = 0,
) -> list[Solution]:
    """One for each epsilon."""

    def solution(change: np.ndarray, curve: np.ndarray) -> Solution:
        return Solution(change, float(totals(objective, problem, change[None])[0]), curve)

    today = nearest_allowed(problem, np.zeros(len(problem.low)))
    if settings.name == "greedy":
        start = nearest_allowed(problem, problem.low)
        (change,) = deque(greedy_steps(objective, problem, start, settings.step_size), maxlen=1)
    elif settings.name == "brute-force":
        change = brute_force(objective, problem, today, settings.step_size)
    elif isinstance(problem, DiscreteProblem):
        change = choose(objective, problem, today)
    else:
        ascents = _ascents(objective, problem, settings, epsilons, seed)
        changes = [nearest_allowed(problem, ascent.change) for ascent in ascents]
        if settings.name == "default":
            starts = [np.array([today, change]) for change in changes]
            better = [both[totals(objective, problem, both).argmax()] for both in starts]
            changes = [refine(objective, problem, start) for start in better]
        return [solution(change, one.curve) for change, one in zip(changes, ascents, strict=True)]
    return [solution(change, np.zeros((0, 2)))] * len(epsilons)


def _ascents(
    objective: Objective,
    problem: Problem,
    settings: OptimizerSettings,
    epsilons: Sequence[float],
    seed: int,
) -> list[aga.Ascent]:
    usual = STEPS_BEFORE_REFINING if settings.name == "default" else aga.PAPER_STEPS
    start, steps = aga.starting_point(problem, settings.start, seed), settings.steps or usual
    lagrangian = settings.name == "aga-lagrangian"
    ascent = aga.GradientAscent(
        objective, problem, start, epsilons, settings.learning_rate, lagrangian
    )
    return aga.ascend(ascent, problem, steps, most_extra_steps=steps)


def solve_roughly(objective: Objective, problem: Problem, start: np.ndarray | None) -> np.ndarray:
    """From an allowed change, than which the result is no worse, or else from today's flights."""
    if start is None:
        start = nearest_allowed(problem, np.zeros(len(problem.low)))
    if isinstance(problem, DiscreteProblem):
        return by_curves(objective, problem, start, ROUGH_STEPWISE)[0]
    return refine(objective, problem, start, ROUGH)


def priced_at(objective: Objective, problem: Problem, change: np.ndarray) -> Priced:
    """The prices and the bound, on curves drawn at a change that keeps the rules."""
    curves = draw_curves(objective, problem, change)
    if not isinstance(problem, DiscreteProblem):
        return find_prices(curves, problem)
    priced = best_prices(problem, curves.value)
    assert priced
    return priced
