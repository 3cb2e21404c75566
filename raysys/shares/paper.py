"""The paper's model: each route's net on the 19 features, then the multinomial logit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.network import NETWORK_FEATURES
from raysys.shares.anchored.signals import LOG_FLOORS
from raysys.shares.features import Features
from raysys.shares.logit import shares_of
from raysys.shares.nets import architecture
from raysys.shares.nets.route_nets import RouteNets
from raysys.shares.response import ALL, Routes


@dataclass(frozen=True)
class Paper:
    """On a route without a net, shares follow the flights."""

    nets: RouteNets

    def predict(self, features: Features, chosen: np.ndarray) -> pd.DataFrame:
        rows = features.rows[chosen]
        route = rows["route"].to_numpy()
        learned = self.nets.outputs(route, rows[self.nets.names].to_numpy())[0]
        by_flights = np.log(rows["flights"] + LOG_FLOORS["flights"])
        utility = np.where(self.nets.net_of(route) >= 0, learned, by_flights)
        return pd.DataFrame({"share_predicted": shares_of(utility, rows["market"].to_numpy())})

    def response(self, rows: pd.DataFrame, device: str) -> "NetResponse":
        own, names = self.nets, self.nets.names
        net = own.net_of(rows["route"].to_numpy())

        def of_rows(array: np.ndarray, without_net: float) -> np.ndarray:
            return np.vstack([array, np.full((1, array.shape[1]), without_net)])[net]

        centre, scale = of_rows(own.centre, 0.0), of_rows(own.scale, np.inf)
        moved = ["flights", *NETWORK_FEATURES]
        fixed = rows.reindex(columns=names).assign(**{name: 0.0 for name in moved if name in names})
        # inputs = resting + moved features @ gains
        resting = np.nan_to_num((fixed.to_numpy(float) - centre) / scale)
        gains = (np.array(moved)[:, None] == np.array(names, str)) / scale[:, None, :]
        resting_, gains_, weights = (
            torch.tensor(array, dtype=torch.float64, device=device)
            for array in (resting[:, None], gains, of_rows(own.weights, 0.0))
        )
        parts = [part.contiguous() for part in architecture.split(weights, own.shape, len(names))]
        # The first layer is linear, so the fixed features fold into its bias.
        parts[:2] = gains_ @ parts[0], resting_ @ parts[0] + parts[1]
        return NetResponse(parts, torch.tensor(net < 0, device=device))


@dataclass(frozen=True)
class NetResponse:
    parts: list[Tensor]  # nets whose inputs are flights and the network features
    without_net: Tensor  # [n]
    uses_network = True

    def utility(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        moved = torch.cat([flights.unsqueeze(-1), network.expand(*flights.shape, -1)], -1)
        inputs = moved.reshape(-1, *moved.shape[-2:]).transpose(0, 1)
        learned = architecture.forward([part[routes] for part in self.parts], inputs).T.reshape(
            flights.shape
        )
        by_flights = (flights + LOG_FLOORS["flights"]).log()
        return torch.where(self.without_net[routes], by_flights, learned)
