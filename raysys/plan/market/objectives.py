"""What a plan maximises. Shapes are as in passengers.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Protocol

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.plan.market.passengers import Influence
from raysys.shares.response import ALL, Routes


@dataclass(frozen=True)
class Metric:
    """One choice of `optimizer.objective`. The functions take rows of the base table."""

    unit: str
    has_seats: bool
    per_passenger: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 1.0
    per_flight: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 0.0
    needs: str = ""  # what to supply where it cannot be worked out

    def known(self, rows: pd.DataFrame) -> bool:
        return bool(np.isfinite(self.per_passenger(rows)).all())


METRICS = {
    "carried": Metric("passengers", has_seats=True),
    "paper": Metric("passengers", has_seats=False),
    "miles": Metric(
        "passenger-miles",
        has_seats=True,
        per_passenger=lambda rows: rows["distance"],
        needs="distances. Add the column distance, in miles",
    ),
    "profit": Metric(
        "profit",
        has_seats=True,
        per_passenger=lambda rows: rows["revenue_per_passenger"],
        per_flight=lambda rows: -rows["variable_cost_per_flight"],
        needs="revenue and costs. Add the column revenue_per_passenger (or fare), or DB1B Market "
        "or DB1C files; and the column cost_per_flight (or distance), or a P-5.2 file",
    ),
}
# Every plan shows what it does to each of these that is known.
MEASURES = {
    "passengers": METRICS["carried"],
    "miles": METRICS["miles"],
    "profit": METRICS["profit"],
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
class ExpectedObjective:
    """A metric's worth of the passengers and the flights."""

    influence: Influence
    per_passenger: Tensor  # [n]
    per_flight: Tensor  # [n]

    @staticmethod
    def of(influence: Influence, metric: Metric, routes: pd.DataFrame) -> "ExpectedObjective":
        worths = [
            pd.Series(w(routes), routes.index) for w in (metric.per_passenger, metric.per_flight)
        ]
        return ExpectedObjective(
            influence, *torch.tensor(np.array(worths, float), device=influence.device)
        )

    @property
    def device(self) -> torch.device:
        return self.influence.device

    def network(self, flights: Tensor) -> Tensor:
        return self.influence.network(flights)

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        return self.values_at([self.influence.elasticity], flights, network, routes)[0]

    def values_at(
        self, elasticities: Sequence[float], flights: Tensor, network: Tensor, routes: Routes = ALL
    ) -> list[Tensor]:
        flying = self.per_flight[routes] * flights
        carried = self.influence.carried_at(elasticities, flights, network, routes)
        return [self.per_passenger[routes] * passengers + flying for passengers in carried]

    def quick(self) -> "ExpectedObjective":
        response = self.influence.response.quick
        return replace(self, influence=replace(self.influence, response=response))

    def at(self, elasticity: float) -> "ExpectedObjective":
        return replace(self, influence=replace(self.influence, elasticity=elasticity))


@dataclass(frozen=True)
class WorstCaseObjective:
    """The value that the optimizers climb, for a planner who is cautious or wants full flights.

    A route is worth its base plus its change at the worst of `elasticities`. An addition that
    would end below `min_load` is worth minus infinity.
    """

    expected: ExpectedObjective
    elasticities: tuple[float, ...]
    shifts: list[Tensor]  # [n] for each elasticity, what makes the base's values agree
    min_load: float
    now: Tensor  # [n] flights
    seats: Tensor  # [n] a flight's
    connecting: Tensor  # [n] seats

    @staticmethod
    def of(
        expected: ExpectedObjective,
        elasticities: tuple[float, ...],
        min_load: float,
        routes: pd.DataFrame,
    ) -> "WorstCaseObjective":
        columns = routes[["flights", "seats_per_flight", "connecting_flights"]].to_numpy(float)
        now, seats, connecting = torch.tensor(columns.T, device=expected.device)
        usual, *ends = expected.values_at(
            [expected.influence.elasticity, *elasticities], now, expected.network(now)
        )
        shifts = [usual - end for end in ends]
        return WorstCaseObjective(
            expected, elasticities, shifts, min_load, now, seats, connecting * seats
        )

    @property
    def device(self) -> torch.device:
        return self.expected.device

    def network(self, flights: Tensor) -> Tensor:
        return self.expected.network(flights)

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        ends = self.expected.values_at(self.elasticities, flights, network, routes)
        worst = reduce(
            torch.minimum, (e + s[routes] for e, s in zip(ends, self.shifts, strict=True))
        )
        if not self.min_load:
            return worst
        room = self.seats[routes] * flights + self.connecting[routes]
        empty = self.expected.influence.carried(flights, network, routes) < self.min_load * room
        return worst.masked_fill(empty & (flights > self.now[routes]), -torch.inf)
