"""What a plan maximises. Shapes are as in passengers.py."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import pandas as pd
import torch
from torch import Tensor

from raysys.plan.market.passengers import Influence
from raysys.shares.response import ALL, Routes


@dataclass(frozen=True)
class Goal:
    """One choice of `optimizer.objective`. The functions take rows of the base table."""

    unit: str
    has_seats: bool
    per_passenger: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 1.0
    per_flight: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 0.0


GOALS = {
    "carried": Goal("passengers", has_seats=True),
    "paper": Goal("passengers", has_seats=False),
}


class Objective(Protocol):
    """What the optimizers climb. Routes affect each other only through `network`."""

    @property
    def device(self) -> torch.device:
        """Where its tensors are."""

    def network(self, flights: Tensor) -> Tensor:
        """[..., n] to [..., n, features]"""

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        """[..., n] what each route is worth."""


def values(objective: Objective, flights: Tensor) -> Tensor:
    """[..., n] to [..., n]"""
    return objective.value(flights, objective.network(flights))


@dataclass(frozen=True)
class Valued:
    """A goal's worth of the passengers and the flights."""

    influence: Influence
    per_passenger: Tensor  # [n]
    per_flight: Tensor  # [n]

    @staticmethod
    def of(influence: Influence, goal: Goal, routes: pd.DataFrame) -> "Valued":
        worths = (
            pd.Series(worth(routes), routes.index).to_numpy(float)
            for worth in (goal.per_passenger, goal.per_flight)
        )
        return Valued(influence, *(torch.tensor(w, device=influence.device) for w in worths))

    @property
    def device(self) -> torch.device:
        return self.influence.device

    def network(self, flights: Tensor) -> Tensor:
        return self.influence.network(flights)

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        carried = self.influence.carried(flights, network, routes)
        return self.per_passenger[routes] * carried + self.per_flight[routes] * flights
