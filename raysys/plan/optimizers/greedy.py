"""The paper's greedy search, which only queries the objective, in batches."""

from collections.abc import Iterator

import numpy as np

from raysys.plan.objectives.protocols import Objective
from raysys.plan.optimizers.curves import totals
from raysys.plan.rules.problem import Problem


def greedy_steps(
    objective: Objective, problem: Problem, start: np.ndarray, step: int
) -> Iterator[np.ndarray]:
    """Each schedule in turn, adding `step` flights wherever they win the most passengers."""
    change, value = start, totals(objective, problem, start[None])[0]
    while True:
        yield change
        room = problem.room - problem.use @ change
        fits = (change + step <= problem.high) & (step * problem.use <= room[:, None]).all(0)
        variables = np.flatnonzero(fits)
        if not len(variables):
            return
        values = np.concatenate(
            [
                totals(
                    objective, problem, change + step * (np.arange(len(change)) == part[:, None])
                )
                for part in np.split(variables, range(256, len(variables), 256))
            ]
        )
        if values.max() <= value:
            return
        change, value = change.copy(), values.max()
        change[variables[values.argmax()]] += step
