"""How simulated passengers choose. No share model has this form.

Business and leisure travellers choose apart. Their liking for frequency saturates, a hub
draws them, demand varies normally from flight to flight, and some of those whom a full
flight turns away take a rival's empty seat. More seats on a route draw more travellers, by a
power that differs between routes.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

DEMAND_VARIATION = 0.3  # standard deviation over mean, between a month's flights
RECAPTURE = 0.25
HUB_FLIGHTS = 1500.0  # departures a month at which half of a hub's pull is reached


@dataclass(frozen=True)
class Conditions:
    """One month, with an entry for each of S services: a carrier on a route."""

    route: Tensor  # [S] route number
    demand: Tensor  # [S] the whole route's
    business: Tensor  # [S] the part of it that travels on business
    seats: Tensor  # [S] a flight's
    price: Tensor  # [S] fare over the route's usual fare
    appeal: Tensor  # [S] brand, punctuality and safety together
    usual_seats: Tensor  # [S] the route's seats at which its demand is `demand`
    elasticity: Tensor  # [S] of the route's demand in its seats

    def route_sums(self, values: Tensor) -> Tensor:
        totals = values.new_zeros(*values.shape[:-1], int(self.route.max()) + 1)
        return totals.index_add(-1, self.route, values).index_select(-1, self.route)


def _within_seats(demand: Tensor, seats: Tensor) -> Tensor:
    """The mean of min(normal demand, seats)."""
    spread = DEMAND_VARIATION * demand + 1e-9
    slack = (seats - demand) / spread
    density = torch.exp(-0.5 * slack**2) / (2 * torch.pi) ** 0.5
    return (demand - spread * (density - slack * torch.special.ndtr(-slack))).clamp_min(0)


def true_passengers(month: Conditions, flights: Tensor, departures: Tensor) -> Tensor:
    """[..., S]. `departures` counts the carrier's flights from the route's two ends."""
    seats = flights * month.seats
    pull = month.appeal * (1 + 0.35 * departures / (departures + HUB_FLIGHTS))
    business = pull * flights / (1 + flights / 400) * month.seats**0.4 / (0.6 + 0.4 * month.price)
    leisure = pull * ((seats + 1000) ** 0.75 - 1000**0.75) / (0.3 + 0.7 * month.price**2)
    demand = month.demand * (month.route_sums(seats) / month.usual_seats + 1e-9) ** month.elasticity
    wanted = demand * (
        month.business * business / (month.route_sums(business) + 1e-9)
        + (1 - month.business) * leisure / (month.route_sums(leisure) + 1e-9)
    )
    first = _within_seats(wanted, seats)
    spilled, empty = wanted - first, seats - first
    others = month.route_sums(spilled) - spilled
    return _within_seats(
        wanted + RECAPTURE * others * empty / (month.route_sums(empty) + 1e-9), seats
    )
