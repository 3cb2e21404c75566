"""One carrier's schedule, planned or handed in, with all that it takes to describe it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from raysys.plan.base.build import Base
from raysys.plan.base.fleets import Fleets
from raysys.plan.graph.builder import GraphBuilder, Scenario
from raysys.plan.objectives.metrics import MEASURES, METRICS, Metric
from raysys.plan.objectives.protocols import ExpectedObjective, LocalModel
from raysys.plan.objectives.supply import Supply
from raysys.plan.rules.problem import Problem
from raysys.settings.schema import Rules, Settings


@dataclass(frozen=True)
class Case:
    carrier: str
    history: pd.DataFrame  # a panel's rows
    base: Base
    market: GraphBuilder
    scenario: Scenario
    settings: Settings
    expected: ExpectedObjective
    problem: Problem
    every_fleet: Fleets  # of all the carrier's rows
    moves: np.ndarray  # [n, F] flights added on the planned rows

    @property
    def rules(self) -> Rules:
        return self.settings.rules_for(self.carrier)

    @cached_property
    def own(self) -> pd.DataFrame:
        """All the carrier's rows of the base table."""
        return self.market.priced(self.market.own_rows(self.carrier), self.scenario).reset_index(
            drop=True
        )

    @cached_property
    def routes(self) -> pd.DataFrame:
        return self.own[self.own["planned"]].reset_index(drop=True)

    @cached_property
    def fleets(self) -> Fleets:
        return self.every_fleet[self.own["planned"].to_numpy()]

    @cached_property
    def by_fleet(self) -> np.ndarray:
        return np.asarray(self.fleets.now + self.moves)

    @cached_property
    def columns(self) -> np.ndarray:
        """[3, n] of `plan`."""
        return self.fleets.supply(self.by_fleet)

    @cached_property
    def now(self) -> Supply:
        return Supply(self.market.tensor(self.problem.variables.flights_now))

    @cached_property
    def plan(self) -> Supply:
        return Supply.of(self.columns, self.market.device)

    @cached_property
    def near_plan(self) -> LocalModel:
        return self.expected.around(self.plan)

    @cached_property
    def measures(self) -> dict[str, Metric]:
        """Those that the data can give."""
        known = {name: metric for name, metric in MEASURES.items() if metric.known(self.own)}
        return known | ({} if self.base.leg_based_because else {"od": METRICS["od"]})
