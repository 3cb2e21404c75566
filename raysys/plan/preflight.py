"""Proving that each carrier's problem can be solved, before any costly work."""

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.plan.market.base import Base
from raysys.plan.market.objectives import METRICS
from raysys.plan.market.selection import chosen_carriers, scoped_table
from raysys.plan.optimizers.brute_force import brute_force_sizes
from raysys.plan.rules.feasible import nearest_allowed
from raysys.plan.rules.limits import Problem, build_problem
from raysys.settings import Settings


def check_objective(table: pd.DataFrame, settings: Settings) -> None:
    name = settings.optimizer.objective
    if not METRICS[name].known(table):
        raise RaysysError(f"The objective {name} needs {METRICS[name].needs}.")


def checked_carriers(history: pd.DataFrame, base: Base, settings: Settings) -> list[str]:
    """The carriers to plan, once it is known that each has a problem that can be solved."""
    carriers = chosen_carriers(base, settings)
    today = scoped_table(history, base, base.routes, settings, carriers)
    check_objective(today.rows, settings)
    for carrier in carriers:
        checked_problem(today.rows, carrier, settings)
    return carriers


def checked_problem(today: pd.DataFrame, carrier: str, settings: Settings) -> Problem:
    """Raises if the carrier's rules cannot all hold, or the optimizer cannot take the problem."""
    problem = build_problem(today[today["carrier"] == carrier], settings.rules_for(carrier))
    nearest_allowed(problem, np.zeros(len(problem.low)))
    if settings.optimizer.name == "brute-force":
        brute_force_sizes(problem, settings.optimizer.step_size)
    return problem
