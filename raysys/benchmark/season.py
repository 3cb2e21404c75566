"""One carrier's season on one graph actor, and with its months distributed over two."""

from functools import partial
from typing import Any

from raysys.benchmark.measure import Bench, in_turns, require_agreement
from raysys.benchmark.planning import quick_model
from raysys.plan.planner import Planner
from raysys.plan.question import Question
from raysys.plan.study import run_study
from raysys.runtime.actors.planners import ActorPlanners, ActorPool
from raysys.runtime.cluster.session import Session
from raysys.runtime.workspace import Workspace
from raysys.settings.schema import Settings

SEASON = {
    "preset": "planner",
    "carriers": 1,
    "month": "2019-04..2019-10",
    "cluster": {"rows_per_actor": 1},
}


def _planned(planners: ActorPlanners, settings: Settings) -> list[int]:
    (plan,) = run_study(planners, Question(settings)).plans
    return list(plan.table["flights_plan"])


def _one_against_two(bench: Bench, routes: int) -> dict[str, Any]:
    model = quick_model(routes)
    settings = model.settings.changed(SEASON)
    with (
        Session(Workspace.open(bench.scratch), settings.cluster) as session,
        ActorPool(session, 1) as one,
        ActorPool(session, 2) as two,
    ):
        works = {
            name: partial(_planned, ActorPlanners(pool, Planner(model), print), settings)
            for name, pool in {"one_actor": one, "two_actors": two}.items()
        }
        found = in_turns(works, 3)
    alone, shared = (flights for _, flights in found.values())
    require_agreement(alone == shared, "The plans of one actor and of two")
    return {"rows": len(alone), "seconds": {name: taken for name, (taken, _) in found.items()}}


def distributed_months(bench: Bench) -> dict[str, Any]:
    return {f"{routes}_routes": _one_against_two(bench, routes) for routes in (2262, 22620)}
