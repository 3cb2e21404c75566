"""Prices on the budget and the other limits, at which each variable takes its best option alone.

This is for linear rules, where only the budget's price needs a search. rules/choice.py can price
those too, but it calls a solver for every price: on the US market that takes 5 to 15 times as
long, for under 0.1% more gain. The same holds for `refine._solve_core` against `best_choice`.
"""

import numpy as np
import scipy

from raysys.plan.optimizers.curves import Curves
from raysys.plan.rules.choice import ROUNDING, Priced
from raysys.plan.rules.problem import Problem
from raysys.plan.rules.solver import row_scales

MOST_CUTS = 60


def _at(curves: Curves, problem: Problem, prices: np.ndarray) -> Priced:
    profit = curves.value - (prices @ problem.use)[curves.variable] * curves.change
    best = np.maximum.reduceat(profit, curves.first)
    regret = best[curves.variable] - profit
    tied = np.flatnonzero(regret == 0)
    choice = curves.change[tied[np.searchsorted(tied, curves.first)]]  # the fewest flights
    bound = best.sum() + prices @ problem.room + ROUNDING * np.abs(best).sum()
    return Priced(prices, choice, regret, float(bound))


def find_prices(curves: Curves, problem: Problem) -> Priced:
    """Any prices give a valid bound; these give about the lowest."""
    others = _other_prices(curves, problem)

    def at(price: float) -> tuple[Priced, float]:
        priced = _at(curves, problem, np.append(price, others))
        return priced, problem.room[0] - problem.use[0] @ priced.choice

    cheap, overspent = at(0.0)
    if overspent >= 0:
        return cheap
    steepest = np.abs(np.diff(curves.value)[np.diff(curves.variable) == 0]).max(initial=0)
    dear, left = at((steepest + others @ np.abs(problem.use[1:]).max(1) + 1) / problem.use[0].min())
    # The bound is convex in the price, with the unspent budget as its slope. Bisect it where
    # the two ends' tangents cross.
    for _ in range(MOST_CUTS):
        low, high = cheap.prices[0], dear.prices[0]
        price = (cheap.bound - dear.bound + left * high - overspent * low) / (left - overspent)
        if not low < price < high:
            break
        middle, unspent = at(price)
        settled = middle.bound - (dear.bound + left * (price - high)) <= 1e-9 * abs(middle.bound)
        if settled:
            return Priced(middle.prices, dear.choice, middle.regret, middle.bound)
        if unspent >= 0:
            dear, left = middle, unspent
        else:
            cheap, overspent = middle, unspent
    return dear


def _other_prices(curves: Curves, problem: Problem) -> np.ndarray:
    """[C - 1] from the linear programme in which any part of each next flight can be bought."""
    steps = np.flatnonzero(np.diff(curves.variable) == 0)
    if len(problem.limits) == 1 or not len(steps):
        return np.zeros(len(problem.limits) - 1)
    scale = row_scales(problem)
    use = scipy.sparse.csc_array(problem.use / scale[:, None])[:, curves.variable[steps]]
    room = (problem.room - problem.use @ problem.low) / scale
    result = scipy.optimize.linprog(
        -np.diff(curves.value)[steps], use, room, bounds=(0, 1), options={"presolve": False}
    )
    return np.maximum(-result.ineqlin.marginals / scale, 0)[1:]
