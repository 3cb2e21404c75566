"""The paper's network features of one carrier's routes, differentiable in the frequencies.

Shapes: ... is any batch, E the carrier's routes, A its airports.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.devices import batch_cells

DAMPING = 0.85
NETWORK_FEATURES = [
    f"{measure}_{end}"
    for measure in ("in_degree", "out_degree", "pagerank", "ego_density")
    for end in ("origin", "dest")
]
# MKL's batched LU corrupts its pivots on larger matrices once the thread count has been set.
LARGEST_BATCHED_SOLVE = 128


@dataclass(frozen=True)
class Network:
    origin: Tensor  # [E] airport numbers
    dest: Tensor  # [E]
    airports: int

    @staticmethod
    def of(origins: pd.Series, dests: pd.Series, device: str | torch.device = "cpu") -> "Network":
        numbers, names = pd.factorize(np.concatenate([origins, dests]), sort=True)
        origin, dest = torch.tensor(numbers, device=device).view(2, -1)
        return Network(origin, dest, len(names))

    def features(self, flights: Tensor) -> Tensor:
        """[..., E] flights to [..., E, 8] features, in the order of NETWORK_FEATURES."""
        batch = flights.reshape(-1, flights.shape[-1])
        parts = batch.split(max(1, batch_cells(flights.device) // self.airports**2))
        measures = torch.cat([self._measures(part) for part in parts])
        ends = [measures.index_select(1, end) for end in (self.origin, self.dest)]
        return torch.stack(ends, -1).reshape(*flights.shape, len(NETWORK_FEATURES))

    def _measures(self, flights: Tensor) -> Tensor:
        """[B, E] to [B, A, 4]. An airport without flights is no part of the network."""
        size, origin, dest = self.airports, self.origin, self.dest
        nothing = flights.new_zeros(len(flights), size)
        inward, outward = nothing.index_add(1, dest, flights), nothing.index_add(1, origin, flights)

        def matrix(diagonal: float, cells: Tensor, values: Tensor) -> Tensor:
            flat = flights.new_zeros(len(flights), size * size)
            flat[:, :: size + 1].fill_(diagonal)
            return flat.index_add_(1, cells, values).view(-1, size, size)

        # Spreading a dead end's rank as a teleport does only rescales this system's solution.
        there, back = origin * size + dest, dest * size + origin
        moves = flights * (-DAMPING / torch.where(outward > 0, outward, 1.0)).index_select(
            1, origin
        )
        served = (inward + outward > 0).to(flights.dtype)
        rank = _solve(matrix(1, there, moves).mT, served)
        rank = rank / rank.sum(1, keepdim=True).clamp_min(1.0)

        flown = (flights > 0).to(flights.dtype).repeat(1, 2)
        ego = matrix(1, torch.cat([there, back]), flown).clamp_max_(1)  # [B, centre, member]
        members, within = ego.sum(2), ((ego @ matrix(0, there, flights)) * ego).sum(2)
        density = within / (members * (members - 1)).clamp_min(1.0)
        return torch.stack([inward, outward, rank, density], 2)


def _solve(systems: Tensor, targets: Tensor) -> Tensor:
    # solve_ex, unlike solve, does not wait for the device in order to check for errors.
    if systems.shape[-1] <= LARGEST_BATCHED_SOLVE or systems.device.type != "cpu":
        return torch.linalg.solve_ex(systems, targets.unsqueeze(2))[0].squeeze(2)
    return torch.stack(
        [torch.linalg.solve_ex(a, b)[0] for a, b in zip(systems, targets, strict=True)]
    )


def network_features(rows: pd.DataFrame) -> np.ndarray:
    """[rows, 8] for a panel's rows, each from its carrier's whole network in its month."""
    result = np.zeros((len(rows), len(NETWORK_FEATURES)))
    for positions in rows.groupby("carrier").indices.values():
        own = rows.iloc[positions]
        route = own.groupby(["origin", "dest"], sort=False).ngroup().to_numpy()
        month = pd.factorize(own["period"])[0]
        flights = np.zeros((month.max() + 1, route.max() + 1))
        flights[month, route] = own["flights"]
        ends = own.drop_duplicates(["origin", "dest"])
        features = Network.of(ends["origin"], ends["dest"]).features(torch.from_numpy(flights))
        result[positions] = features.numpy()[month, route]
    return result
