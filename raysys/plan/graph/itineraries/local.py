"""The value of each leg's own change, network effects included, from one pass over the graph.

A leg's spill and its nonstop market are exact. Its connections are summed into three saturating
curves, and other legs' seats enter by their displacement cost. At the centre the slopes are the
graph's own. Shapes are as in flow_graph.py.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from torch import Tensor

from raysys.assumptions import SPILL_POWER
from raysys.plan.graph.itineraries.graph import (
    SPILL_ROUNDS,
    ItineraryGraph,
    Pull,
    State,
    acceptance,
    added,
    demand_per_pull,
    harmonic,
)
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes
from raysys.shares.spill import TINY

LEAST_ELASTICITY = 0.02


class UnitValues(NamedTuple):
    """A metric's worth of a passenger on each itinerary, prorated, and of a flight."""

    nonstop: Tensor  # [L]
    first: Tensor  # [K]
    second: Tensor  # [K]
    flight: Tensor  # [L]


class Terms(NamedTuple):
    """[n]. The three curves are of the connections' demand, their net worth, and what they take
    from the carrier's other itineraries; each is a level at `centre` and an elasticity there.
    """

    centre: Tensor  # the leg's pull ratio, or 1 if it is not flown
    nonstop_pull: Tensor
    nonstop_worth: Tensor
    market_size: Tensor
    other_service: Tensor
    most_service: Tensor
    others_worth: Tensor  # of the carrier's other pull in the market
    demand: Tensor
    worth: Tensor
    taken: Tensor
    demand_elasticity: Tensor
    worth_elasticity: Tensor
    taken_elasticity: Tensor
    seats_per_flight: Tensor
    lift: Tensor
    flight_worth: Tensor
    prorated: Tensor  # the leg's own part of a passenger's worth, on average
    offset: Tensor


