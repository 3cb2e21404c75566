"""Finding a schedule that keeps every rule, or naming the rules that cannot all hold."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from raysys.errors import RaysysError
from raysys.panel.format import ROUTE
from raysys.plan.rules.limits import BUDGET, Problem, tightest

MOST_NODES = 2000  # a count, not a time, so that a plan is the same on every machine


def row_scales(problem: Problem) -> np.ndarray:
    """[C] units in which the solver's tolerance of 1e-6 is far below one flight's use."""
    return np.abs(problem.use).max(1).clip(min=1e-12) / 1e4


def nearest_allowed(problem: Problem, change: np.ndarray) -> np.ndarray:
    """The whole-number change that keeps the rules with the fewest flights moved from `change`."""
    found = _nearest(problem, change, [*problem.limits, *(bound.name for bound in problem.bounds)])
    if found is None:
        raise RaysysError(_conflict(problem))
    return found


def _nearest(problem: Problem, target: np.ndarray, rules: Sequence[str]) -> np.ndarray | None:
    low, high = tightest([problem.bounds[0], *(b for b in problem.bounds if b.name in rules)])
    if (low > high).any():
        return None
    start, kept = target.clip(low, high), np.isin(problem.limits, rules)
    use = problem.use[kept]
    room = problem.room[kept] - use @ start
    if (room >= 0).all():
        return start
    scale = row_scales(problem)[kept]
    result = milp(
        np.ones(2 * len(start)),  # flights added, then flights removed
        integrality=1,
        bounds=Bounds(0, np.concatenate([high - start, start - low])),
        constraints=LinearConstraint(np.hstack([use, -use]) / scale[:, None], ub=room / scale),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0.05},
    )
    if result.x is None:
        return None
    added, removed = result.x.round().reshape(2, -1)
    return start + added - removed


def _conflict(problem: Problem) -> str:
    """Drop each rule in turn while the rest still clash; every rule left is then needed."""
    today = np.zeros(len(problem.low))
    clashing = [*problem.limits, *(bound.name for bound in problem.bounds[1:])]
    for rule in clashing[::-1]:
        rest = [other for other in clashing if other != rule]
        if _nearest(problem, today, rest) is None:
            clashing = rest
    low, high = tightest([problem.bounds[0], *(b for b in problem.bounds if b.name in clashing)])
    stuck = problem.routes.loc[(low > high)[problem.lever], ROUTE].to_numpy()
    where = f" on {'-'.join(stuck[0])}" if len(stuck) else ""
    if len(stuck) > 1:
        where += ", where both directions change together"
    names = [f"budget of {problem.budget:,.0f}" if rule == BUDGET else rule for rule in clashing]
    carrier = problem.routes["carrier"].iloc[0]
    return f"{carrier}: these rules cannot all hold{where}: {'; '.join(names)}. Loosen one of them."
