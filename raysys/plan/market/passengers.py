"""The frequency-to-influence graph: one carrier's passengers as a function of its flights.

Shapes: ... is any batch, n the carrier's planned routes in each month, E all its routes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from raysys.network import Network
from raysys.shares.response import ALL, Response, Routes

TINY = 1e-9


@dataclass(frozen=True)
class Airline:
    """One carrier's network in each month, in which only the planned rows' flights vary."""

    graph: Network
    planned: Tensor  # [n] positions in the flattened `flights`
    flights: Tensor  # [months, E] the base's
    month: np.ndarray  # [n] each planned row's, rising

    def within(self, rows: slice) -> "Airline":
        """For the planned rows of some whole months."""
        first, last = self.month[rows][[0, -1]].tolist()
        planned = self.planned[rows] - first * self.flights.shape[1]
        return Airline(
            self.graph, planned, self.flights[first : last + 1], self.month[rows] - first
        )

    def features(self, flights: Tensor) -> Tensor:
        batch = flights.shape[:-1]
        everywhere = self.flights.flatten().expand(*batch, -1).index_copy(-1, self.planned, flights)
        features = self.graph.features(everywhere.view(*batch, *self.flights.shape))
        return features.flatten(-3, -2).index_select(-2, self.planned)


@dataclass(frozen=True)
class Service:
    """A route's seats over the base's, with each carrier's weighted by the demand they meet."""

    others: Tensor  # [n] the part that the carrier's flights do not move
    per_flight: Tensor  # [n]


@dataclass(frozen=True)
class Cabin:
    """Seats, and the spill as they fill."""

    seats: Tensor  # [n] a flight's
    connecting: Tensor  # [n] room on connecting flights, which a plan does not change
    lift: Tensor  # [n] above 1 only where today's flights are fuller than the curve allows
    power: Tensor | float

    def limit(self, demand: Tensor, flights: Tensor, routes: Routes) -> Tensor:
        room = self.seats[routes] * flights + self.connecting[routes]
        wanted = demand + TINY
        filled = wanted * (1 + (wanted / (room + TINY)) ** self.power) ** (-1 / self.power)
        # At no flights both are zero, and the slope of the first flight is the seats'.
        carried = torch.minimum(self.lift[routes] * filled, room)
        return torch.where(room > 0, carried, room)


@dataclass(frozen=True)
class Influence:
    """The rivals stand still, so their utilities are computed once, into `bias`."""

    airline: Airline
    response: Response
    gain: Tensor  # [n] 1, unless the response is being varied to see what depends on it
    bias: Tensor  # [n] log odds of the carrier's share, less gain x its utility
    demand: Tensor  # [n] the whole route's, at the base's service
    service: Service
    elasticity: float  # of that demand in the service
    cabin: Cabin | None  # the paper's objective has none
    device: torch.device

    def network(self, flights: Tensor) -> Tensor:
        if not self.response.uses_network:
            return 0 * flights.unsqueeze(-1)
        return self.airline.features(flights)

    def carried(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        return self.carried_at([self.elasticity], flights, network, routes)[0]

    def carried_at(
        self, elasticities: Sequence[float], flights: Tensor, network: Tensor, routes: Routes = ALL
    ) -> list[Tensor]:
        utility = self.response.utility(flights, network, routes)
        share = torch.addcmul(self.bias[routes], self.gain[routes], utility).sigmoid()
        fixed, carried = self.demand[routes] * share, []
        service = torch.addcmul(
            self.service.others[routes], self.service.per_flight[routes], flights
        )
        for power in elasticities:
            demand = fixed * service.clamp_min(TINY) ** power if power else fixed
            carried.append(self.cabin.limit(demand, flights, routes) if self.cabin else demand)
        return carried

    def passengers(self, flights: Tensor) -> Tensor:
        """[..., n] to [..., n]"""
        return self.carried(flights, self.network(flights))
