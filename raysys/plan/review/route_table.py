"""A schedule as a table, with what one more flight would win and which rule stands in the way."""

import numpy as np
import pandas as pd
import torch

from raysys.panel.format import ROUTE
from raysys.plan.market.objectives import Valued
from raysys.plan.optimizers.curves import network_slopes
from raysys.plan.rules.limits import BUDGET, Problem

FULL_ENOUGH = 2  # a limit binds when it has no room for this many more flights on the lever


def route_table(objective: Valued, problem: Problem, flights: np.ndarray) -> pd.DataFrame:
    routes = problem.routes
    now, planned = (torch.tensor(f, device=objective.device) for f in (problem.now, flights))
    network, through_network = network_slopes(objective, planned)
    nearby = torch.stack([planned, planned + 1, (planned - 1).clamp_min(0)])
    worth, more, fewer = objective.value(nearby, network).cpu().numpy()
    return routes[["carrier", *ROUTE]].assign(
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
    )


def binding_rules(
    problem: Problem, change: np.ndarray, prices: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    """[n] the rule that holds each route. `gain` is [n] the value of one more flight."""
    wants_more = problem.by_lever(gain) > prices @ problem.use
    rule = np.full(len(change), BUDGET if prices[0] > 0 else "none", dtype=object)
    room = problem.room - problem.use @ change
    for name, use, left, price in zip(
        problem.limits[1:], problem.use[1:], room[1:], prices[1:], strict=True
    ):
        rule[(use != 0) & (price > 0) & (left < FULL_ENOUGH * np.abs(use).max())] = name
    for bound in problem.bounds:  # the user's own rules come last, and so are the ones named
        rule[np.where(wants_more, change == bound.high, change == bound.low)] = bound.name
    return rule[problem.lever]
