"""rules.min_load, as part of the objective, since a load depends on the whole schedule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.plan.objectives.protocols import ExpectedObjective, LocalModel, Objective, Separable
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes


@dataclass(frozen=True)
class MinimumLoad:
    """An objective under which an addition that would end too empty is worth minus infinity."""

    objective: Objective
    expected: ExpectedObjective
    least: float
    legs: Tensor  # [3, n] the base's flights, a flight's seats, and the connecting seats

    @staticmethod
    def of(
        objective: Objective, expected: ExpectedObjective, least: float, routes: pd.DataFrame
    ) -> "MinimumLoad":
        seats = routes["seats_per_flight"]
        columns = np.array([routes["flights"], seats, seats * routes["connecting_flights"]], float)
        return MinimumLoad(
            objective, expected, least, torch.tensor(columns, device=expected.device)
        )

    @property
    def device(self) -> torch.device:
        return self.objective.device

    def penalty(self, passengers: Tensor, supply: Supply, routes: Routes = ALL) -> Tensor:
        now, size, connecting = self.legs[:, routes]
        offered = supply.at_base_gauge()
        empty = passengers < self.least * (size * offered + connecting)
        added = (supply.flights > now) | (offered > now * (1 + 1e-9))
        return torch.zeros_like(passengers).masked_fill(empty & added, -torch.inf)

    def values(self, supply: Supply) -> Tensor:
        penalty = self.penalty(self.expected.passengers(supply), supply)
        return torch.cat([self.objective.values(supply), penalty], -1)

    def around(self, supply: Supply) -> Separable:
        return _LocalMinimumLoad(self, self.objective.around(supply), self.expected.around(supply))


@dataclass(frozen=True)
class _LocalMinimumLoad:
    rule: MinimumLoad
    objective: Separable
    expected: LocalModel

    @property
    def slopes(self) -> Tensor:
        return self.objective.slopes

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        penalty = self.rule.penalty(self.expected.passengers(supply, routes), supply, routes)
        return self.objective.value(supply, routes) + penalty
