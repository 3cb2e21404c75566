"""The itinerary graph: a carrier's nonstop and connecting passengers as a function of its flights.

An itinerary's QSI (quality of service index) is how attractive it is, counted in passengers of the
base's demand.

1. A leg's QSI moves by the share model. A connection's moves by the harmonic mean of its legs'.
2. A market grows with its total QSI, and divides by QSI among all carriers' itineraries.
3. Its fare moves with its demand for each seat, and its demand with that fare.
4. A leg accepts a fraction of its demand, and a connecting passenger needs a seat on both legs.

Shapes: ... is any batch; L legs, n of them planned, and K connections serve M markets.
Each leg has one nonstop itinerary.
"""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple

import torch
from torch import Tensor

from raysys.assumptions import LEAST_SERVICE
from raysys.plan.objectives.response import FareResponse, ResponseParameters, bounded_service
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Response, Routes
from raysys.shares.spill import TINY
from raysys.system.devices import Array, batch_cells

LOG_LEAST_SERVICE = math.log(LEAST_SERVICE)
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
    reference_flights: Array
    is_launch: Array  # 1 where the leg is new and its demand is estimated
    local_factor: Array  # on its nonstop's demand; see `local_factors` in new_service.py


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
    rival_seats: Array  # in units of QSI: what the seats would attract if QSI followed seats
    log_most_service: Array  # of that over the base's beyond which the market grows no more
    log_shock: Array  # of the scenario's factor on its demand
    stimulation: Array  # the factor on its demand from the fares that the user gave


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
    market_seats: Tensor  # [..., M] over the base's; a connection's move as its QSI does
    fare_index: Tensor  # [..., M]
    launch_factor: Tensor  # [L]
    nonstop_demand: Tensor  # [..., L]
    connection_demand: Tensor  # [..., K]
    leg_demand: Tensor  # [..., L] of those who have a seat on their other leg
    accepted: Tensor  # [..., L] the fraction of that which gets a seat


class Carried(NamedTuple):
    local: Tensor  # [..., L]
    connections: Tensor  # [..., K]
    fare_index: Tensor  # [..., M]


def pick(values: Tensor, positions: Tensor) -> Tensor:
    if values.dim() == 1:  # three times as fast on a CPU
        return values.index_select(0, positions)
    return values.gather(-1, positions.expand(*values.shape[:-1], -1))


def added(totals: Tensor, positions: Tensor, values: Tensor) -> Tensor:
    whole = totals.expand(*values.shape[:-1], -1)
    return whole.scatter_add(-1, positions.expand_as(values), values)


def harmonic(first: Tensor, second: Tensor, first_weight: Tensor) -> Tensor:
    return first * second / (torch.lerp(first, second, first_weight) + TINY**2)


class MarketOutcome(NamedTuple):
    demand_per_qsi: Tensor
    fare_index: Tensor


class MarketResponse(NamedTuple):
    """How some markets answer to their service and their seats, each over the base's."""

    log_most_service: Tensor
    log_shock: Tensor
    stimulation: Tensor
    elasticity: float
    fares: FareResponse

    def at(self, service: Tensor, seats: Tensor) -> MarketOutcome:
        """Powers are taken through logs, which they share."""
        log_service = service.clamp_min(TINY).log()
        log_capped = torch.minimum(log_service, self.log_most_service)
        log_rate = self.elasticity * log_capped - log_service
        if self.fares.holds_fares_still:
            rate = self.stimulation * (log_rate + self.log_shock).exp()
            return MarketOutcome(rate, torch.ones_like(rate))
        log_demand = self.log_shock + self.elasticity * log_capped.clamp_min(LOG_LEAST_SERVICE)
        log_seats = torch.minimum(seats.clamp_min(LEAST_SERVICE).log(), self.log_most_service)
        log_fare = self.fares.settled_power * (log_demand - log_seats)
        log_rate = log_rate + self.log_shock + self.fares.elasticity * log_fare
        return MarketOutcome(self.stimulation * log_rate.exp(), log_fare.exp())

    def log_slopes(self, service: Tensor, seats: Tensor) -> MarketOutcome:
        """Of the logs of `at`, as service and seats grow by the same amount."""

        most_service = self.log_most_service.exp()

        def log_slope(index: Tensor) -> Tensor:
            return (bounded_service(index, most_service) == index) / index.clamp_min(TINY)

        pressure = self.elasticity * log_slope(service) - log_slope(seats)
        fare = self.fares.settled_power * pressure
        growth = torch.where(service < most_service, self.elasticity, 0 * service)
        return MarketOutcome((growth - 1) / service + self.fares.elasticity * fare, fare)


