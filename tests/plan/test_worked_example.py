"""One carrier alone on three pairs of airports, where every plan's worth has a closed form.

Nothing here uses the planner's code: the rules and the objectives are written out again.
"""

from functools import cache
from itertools import product

import pandas as pd
import pytest
from pytest import approx

import raysys

DAYS = {"2019-01": 31, "2019-02": 28}
SEATS = 100
# dest: flights each way, load, miles, cost of a flight, revenue of a passenger
ROUTES = {
    "SHORT": (30, 0.80, 200, 3000, 60),
    "LONG": (28, 0.90, 2000, 12000, 400),
    "LOSS": (32, 0.60, 700, 7000, 70),
}


@pytest.fixture(scope="module")
def fitted():
    rows = [
        (month, *ends, "X", flights, flights * SEATS, flights * SEATS * load, *rest)
        for month in DAYS
        for dest, (flights, load, *rest) in ROUTES.items()
        for ends in (("HUB", dest), (dest, "HUB"))
    ]
    columns = "month origin dest carrier flights seats passengers distance cost_per_flight"
    panel = pd.DataFrame(rows, columns=[*columns.split(), "revenue_per_passenger"])
    return raysys.fit(panel, {"rules": {"most_seen_cap": False}})


def fare_index(dest, flights, elasticity):
    """By iteration: the fare at which demand for each seat, to the power 0.5, gives that fare."""
    seats = flights / ROUTES[dest][0]
    fare = 1.0
    for _ in range(60):
        fare = (seats**elasticity * fare**-1.2 / seats) ** 0.5
    return fare


@cache
def carried(dest, flights, elasticity):
    now, load, *_ = ROUTES[dest]
    demand = now * SEATS * load / (1 - load**5) ** 0.2 * (flights / now) ** elasticity
    demand *= fare_index(dest, flights, elasticity) ** -1.2
    return (demand**-5 + (flights * SEATS) ** -5) ** -0.2


@cache
def worth(dest, flights, objective, elasticity):
    _, _, miles, cost, revenue = ROUTES[dest]
    passengers = carried(dest, flights, elasticity)
    revenue *= fare_index(dest, flights, elasticity)
    each_way = {"carried": 1, "miles": miles, "profit": revenue}[objective] * passengers
    return 2 * (each_way - cost * flights * (objective == "profit"))


def best_by_enumeration(months, objective, cautious, weekly=False, max_changes=3, min_load=0):
    best, budget = float("-inf"), 0
    for steps in product(range(-2, 3) if weekly else range(-9, 10), repeat=3):
        moved = [
            (dest, ROUTES[dest][0], round(step * DAYS[month] / 7) if weekly else step)
            for month in months
            for dest, step in zip(ROUTES, steps, strict=True)
        ]
        if (
            sum(map(bool, steps)) <= max_changes
            and sum(ROUTES[dest][3] * more for dest, _, more in moved) <= budget
            and all(abs(more) <= 0.3 * now for _, now, more in moved)
            and all(
                carried(dest, now + more, 0.4) >= min_load * SEATS * (now + more)
                for dest, now, more in moved
                if more > 0
            )
        ):
            ends = (0.15, 0.8) if cautious else (0.4,)
            value = sum(min(worth(d, n + m, objective, e) for e in ends) for d, n, m in moved)
            best = max(best, value)
    return best


RULES = [
    {},
    {"max_changes": 2},
    {"max_changes": 0},
    {"min_load": 0.78},
    {"weekly": True},
    {"weekly": True, "max_changes": 2, "min_load": 0.75},
]


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("cautious", [False, True])
@pytest.mark.parametrize("objective", ["carried", "miles", "profit"])
def test_the_plan_is_the_best_of_all_and_under_its_bound(fitted, objective, cautious, rules):
    months = list(DAYS) if "weekly" in rules else ["2019-02"]
    optimizer = {"objective": objective, "cautious": cautious}
    plan = fitted.what_if({"month": "..".join(months), "optimizer": optimizer, "rules": rules})
    best, figures = best_by_enumeration(months, objective, cautious, **rules), plan.carriers.iloc[0]
    assert figures["value_plan"] == approx(best, rel=1e-7)
    assert figures["value_bound"] >= best * (1 - 1e-7)
    assert pd.notna(figures["upper_bound"]) == (objective == "carried" and not cautious)
    for name, elasticity in (("gain_low", 0.15), ("gain", 0.4), ("gain_high", 0.8)):
        gain = sum(
            worth(row.dest, row.flights_plan, objective, elasticity)
            - worth(row.dest, row.flights_now, objective, elasticity)
            for row in plan.routes.query("origin == 'HUB'").itertuples()
        )
        assert plan.changes[name].sum() == approx(gain, rel=1e-5, abs=0.05)


def flights_from_hub(plan):
    rows = plan.routes.query("origin == 'HUB'").set_index("dest")
    return (rows["flights_plan"] - rows["flights_now"]).to_dict()


def test_profit_on_paper(fitted):
    """Each way, SHORT makes 2,400 x 60 - 30 x 3,000 = 54,000; LONG 2,520 x 400 - 28 x 12,000 =
    672,000; and LOSS 1,920 x 70 - 32 x 7,000 = -89,600.
    """
    money, people = (
        fitted.what_if({"optimizer": {"objective": name}}) for name in ("profit", "carried")
    )
    assert money.routes.query("origin == 'HUB'").set_index("dest")[
        "profit_now"
    ].to_dict() == approx({"SHORT": 54_000, "LONG": 672_000, "LOSS": -89_600})
    assert money.carriers["value_now"].item() == approx(2 * 636_400)
    for_money, for_people = flights_from_hub(money), flights_from_hub(people)
    assert for_money["LOSS"] == -9  # as far as the limit of 30% allows
    assert for_money["LONG"] > for_people["LONG"]
    assert for_people["SHORT"] > 0 >= for_money["SHORT"]
    assert money.carriers["profit_gain"].item() > people.carriers["profit_gain"].item()
    assert money.carriers["gain"].item() < people.carriers["gain"].item()


def test_money_that_earns_nothing_is_not_spent(fitted):
    plan = fitted.what_if({"optimizer": {"objective": "profit"}}, budget="200%")
    assert flights_from_hub(plan)["LOSS"] == -9
    assert plan.carriers["budget_used_percent"].item() < 60
    assert plan.carriers["value_per_dollar"].item() == 0


def test_a_low_load_bars_additions_and_forces_no_cut(fitted):
    assert set(flights_from_hub(fitted.what_if({"rules": {"min_load": "99%"}})).values()) == {0}


@pytest.mark.parametrize(("objective", "needed"), [("miles", "distance"), ("profit", "revenue")])
def test_an_objective_names_the_column_that_it_lacks(objective, needed):
    columns = "month origin dest carrier flights passengers".split()
    model = raysys.fit(pd.DataFrame([["2019-01", "A", "B", "X", 9, 90]], columns=columns))
    with pytest.raises(raysys.RaysysError, match=f"Add the column {needed}"):
        model.plan({"optimizer": {"objective": objective}})
