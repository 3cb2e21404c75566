"""The frequency-to-influence graph: one carrier's passengers as a function of its flights.

Shapes: ... is any batch, n the carrier's planned routes, E all its routes.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from raysys.network import Network
from raysys.shares.response import ALL, Response, Routes

# carried = (demand^-p + seats^-p)^(-1/p). With p = 5 a route 80% full turns away 8% of its demand.
SPILL_POWER = 5.0
TINY = 1e-9


@dataclass(frozen=True)
class Airline:
    """One carrier's network, in which only the planned routes' flights vary."""

    graph: Network
    planned: Tensor  # [n] positions among the E routes
    flights: Tensor  # [E] today's

    def features(self, flights: Tensor) -> Tensor:
        everywhere = self.flights.expand(*flights.shape[:-1], -1).index_copy(
            -1, self.planned, flights
        )
        return self.graph.features(everywhere).index_select(-2, self.planned)


@dataclass(frozen=True)
class Cabin:
    """Seats, and the spill as they fill."""

    seats: Tensor  # [n] a flight's
    connecting: Tensor  # [n] room on connecting flights, which a plan does not change
    lift: Tensor  # [n] above 1 only where today's flights are fuller than the curve allows
    power: float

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
    demand: Tensor  # [n] the whole route's
    cabin: Cabin | None  # the paper's objective has none
    device: torch.device

    def network(self, flights: Tensor) -> Tensor:
        if not self.response.uses_network:
            return 0 * flights.unsqueeze(-1)
        return self.airline.features(flights)

    def carried(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        utility = self.response.utility(flights, network, routes)
        demand = (
            self.demand[routes]
            * torch.addcmul(self.bias[routes], self.gain[routes], utility).sigmoid()
        )
        return self.cabin.limit(demand, flights, routes) if self.cabin else demand

    def passengers(self, flights: Tensor) -> Tensor:
        """[..., n] to [..., n]"""
        return self.carried(flights, self.network(flights))
