"""The default optimizer under rules that no gradient can follow: weekly, max_changes, min_load."""

from dataclasses import replace

import numpy as np

from raysys.plan.market.objectives import Objective
from raysys.plan.optimizers.curves import allowed_totals, draw_curves, totals
from raysys.plan.optimizers.refine import FEW_VARIABLES, MOST_ROUNDS, near_best
from raysys.plan.rules.choice import CLOSE_ENOUGH, best_choice, best_prices
from raysys.plan.rules.limits import Problem

TRUE_ENOUGH = 0.002  # of the gain; curves that were this near the truth are not drawn again


def choose(
    objective: Objective, problem: Problem, change: np.ndarray, close_enough: float = CLOSE_ENOUGH
) -> np.ndarray:
    """`change` keeps the limits, and so does the result, which is never worse."""
    start = best = totals(objective, problem, change[None])[0]
    around, barred, few = change, np.zeros(1, bool), len(change) <= FEW_VARIABLES
    for _ in range(MOST_ROUNDS):
        curves = draw_curves(objective, problem, around)
        # An option that network effects have once left too empty is not tried again.
        barred = barred | np.isneginf(curves.value)
        curves = replace(curves, value=np.where(barred, -np.inf, curves.value))
        if not (priced := best_prices(problem, curves, curves.value)):
            break
        if (proposal := best_choice(problem, curves, curves.value, priced, close_enough)) is None:
            break
        tries = np.vstack([proposal, near_best(curves, priced)]) if few else proposal[None]
        found, around = allowed_totals(objective, problem, tries), proposal
        rose = found.max() > best
        if rose:
            change, best = tries[found.argmax()], found.max()
        error = abs(curves.value[curves.option(proposal)].sum() - found[0])
        if np.isfinite(found[0]) and (
            not rose or error <= TRUE_ENOUGH * (best - start) * (not few)
        ):
            break
    return change
