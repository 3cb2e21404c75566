"""A schedule as a table, with what one more flight would win and which rule stands in the way."""

import numpy as np
import pandas as pd
import torch

from raysys.panel.format import ROUTE
from raysys.plan.base.fleets import MIX
from raysys.plan.objectives.metrics import METRICS
from raysys.plan.objectives.protocols import DECIMALS
from raysys.plan.objectives.supply import Supply
from raysys.plan.review.case import Case

FORECAST_RANGE = ["passengers_low", "passengers_high"]


def route_table(case: Case) -> pd.DataFrame:
    """A flight's seats, cost and hours are the plan's means; with `_now`, the base's."""
    routes = case.graph.routes
    local = case.near_plan
    plan = case.plan
    fleets = case.graph.fleets
    nearby = plan._replace(
        flights=torch.stack([plan.flights, plan.flights + 1, (plan.flights - 1).clamp_min(0)])
    )
    carried = [case.graph.expected.passengers(supply) for supply in (case.now, plan)]
    found = torch.cat(
        [local.direct(nearby), local.value(nearby), torch.stack([local.slopes, *carried])]
    )
    (worth, more, fewer), whole, (slopes, now, planned) = np.split(found.cpu().numpy(), 3)
    rates = {"seats": fleets.seats, "cost": fleets.cost, "hours": fleets.hours}
    means = {
        f"{n}_per_flight": r[:, MIX] * fleets.over_mix(r, case.by_fleet) for n, r in rates.items()
    }
    gain_network = whole[1] - whole[0] - (more - worth) + slopes
    table = routes[["carrier", *ROUTE]].assign(
        flights_now=case.graph.problem.variables.flights_now.astype(int),
        flights_plan=case.columns[0].astype(int),
        passengers_now=now,
        passengers_plan=planned,
        **means,
        max_flights=case.graph.problem.routes["max_flights"].astype(int),
        connecting_seats=routes["connecting_flights"] * routes["seats_per_flight"],
        rivals=routes["rivals"],
        gain_direct=more - worth,
        gain_network=gain_network,
        gain_per_dollar=(more - worth + gain_network) / means["cost_per_flight"],
        loss_direct=worth - fewer,
        period=routes["period"],
        loss_network=whole[0] - whole[2] - (worth - fewer) + slopes,
        **{name: routes[name] for name in FORECAST_RANGE if name in routes},
        distance=routes["distance"],
        distance_estimated=routes["distance_estimated"],
        **{f"{name}_now": routes[name] for name in means},
        **_fleet_moves(case),
    )
    if "profit" in case.measures:
        profit = case.graph.expected.of(METRICS["profit"])
        table[["revenue_per_passenger", "revenue_estimated"]] = routes[
            ["revenue_per_passenger", "revenue_estimated"]
        ]
        table["variable_cost_per_flight"] = routes["variable_cost_per_flight"] * case.columns[2]
        closed = Supply(torch.stack([case.now.flights, 0 * case.now.flights]))
        with_it, without = profit.around(case.now).value(closed)
        money = [profit.values(supply)[: len(table)] for supply in (case.now, plan)]
        names = ["profit_now", "profit_plan", "network_contribution"]
        table[names] = torch.stack([*money, with_it - without], 1).cpu().numpy()
    return table


def _fleet_moves(case: Case) -> dict[str, np.ndarray]:
    """The fleet that a change adds or cuts, and in a swap the one that gives way to it."""
    moves = case.moves
    names = np.array(case.graph.fleets.names, object)
    swapped = np.minimum(moves.clip(min=0).sum(1), -moves.clip(max=0).sum(1))
    several = (moves != 0).sum(1) > 1 + (swapped > 0)
    takes, gives = names[moves.argmax(1)], names[moves.argmin(1)]
    fleet = np.select([several, moves.max(1) > 0, moves.min(1) < 0], ["", takes, gives], "")
    columns = {"change_fleet": fleet, "from_fleet": np.where((swapped > 0) & ~several, gives, "")}
    named = {
        name: pd.Series(values, dtype="str").mask(values == "") for name, values in columns.items()
    }
    return named | {"flights_swapped": swapped.astype(int)}


def credited(case: Case) -> pd.DataFrame:
    """A column for each elasticity and measure: the part of its gain that is due to each row."""
    expected = case.graph.expected
    demand = case.graph.settings.demand
    objectives = {
        "value_gain": expected,
        "value_gain_low": expected.at(demand.low),
        "value_gain_high": expected.at(demand.high),
    }
    objectives |= {f"{name}_gain": expected.of(metric) for name, metric in case.measures.items()}
    columns = torch.stack([objective.credit(case.plan) for objective in objectives.values()], 1)
    return pd.DataFrame(columns.cpu().numpy().round(DECIMALS), columns=list(objectives))
