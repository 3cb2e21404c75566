"""The frequency-to-influence graph with connections: a carrier's itineraries as a function of its
flights.

1. A leg's pull moves by the share model. A connection's moves by the harmonic mean of its legs'.
2. A market grows with its total pull, and divides by pull among all carriers' itineraries.
3. A leg accepts a part of its demand, and a connecting passenger needs a seat on both legs.

Shapes: ... is any batch; L legs, n of them planned, and K connections serve M markets.
Each leg has one nonstop itinerary. Pull is counted in passengers of the base's demand.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple

import torch
from torch import Tensor

from raysys.assumptions import SPILL_POWER
from raysys.plan.graph.legs.graph import Array
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Response, Routes
from raysys.shares.spill import TINY, accepted

SPILL_ROUNDS = 6
NO_PULL = 1e-7  # the most that a leg without flights keeps, so that its first flight has a slope


@dataclass(frozen=True)
class Incidence(Generic[Array]):
    planned: Array  # [n] legs
    leg_market: Array  # [L]
    first: Array  # [K] legs
    second: Array  # [K]
    market: Array  # [K]


@dataclass(frozen=True)
class LegTerms(Generic[Array]):
    """[L]"""

    flights: Array  # of the unplanned ones, at the base's gauge
    ratio: Array  # their pull over the reference's
    nonstop_pull: Array  # at the reference flights
    seats_per_flight: Array
    lift: Array  # see spill.lift_at
    base_accepted: Array


@dataclass(frozen=True)
class ConnectionTerms(Generic[Array]):
    """[K]"""

    pull: Array  # at the reference flights
    first_weight: Array  # in the harmonic mean; the scarcer leg has more


@dataclass(frozen=True)
class MarketTerms(Generic[Array]):
    """[M]"""

    size: Array  # the base's demand
    rival_pull: Array
    most_service: Array  # over the base's, beyond which the market grows no more


@dataclass(frozen=True)
class Pull:
    """The planned legs' pull over the reference's.

    The network features stay as in the base: they stand in for the feed that is counted here.
    """

    response: Response
    network: Tensor  # [n, 8]
    reference: Tensor  # [n] utility
    gauge_weight: Tensor | float
    scale: Tensor | float = 1.0  # of the response, where it is being varied

    def ratio(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        flights = supply.at_base_gauge(self.gauge_weight)
        move = self.response.utility(flights, self.network[routes], routes) - self.reference[routes]
        ratio = (move * self.scale).exp()
        return torch.where(flights > 0, ratio, ratio.clamp_max(NO_PULL))


class State(NamedTuple):
    """The graph at some flights. Demand is before spill."""

    ratio: Tensor  # [..., L]
    seats: Tensor  # [..., L]
    connection_pull: Tensor  # [..., K]
    service: Tensor  # [..., M] over the base's
    nonstop_demand: Tensor  # [..., L]
    connection_demand: Tensor  # [..., K]
    leg_demand: Tensor  # [..., L] of those who have a seat on their other leg
    accepted: Tensor  # [..., L]


class Carried(NamedTuple):
    local: Tensor  # [..., L]
    connections: Tensor  # [..., K]


def pick(values: Tensor, positions: Tensor) -> Tensor:
    return values.gather(-1, positions.expand(*values.shape[:-1], -1))


def added(totals: Tensor, positions: Tensor, values: Tensor) -> Tensor:
    whole = totals.expand(*values.shape[:-1], -1)
    return whole.scatter_add(-1, positions.expand_as(values), values)


def harmonic(first: Tensor, second: Tensor, first_weight: Tensor) -> Tensor:
    return first * second / (torch.lerp(first, second, first_weight) + TINY**2)


def demand_per_pull(service: Tensor, most: Tensor, elasticity: float) -> Tensor:
    service = service.clamp_min(TINY)
    return torch.minimum(service, most) ** elasticity / service


def acceptance(
    demand: Tensor, seats: Tensor, lift: Tensor, power: Tensor | float = SPILL_POWER
) -> Tensor:
    return torch.minimum(lift * accepted(demand, seats, power), (seats + TINY) / (demand + TINY))


@dataclass(frozen=True)
class ItineraryGraph:
    pull: Pull
    at: Incidence[Tensor]
    legs: LegTerms[Tensor]
    connections: ConnectionTerms[Tensor]
    markets: MarketTerms[Tensor]
    has_seats: bool  # the paper's objective has none
    device: torch.device

    def on_legs(self, own: Tensor, first: Tensor, second: Tensor) -> Tensor:
        """[..., L] plus what [..., K] connections put on their first and their second legs."""
        return added(added(own, self.at.first, first), self.at.second, second)

    def in_markets(self, own: Tensor, nonstop: Tensor, connections: Tensor) -> Tensor:
        return added(added(own, self.at.leg_market, nonstop), self.at.market, connections)

    def state(self, supply: Supply, elasticity: float) -> State:
        at, legs, markets = self.at, self.legs, self.markets

        def with_planned(others: Tensor, planned: Tensor) -> Tensor:
            return others.expand(*planned.shape[:-1], -1).index_copy(-1, at.planned, planned)

        ratio = with_planned(legs.ratio, self.pull.ratio(supply))
        seats = with_planned(legs.flights, supply.at_base_gauge()) * legs.seats_per_flight
        ends = pick(ratio, at.first), pick(ratio, at.second)
        pull = self.connections.pull * harmonic(*ends, self.connections.first_weight)
        service = (
            self.in_markets(markets.rival_pull, legs.nonstop_pull * ratio, pull) / markets.size
        )
        rate = demand_per_pull(service, markets.most_service, elasticity)
        nonstop = legs.nonstop_pull * ratio * pick(rate, at.leg_market)
        through = pull * pick(rate, at.market)

        part = legs.base_accepted.expand_as(ratio)
        for _ in range(SPILL_ROUNDS if self.has_seats else 1):
            demand = self.on_legs(
                nonstop, through * pick(part, at.second), through * pick(part, at.first)
            )
            part = acceptance(demand, seats, legs.lift) if self.has_seats else part
        return State(ratio, seats, pull, service, nonstop, through, demand, part)

    def carried(self, supply: Supply, elasticity: float) -> Carried:
        """What the rounds leave over a leg's seats comes off its itineraries in proportion."""
        state, at = self.state(supply, elasticity), self.at
        local = state.nonstop_demand * state.accepted
        through = (
            state.connection_demand
            * pick(state.accepted, at.first)
            * pick(state.accepted, at.second)
        )
        if not self.has_seats:
            return Carried(local, through)
        room = (state.seats / self.on_legs(local, through, through).clamp_min(TINY**2)).clamp_max(1)
        return Carried(
            local * room, through * torch.minimum(pick(room, at.first), pick(room, at.second))
        )
