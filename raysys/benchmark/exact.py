"""Planner plans against one integer programme over all options, on their curves or exact ones."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, csr_array

from raysys.benchmark.measure import Bench, timed
from raysys.benchmark.planning import quick_model
from raysys.model.fitted import Model, fit_model
from raysys.panel.join import read_panel
from raysys.plan.optimizers.curves import Curves, draw_curves, totals
from raysys.plan.optimizers.solve import Solution, solve
from raysys.plan.planner import Planner
from raysys.plan.request import PlanRequest
from raysys.plan.rules.discrete import DiscreteProblem
from raysys.plan.rules.solver import stdout_silenced
from raysys.settings.schema import Settings

MOST_SECONDS = 60


def best_of(problem: DiscreteProblem, curves: Curves) -> tuple[np.ndarray, float]:
    """The change, and the gain that the solver proves none can pass. A variable is a pair."""
    gain = curves.value - curves.value[curves.option(np.zeros(len(problem.low)))][curves.variable]
    count, scale = len(gain), np.abs(problem.use).max(1)
    one_each = csr_array((np.ones(count), (curves.variable, range(count))))
    taken = problem.option_use.toarray().T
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
    return curves.change[result.x > 0.5], float(-result.mip_dual_bound)


def gaps(model: Model) -> dict[str, dict[str, float]]:
    settings = model.settings.changed({"preset": "planner"})
    planner, request, found = Planner(model), PlanRequest(settings), {}
    for carrier in planner.carriers(request):
        problem = planner.problem(carrier, request)
        assert isinstance(problem, DiscreteProblem)
        objective = planner.objective(carrier, request)
        seconds, (plan,) = timed(partial(solve, objective, problem, settings.optimizer))
        curves = draw_curves(objective, problem, plan.change)
        ours, still = (curves.value[curves.option(c)].sum() for c in (plan.change, 0 * plan.change))
        exact_seconds, (_, exact) = timed(partial(best_of, problem, curves))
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


def _reference(planner: Planner, carrier: str, request: PlanRequest) -> np.ndarray:
    """Every allowed change is scored alone on the whole graph, at both ends of the range."""
    problem, demand = planner.problem(carrier, request), request.settings.demand
    assert isinstance(problem, DiscreteProblem)
    options, expected = problem.options, planner.expected(carrier, request)
    changes = options.change[:, None] * (options.variable[:, None] == np.arange(len(problem.low)))
    parts = np.array_split(changes, 1 + len(changes) // 256)
    ends = np.array(
        [
            np.concatenate([totals(expected.at(e), problem, p) for p in parts])
            for e in (demand.low, demand.high)
        ]
    )
    gains = (ends - ends[:, options.change == 0][:, :1]).min(0)
    return best_of(problem, Curves(options.variable, options.change, options.first, gains))[0]


def _ours(planner: Planner, carrier: str, request: PlanRequest) -> Solution:
    objective, problem = planner.objective(carrier, request), planner.problem(carrier, request)
    return solve(objective, problem, request.settings.optimizer)[0]


def beside_reference(model: Model) -> dict[str, dict[str, float]]:
    """Profit plans with connections: ours, the slow reference's and the one made by leg.

    All are valued with connections, as a cautious planner counts and at the usual elasticity.
    """
    settings = model.settings.changed({"preset": "planner", "optimizer": {"objective": "profit"}})
    planner, request, found = Planner(model), PlanRequest(settings), {}
    by_leg, other = (
        PlanRequest(settings.changed({"demand": {"connections": False}})),
        Planner(model),
    )
    for carrier in planner.carriers(request):
        problem, expected = planner.problem(carrier, request), planner.expected(carrier, request)
        seconds, plan = timed(partial(_ours, planner, carrier, request))
        slow, reference = timed(partial(_reference, planner, carrier, request))
        (alone,) = solve(
            other.objective(carrier, by_leg), other.problem(carrier, by_leg), settings.optimizer
        )
        changes = np.array([0 * reference, plan.change, reference, alone.change])
        found[carrier] = {"seconds": seconds, "reference_seconds": slow}
        for kind, objective in (
            ("cautious", planner.objective(carrier, request)),
            ("expected", expected),
        ):
            today, *values = totals(objective, problem, changes)
            found[carrier] |= {
                f"{kind}_{n}": v - today
                for n, v in zip(("gain", "reference", "by_leg"), values, strict=True)
            }
    return found


def against_reference(bench: Bench) -> dict[str, Any]:
    models = {path.name: fit_model(read_panel([path]), Settings()) for path in bench.markets}
    return {
        name: beside_reference(m)
        for name, m in (models or {"simulated": quick_model(2262)}).items()
    }
