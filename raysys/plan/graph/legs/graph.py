"""The leg-based graph: one carrier's passengers as a function of its flights, with no connections.

Shapes: ... is any batch, n the carrier's planned routes in each month, E all its routes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple

import torch
from torch import Tensor

from raysys.assumptions import MOST_SERVICE_GROWTH
from raysys.plan.objectives.response import End, FareResponse, bounded_service
from raysys.plan.objectives.supply import Supply
from raysys.shares.network import Network
from raysys.shares.response import ALL, Response, Routes
from raysys.shares.spill import TINY, accepted
from raysys.system.devices import Array


@dataclass(frozen=True)
class Airline:
    """One carrier's network in each month, in which only the planned rows' flights vary."""

    network: Network
    planned: Tensor  # [n] positions in the flattened `flights`
    flights: Tensor  # [months, E] the base's

    def features(self, flights: Tensor) -> Tensor:
        batch = flights.shape[:-1]
        everywhere = self.flights.flatten().expand(*batch, -1).index_copy(-1, self.planned, flights)
        features = self.network.features(everywhere.view(*batch, *self.flights.shape))
        return features.flatten(-3, -2).index_select(-2, self.planned)


@dataclass(frozen=True)
class RouteTerms(Generic[Array]):
    """[n] what belongs to the carrier's own leg."""

    share_scale: Array  # 1, unless the response is being varied to see what depends on it
    log_odds: Array  # of the carrier's share, less share_scale x its utility
    seats_per_flight: Array
    connecting_seats: Array  # on connecting flights, which a plan does not change
    load_correction: Array  # see shares/spill.py
    is_launch: Array  # 1 where the leg is new and its demand is estimated
    launch_factor: Array  # on such a leg's demand; 1 unless it is being varied


@dataclass(frozen=True)
class RouteMarketTerms(Generic[Array]):
    """[n] what belongs to the market that each leg serves, with the rivals standing still.

    Service is the market's seats over the base's, each carrier's weighted by the demand they meet.
    """

    demand: Array  # at the base's service, and the scenario's fares and demand
    shock: Array  # the scenario's factor on that demand
    other_service: Array  # the part that the carrier's flights do not move
    other_seats: Array  # the same, with larger aircraft counted in full
    service_per_flight: Array


class LegOutcome(NamedTuple):
    passengers: Tensor
    fare_index: Tensor | float


@dataclass(frozen=True)
class LegGraph:
    airline: Airline
    response: Response
    legs: RouteTerms[Tensor]
    markets: RouteMarketTerms[Tensor]
    spill_power: Tensor | float | None  # the paper's objective has no seats
    gauge_weight: Tensor | float
    fares: FareResponse
    device: torch.device

    def network(self, flights: Tensor) -> Tensor:
        if not self.response.uses_network:
            return 0 * flights.unsqueeze(-1)
        return self.airline.features(flights)

    def outcomes(
        self, ends: Sequence[End], supply: Supply, network: Tensor, routes: Routes = ALL
    ) -> list[LegOutcome]:
        """[..., n], for each of the ends."""
        legs = self.legs
        markets = self.markets
        flights = supply.at_base_gauge(self.gauge_weight)
        seat_flights = supply.at_base_gauge()
        utility = self.response.utility(flights, network, routes)
        odds = torch.addcmul(legs.log_odds[..., routes], legs.share_scale[..., routes], utility)
        fixed = markets.demand[..., routes] * legs.launch_factor[..., routes] * odds.sigmoid()
        per_flight = markets.service_per_flight[..., routes]
        service = torch.addcmul(markets.other_service[..., routes], per_flight, flights)
        service = service.clamp_min(TINY)

        def outcome(end: End) -> LegOutcome:
            demand = fixed * service**end.elasticity if end.elasticity else fixed
            if end.launch_factor != 1:
                demand = demand * (1 + legs.is_launch[..., routes] * (end.launch_factor - 1))
            if self.fares.holds_fares_still:
                return LegOutcome(self._seated(demand, seat_flights, routes), 1.0)
            seats = torch.addcmul(markets.other_seats[..., routes], per_flight, seat_flights)
            growth = bounded_service(service, MOST_SERVICE_GROWTH) ** end.elasticity
            fare = self.fares.fare_index(
                markets.shock[..., routes] * growth, bounded_service(seats, MOST_SERVICE_GROWTH)
            )
            demand = demand * fare**self.fares.elasticity
            return LegOutcome(self._seated(demand, seat_flights, routes), fare)

        return [outcome(end) for end in ends]

    def rivals_demand(self, end: End, supply: Supply, network: Tensor) -> Tensor:
        """[..., n]. Their share has the opposite log odds, and their seats are not counted."""
        theirs = replace(
            self.legs, log_odds=-self.legs.log_odds, share_scale=-self.legs.share_scale
        )
        graph = replace(self, legs=theirs, spill_power=None)
        return graph.outcomes([end], supply, network)[0].passengers

    def _seated(self, demand: Tensor, flights: Tensor, routes: Routes) -> Tensor:
        if self.spill_power is None:
            return demand
        legs = self.legs
        seats = legs.seats_per_flight[..., routes] * flights + legs.connecting_seats[..., routes]
        filled = (demand + TINY) * accepted(demand, seats, self.spill_power)
        carried = torch.minimum(legs.load_correction[..., routes] * filled, seats)
        # At no flights both are zero, and the slope of the first flight is the seats'.
        return torch.where(seats > 0, carried, seats)
