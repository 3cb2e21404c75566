"""The default optimizer under rules that no gradient can follow; see Rules.stepwise."""

from dataclasses import replace

import numpy as np

from raysys.plan.objectives.protocols import Objective
from raysys.plan.optimizers.curves import allowed_totals, draw_curves, totals
from raysys.plan.optimizers.refine import FEW_VARIABLES, MOST_ROUNDS, near_best
from raysys.plan.rules.choice import CLOSE_ENOUGH, best_choice, best_prices
from raysys.plan.rules.discrete import CLOSINGS, OPENINGS, DiscreteProblem

TRUE_ENOUGH = 0.002  # of the gain; curves that were this near the truth are not drawn again
COMPETING = 0.02  # of the gain; curves that always promise this much too much miss a competition
FEW_OPTIONS = 150  # up to which every two options are tried truly


def choose(objective: Objective, problem: DiscreteProblem, change: np.ndarray) -> np.ndarray:
    """`change` keeps the limits, and so does the result, which is never worse."""
    found, overstated = by_curves(objective, problem, change)
    counted = np.isin(problem.limits, [OPENINGS, CLOSINGS])
    if overstated > COMPETING and (most := int(problem.room[counted].max(initial=0))) > 1:
        # One more at a time, so that each is valued with those before it in place.
        for count in range(1, most + 1):
            fewer = replace(
                problem, room=np.where(counted, problem.room.clip(max=count), problem.room)
            )
            change = by_curves(objective, fewer, change)[0]
        both = np.array([found, change])
        found = both[allowed_totals(objective, problem, both).argmax()]
    few = len(problem.option_steps) <= FEW_OPTIONS
    return _by_exchanges(objective, problem, found) if few else found


def by_curves(
    objective: Objective,
    problem: DiscreteProblem,
    change: np.ndarray,
    close_enough: float = CLOSE_ENOUGH,
) -> tuple[np.ndarray, float]:
    """The best change found, and the part of its gain by which the truest curves overstated it."""
    start = best = totals(objective, problem, change[None])[0]
    around, barred, few, overstated = change, np.zeros(1, bool), len(change) <= FEW_VARIABLES, []
    for _ in range(MOST_ROUNDS):
        curves = draw_curves(objective, problem, around)
        # An option that network effects have once left too empty is not tried again.
        barred = barred | np.isneginf(curves.value)
        curves = replace(curves, value=np.where(barred, -np.inf, curves.value))
        if not (priced := best_prices(problem, curves.value)):
            break
        if (proposal := best_choice(problem, curves.value, priced, close_enough)) is None:
            break
        tries = np.vstack([proposal, near_best(curves, priced)]) if few else proposal[None]
        found, around = allowed_totals(objective, problem, tries), proposal
        rise, promised = found.max() - best, curves.value[curves.option(proposal)].sum()
        if rise > 0:
            change, best = tries[found.argmax()], found.max()
        if not np.isfinite(found[0]):
            continue
        overstated.append((promised - found[0]) / max(abs(promised - start), 1e-9))
        enough = (
            max(TRUE_ENOUGH, close_enough * (close_enough > CLOSE_ENOUGH))
            * (best - start)
            * (not few)
        )
        if not rise > enough or abs(promised - found[0]) <= enough:
            break
    return change, min(overstated, default=0.0)


def _by_exchanges(objective: Objective, problem: DiscreteProblem, change: np.ndarray) -> np.ndarray:
    """Takes the best of all moves to one or two other options, while that gains."""
    options = problem.options
    one, other = np.triu_indices(len(options.change))
    best = totals(objective, problem, change[None])[0]
    for _ in range(MOST_ROUNDS):
        tries = np.tile(change, (len(one), 1))
        for option in (one, other):
            tries[np.arange(len(one)), options.variable[option]] = options.change[option]
        tries = np.unique(tries, axis=0)
        found = allowed_totals(objective, problem, tries)
        if not found.max() > best + 1e-12 * abs(best):
            break
        change, best = tries[found.argmax()], found.max()
    return change
