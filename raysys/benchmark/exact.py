"""Planner plans against one integer programme over all the options of the same curves."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, csr_array

from raysys.benchmark.measure import Bench, timed
from raysys.benchmark.planning import quick_model
from raysys.model.fitted import Model, fit_model
from raysys.panel.join import read_panel
from raysys.plan.optimizers.curves import Curves, draw_curves
from raysys.plan.optimizers.solve import solve
from raysys.plan.planner import Planner, Question
from raysys.plan.preflight import checked_problem
from raysys.plan.rules.limits import Problem
from raysys.plan.rules.solver import stdout_silenced
from raysys.settings import Settings

MOST_SECONDS = 60


def most_gain(problem: Problem, curves: Curves) -> float:
    """What the solver proves that no choice can pass. Under the preset, a variable is a pair."""
    gain = curves.value - curves.value[curves.option(np.zeros(len(problem.low)))][curves.variable]
    count, scale = len(gain), np.abs(problem.use).max(1)
    one_each = csr_array((np.ones(count), (curves.variable, range(count))))
    taken = problem.taken_by(curves.variable, curves.change, np.eye(len(scale)))
    rows = block_array(
        [[one_each], [csr_array(np.vstack([taken / scale[:, None], curves.change != 0]))]]
    )
    least = np.r_[np.ones(len(problem.low)), np.full(len(scale) + 1, -np.inf)]
    most = np.r_[np.ones(len(problem.low)), problem.room / scale, problem.max_changes]
    limits = LinearConstraint(rows, least, most)
    options = {"mip_rel_gap": 1e-4, "time_limit": MOST_SECONDS}
    with stdout_silenced():
        result = milp(
            -gain, integrality=1, bounds=Bounds(0, 1), constraints=limits, options=options
        )
    return float(-result.mip_dual_bound)


def gaps(model: Model) -> dict[str, dict[str, float]]:
    settings = model.settings.changed({"preset": "planner"})
    planner, question, found = Planner(model), Question(settings), {}
    for carrier in planner.carriers(question):
        problem = checked_problem(planner.market(question)[0].rows, carrier, settings)
        objective = planner.objective(carrier, question)
        seconds, (plan,) = timed(partial(solve, objective, problem, settings.optimizer))
        curves = draw_curves(objective, problem, plan.change)
        ours, still = (curves.value[curves.option(c)].sum() for c in (plan.change, 0 * plan.change))
        exact_seconds, exact = timed(partial(most_gain, problem, curves))
        found[carrier] = {
            "gain": ours - still,
            "exact_gain": exact,
            "gap_percent_of_gain": 100 * (1 - (ours - still) / exact) if exact > 0 else 0.0,
            "seconds": seconds,
            "exact_seconds": exact_seconds,
        }
    return found


def against_exact(bench: Bench) -> dict[str, Any]:
    real = {path.name: gaps(fit_model(read_panel([path]), Settings())) for path in bench.markets}
    return {"real_markets": real} if real else {"simulated": gaps(quick_model(2262))}