@dataclass(frozen=True)
class LocalApproximation:
    pull: Pull
    terms: Tensor  # [Terms, n]
    elasticity: float
    has_seats: bool
    spill: tuple[Tensor, Tensor, Tensor] | None = None  # a varied power, lift and factor on demand

    @property
    def slopes(self) -> Tensor:
        return torch.zeros_like(self.terms[0])

    def outcome(self, supply: Supply, ratio: Tensor, routes: Routes) -> tuple[Tensor, Tensor]:
        """The legs' passengers and value, given their pull's `ratio` at that supply."""
        own = Terms(*self.terms[:, routes])
        pull, move = own.nonstop_pull * ratio, ratio / own.centre
        service = own.other_service + pull / own.market_size
        rate = demand_per_pull(service, own.most_service, self.elasticity)

        def curve(level: Tensor, elasticity: Tensor) -> Tensor:
            return level * move / (elasticity + (1 - elasticity) * move)

        demand, part = pull * rate + curve(own.demand, own.demand_elasticity), torch.ones_like(rate)
        if self.has_seats:
            power, lift, more = self.spill or (SPILL_POWER, own.lift, 1.0)
            part = more * acceptance(
                more * demand, own.seats_per_flight * supply.at_base_gauge(), lift, power
            )
        aboard = part * (own.nonstop_worth * pull * rate + curve(own.worth, own.worth_elasticity))
        elsewhere = own.others_worth * rate + curve(own.taken, own.taken_elasticity)
        return (
            part * demand,
            aboard + elsewhere + own.flight_worth * supply.at_base_cost() + own.offset,
        )

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        return self.outcome(supply, self.pull.ratio(supply, routes), routes)[1]

    def passengers(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        return self.outcome(supply, self.pull.ratio(supply, routes), routes)[0]

    def direct(self, supply: Supply) -> Tensor:
        own = Terms(*self.terms)
        return own.prorated * self.passengers(supply) + own.flight_worth * supply.at_base_cost()


def _displacement(graph: ItineraryGraph, state: State, worth: UnitValues) -> Tensor:
    """[L] the worth that one more passenger's demand for a leg turns away."""
    at, part, cost = graph.at, state.accepted, torch.zeros_like(state.accepted)
    if not graph.has_seats:
        return cost
    demand = state.leg_demand.detach().requires_grad_()
    (slope,) = torch.autograd.grad(acceptance(demand, state.seats, graph.legs.lift).sum(), demand)
    through = state.connection_demand
    fare = through * (worth.first + worth.second)
    gross = graph.on_legs(
        state.nonstop_demand * worth.nonstop, fare * part[at.second], fare * part[at.first]
    )
    for _ in range(SPILL_ROUNDS):
        cost = -slope * graph.on_legs(gross, -through * cost[at.second], -through * cost[at.first])
    return cost


def local_model(
    graph: ItineraryGraph, worth: UnitValues, supply: Supply, elasticity: float, values: Tensor
) -> LocalApproximation:
    """`values` is [n] what the legs are to be worth at `supply` itself."""
    at, legs, markets, state = graph.at, graph.legs, graph.markets, graph.state(supply, elasticity)
    part, cost, fare = (
        state.accepted,
        _displacement(graph, state, worth),
        worth.first + worth.second,
    )
    rate = demand_per_pull(state.service, markets.most_service, elasticity)

    # What each itinerary's pull is worth at the margin, and all the carrier's in each market.
    of_nonstop = legs.nonstop_pull * state.ratio * (worth.nonstop * part - cost)
    (one, two), (one_cost, two_cost) = ((v[at.first], v[at.second]) for v in (part, cost))
    of_connection = state.connection_pull * (fare * one * two - one_cost * two - two_cost * one)
    of_market = graph.in_markets(torch.zeros_like(rate), of_nonstop, of_connection)

    centre = torch.where(state.seats > 0, state.ratio, 1.0)
    size, most = markets.size[at.market], markets.most_service[at.market]
    without = (state.service[at.market] - state.connection_pull / size).clamp_min(TINY)
    others, unserved_rate = (
        of_market[at.market] - of_connection,
        demand_per_pull(without, most, elasticity),
    )
    weight, sums = graph.connections.first_weight, legs.lift.new_zeros(7, len(centre))
    sides = (
        (at.first, at.second, weight, two, two_cost, worth.first),
        (at.second, at.first, 1 - weight, one, one_cost, worth.second),
    )
    for leg, other, own_weight, other_part, other_cost, prorated in sides:
        ratio = harmonic(here := centre[leg], state.ratio[other], own_weight)
        pull, pull_elasticity = graph.connections.pull * ratio, ratio * own_weight / here
        service = without + pull / size
        served_rate = demand_per_pull(service, most, elasticity)
        rate_elasticity = (
            (elasticity * (service < most) - 1) * pull / size / service * pull_elasticity
        )
        demand, growth = pull * served_rate, pull_elasticity + rate_elasticity
        seated, net = demand * other_part, demand * (fare * other_part - other_cost)
        taken = others * (served_rate - unserved_rate), others * served_rate * rate_elasticity
        columns = [
            seated,
            net,
            taken[0],
            seated * growth,
            net * growth,
            taken[1],
            seated * prorated,
        ]
        sums = added(sums, leg, torch.stack(columns))
    levels, slopes = sums[:3], sums[3:6]
    elasticities = (slopes / torch.where(levels == 0, 1.0, levels)).clamp(LEAST_ELASTICITY, 1)

    market, nonstop = at.leg_market, legs.nonstop_pull * centre * rate[at.leg_market]
    terms = Terms(
        centre,
        legs.nonstop_pull,
        worth.nonstop,
        markets.size[market],
        state.service[market] - legs.nonstop_pull * state.ratio / markets.size[market],
        markets.most_service[market],
        of_market[market] - of_nonstop,
        levels[0],
        levels[1],
        levels[2],
        elasticities[0],
        elasticities[1],
        elasticities[2],
        legs.seats_per_flight,
        legs.lift,
        worth.flight,
        (nonstop * worth.nonstop + sums[6]) / (nonstop + levels[0] + TINY),
        torch.zeros_like(centre),
    )
    local = LocalApproximation(
        graph.pull, torch.stack(terms)[:, at.planned], elasticity, graph.has_seats
    )
    offset = values - local.value(supply)
    return replace(local, terms=torch.cat([local.terms[:-1], offset[None]]))
