import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from raysys.benchmark.truth import true_gains
from raysys.errors import RaysysError
from raysys.panel.format import ROUTE, SERVICE
from raysys.panel.join import read_panel
from raysys.plan.check import broken_rules
from raysys.plan.influence import passengers
from raysys.plan.planner import Planner, Question
from raysys.plan.reproduce import method_rows
from raysys.plan.study import Planners, run_study
from raysys.settings import Settings, load_settings
from raysys.shares.model import fit_model
from tests.support import QUICK_MODEL


def asking(model, carrier="SIM1", **changes):
    return Question(model.settings.changed({"carriers": [carrier], **changes}))


def own_routes(model):
    rows = model.panel.rows
    return rows[(rows["period"] == model.period) & (rows["carrier"] == "SIM1")].reset_index(
        drop=True
    )


def moves_at(routes, airport, column):
    return routes.loc[(routes["origin"] == airport) | (routes["dest"] == airport), column].sum()


THREE_ROUTE_RULES = {
    "budget": lambda first, slots: {},
    "less money": lambda first, slots: {"budget": "85%"},
    "more money": lambda first, slots: {"budget": "115%"},
    "change limit": lambda first, slots: {"max_change": "30%"},
    "both directions": lambda first, slots: {"both_directions": True},
    "lock": lambda first, slots: {"locked": [first]},
    "floor and cap": lambda first, slots: {"routes": {first: {"min": 5, "max": 12}}},
    "slot cap": lambda first, slots: {"slots": {first[:4]: {"max": slots - 9}}},
    "slot floor": lambda first, slots: {"slots": {first[:4]: {"min": slots - 1}}},
    "fleet hours": lambda first, slots: {"fleet_hours": "99%"},
}


@pytest.mark.parametrize("rule", THREE_ROUTE_RULES)
@pytest.mark.parametrize("seed", range(3))
def test_default_equals_brute_force_on_three_routes(networked, rule, seed):
    rows, own = networked.panel.rows, own_routes(networked)
    hub = own["origin"].mode()[0]
    spokes = own[own["origin"] == hub].sample(2, random_state=seed)["dest"].tolist()
    ends = [(hub, spokes[0]), (spokes[0], hub), (hub, spokes[1])]
    # A third of the flights keeps the search small, yet wider than the refinement's last look.
    scaled = rows.assign(flights=(rows["flights"] / 3).round().clip(lower=1), seats=rows["seats"])
    near = scaled[scaled["origin"].isin([hub, *spokes]) & scaled["dest"].isin([hub, *spokes])]
    small = replace(
        networked,
        panel=replace(networked.panel, rows=near),
        routes=pd.MultiIndex.from_tuples(ends, names=ROUTE),
    )
    rules = THREE_ROUTE_RULES[rule](
        "-".join(ends[0]), int(moves_at(own_routes(small), hub, "flights"))
    )
    rules = {"max_change": "none", "both_directions": False} | rules
    planner = Planner(small)
    ours, exact = (
        planner.passengers("SIM1", asking(small, rules=rules, optimizer={"name": name}))
        for name in ("default", "brute-force")
    )
    assert ours == approx(exact, rel=1e-10)


def test_brute_force_equals_a_plain_enumeration_and_refuses_too_much(networked, planner):
    small = replace(networked, routes=own_routes(networked).set_index(ROUTE).index[:2])
    question = asking(
        small,
        rules={"both_directions": False, "max_change": "20%"},
        optimizer={"name": "brute-force"},
    )
    market, _ = Planner(small).market(question)
    routes = market.rows.iloc[market.planned_rows("SIM1")]
    ranges = [
        range(int(np.ceil(0.8 * r.flights)), int(min(1.2 * r.flights, r.max_flights)) + 1)
        for r in routes.itertuples()
    ]
    cost = routes["cost_per_flight"].to_numpy()
    affordable = [
        f for f in itertools.product(*ranges) if cost @ f <= cost @ routes["flights"] + 1e-6
    ]
    best = passengers(market.influence("SIM1"), torch.tensor(affordable).double()).sum(1).max()
    assert Planner(small).passengers("SIM1", question) == approx(best.item())
    with pytest.raises(RaysysError, match="brute force would score about"):
        planner.passengers("SIM1", asking(networked, optimizer={"name": "brute-force"}))


