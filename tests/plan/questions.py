"""Helpers for asking a planner about one carrier."""

from raysys.plan.planner import Planner, Question
from raysys.plan.preflight import checked_problem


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
    problem = checked_problem(planner.market(question)[0].rows, "SIM1", model.settings)
    return planner.objective("SIM1", question), problem
