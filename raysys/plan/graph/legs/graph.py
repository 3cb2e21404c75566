"""The leg-based graph: one carrier's passengers as a function of its flights, with no connections.

Shapes: ... is any batch, n the carrier's planned routes in each month, E all its routes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import torch
from torch import Tensor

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


@dataclass(frozen=True)
class RouteMarketTerms(Generic[Array]):
    """[n] what belongs to the market that each leg serves, with the rivals standing still.

    Service is the market's seats over the base's, each carrier's weighted by the demand they meet.
    """

    demand: Array  # at the base's service
    other_service: Array  # the part that the carrier's flights do not move
    service_per_flight: Array


@dataclass(frozen=True)
class LegGraph:
    airline: Airline
    response: Response
    legs: RouteTerms[Tensor]
    markets: RouteMarketTerms[Tensor]
    spill_power: Tensor | float | None  # the paper's objective has no seats
    gauge_weight: Tensor | float
    device: torch.device

    def network(self, flights: Tensor) -> Tensor:
        if not self.response.uses_network:
            return 0 * flights.unsqueeze(-1)
        return self.airline.features(flights)

    def carried_at(
        self, elasticities: Sequence[float], supply: Supply, network: Tensor, routes: Routes = ALL
    ) -> list[Tensor]:
        """[..., n] passengers, for each of the elasticities."""
        legs, markets = self.legs, self.markets
        flights = supply.at_base_gauge(self.gauge_weight)
        utility = self.response.utility(flights, network, routes)
        odds = torch.addcmul(legs.log_odds[..., routes], legs.share_scale[..., routes], utility)
        fixed = markets.demand[..., routes] * odds.sigmoid()
        service = torch.addcmul(
            markets.other_service[..., routes], markets.service_per_flight[..., routes], flights
        ).clamp_min(TINY)
        return [
            self._seated(fixed * service**power if power else fixed, supply.at_base_gauge(), routes)
            for power in elasticities
        ]

    def _seated(self, demand: Tensor, flights: Tensor, routes: Routes) -> Tensor:
        if self.spill_power is None:
            return demand
        legs = self.legs
        seats = legs.seats_per_flight[..., routes] * flights + legs.connecting_seats[..., routes]
        filled = (demand + TINY) * accepted(demand, seats, self.spill_power)
        carried = torch.minimum(legs.load_correction[..., routes] * filled, seats)
        # At no flights both are zero, and the slope of the first flight is the seats'.
        return torch.where(seats > 0, carried, seats)
