"""Helpers for asking a planner about one carrier."""

from raysys.plan.market.supply import Supply
from raysys.plan.planner import Planner
from raysys.plan.question import Question


def asking(model, carrier="SIM1", **changes):
    return Question(model.settings.changed({"carriers": [carrier], **changes}))


def own_routes(model):
    rows = model.panel.rows
    return rows[(rows["period"] == model.period) & (rows["carrier"] == "SIM1")].reset_index(
        drop=True
    )


def moves_at(routes, airport, column):
    return routes.loc[(routes["origin"] == airport) | (routes["dest"] == airport), column].sum()


def assembled(model):
    planner, question = Planner(model), Question(model.settings)
    problem = planner.problem("SIM1", question)
    return planner.objective("SIM1", question), problem


def values(objective, flights):
    return objective.values(Supply(flights))[..., : flights.shape[-1]]