def test_the_plan_is_that_of_the_best_epsilon(networked):
    def study(*epsilons):
        question = asking(networked, optimizer={"name": "aga", "steps": 30, "epsilons": epsilons})
        return run_study(Planners(Planner(networked)), question, tune=True)

    alone = [study(epsilon).plans[0] for epsilon in (1, 100, 10_000)]
    carried = [plan.summary["passengers_plan"] for plan in alone]
    assert len(set(carried)) > 1
    pd.testing.assert_frame_equal(
        study(1, 100, 10_000).plans[0].table, alone[np.argmax(carried)].table
    )


@settings(max_examples=30)
@given(st.data())
def test_every_rule_holds_on_random_problems(networked, planner, data):
    own = own_routes(networked)
    locked, ranged = (
        own.iloc[i]
        for i in data.draw(st.lists(st.integers(0, len(own) - 1), min_size=2, max_size=2))
    )
    airport = data.draw(st.sampled_from(sorted(set(own["origin"]))))
    slots = int(moves_at(own, airport, "flights"))
    limit, budget, hours = (
        data.draw(st.integers(*span)) for span in ((5, 100), (90, 120), (95, 110))
    )
    paired, slack = data.draw(st.booleans()), data.draw(st.integers(0, 9))
    least, most = int(ranged["flights"]) - min(slack, 3), int(ranged["flights"]) + 1
    rules = {
        "budget": f"{budget}%",
        "max_change": f"{limit}%",
        "both_directions": paired,
        "fleet_hours": f"{hours}%",
        "locked": ["-".join(locked[ROUTE])],
        "routes": {"-".join(ranged[ROUTE]): {"min": least, "max": most}},
        "slots": {airport: {"min": slots - 2 * slack, "max": slots + slack}},
    }
    name = data.draw(st.sampled_from(["default", "default", "aga", "aga-lagrangian", "greedy"]))
    optimizer = {
        "name": name,
        "steps": 15,
        "step_size": 10,
        "start": data.draw(st.sampled_from(["real", "zero", "random"])),
    }
    try:
        plan = planner.plan("SIM1", asking(networked, rules=rules, optimizer=optimizer))
    except RaysysError as error:
        assert "cannot all hold" in str(error)
        assert budget < 100 or hours < 100  # otherwise today's schedule keeps every rule
        return
    table = plan.table.set_index(ROUTE, drop=False)
    now, flights = table["flights_now"], table["flights_plan"]
    assert (
        table["cost_per_flight"] @ flights <= budget / 100 * table["cost_per_flight"] @ now + 1e-3
    )
    assert (
        table["hours_per_flight"] @ flights <= hours / 100 * table["hours_per_flight"] @ now + 1e-6
    )
    assert (100 * (flights - now).abs() <= limit * now).all()
    assert flights[tuple(locked[ROUTE])] == locked["flights"]
    assert least <= flights[tuple(ranged[ROUTE])] <= most
    assert slots - 2 * slack <= moves_at(table, airport, "flights_plan") <= slots + slack
    assert not paired or (flights - now).equals((flights - now).swaplevel().reindex(table.index))
    assert (flights <= networked.panel.rows.groupby(ROUTE)["flights"].max()[table.index]).all()
    assert (table["passengers_plan"] <= flights * table["seats_per_flight"] + 1e-6).all()
    assert (
        min(budget, hours) < 100
        or plan.summary["passengers_plan"] >= plan.summary["passengers_now"]
    )


def test_clashing_rules_are_named_and_others_are_not(networked, planner):
    route = own_routes(networked).iloc[0]
    name = "-".join(route[ROUTE])
    rules = {
        "locked": [name],
        "routes": {name: {"max": int(route["flights"]) - 1}},
        "fleet_hours": "110%",
    }
    with pytest.raises(RaysysError, match=f"lock on {name}; cap of") as error:
        planner.plan("SIM1", asking(networked, rules=rules))
    assert "hours" not in str(error.value)
    with pytest.raises(RaysysError, match=r"cannot all hold: budget of .*; change limit of 30%\."):
        planner.plan("SIM1", asking(networked, rules={"budget": "50%"}))
    with pytest.raises(RaysysError, match=r"'S00-S001' is not served.*Did you mean"):
        planner.plan("SIM1", asking(networked, rules={"locked": ["S00-S001"]}))


