"""A schedule as a table, with what one more flight would win and which rule stands in the way."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.panel.format import ROUTE
from raysys.plan.market.objectives import METRICS, ExpectedObjective, Metric, Objective
from raysys.plan.optimizers.curves import network_slopes
from raysys.plan.rules.feasible import changes_limit
from raysys.plan.rules.limits import BUDGET, Problem

FORECAST_RANGE = ["passengers_low", "passengers_high"]
FULL_ENOUGH = 2  # a limit binds when it has no room for this many more flights on the variable


def route_table(
    objective: ExpectedObjective, problem: Problem, flights: np.ndarray
) -> pd.DataFrame:
    routes = problem.routes
    now, planned = (torch.tensor(f, device=objective.device) for f in (problem.now, flights))
    network, through_network = network_slopes(objective, planned)
    nearby = torch.stack([planned, planned + 1, (planned - 1).clamp_min(0)])
    worth, more, fewer = objective.value(nearby, network).cpu().numpy()
    table = routes[["carrier", *ROUTE]].assign(
        flights_now=problem.now.astype(int),
        flights_plan=flights.astype(int),
        passengers_now=objective.influence.passengers(now).cpu().numpy(),
        passengers_plan=objective.influence.carried(planned, network).cpu().numpy(),
        seats_per_flight=routes["seats_per_flight"],
        cost_per_flight=routes["cost_per_flight"],
        hours_per_flight=routes["hours_per_flight"],
        max_flights=routes["max_flights"].astype(int),
        connecting_seats=routes["connecting_flights"] * routes["seats_per_flight"],
        rivals=routes["rivals"],
        gain_direct=more - worth,
        gain_network=through_network,
        gain_per_dollar=(more - worth + through_network) / routes["cost_per_flight"],
        loss_direct=worth - fewer,
        period=routes["period"],
        **{name: routes[name] for name in FORECAST_RANGE if name in routes},
        distance=routes["distance"],
        distance_estimated=routes["distance_estimated"],
    )
    if METRICS["profit"].known(routes):
        money = ["revenue_per_passenger", "revenue_estimated", "variable_cost_per_flight"]
        table[money] = routes[money]
        for when in ("now", "plan"):
            table[f"profit_{when}"] = worth_of(METRICS["profit"], table, when)
    return table


def worth_of(metric: Metric, table: pd.DataFrame, when: str) -> pd.Series:
    """Each row's, `now` or under the `plan`."""
    carried, flights = table[f"passengers_{when}"], table[f"flights_{when}"]
    return metric.per_passenger(table) * carried + metric.per_flight(table) * flights


def credited(
    objectives: Mapping[str, ExpectedObjective], now: Tensor, planned: Tensor
) -> pd.DataFrame:
    """A column for each objective: the part of its gain that is due to each row's change.

    A row's effect on other routes, through the network, is its slope halfway to the plan.
    """
    both, halfway, columns = torch.stack([now, planned]), ((now + planned) / 2).requires_grad_(), []
    network = next(iter(objectives.values())).network(halfway)
    for objective in objectives.values():
        worth = objective.value(both, network)
        (slopes,) = torch.autograd.grad(worth.sum() / 2, halfway, retain_graph=True)
        columns.append(worth[1] - worth[0] + slopes * (planned - now))
    return pd.DataFrame(torch.stack(columns, 1).detach().cpu().numpy(), columns=list(objectives))


def binding_rules(
    objective: Objective, problem: Problem, change: np.ndarray, prices: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    """[n] the rule that holds each route. `gain` is [n] the value of one more flight."""
    wants_more = problem.by_variable(gain) > prices @ problem.use
    rule = np.full(len(change), BUDGET if prices[0] > 0 else "none", dtype=object)
    room = problem.room - problem.taken(change)
    for name, use, left, price in zip(
        problem.limits[1:], problem.use[1:], room[1:], prices[1:], strict=True
    ):
        rule[(use != 0) & (price > 0) & (left < FULL_ENOUGH * np.abs(use).max())] = name
    changed = np.unique(problem.pair[change != 0])
    if len(changed) == problem.max_changes:
        rule[~np.isin(problem.pair, changed)] = changes_limit(problem)
    if problem.stepwise:
        flights, more = (
            torch.tensor(problem.flights(change + step), device=objective.device) for step in (0, 1)
        )
        barred = objective.value(more, objective.network(flights)).isneginf().cpu().numpy()
        rule[wants_more & (np.bincount(problem.variable, barred) > 0)] = "minimum load"
    for bound in problem.bounds:  # the user's own rules come last, and so are the ones named
        rule[np.where(wants_more, change == bound.high, change == bound.low)] = bound.name
    return rule[problem.variable]
