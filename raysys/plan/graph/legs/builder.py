"""Assembling a carrier's graph by leg. The paper's objective has no seats and no pivot."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import torch

from raysys.assumptions import SPILL_POWER
from raysys.panel.format import ROUTE
from raysys.plan.graph.builder import GraphBuilder, Periods, Scenario
from raysys.plan.graph.legs.graph import Airline, LegGraph, LegTerms, MarketTerms
from raysys.plan.graph.legs.objective import LegObjective
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.protocols import Draws
from raysys.shares.logit import market_sums
from raysys.shares.network import Network
from raysys.shares.response import Response
from raysys.shares.spill import TINY, accepted_at, lift_at
from raysys.system.devices import uploaded

ALONE = 80.0  # log odds that stand for a share of one


@dataclass(frozen=True)
class _Carrier:
    """Some of one carrier's rows, in the network of all its rows of those months."""

    rows: np.ndarray
    graph: Network
    network_rows: np.ndarray
    cell: np.ndarray  # where each of those stands in a grid of months and routes
    response: Response
    reference: np.ndarray  # utility at the reference flights


def _stacked(draws: list[Any]) -> Any:
    """Records of [n] arrays as one record of [D, 1, n] arrays."""
    fields = zip(*(vars(draw).values() for draw in draws), strict=True)
    return type(draws[0])(*(np.stack(arrays)[:, None] for arrays in fields))