def test_a_candidate_route_opens_both_ways_and_needs_a_demand(networked, planner):
    new = {"route": "S000-NEW", "distance": 150}
    with pytest.raises(RaysysError, match="demand is unknown"):
        planner.plan("SIM1", asking(networked, rules={"new_routes": [new]}))
    table = planner.plan(
        "SIM1", asking(networked, rules={"new_routes": [new | {"demand": 3000}]})
    ).table
    opened = table[table["flights_now"] == 0]
    assert opened["flights_plan"].nunique() == 1
    assert len(opened) == 2
    assert opened["passengers_plan"].between(1500, 3000).all()


def test_the_checker_catches_each_broken_rule(networked, planner):
    table = planner.plan("SIM1", asking(networked)).table
    table = table.assign(flights_plan=table["flights_now"])
    name, airport = "-".join(table.loc[0, ROUTE]), table.loc[0, "origin"]
    slots = {airport: {"max": int(moves_at(table, airport, "flights_now"))}}
    rules = load_settings(
        rules={
            "locked": [name],
            "routes": {name: {"max": 999}},
            "fleet_hours": "100%",
            "slots": slots,
        }
    ).rules
    others = pd.DataFrame(columns=[*SERVICE, "flights", "hours_per_flight"])
    assert broken_rules(table, others, rules) == []
    table = table.assign(flights_plan=table["flights_plan"] + 1000.5 * (table.index == 0))
    faults = " ".join(broken_rules(table, others, rules))
    for word in (
        "whole",
        "most seen",
        "30%",
        "locked",
        "floor or cap",
        "other direction",
        "budget",
        "fleet hours",
        "slots",
    ):
        assert word in faults


def test_the_price_and_the_reasons_match_what_really_happens(networked, planner):
    plan, richer = (
        planner.plan("SIM1", asking(networked, rules={"budget": b})) for b in ("100%", "101%")
    )
    bought = richer.summary["passengers_plan"] - plan.summary["passengers_plan"]
    assert bought == approx(
        plan.summary["passengers_per_dollar"] * 0.01 * plan.summary["budget"], rel=0.1
    )
    objective = planner.market(asking(networked))[0].influence("SIM1")
    flights = torch.tensor(plan.table["flights_plan"].to_numpy(float))
    really = (
        passengers(objective, flights + torch.eye(len(flights))).sum(1)
        - plan.summary["passengers_plan"]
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


def test_the_papers_preset_warns_of_passengers_without_seats(paper_model):
    plan = Planner(paper_model).plan("SIM1", asking(paper_model))
    assert len(plan.curve) >= 500
    assert "more passengers than their seats" in plan.warnings[0]
    assert plan.summary["cost_plan"] <= plan.summary["budget"]


def test_the_default_tops_the_papers_table(networked, monkeypatch):
    monkeypatch.setattr("raysys.plan.aga.PAPER_STEPS", 60)
    table = pd.DataFrame(method_rows(networked, "SIM1", 3)).set_index("method")["passengers"]
    assert len(table) == 12
    assert table["raysys default"] == approx(table.max())


def test_plans_deliver_under_the_simulators_hidden_truth():
    for gain in true_gains(
        load_settings(routes=200, carriers=2, simulator={"months": 30}, model=QUICK_MODEL)
    ):
        assert gain["delivered"] >= 0.9 * gain["possible"] > 0
        assert gain["promised"] == approx(gain["delivered"], rel=0.25)


@pytest.mark.parametrize(
    ("name", "carriers"),
    [("us-2010-12", ["WN", "DL", "AA", "US"]), ("brazil-2015-2016", ["TAM", "GLO", "AZU", "ONE"])],
)
def test_real_markets_come_close_to_the_bound(real, name, carriers):
    planner, question = (
        Planner(fit_model(read_panel([real / name]), Settings())),
        Question(Settings()),
    )
    assert planner.carriers(question.settings) == carriers
    for carrier in carriers:
        summary = planner.plan(carrier, question).summary
        assert (
            summary["passengers_now"] < summary["passengers_plan"] >= 0.997 * summary["upper_bound"]
        )
    for optimizer in ({"name": "aga"}, {"name": "greedy", "step_size": 20}):  # for the last carrier
        other = Question(question.settings.changed({"optimizer": optimizer}))
        assert planner.passengers(carriers[-1], other) <= summary["passengers_plan"]
