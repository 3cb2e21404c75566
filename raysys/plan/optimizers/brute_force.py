"""The paper's brute force, which scores a grid of schedules in batches."""

from math import prod

import numpy as np

from raysys.errors import RaysysError
from raysys.plan.objectives.protocols import Objective
from raysys.plan.optimizers.curves import totals
from raysys.plan.rules.problem import Problem

MOST_SCHEDULES = 5_000_000
BATCH = 1 << 15


def brute_force_sizes(problem: Problem, step: int) -> list[int]:
    """How many options each variable has. Refuses a problem too large to finish."""
    sizes = ((problem.high - problem.low) // step + 1).astype(int).tolist()
    if prod(sizes) > MOST_SCHEDULES:
        raise RaysysError(
            f"{problem.routes['carrier'].iloc[0]}: brute force would score about "
            f"10^{np.log10(sizes).sum():.0f} schedules, and its limit is {MOST_SCHEDULES:,}. "
            "Plan fewer --routes, raise optimizer.step_size, or use another optimizer."
        )
    return list(sizes)


def brute_force(
    objective: Objective, problem: Problem, fallback: np.ndarray, step: int
) -> np.ndarray:
    """The best schedule on the grid of `step` flights, or `fallback` if none keeps the rules."""
    sizes = np.array(brute_force_sizes(problem, step))
    strides = np.cumprod(sizes) // sizes
    best, best_value = fallback, -np.inf
    for first in range(0, sizes.prod(), BATCH):
        numbers = np.arange(first, min(first + BATCH, sizes.prod()))
        changes = problem.low + step * (numbers[:, None] // strides % sizes)
        changes = changes[problem.allows(changes)]
        if len(changes) and (values := totals(objective, problem, changes)).max() > best_value:
            best, best_value = changes[values.argmax()], values.max()
    return best
