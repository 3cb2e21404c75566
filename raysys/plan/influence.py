"""A request's market, scenario and problems, kept for as long as the next requests share them."""

from dataclasses import dataclass, field
from uuid import UUID

import numpy as np
import pandas as pd

from raysys.model.fitted import Model
from raysys.panel.format import KEY
from raysys.plan.base.build import Base
from raysys.plan.base.fleets import Fleets
from raysys.plan.base.selection import carriers_fleets, chosen_carriers, scoped_table
from raysys.plan.graph.builder import GraphBuilder, Periods, Scenario
from raysys.plan.graph.itineraries.builder import ItineraryGraphBuilder
from raysys.plan.graph.itineraries.objective import ItineraryObjective
from raysys.plan.graph.legs.builder import LegGraphBuilder
from raysys.plan.objectives.metrics import METRICS
from raysys.plan.objectives.protocols import ExpectedObjective
from raysys.plan.objectives.supply import Supply
from raysys.plan.openings import Screen, both_ways
from raysys.plan.preflight import check_objective
from raysys.plan.request import PlanRequest
from raysys.plan.rules.problem import Problem, build_problem
from raysys.settings.schema import Settings
from raysys.system.storage import digest

KEPT_MARKETS = 2


@dataclass(frozen=True)
class InfluenceGraph:
    base: Base
    settings: Settings
    market: GraphBuilder
    scenario: Scenario
    cost: np.ndarray  # of a flight in the scenario, over the base's
    _fleets: dict[str, Fleets] = field(default_factory=dict)
    _problems: dict[str, Problem] = field(default_factory=dict)

    def _own(self, carrier: str) -> pd.DataFrame:
        return self.market.rows.iloc[self.market.own_rows(carrier)]

    def fleets(self, carrier: str) -> Fleets:
        if carrier not in self._fleets:
            self._fleets[carrier] = carriers_fleets(self._own(carrier), self.base, self.settings)
        return self._fleets[carrier]

    def planned_fleets(self, carrier: str) -> Fleets:
        return self.fleets(carrier)[self._own(carrier)["planned"].to_numpy()]

    def problem(self, carrier: str) -> Problem:
        if carrier not in self._problems:
            rules = self.settings.rules_for(carrier)
            self._problems[carrier] = build_problem(self._own(carrier), self.fleets(carrier), rules)
        return self._problems[carrier]

    def expected(self, carrier: str, periods: Periods = None) -> ExpectedObjective:
        metric, elasticity = (
            METRICS[self.settings.optimizer.objective],
            self.settings.demand.elasticity,
        )
        return self.market.expected(carrier, self.scenario, metric, elasticity, periods)

    def supply(self, carrier: str) -> Supply:
        """The carrier's own, in the scenario."""
        columns = np.array([self.scenario.flights, self.scenario.gauge, self.cost])
        return Supply.of(columns[:, self.market.planned_rows(carrier)], self.market.device)


class Markets:
    def __init__(self, model: Model, device: str) -> None:
        self.model, self.device = model, device
        self._kept: dict[str, GraphBuilder] = {}
        self._latest: tuple[UUID, InfluenceGraph] | None = None

    def of(self, request: PlanRequest, base: Base) -> InfluenceGraph:
        """InfluenceGraph again only when a request brings in routes that the last ones had not."""
        if self._latest and self._latest[0] == request.identity:
            return self._latest[1]
        settings, carriers = request.settings, chosen_carriers(base, request.settings)
        extra = _extra(request, base, both_ways(request.candidates, base.periods))
        rules = [settings.rules_for(carrier) for carrier in carriers]
        named = [
            (r.new_routes, r.locked, [*r.routes], [*r.slots], r.both_directions) for r in rules
        ]
        has_seats = METRICS[settings.optimizer.objective].has_seats
        key = digest(base.key, carriers, named, extra.to_numpy().tolist(), has_seats)
        market = self._kept.pop(key, None) or self._market(base, settings, carriers, extra, False)
        self._kept = dict(list(self._kept.items())[1 - KEPT_MARKETS :]) | {key: market}
        self._latest = request.identity, _assembled(request, base, market)
        return self._latest[1]

    def screen(
        self, carrier: str, request: PlanRequest, base: Base, candidates: pd.DataFrame
    ) -> Screen:
        """For the candidates' months alone."""
        periods = range(candidates["period"].min(), candidates["period"].max() + 1)
        if periods != base.periods:
            base = base.within(periods)
        extra = _extra(request, base, candidates)
        market = self._market(
            base, request.settings, [carrier], extra[extra["period"].isin(periods)], True
        )
        there = _assembled(request, base, market)
        expected = there.expected(carrier)
        assert isinstance(expected, ItineraryObjective)
        routes = market.rows.iloc[market.planned_rows(carrier)].reset_index(drop=True)
        return Screen(expected, routes, there.planned_fleets(carrier))

    def _market(
        self,
        base: Base,
        settings: Settings,
        carriers: list[str],
        extra: pd.DataFrame,
        screening: bool,
    ) -> GraphBuilder:
        model, has_seats = self.model, METRICS[settings.optimizer.objective].has_seats
        table = scoped_table(
            model.panel.rows, base, model.routes, settings, carriers, extra, check=not screening
        )
        if base.leg_based_because:
            return LegGraphBuilder(model.shares, table, has_seats, self.device)
        return ItineraryGraphBuilder(model.shares, table, has_seats, self.device, base, screening)


def _extra(request: PlanRequest, base: Base, candidates: pd.DataFrame) -> pd.DataFrame:
    """The candidates, and the changed rows that the base lacks."""
    parts = [candidates.assign(opening=1.0), request.changes[KEY].assign(opening=0.0)]
    rows = pd.concat(parts).astype(base.rows.dtypes[KEY].to_dict()).drop_duplicates(KEY)
    return rows[~rows.set_index(KEY).index.isin(base.rows.set_index(KEY).index)]


def _assembled(request: PlanRequest, base: Base, market: GraphBuilder) -> InfluenceGraph:
    settings, rows = request.settings, market.rows
    check_objective(rows, settings)
    given = request.changes.reindex(columns=[*KEY, "flights", "gauge", "fare", "cost"])
    given = rows[KEY].merge(given.astype(rows.dtypes[KEY].to_dict()), how="left")
    today = {"flights": rows["flights"], "gauge": 1.0, "fare": rows["fare"], "cost": 1.0}
    flights, gauge, fares, cost = (
        given[n].astype(float).fillna(v).to_numpy() for n, v in today.items()
    )
    return InfluenceGraph(
        base, settings, market, Scenario(flights, gauge, fares, settings.demand.gauge_weight), cost
    )
