"""The value of each leg's own change, network effects included, from one pass over the graph.

A leg's spill and its nonstop market are exact. Its connections are summed into three saturating
curves, and other legs' seats enter by their displacement cost. At the centre the slopes are the
graph's own. Shapes are as in graph.py.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from torch import Tensor

from raysys.plan.graph.itineraries.graph import (
    SPILL_ROUNDS,
    ItineraryGraph,
    QsiResponse,
    State,
    acceptance,
    added,
    demand_per_qsi,
    harmonic,
)
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.response import ResponseParameters
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes
from raysys.shares.spill import TINY

LEAST_ELASTICITY = 0.02


class UnitValues(NamedTuple):
    """A metric's value of a passenger on each itinerary, prorated to its legs, and of a flight."""

    nonstop: Tensor  # [L]
    first: Tensor  # [K]
    second: Tensor  # [K]
    flights: FlightValues  # of the planned legs


class Terms(NamedTuple):
    """[n]. Each of the three curves is a level at `centre` and an elasticity there."""

    centre: Tensor  # the leg's QSI ratio, or 1 if it is not flown
    nonstop_qsi: Tensor
    nonstop_value: Tensor
    market_size: Tensor
    other_service: Tensor
    most_service: Tensor
    others_value: Tensor  # of the carrier's other QSI in the market
    demand: Tensor  # of the connections over the leg
    demand_elasticity: Tensor
    net_value: Tensor  # of those, less what they displace on their other legs
    net_value_elasticity: Tensor
    diverted: Tensor  # the value that they take from the carrier's other itineraries
    diverted_elasticity: Tensor
    seats_per_flight: Tensor
    load_correction: Tensor
    prorated: Tensor  # the leg's own part of a passenger's value, on average
    offset: Tensor


class VariedSpill(NamedTuple):
    """Other spill curves, each of which gives the base's passengers."""

    power: Tensor
    load_correction: Tensor
    demand_factor: Tensor


