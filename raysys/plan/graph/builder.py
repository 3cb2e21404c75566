"""What both kinds of graph are built from: the base table and the share model, on one device."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.assumptions import FULLEST_INVERTED
from raysys.panel.estimates import Estimates
from raysys.plan.graph.scenario import Scenario
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.protocols import ExpectedObjective
from raysys.plan.objectives.response import ResponseParameters
from raysys.settings.scenario import ScenarioSettings, factor_of
from raysys.shares.anchored.model import Anchored
from raysys.shares.response import Response
from raysys.shares.spill import TINY
from raysys.shares.training_shard import ShareModel


class GraphBuilder(ABC):
    """Builds a carrier's graph in any scenario with the same spill curve.

    With seats, a plan pivots on the base: each service attracts the demand that it meets there,
    and the share model supplies only the change.
    """

    def __init__(
        self,
        shares: ShareModel,
        table: Estimates,
        response: ResponseParameters,
        *,
        has_seats: bool,
        device: str,
    ) -> None:
        self.shares = shares
        self.has_seats = has_seats
        self.device = torch.device(device)
        self.rows = table.rows
        self.cost_unit = table.cost_unit
        self.assumptions = table.assumptions
        self.spill_power = response.spill_power
        numeric = self.rows.select_dtypes(["number", "bool"])
        self._column = {name: column.to_numpy() for name, column in numeric.items()}
        self._carriers = self.rows["carrier"].to_numpy()
        unchanged = np.ones(len(self.rows))
        self.today = Scenario(
            flights=self._column["flights"],
            gauge=unchanged,
            cost=unchanged,
            fare_factor=unchanged,
            response=response,
            shocks=ScenarioSettings(),
        )
        seats = self._column["seats"]
        carried = self._column["passengers"]
        self._load = np.divide(carried, seats, out=np.zeros(len(seats)), where=seats > 0)

    @abstractmethod
    def expected(self, carrier: str, scenario: Scenario, metric: Metric) -> ExpectedObjective:
        """The rivals stand still, as the scenario has them."""

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values, device=self.device)

    def own_rows(self, carrier: str) -> np.ndarray:
        return np.flatnonzero(self._carriers == carrier)

    def planned_rows(self, carrier: str) -> np.ndarray:
        own = self.own_rows(carrier)
        return own[self._column["planned"][own]]

    def priced(self, rows: np.ndarray, scenario: Scenario) -> pd.DataFrame:
        """Those rows at the scenario's fares and price of fuel."""
        table = self.rows.iloc[rows]
        fare_factor = scenario.fare_factor[rows]
        fuel = table["variable_cost_per_flight"] * table["fuel_part"]
        added_fuel = fuel * (factor_of(scenario.shocks.fuel) - 1)
        return table.assign(
            fare=table["fare"] * fare_factor,
            revenue_per_passenger=table["revenue_per_passenger"] * fare_factor,
            cost_per_flight=table["cost_per_flight"] + added_fuel,
            variable_cost_per_flight=table["variable_cost_per_flight"] + added_fuel,
        )

    def base_fares(self) -> np.ndarray:
        """What a fare that the user gives for each row is set against. Blank where unknown."""
        return np.asarray(self.rows["fare"].fillna(self._known_revenue).to_numpy())

    @property
    def _known_revenue(self) -> pd.Series:
        return self.rows["revenue_per_passenger"].mask(self.rows["revenue_estimated"].astype(bool))

    def _learned_fare_moves(self, scenario: Scenario) -> np.ndarray:
        """The rows whose fare goes through the share model, as it does with no fare elasticity."""
        return (scenario.fare_factor != 1) & (scenario.response.fare_elasticity == 0)

    def _changed(self, scenario: Scenario) -> np.ndarray:
        has_moved = scenario.effective_flights != self.today.flights
        return np.asarray(has_moved | self._learned_fare_moves(scenario))

    @cached_property
    def _is_launch(self) -> np.ndarray:
        """The unflown rows whose demand is an estimate, as the user gave none."""
        return np.asarray((self._column["seats"] == 0) & np.isnan(self._column["demand"]))

    @property
    def _newcomer_factor(self) -> float:
        """How attractive a carrier's new service is, against the same service of long standing."""
        if not isinstance(self.shares, Anchored):
            return 1.0
        return float(np.exp(min(0.0, self.shares.common.weights["newcomer"])))

    def _share_response(self, rows: pd.DataFrame) -> Response:
        if not isinstance(self.shares, Anchored):
            return self.shares.response(rows, str(self.device))
        fullness = self._load.clip(max=FULLEST_INVERTED) ** self.spill_power
        weights = self._column["passengers"] * self._column["busiest"] + TINY
        spilled = float(np.average(fullness, weights=weights))
        return self.shares.response(rows, spilled, str(self.device))
