import torch
from pytest import approx

from tests.plan.requests import asking, values


def test_the_price_and_the_reasons_match_what_really_happens(networked, planner):
    plan, richer = (
        planner.plan("SIM1", asking(networked, rules={"budget": b})) for b in ("100%", "101%")
    )
    bought = richer.summary.passengers_plan - plan.summary.passengers_plan
    assert bought == approx(
        plan.summary.passengers_per_dollar * 0.01 * plan.summary.budget, rel=0.1
    )
    objective = planner.graph("SIM1", asking(networked)).objective
    flights = torch.tensor(plan.table["flights_plan"].to_numpy(float))
    really = (
        values(objective, flights + torch.eye(len(flights))).sum(1) - plan.summary.passengers_plan
    )
    assert plan.table["gain_network"].abs().max() > 1
    assert (plan.table["gain_direct"] + plan.table["gain_network"]).to_numpy() == approx(
        really.numpy(), rel=0.02
    )
    limited = plan.table[plan.table["binding_rule"] == "change limit of 30%"]
    assert len(limited)
    assert (
        (limited["flights_plan"] - limited["flights_now"]).abs() + 2 > 0.3 * limited["flights_now"]
    ).all()