@dataclass(frozen=True)
class LocalApproximation:
    qsi: QsiResponse
    terms: Tensor  # [Terms, n]
    flights: FlightValues
    response: ResponseParameters
    has_seats: bool
    varied_spill: VariedSpill | None = None

    @property
    def slopes(self) -> Tensor:
        return torch.zeros_like(self.terms[0])

    def outcome(self, supply: Supply, qsi_ratio: Tensor, routes: Routes) -> tuple[Tensor, Tensor]:
        """The legs' passengers and value, given their `qsi_ratio` at that supply."""
        own = Terms(*self.terms[:, routes])
        qsi = own.nonstop_qsi * qsi_ratio
        move = qsi_ratio / own.centre
        service = own.other_service + qsi / own.market_size
        rate = demand_per_qsi(service, own.most_service, self.response.elasticity)

        def curve(level: Tensor, elasticity: Tensor) -> Tensor:
            return level * move / (elasticity + (1 - elasticity) * move)

        demand = qsi * rate + curve(own.demand, own.demand_elasticity)
        seated = self._seated(demand, own.seats_per_flight * supply.at_base_gauge(), own)
        connecting = curve(own.net_value, own.net_value_elasticity)
        aboard = seated * (own.nonstop_value * qsi * rate + connecting)
        elsewhere = own.others_value * rate + curve(own.diverted, own.diverted_elasticity)
        flying = self.flights.alone(supply, routes)
        return seated * demand, aboard + elsewhere + flying + own.offset

    def _seated(self, demand: Tensor, seats: Tensor, own: Terms) -> Tensor:
        """The passengers carried for each one of `demand`."""
        if not self.has_seats:
            return torch.ones_like(demand)
        if self.varied_spill is None:
            return acceptance(demand, seats, own.load_correction, self.response.spill_power)
        power, correction, factor = self.varied_spill
        return factor * acceptance(factor * demand, seats, correction, power)

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        return self.outcome(supply, self.qsi.ratio(supply, routes), routes)[1]

    def passengers(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        return self.outcome(supply, self.qsi.ratio(supply, routes), routes)[0]

    def direct(self, supply: Supply) -> Tensor:
        own = Terms(*self.terms)
        return own.prorated * self.passengers(supply) + self.flights.alone(supply)


class _Margins(NamedTuple):
    """What is worth how much at the centre, once displaced passengers are counted."""

    displacement: Tensor  # [L] the value that one more passenger's demand for a leg turns away
    nonstop: Tensor  # [L] of each nonstop's QSI, for each unit of demand that a unit of it brings
    connection: Tensor  # [K] the same of each connection's
    market: Tensor  # [M] the sum of those


def _displacement(
    graph: ItineraryGraph, state: State, unit: UnitValues, response: ResponseParameters
) -> Tensor:
    cost = torch.zeros_like(state.accepted)
    if not graph.has_seats:
        return cost
    demand = state.leg_demand.detach().requires_grad_()
    seated = acceptance(demand, state.seats, graph.legs.load_correction, response.spill_power)
    (slope,) = torch.autograd.grad(seated.sum(), demand)
    connecting = state.connection_demand
    whole = connecting * (unit.first + unit.second)
    on_first, on_second = graph.at_both_legs(state.accepted)
    gross = graph.on_legs(state.nonstop_demand * unit.nonstop, whole * on_second, whole * on_first)
    for _ in range(SPILL_ROUNDS):
        first_cost, second_cost = graph.at_both_legs(cost)
        cost = -slope * graph.on_legs(gross, -connecting * second_cost, -connecting * first_cost)
    return cost


def _margins(
    graph: ItineraryGraph, state: State, unit: UnitValues, response: ResponseParameters
) -> _Margins:
    cost = _displacement(graph, state, unit, response)
    nonstop = graph.legs.nonstop_qsi * state.qsi_ratio * (unit.nonstop * state.accepted - cost)
    on_first, on_second = graph.at_both_legs(state.accepted)
    first_cost, second_cost = graph.at_both_legs(cost)
    earned = (unit.first + unit.second) * on_first * on_second
    connection = state.connection_qsi * (earned - first_cost * on_second - second_cost * on_first)
    market = graph.in_markets(torch.zeros_like(state.service), nonstop, connection)
    return _Margins(cost, nonstop, connection, market)


def _connection_sums(
    graph: ItineraryGraph,
    state: State,
    unit: UnitValues,
    response: ResponseParameters,
    margins: _Margins,
    centre: Tensor,
) -> Tensor:
    """[7, L] over each leg's connections: the three curves' levels, their slopes in the log of the
    leg's QSI, and the value that is prorated to the leg.
    """
    topology = graph.topology
    elasticity = response.elasticity
    size = graph.markets.size[topology.market]
    most = graph.markets.most_service[topology.market]
    other_service = (state.service[topology.market] - state.connection_qsi / size).clamp_min(TINY)
    rate_without = demand_per_qsi(other_service, most, elasticity)
    others_value = margins.market[topology.market] - margins.connection
    whole_value = unit.first + unit.second

    first_weight = graph.connections.first_weight
    sums = centre.new_zeros(7, len(centre))
    for leg, other, weight, prorated in (
        (topology.first, topology.second, first_weight, unit.first),
        (topology.second, topology.first, 1 - first_weight, unit.second),
    ):
        ratio = harmonic(centre[leg], state.qsi_ratio[other], weight)
        qsi = graph.connections.qsi * ratio
        qsi_growth = ratio * weight / centre[leg]
        service = other_service + qsi / size
        rate = demand_per_qsi(service, most, elasticity)
        market_growth = torch.where(service < most, elasticity, torch.zeros_like(service))
        rate_growth = (market_growth - 1) * qsi / size / service * qsi_growth
        growth = qsi_growth + rate_growth

        demand = qsi * rate * state.accepted[other]
        net_value = demand * whole_value - qsi * rate * margins.displacement[other]
        diverted = others_value * (rate - rate_without)
        slopes = [demand * growth, net_value * growth, others_value * rate * rate_growth]
        columns = torch.stack([demand, net_value, diverted, *slopes, demand * prorated])
        sums = added(sums, leg, columns)
    return sums


def approximate(
    graph: ItineraryGraph,
    unit: UnitValues,
    supply: Supply,
    response: ResponseParameters,
    values: Tensor,
) -> LocalApproximation:
    """`values` is [n] what the legs are to be worth at `supply` itself."""
    legs = graph.legs
    markets = graph.markets
    market = graph.topology.leg_market
    state = graph.state(supply, response)
    margins = _margins(graph, state, unit, response)
    centre = torch.where(state.seats > 0, state.qsi_ratio, 1.0)
    sums = _connection_sums(graph, state, unit, response, margins, centre)
    levels, slopes, prorated = sums[:3], sums[3:6], sums[6]
    elasticities = (slopes / torch.where(levels == 0, 1.0, levels)).clamp(LEAST_ELASTICITY, 1)

    rate = demand_per_qsi(state.service, markets.most_service, response.elasticity)
    nonstop = legs.nonstop_qsi * centre * rate[market]
    own_service = legs.nonstop_qsi * state.qsi_ratio / markets.size[market]
    terms = Terms(
        centre=centre,
        nonstop_qsi=legs.nonstop_qsi,
        nonstop_value=unit.nonstop,
        market_size=markets.size[market],
        other_service=state.service[market] - own_service,
        most_service=markets.most_service[market],
        others_value=margins.market[market] - margins.nonstop,
        demand=levels[0],
        demand_elasticity=elasticities[0],
        net_value=levels[1],
        net_value_elasticity=elasticities[1],
        diverted=levels[2],
        diverted_elasticity=elasticities[2],
        seats_per_flight=legs.seats_per_flight,
        load_correction=legs.load_correction,
        prorated=(nonstop * unit.nonstop + prorated) / (nonstop + levels[0] + TINY),
        offset=torch.zeros_like(centre),
    )
    planned = torch.stack(terms)[:, graph.topology.planned]
    local = LocalApproximation(graph.qsi, planned, unit.flights, response, graph.has_seats)
    offset = values - local.value(supply)
    return replace(local, terms=torch.cat([planned[:-1], offset[None]]))