def acceptance(demand: Tensor, seats: Tensor, correction: Tensor, power: Tensor | float) -> Tensor:
    """The fraction of a leg's demand that gets a seat."""
    room = (seats + TINY) / (demand + TINY)
    # The curve of shares/spill.py. Through logs it takes half the time of two powers.
    on_the_curve = correction * ((1 + (-power * room.log()).exp()).log() / -power).exp()
    return torch.minimum(on_the_curve, room)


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

    def connection_batches(self) -> list[slice]:
        """For work that holds many arrays for each connection."""
        size = batch_cells(self.device)
        return [slice(start, start + size) for start in range(0, len(self.topology.first), size)]

    def _with_planned(self, others: Tensor, planned: Tensor) -> Tensor:
        everywhere = others.expand(*planned.shape[:-1], -1)
        return everywhere.index_copy(-1, self.topology.planned, planned)

    def market_response(self, response: ResponseParameters, among: Routes = ALL) -> MarketResponse:
        return MarketResponse(
            log_most_service=self.markets.log_most_service[among],
            log_shock=self.markets.log_shock[among],
            stimulation=self.markets.stimulation[among],
            elasticity=response.elasticity,
            fares=response.fares,
        )

    def connection_launch_factor(self, launch_factor: Tensor) -> Tensor:
        """[K] from the legs'. A connection between two new legs takes it once."""
        first, second = self.at_both_legs(launch_factor)
        return torch.where(first == 1, second, first)

    def state(self, supply: Supply, response: ResponseParameters) -> State:
        topology = self.topology
        legs = self.legs
        markets = self.markets
        qsi_ratio = self._with_planned(legs.qsi_ratio, self.qsi.ratio(supply))
        flights = self._with_planned(legs.flights, supply.at_base_gauge())
        seats = flights * legs.seats_per_flight
        nonstop_qsi = legs.nonstop_qsi * qsi_ratio
        connection_ratio = harmonic(*self.at_both_legs(qsi_ratio), self.connections.first_weight)
        connection_qsi = self.connections.qsi * connection_ratio

        of_connections = added(torch.zeros_like(markets.size), topology.market, connection_qsi)
        nonstop_seats = legs.nonstop_qsi * flights / legs.reference_flights
        service = added(markets.rival_qsi, topology.leg_market, nonstop_qsi) + of_connections
        service = service / markets.size
        market_seats = added(markets.rival_seats, topology.leg_market, nonstop_seats)
        market_seats = (market_seats + of_connections) / markets.size
        rate, fare_index = self.market_response(response).at(service, market_seats)
        launch_factor = 1 + legs.is_launch * (response.launch_factor - 1)
        nonstop = nonstop_qsi * legs.local_factor * launch_factor * pick(rate, topology.leg_market)
        connecting = connection_qsi * pick(rate, topology.market)
        if response.launch_factor != 1:
            connecting = connecting * self.connection_launch_factor(launch_factor)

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
            market_seats=market_seats,
            fare_index=fare_index,
            launch_factor=launch_factor,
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
            return Carried(local, connecting, state.fare_index)
        aboard = self.on_legs(local, connecting, connecting).clamp_min(TINY**2)
        fitting = (state.seats / aboard).clamp_max(1)
        connecting = connecting * torch.minimum(*self.at_both_legs(fitting))
        return Carried(local * fitting, connecting, state.fare_index)
