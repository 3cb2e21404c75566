"""The priced whole-flight refinement, repeated while the true objective rises."""

import numpy as np
import scipy

from raysys.plan.objectives.protocols import Objective
from raysys.plan.optimizers.curves import Curves, allowed_totals, draw_curves, totals
from raysys.plan.optimizers.prices import find_prices
from raysys.plan.rules.choice import Priced
from raysys.plan.rules.feasible import nearest_allowed
from raysys.plan.rules.problem import Problem
from raysys.plan.rules.solver import cheapest, row_scales

MOST_ROUNDS = 12
LEAST_RISE = 2e-5  # relative; a round that gains less is the last
CLOSE_ENOUGH = 3e-4  # relative distance from the bound at which the solver is not called
CORE_OPTIONS, CORE_NODES = 120, 50
FEW_VARIABLES, NEAR_SCHEDULES = 6, 4096


def refine(
    objective: Objective, problem: Problem, change: np.ndarray, close_enough: float = CLOSE_ENOUGH
) -> np.ndarray:
    """`change` keeps the rules, and so does the result, which is never worse."""
    best = totals(objective, problem, change[None])[0]
    for _ in range(MOST_ROUNDS):
        curves = draw_curves(objective, problem, change)
        priced = find_prices(curves, problem)
        proposal = _spend_rest(curves, problem, priced.choice)
        short = priced.bound - curves.value[curves.option(proposal)].sum()
        if not problem.allows(proposal) or short > close_enough * abs(priced.bound):
            proposal = _solve_core(curves, problem, priced)
        tries = np.array([proposal])
        if len(change) <= FEW_VARIABLES:
            tries = np.vstack([tries, near_best(curves, priced)])
        values = allowed_totals(objective, problem, tries)
        if values.max() <= best:  # the linearisation misled: go only part of the way
            tries = _part_way(curves, problem, priced, change, proposal)
            values = allowed_totals(objective, problem, tries)
        rise = values.max() - best
        if rise > 0:
            change, best = tries[values.argmax()], values.max()
        if rise <= LEAST_RISE * abs(best) * (len(change) > FEW_VARIABLES):
            break
    return change


def _spend_rest(curves: Curves, problem: Problem, change: np.ndarray) -> np.ndarray:
    """Buy single flights, the most value for the money first, while any fits."""
    at, use = curves.option(change), problem.use
    rise = np.append(np.diff(curves.value), 0)
    rise[curves.option(problem.high)] = 0
    worth, room = rise[at] / use[0], problem.room - use @ change
    while True:
        best = worth.argmax()
        if (use[:, best] > room).any():
            best = np.where((use <= room[:, None]).all(0), worth, -np.inf).argmax()
        if worth[best] <= 0 or (use[:, best] > room).any():
            return np.asarray(curves.change[at])
        at[best] += 1
        worth[best], room = rise[at[best]] / use[0, best], room - use[:, best]


def _solve_core(curves: Curves, problem: Problem, priced: Priced) -> np.ndarray:
    """Choose exactly among the options that the prices leave closest to a tie."""
    base = nearest_allowed(problem, priced.choice)
    held = curves.option(base)
    regret = priced.regret.copy()
    regret[held] = np.inf
    core = np.argsort(regret, kind="stable")[: min(CORE_OPTIONS, len(regret) - len(held))]
    if not len(core):
        return base
    variable, scale = curves.variable[core], row_scales(problem)
    move = curves.change[core] - base[variable]
    one_each = scipy.sparse.csc_array(
        (np.ones(len(core)), (np.unique(variable, return_inverse=True)[1], range(len(core))))
    )
    limits = scipy.sparse.csc_array(problem.use[:, variable] * move / scale[:, None])
    room = np.append(np.ones(one_each.shape[0]), (problem.room - problem.use @ base) / scale)
    taken = cheapest(
        curves.value[held][variable] - curves.value[core],
        scipy.optimize.Bounds(0, 1),
        scipy.optimize.LinearConstraint(scipy.sparse.vstack([one_each, limits]), ub=room),
        gap=0.01,
        nodes=CORE_NODES,
    )
    taken = np.zeros(len(core)) if taken is None else taken
    return _spend_rest(curves, problem, base + np.bincount(variable, move * taken, len(base)))


def near_best(curves: Curves, priced: Priced) -> np.ndarray:
    """With few variables, every combination of each one's best options can be scored truly."""
    each = round(NEAR_SCHEDULES ** (1 / len(curves.first)))
    options = [
        curves.change[own][np.argsort(priced.regret[own], kind="stable")[:each]]
        for own in np.split(np.arange(len(curves.variable)), curves.first[1:])
    ]
    return np.stack(np.meshgrid(*options), -1).reshape(-1, len(options))


def _part_way(
    curves: Curves, problem: Problem, priced: Priced, change: np.ndarray, proposal: np.ndarray
) -> np.ndarray:
    """The proposal for only the half, quarter, ... of the variables that gain most from it."""
    ranked = np.argsort(-priced.regret[curves.option(change)], kind="stable")
    ranked = ranked[(proposal != change)[ranked]]
    tries = []
    for part in (2, 4, 8):
        mixed, moved = change.copy(), ranked[: len(ranked) // part]
        mixed[moved] = proposal[moved]
        tries.append(_spend_rest(curves, problem, _give_back(curves, problem, mixed)))
    return np.array(tries)


def _give_back(curves: Curves, problem: Problem, change: np.ndarray) -> np.ndarray:
    """Drop the flights that are worth least for their cost until the budget holds."""
    while problem.use[0] @ change > problem.room[0] and (spare := change > problem.low).any():
        at = curves.option(change)
        loss = (curves.value[at] - curves.value[at - spare]) / problem.use[0]
        change[np.where(spare, loss, np.inf).argmin()] -= 1
    return change
