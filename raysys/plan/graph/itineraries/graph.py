"""The itinerary graph: a carrier's nonstop and connecting passengers as a function of its flights.

An itinerary's QSI (quality of service index) is how attractive it is, counted in passengers of the
base's demand.

1. A leg's QSI moves by the share model. A connection's moves by the harmonic mean of its legs'.
2. A market grows with its total QSI, and divides by QSI among all carriers' itineraries.
3. A leg accepts a fraction of its demand, and a connecting passenger needs a seat on both legs.

Shapes: ... is any batch; L legs, n of them planned, and K connections serve M markets.
Each leg has one nonstop itinerary.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple

import torch
from torch import Tensor

from raysys.plan.objectives.response import ResponseParameters
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Response, Routes
from raysys.shares.spill import TINY, accepted
from raysys.system.devices import Array

SPILL_ROUNDS = 6
UNFLOWN_QSI = 1e-7  # the most that a leg without flights keeps, so its first flight has a slope


@dataclass(frozen=True)
class Topology(Generic[Array]):
    planned: Array  # [n] legs
    leg_market: Array  # [L]
    first: Array  # [K] legs
    second: Array  # [K]
    market: Array  # [K]


@dataclass(frozen=True)
class LegTerms(Generic[Array]):
    """[L]"""

    flights: Array  # of the unplanned ones, at the base's gauge
    qsi_ratio: Array  # their QSI over that at the reference flights
    nonstop_qsi: Array  # at the reference flights
    seats_per_flight: Array
    load_correction: Array  # see shares/spill.py
    base_accepted: Array


@dataclass(frozen=True)
class ConnectionTerms(Generic[Array]):
    """[K]"""

    qsi: Array  # at the reference flights
    first_weight: Array  # in the harmonic mean; the scarcer leg has more


@dataclass(frozen=True)
class MarketTerms(Generic[Array]):
    """[M]"""

    size: Array  # the base's demand
    rival_qsi: Array
    most_service: Array  # over the base's, beyond which the market grows no more


@dataclass(frozen=True)
class QsiResponse:
    """How the planned legs' QSI answers to their supply.

    The network features stay as in the base: they stand in for the feed that is counted here.
    """

    shares: Response
    network: Tensor  # [n, 8]
    reference: Tensor  # [n] utility
    gauge_weight: Tensor | float
    scale: Tensor | float = 1.0  # of the response, where it is being varied

    def ratio(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        """[..., n] the QSI over that at the reference flights."""
        flights = supply.at_base_gauge(self.gauge_weight)
        move = self.shares.utility(flights, self.network[routes], routes) - self.reference[routes]
        ratio = (move * self.scale).exp()
        return torch.where(flights > 0, ratio, ratio.clamp_max(UNFLOWN_QSI))


class State(NamedTuple):
    """The graph at some flights. Demand is before spill."""

    qsi_ratio: Tensor  # [..., L]
    seats: Tensor  # [..., L]
    connection_qsi: Tensor  # [..., K]
    service: Tensor  # [..., M] total QSI over the base's
    nonstop_demand: Tensor  # [..., L]
    connection_demand: Tensor  # [..., K]
    leg_demand: Tensor  # [..., L] of those who have a seat on their other leg
    accepted: Tensor  # [..., L] the fraction of that which gets a seat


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


def demand_per_qsi(service: Tensor, most: Tensor, elasticity: float) -> Tensor:
    service = service.clamp_min(TINY)
    return torch.minimum(service, most) ** elasticity / service


def acceptance(demand: Tensor, seats: Tensor, correction: Tensor, power: Tensor | float) -> Tensor:
    """The fraction of a leg's demand that gets a seat."""
    on_the_curve = correction * accepted(demand, seats, power)
    return torch.minimum(on_the_curve, (seats + TINY) / (demand + TINY))


@dataclass(frozen=True)
class ItineraryGraph:
    qsi: QsiResponse
    topology: Topology[Tensor]
    legs: LegTerms[Tensor]
    connections: ConnectionTerms[Tensor]
    markets: MarketTerms[Tensor]
    has_seats: bool  # the paper's objective has none
    device: torch.device

    def on_legs(self, own: Tensor, first: Tensor, second: Tensor) -> Tensor:
        """[..., L] plus what [..., K] connections put on their first and their second legs."""
        return added(added(own, self.topology.first, first), self.topology.second, second)

    def in_markets(self, own: Tensor, nonstop: Tensor, connections: Tensor) -> Tensor:
        """[..., M] plus what [..., L] nonstops and [..., K] connections put in their markets."""
        with_nonstops = added(own, self.topology.leg_market, nonstop)
        return added(with_nonstops, self.topology.market, connections)

    def at_both_legs(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """[..., L] values at each connection's first leg, and at its second."""
        return pick(values, self.topology.first), pick(values, self.topology.second)

    def _with_planned(self, others: Tensor, planned: Tensor) -> Tensor:
        everywhere = others.expand(*planned.shape[:-1], -1)
        return everywhere.index_copy(-1, self.topology.planned, planned)

    def state(self, supply: Supply, response: ResponseParameters) -> State:
        topology, legs, markets = self.topology, self.legs, self.markets
        qsi_ratio = self._with_planned(legs.qsi_ratio, self.qsi.ratio(supply))
        seats = self._with_planned(legs.flights, supply.at_base_gauge()) * legs.seats_per_flight
        nonstop_qsi = legs.nonstop_qsi * qsi_ratio
        connection_ratio = harmonic(*self.at_both_legs(qsi_ratio), self.connections.first_weight)
        connection_qsi = self.connections.qsi * connection_ratio

        service = self.in_markets(markets.rival_qsi, nonstop_qsi, connection_qsi) / markets.size
        rate = demand_per_qsi(service, markets.most_service, response.elasticity)
        nonstop = nonstop_qsi * pick(rate, topology.leg_market)
        connecting = connection_qsi * pick(rate, topology.market)

        seated = legs.base_accepted.expand_as(qsi_ratio)
        for _ in range(SPILL_ROUNDS if self.has_seats else 1):
            on_first, on_second = self.at_both_legs(seated)
            demand = self.on_legs(nonstop, connecting * on_second, connecting * on_first)
            if self.has_seats:
                seated = acceptance(demand, seats, legs.load_correction, response.spill_power)
        return State(
            qsi_ratio=qsi_ratio,
            seats=seats,
            connection_qsi=connection_qsi,
            service=service,
            nonstop_demand=nonstop,
            connection_demand=connecting,
            leg_demand=demand,
            accepted=seated,
        )

    def carried(self, supply: Supply, response: ResponseParameters) -> Carried:
        """What the rounds leave over a leg's seats comes off its itineraries in proportion."""
        state = self.state(supply, response)
        local = state.nonstop_demand * state.accepted
        on_first, on_second = self.at_both_legs(state.accepted)
        connecting = state.connection_demand * on_first * on_second
        if not self.has_seats:
            return Carried(local, connecting)
        aboard = self.on_legs(local, connecting, connecting).clamp_min(TINY**2)
        fitting = (state.seats / aboard).clamp_max(1)
        return Carried(local * fitting, connecting * torch.minimum(*self.at_both_legs(fitting)))
