"""A metric's value of the flights themselves, whoever is aboard. Shapes are as in supply.py."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.panel.format import ROUTE
from raysys.plan.objectives.metrics import Metric, for_rows
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes


@dataclass(frozen=True)
class FlightValues:
    """A station is one month at one airport that is new to the carrier. There are S of them."""

    rates: Tensor  # [3, n] for flying, for departures, and for stations if a pair is opened alone
    stations: Tensor | None  # [S, U] a station's value, on the legs that use it
    users: Tensor | None  # [U] the legs that use any

    @staticmethod
    def of(metric: Metric, routes: pd.DataFrame, device: torch.device) -> "FlightValues":
        per_station = for_rows(metric.per_station, routes)
        is_user = (routes["new_origin"] | routes["new_dest"]).to_numpy() & (per_station != 0)
        stations = _stations(routes[is_user]) * per_station[is_user]
        alone = np.zeros(len(routes))
        alone[is_user] = stations.sum(0) / 2  # a pair's two directions share it
        rates = [for_rows(metric.per_flying, routes), for_rows(metric.per_departure, routes), alone]
        on_device = partial(torch.tensor, device=device)
        if not is_user.any():
            return FlightValues(on_device(np.array(rates)), None, None)
        return FlightValues(*map(on_device, (np.array(rates), stations, np.flatnonzero(is_user))))

    def alone(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        """[..., n] each leg's value, if no other pair shares its new stations."""
        flying, departure, station = self.rates[:, routes]
        value = flying * supply.at_base_cost() + departure * supply.at_base_gauge()
        return value if self.stations is None else value + station * (supply.flights > 0)

    def sharing(self, supply: Supply) -> Tensor | float:
        """[..., n] what to add to `alone`, so that each station in use counts just once."""
        if self.stations is None or self.users is None:
            return 0.0
        in_use = (supply.flights.index_select(-1, self.users) > 0).to(self.stations.dtype)
        counts = in_use @ (self.stations != 0).to(in_use.dtype).T
        shared = (1 / counts.clamp_min(1)) @ self.stations
        extra = in_use * (shared - self.rates[2].index_select(0, self.users))
        return extra.new_zeros(supply.flights.shape).index_copy(-1, self.users, extra)

    def together(self, supply: Supply) -> Tensor:
        """[..., n] the legs' values in one schedule."""
        return self.alone(supply) + self.sharing(supply)


def _stations(routes: pd.DataFrame) -> np.ndarray:
    """[S, n] ones on the legs that use each station."""
    ends = [
        pd.DataFrame(
            {"period": routes["period"], "airport": routes[end], "leg": range(len(routes))}
        )[routes[f"new_{end}"]]
        for end in ROUTE
        if routes[f"new_{end}"].any()
    ]
    if not ends:
        return np.zeros((0, len(routes)))
    uses = pd.concat(ends)
    station = uses.groupby(["period", "airport"]).ngroup().to_numpy()
    marks = np.zeros((station.max() + 1, len(routes)))
    marks[station, uses["leg"]] = 1
    return marks