class LegGraphBuilder(GraphBuilder):
    def expected(
        self,
        carrier: str,
        scenario: Scenario,
        metric: Metric,
        elasticity: float,
        periods: Periods = None,
    ) -> LegObjective:
        if (key := (carrier, periods and tuple(periods))) not in scenario.memo:
            own = self._carrier(self.planned_rows(carrier, periods))
            influence = LegGraph(
                self._airline(own, scenario.flights),
                self._priced_response(own, scenario),
                uploaded(self._leg_terms(own, scenario, SPILL_POWER, 1.0), self.device),
                uploaded(self._market_terms(own.rows, scenario, SPILL_POWER), self.device),
                SPILL_POWER if self.has_seats else None,
                scenario.gauge_weight,
                self.device,
            )
            now, varied = (
                self.tensor(self.today.flights[own.rows]),
                partial(self._varied, influence, own, scenario),
            )
            scenario.memo[key] = influence, varied, self.priced(own.rows, scenario), now
        influence, varied, routes, now = scenario.memo[key]
        return LegObjective(
            influence, varied, routes, now, self.tensor(metric.rates(routes)), elasticity
        )

    def _varied(self, usual: LegGraph, own: _Carrier, scenario: Scenario, draws: Draws) -> LegGraph:
        powers, scales, weights = draws
        legs = [self._leg_terms(own, scenario, *d) for d in zip(powers, scales, strict=True)]
        markets = [self._market_terms(own.rows, scenario, power) for power in powers]
        power, weight = self.tensor(np.array([powers, weights]))[..., None, None]
        return replace(
            usual,
            legs=uploaded(_stacked(legs), self.device),
            markets=uploaded(_stacked(markets), self.device),
            spill_power=power if self.has_seats else None,
            gauge_weight=weight,
        )

    def _leg_terms(
        self, own: _Carrier, scenario: Scenario, spill_power: float, scale: np.ndarray | float
    ) -> LegTerms[np.ndarray]:
        market, at = self._column["market"], own.rows
        pull = self._log_pull(self._demand(spill_power)) if self.has_seats else self._utilities
        moved = pull + self._rival_moves(self._names[at[0]], scenario)
        connecting = self._column["connecting_flights"]
        flying = (scenario.flights + connecting > 0) & self._modelled
        flying[at] = False
        rivals = np.full(market.max() + 1, -np.inf)
        np.logaddexp.at(rivals, market[flying], moved[flying])
        odds = np.where(np.isfinite(rivals[market[at]]), pull[at] - rivals[market[at]], ALONE)
        seats = self._column["seats_per_flight"][at]
        return LegTerms(
            response_scale=np.broadcast_to(scale, len(at)),
            log_odds=odds - scale * own.reference,
            seats_per_flight=seats,
            connecting_seats=seats * connecting[at],
            lift=lift_at(self._load[at], spill_power),
        )

    def _demand(self, spill_power: float) -> np.ndarray:
        """Each row's passengers today, with those whom full flights turn away."""
        kept = accepted_at(self._load, spill_power) if self.has_seats else 1.0
        return self._column["passengers"] / kept

    def _market_terms(
        self, at: np.ndarray, scenario: Scenario, spill_power: float
    ) -> MarketTerms[np.ndarray]:
        """A demand that the user gives counts where it is more than the route has, and is fixed."""
        market, connecting = self._column["market"], self._column["connecting_flights"]
        demand, pulling = self._demand(spill_power), scenario.pulling
        weight = np.exp(self._log_pull(demand)) / (self._column["reference"] + connecting)
        base = market_sums(weight * (self.today.flights + connecting), market)[at]
        others = market_sums(weight * (pulling + connecting), market)[at] - weight[at] * pulling[at]
        seen, given = market_sums(demand, market)[at], np.nan_to_num(self._column["demand"][at])
        given *= self.today.flights[at] == 0
        grows = (base > 0) & (seen >= given)
        per_base = np.divide(1, base, out=np.zeros(len(at)), where=grows)
        return MarketTerms(
            demand=np.maximum(seen, given),
            other_service=np.where(grows, others * per_base, 1),
            service_per_flight=weight[at] * per_base,
        )

    def _log_pull(self, demand: np.ndarray) -> np.ndarray:
        """A newcomer starts at the route's demand for a seat, less the model's handicap."""
        market, seats = self._column["market"], self._column["seats"]
        per_seat = (market_sums(demand, market) + TINY) / (market_sums(seats, market) + TINY)
        likely = per_seat * self._column["reference"] * self._column["seats_per_flight"]
        return np.log(np.where(seats > 0, demand, likely * self._handicap) + TINY)

    @cached_property
    def _modelled(self) -> np.ndarray:
        """The rows of the markets in which some carrier plans."""
        return market_sums(self._column["planned"], self._column["market"]) > 0

    def _competing(self, name: str) -> _Carrier:
        return self._carrier(np.flatnonzero((self._names == name) & self._modelled))

    @cached_property
    def _utilities(self) -> np.ndarray:
        utilities = np.zeros(len(self.rows))
        for own in map(self._competing, np.unique(self._names[self._modelled])):
            utilities[own.rows] = own.reference
        return utilities

    def _rival_moves(self, carrier: str, scenario: Scenario) -> np.ndarray:
        """The change in each rival row's utility from its reference to the scenario."""
        moves = np.zeros(len(self.rows))
        for name in set(self._names[self._changed(scenario)]) - {carrier}:
            if name not in scenario.memo:
                scenario.memo[name] = self._move(name, scenario)
            moves += scenario.memo[name]
        return moves

    def _move(self, name: str, scenario: Scenario) -> np.ndarray:
        move = np.zeros(len(self.rows))
        if self._modelled[self._names == name].any():
            rival = self._competing(name)
            flights, pulling = self.tensor(
                np.array([scenario.flights, scenario.pulling])[:, rival.rows]
            )
            network = self._airline(rival, scenario.flights).features(flights)
            utility = self._priced_response(rival, scenario).utility(pulling, network)
            move[rival.rows] = utility.cpu().numpy() - rival.reference
        return move

    def _priced_response(self, own: _Carrier, scenario: Scenario) -> Response:
        if np.allclose(scenario.fares[own.rows], self.today.fares[own.rows], equal_nan=True):
            return own.response
        return self._response(self.priced(own.rows, scenario))

    def _airline(self, own: _Carrier, flights: np.ndarray) -> Airline:
        routes = len(own.graph.origin)
        grid = np.zeros((own.cell.max() // routes + 1, routes))
        grid.flat[own.cell] = flights[own.network_rows]
        cells = own.cell[np.isin(own.network_rows, own.rows)]
        return Airline(own.graph, self.tensor(cells), self.tensor(grid))

    def _carrier(self, at: np.ndarray) -> _Carrier:
        if (key := at.tobytes()) not in self.today.memo:
            every = self.rows.iloc[self.own_rows(self._names[at[0]])]
            route, ends = every.groupby(ROUTE, sort=False).ngroup(), every.drop_duplicates(ROUTE)
            rows = every[every["period"].isin(self._column["period"][at])]
            cell = pd.factorize(rows["period"])[0] * len(ends) + route[rows.index].to_numpy()
            graph = Network.of(ends["origin"], ends["dest"], self.device)
            response = self._response(self.rows.iloc[at])
            own = _Carrier(at, graph, rows.index.to_numpy(), cell, response, np.zeros(0))
            airline = self._airline(own, self.today.flights)
            now, reference = (self.tensor(self._column[n][at]) for n in ("flights", "reference"))
            # A route not flown yet is valued in the network that would include it.
            network = torch.where(
                (now == reference)[:, None], airline.features(now), airline.features(reference)
            )
            utility = response.utility(reference, network).cpu().numpy()
            self.today.memo[key] = replace(own, reference=utility)
        found: _Carrier = self.today.memo[key]
        return found
