"""Every optimizer behind one call."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from raysys.plan.objectives.protocols import Objective
from raysys.plan.optimizers import aga
from raysys.plan.optimizers.brute_force import brute_force
from raysys.plan.optimizers.curves import option_values, true_value, true_values
from raysys.plan.optimizers.feasible import nearest_allowed
from raysys.plan.optimizers.greedy import greedy_steps
from raysys.plan.optimizers.prices import Priced, find_prices
from raysys.plan.optimizers.search import search_fully
from raysys.plan.rules.problem import Problem
from raysys.settings.schema import OptimizerSettings

USES_AGA = ("default", "aga", "aga-lagrangian")
# The search ends in the same place from a short ascent as from a long one.
ITERATIONS_BEFORE_SEARCH = 40


@dataclass(frozen=True)
class Solution:
    choice: np.ndarray  # [G] keeps every rule
    value: float
    curve: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))  # AGA's, where it ran


def solve(
    objective: Objective,
    problem: Problem,
    settings: OptimizerSettings,
    epsilons: Sequence[float] = (aga.PAPER_EPSILON,),
    seed: int = 0,
) -> list[Solution]:
    """One solution for each epsilon."""
    today = nearest_allowed(problem)
    if settings.name == "greedy":
        choice = _greedy(objective, problem, settings.step_size)
    elif settings.name == "brute-force":
        choice = brute_force(objective, problem, today, settings.step_size)
    elif problem.rules.discrete:  # no gradient can follow those rules
        choice = search_fully(objective, problem, today)
    else:
        ascents = _ascents(objective, problem, settings, epsilons, seed)
        return [_finished(objective, problem, settings, ascent) for ascent in ascents]
    return [Solution(choice, true_value(objective, problem, choice))] * len(epsilons)


def _greedy(objective: Objective, problem: Problem, step: int) -> np.ndarray:
    start = problem.options.steps[nearest_allowed(problem, problem.variables.low)]
    (steps,) = deque(greedy_steps(objective, problem, start, step), maxlen=1)
    return problem.choice_of(steps)


def _ascents(
    objective: Objective,
    problem: Problem,
    settings: OptimizerSettings,
    epsilons: Sequence[float],
    seed: int,
) -> list[aga.Ascent]:
    ascent = aga.GradientAscent(
        objective,
        problem,
        aga.starting_point(problem, settings.start, seed),
        epsilons,
        rate=settings.learning_rate,
        lagrangian=settings.name == "aga-lagrangian",
    )
    usual = ITERATIONS_BEFORE_SEARCH if settings.name == "default" else aga.PAPER_STEPS
    return aga.ascend(ascent, problem, settings.steps or usual)


def _finished(
    objective: Objective, problem: Problem, settings: OptimizerSettings, ascent: aga.Ascent
) -> Solution:
    """The default optimizer searches on from the ascent's end, or from a better base schedule."""
    choice = nearest_allowed(problem, ascent.steps)
    if settings.name == "default":
        starts = np.array([nearest_allowed(problem), choice])
        better = starts[true_values(objective, problem, starts).argmax()]
        choice = search_fully(objective, problem, better)
    return Solution(choice, true_value(objective, problem, choice), ascent.curve)


def priced_at(objective: Objective, problem: Problem, choice: np.ndarray) -> Priced:
    """The prices and the bound, from the options' values around an allowed choice."""
    priced = find_prices(problem, option_values(objective, problem, choice))
    assert priced
    return priced
