"""Finding a schedule that keeps every rule, or naming the rules that cannot all hold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from raysys.errors import RaysysError
from raysys.panel.format import ROUTE
from raysys.plan.rules.choice import best_choice, best_prices
from raysys.plan.rules.discrete import DiscreteProblem, listed
from raysys.plan.rules.problem import BUDGET, Problem, tightest
from raysys.plan.rules.solver import cheapest, row_scales

MOST_NODES, NEAR_ENOUGH = 2000, 0.05


class RuleConflict(RaysysError):
    """No schedule keeps all the rules."""


def changes_limit(problem: Problem) -> str:
    return f"limit of {problem.max_changes} changes"


def nearest_allowed(problem: Problem, change: np.ndarray) -> np.ndarray:
    """The whole-number change that keeps the rules with the fewest steps moved from `change`."""
    found = _nearest(problem, change, _rules(problem))
    if found is None:
        raise RuleConflict(_conflict(problem))
    return found


def _rules(problem: Problem) -> list[str]:
    counted = [changes_limit(problem)] * (problem.max_changes is not None)
    return [*problem.limits, *(bound.name for bound in problem.bounds[1:]), *counted]


def _only(problem: Problem, rules: Sequence[str]) -> Problem:
    """The problem under some of its rules."""
    if rules == _rules(problem):
        return problem
    bounds = [problem.bounds[0], *(bound for bound in problem.bounds if bound.name in rules)]
    (low, high), kept = tightest(bounds), np.isin(problem.limits, rules)
    fewer = replace(
        problem,
        low=low,
        high=high,
        flight_use=problem.flight_use * kept[:, None, None],
        room=np.where(kept | ~problem.flight_use.any((1, 2)), problem.room, 0),
        max_changes=problem.max_changes if changes_limit(problem) in rules else None,
    )
    if not isinstance(fewer, DiscreteProblem):
        return fewer
    cap = problem.bounds[1]  # a list of options must end somewhere
    finite = np.maximum(tightest(problem.bounds)[0], cap.high)
    return listed(
        fewer,
        [*bounds, replace(cap, high=np.where(np.isfinite(high), high, finite))],
        fewer.rules,
        fewer.frequencies,
    )


def _nearest(whole: Problem, target: np.ndarray, rules: Sequence[str]) -> np.ndarray | None:
    problem = _only(whole, rules)
    if (problem.low > problem.high).any():
        return None
    start = target.clip(problem.low, problem.high)
    if problem.allows(start):
        return start
    if isinstance(problem, DiscreteProblem):
        value = -np.abs(problem.option_steps) - (problem.options.change != 0) / 2
        priced = best_prices(problem, value)
        return best_choice(problem, value, priced, NEAR_ENOUGH) if priced else None
    use, scale = problem.use, row_scales(problem)
    found = cheapest(
        np.ones(2 * len(start)),  # flights added, then flights removed
        scipy.optimize.Bounds(0, np.concatenate([problem.high - start, start - problem.low])),
        scipy.optimize.LinearConstraint(
            np.hstack([use, -use]) / scale[:, None], ub=(problem.room - use @ start) / scale
        ),
        NEAR_ENOUGH,
        MOST_NODES,
    )
    return None if found is None else start + np.subtract(*found.reshape(2, -1))


def _conflict(problem: Problem) -> str:
    """Drop each rule in turn while the rest still clash; every rule left is then needed."""
    today = np.zeros(len(problem.low))
    clashing = _rules(problem)
    for rule in clashing[::-1]:
        rest = [other for other in clashing if other != rule]
        if _nearest(problem, today, rest) is None:
            clashing = rest
    low, high = tightest([problem.bounds[0], *(b for b in problem.bounds if b.name in clashing)])
    stuck = problem.routes.loc[(low > high)[problem.variable], ROUTE].drop_duplicates().to_numpy()
    where = f" on {'-'.join(stuck[0])}" if len(stuck) else ""
    if len(stuck) > 1:
        where += ", where both directions change together"
    names = [f"budget of {problem.budget:,.0f}" if rule == BUDGET else rule for rule in clashing]
    names += ["weekly changes, the same in every month"] * bool((problem.stride != 1).any())
    carrier = problem.routes["carrier"].iloc[0]
    return f"{carrier}: these rules cannot all hold{where}: {'; '.join(names)}. Loosen one of them."
