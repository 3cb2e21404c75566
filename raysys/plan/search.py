"""The paper's black-box baselines, which only query the objective, in batches."""

from collections.abc import Iterator
from math import prod

import numpy as np

from raysys.errors import RaysysError
from raysys.plan.curves import totals
from raysys.plan.influence import Objective
from raysys.plan.problem import Problem

MOST_SCHEDULES = 5_000_000
BATCH = 1 << 15


def greedy_steps(
    objective: Objective, problem: Problem, start: np.ndarray, step: int
) -> Iterator[np.ndarray]:
    """Each schedule in turn, adding `step` flights wherever they win the most passengers."""
    change, value = start, totals(objective, problem, start[None])[0]
    while True:
        yield change
        room = problem.room - problem.use @ change
        fits = (change + step <= problem.high) & (step * problem.use <= room[:, None]).all(0)
        levers = np.flatnonzero(fits)
        if not len(levers):
            return
        values = np.concatenate(
            [
                totals(
                    objective, problem, change + step * (np.arange(len(change)) == part[:, None])
                )
                for part in np.split(levers, range(256, len(levers), 256))
            ]
        )
        if values.max() <= value:
            return
        change, value = change.copy(), values.max()
        change[levers[values.argmax()]] += step


def brute_force_sizes(problem: Problem, step: int) -> list[int]:
    """How many options each lever has. Refuses a problem too large to finish."""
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
