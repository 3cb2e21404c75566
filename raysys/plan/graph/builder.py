"""The base's market on one device: what its two kinds of graph are both assembled from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.assumptions import FULLEST_INVERTED, GAUGE_WEIGHT, SPILL_POWER
from raysys.panel.estimates import Estimates
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.protocols import ExpectedObjective
from raysys.shares.anchored.model import Anchored
from raysys.shares.response import Response
from raysys.shares.spill import TINY
from raysys.shares.training_shard import ShareModel

Periods = Sequence[int] | None  # some of the months, or all


@dataclass(frozen=True)
class Scenario:
    """Everyone's flights, gauge (over the base's) and fares, for each of the market's rows."""

    flights: np.ndarray
    gauge: np.ndarray
    fares: np.ndarray
    gauge_weight: float
    memo: dict[Any, Any] = field(default_factory=dict)  # what the market has worked out of it

    @property
    def pulling(self) -> np.ndarray:
        """The flights at the base's gauge that would pull as much."""
        return self.flights * self.gauge**self.gauge_weight


class GraphBuilder(ABC):
    """A carrier's part of the graph is built once, when needed.

    With seats a plan pivots on today: each carrier's pull is the demand that it meets now, and
    the model supplies only the change.
    """

    def __init__(self, shares: ShareModel, today: Estimates, has_seats: bool, device: str) -> None:
        self.shares, self.has_seats, self.device = shares, has_seats, torch.device(device)
        self.rows, self.cost_unit, self.assumptions = today.rows, today.cost_unit, today.assumptions
        self._column = {
            n: self.rows[n].to_numpy() for n in self.rows.select_dtypes(["number", "bool"])
        }
        flights, fares = self._column["flights"], self._column["fare"]
        self.today = Scenario(flights, np.ones(len(flights)), fares, GAUGE_WEIGHT)
        self._names = self.rows["carrier"].to_numpy()
        seats, carried = self._column["seats"], self._column["passengers"]
        self._load = np.divide(carried, seats, out=np.zeros(len(seats)), where=seats > 0)
        weight = carried * self._column["busiest"] + TINY
        self._spilled = float(
            np.average(self._load.clip(max=FULLEST_INVERTED) ** SPILL_POWER, weights=weight)
        )

    @abstractmethod
    def expected(
        self,
        carrier: str,
        scenario: Scenario,
        metric: Metric,
        elasticity: float,
        periods: Periods = None,
    ) -> ExpectedObjective:
        """The rivals stand still, as the scenario has them."""

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values, device=self.device)

    def own_rows(self, carrier: str, periods: Periods = None) -> np.ndarray:
        within = periods is None or np.isin(self._column["period"], periods)
        return np.flatnonzero((self._names == carrier) & within)

    def planned_rows(self, carrier: str, periods: Periods = None) -> np.ndarray:
        own = self.own_rows(carrier, periods)
        return own[self._column["planned"][own]]

    def priced(self, at: np.ndarray, scenario: Scenario) -> pd.DataFrame:
        """Those rows with the scenario's fares, and revenue in proportion."""
        rows, factor = self.rows.iloc[at], self.fare_factor(scenario)[at]
        return rows.assign(
            fare=scenario.fares[at], revenue_per_passenger=rows["revenue_per_passenger"] * factor
        )

    def fare_factor(self, scenario: Scenario) -> np.ndarray:
        now = self.today.fares
        return np.divide(scenario.fares, now, out=np.ones(len(now)), where=now > 0)

    def _changed(self, scenario: Scenario) -> np.ndarray:
        repriced = ~np.isclose(scenario.fares, self.today.fares, equal_nan=True)
        return (scenario.pulling != self.today.flights) | repriced

    @property
    def _handicap(self) -> float:
        """On a newcomer's pull."""
        anchored = self.shares if isinstance(self.shares, Anchored) else None
        return float(np.exp(min(0.0, anchored.common.weights["newcomer"]))) if anchored else 1.0

    def _response(self, rows: pd.DataFrame) -> Response:
        if isinstance(self.shares, Anchored):
            return self.shares.response(rows, self._spilled, str(self.device))
        return self.shares.response(rows, str(self.device))
