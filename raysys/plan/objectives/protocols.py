"""What the optimizers climb, whether by leg or with connections. Shapes are as in supply.py."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes

DECIMALS = 7  # of a gain; the same flights, elsewhere in a batch, differ in their last bits


class Separable(Protocol):
    """An objective near one schedule, as a sum of each leg's value when it alone changes."""

    @property
    def slopes(self) -> Tensor:
        """[n] what one more flight wins elsewhere, beyond `value`."""

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        """[..., n]. At that schedule they add up to the objective's value."""


class LocalModel(Separable, Protocol):
    def passengers(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        """[..., n] on the leg."""

    def direct(self, supply: Supply) -> Tensor:
        """[..., n] the part of `value` that falls on the leg itself."""


class Objective(Protocol):
    @property
    def device(self) -> torch.device:
        """Where its tensors are."""

    def values(self, supply: Supply) -> Tensor:
        """Terms that add up to its value: one for each planned leg, and any others after them."""

    def around(self, supply: Supply) -> Separable:
        """For one schedule."""


class Draws(NamedTuple):
    """Other plausible responses."""

    spill_power: np.ndarray  # [D]
    response_scale: np.ndarray  # [D, n]
    gauge_weight: np.ndarray  # [D]


class ExpectedObjective(Objective, Protocol):
    """A metric's worth of the passengers and the flights, at one elasticity."""

    @property
    def is_separable(self) -> bool:
        """Whether no leg's flights move another's passengers."""

    def around(self, supply: Supply) -> LocalModel: ...

    def passengers(self, supply: Supply) -> Tensor:
        """[..., n]"""

    def at(self, elasticity: float) -> "ExpectedObjective": ...

    def of(self, metric: Metric) -> "ExpectedObjective": ...

    def quick(self) -> "ExpectedObjective":
        """For searching, where single precision is enough."""

    def worst_case(self, elasticities: Sequence[float]) -> Objective:
        """The base's value, plus each leg's change at the worst of the elasticities."""

    def credit(self, plan: Supply) -> Tensor:
        """[n] the part of the gain over the base that is due to each leg's change."""

    def varied_gains(self, plan: Supply, draws: Draws, elasticities: Sequence[float]) -> Tensor:
        """[2, D, elasticities] the gain over the base, in passengers and in value."""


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
        (now, size, connecting), offered = self.legs[:, routes], supply.at_base_gauge()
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
