"""Building a carrier's leg-based graph. The paper's objective has no seats and no pivot."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import torch

from raysys.panel.format import ROUTE
from raysys.plan.graph.builder import GraphBuilder
from raysys.plan.graph.legs.graph import Airline, LegGraph, RouteMarketTerms, RouteTerms
from raysys.plan.graph.legs.objective import LegObjective, leg_passenger_values
from raysys.plan.graph.scenario import MarketShift, Scenario, demand_factors, market_shift
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.response import Draws, End, FareResponse
from raysys.shares.logit import market_sums
from raysys.shares.network import Network
from raysys.shares.response import Response
from raysys.shares.spill import TINY, accepted_at, load_correction
from raysys.system.devices import uploaded

NO_RIVALS = 80.0  # log odds that stand for a share of one


@dataclass(frozen=True)
class _Services:
    """Some of one carrier's rows, in the network of all its rows of those months."""

    rows: np.ndarray
    network: Network
    network_rows: np.ndarray
    cell: np.ndarray  # where each of those stands in a grid of months and routes
    response: Response
    reference: np.ndarray  # utility at the reference flights


def _stacked(draws: list[Any]) -> Any:
    """Records of [n] arrays as one record of [D, 1, n] arrays."""
    fields = zip(*(vars(draw).values() for draw in draws), strict=True)
    return type(draws[0])(*(np.stack(arrays)[:, None] for arrays in fields))


class LegGraphBuilder(GraphBuilder):
    def expected(self, carrier: str, scenario: Scenario, metric: Metric) -> LegObjective:
        own = self._services(self.planned_rows(carrier))
        route_terms = self._route_terms(own, scenario, self.spill_power, share_scale=1.0)
        market_terms = self._market_terms(own.rows, scenario, self.spill_power)
        graph = LegGraph(
            airline=self._airline(own, scenario.flights),
            response=self._priced_response(own, scenario),
            legs=uploaded(route_terms, self.device),
            markets=uploaded(market_terms, self.device),
            spill_power=self.spill_power if self.has_seats else None,
            gauge_weight=scenario.response.gauge_weight,
            fares=scenario.response.fares,
            device=self.device,
        )
        routes = self.priced(own.rows, scenario)
        return LegObjective(
            graph=graph,
            varied=partial(self._varied, graph, own, scenario),
            routes=routes,
            now=self.tensor(self.today.flights[own.rows]),
            per_passenger=leg_passenger_values(metric, routes, self.device),
            flights=FlightValues.of(metric, routes, self.device),
            end=End(scenario.response.elasticity),
        )

    def _varied(
        self, usual: LegGraph, own: _Services, scenario: Scenario, draws: Draws
    ) -> LegGraph:
        legs = [
            replace(
                self._route_terms(own, scenario, power, scale),
                launch_factor=np.where(self._is_launch[own.rows], launch_factor, 1.0),
            )
            for power, scale, launch_factor in zip(
                draws.spill_power, draws.share_scale, draws.launch_factor, strict=True
            )
        ]
        markets = [self._market_terms(own.rows, scenario, power) for power in draws.spill_power]
        numbers = [
            draws.spill_power,
            draws.gauge_weight,
            draws.fare_elasticity,
            draws.fare_response,
        ]
        power, weight, *fares = self.tensor(np.array(numbers))[..., None, None]
        return replace(
            usual,
            legs=uploaded(_stacked(legs), self.device),
            markets=uploaded(_stacked(markets), self.device),
            spill_power=power if self.has_seats else None,
            gauge_weight=weight,
            fares=FareResponse(*fares),
        )

    def _route_terms(
        self,
        own: _Services,
        scenario: Scenario,
        spill_power: float,
        share_scale: np.ndarray | float,
    ) -> RouteTerms[np.ndarray]:
        market = self._column["market"]
        connecting = self._column["connecting_flights"]
        utility = self._log_qsi(self._demand(spill_power)) if self.has_seats else self._utilities
        utility = utility + scenario.response.own_fare_elasticity * np.log(scenario.fare_factor)
        moved = utility + self._rival_moves(self._carriers[own.rows[0]], scenario)
        is_rival = (scenario.flights + connecting > 0) & self._modelled
        is_rival[own.rows] = False
        by_market = np.full(market.max() + 1, -np.inf)
        np.logaddexp.at(by_market, market[is_rival], moved[is_rival])
        rivals = by_market[market[own.rows]]
        log_odds = np.where(np.isfinite(rivals), utility[own.rows] - rivals, NO_RIVALS)
        seats = self._column["seats_per_flight"][own.rows]
        return RouteTerms(
            share_scale=np.broadcast_to(share_scale, len(own.rows)),
            log_odds=log_odds - share_scale * own.reference,
            seats_per_flight=seats,
            connecting_seats=seats * connecting[own.rows],
            load_correction=load_correction(self._load[own.rows], spill_power),
            is_launch=self._is_launch[own.rows].astype(float),
            launch_factor=np.ones(len(own.rows)),
        )

    def _demand(self, spill_power: float) -> np.ndarray:
        """Each row's passengers today, with those whom full flights turn away."""
        accepted = accepted_at(self._load, spill_power) if self.has_seats else 1.0
        return self._column["passengers"] / accepted

    def _market_terms(
        self, rows: np.ndarray, scenario: Scenario, spill_power: float
    ) -> RouteMarketTerms[np.ndarray]:
        """A demand that the user gives for an unflown row replaces the route's, and is fixed."""
        market = self._column["market"]
        connecting = self._column["connecting_flights"]
        demand = self._demand(spill_power)
        per_flight = np.exp(self._log_qsi(demand)) / (self._column["reference"] + connecting)
        base_service = market_sums(per_flight * (self.today.flights + connecting), market)[rows]
        shift = self._shift(rows, scenario, per_flight)
        per_flight = per_flight * shift.qsi_factor

        def of_others(flights: np.ndarray) -> np.ndarray:
            whole = market_sums(per_flight * (flights + connecting), market)
            return np.asarray((whole - per_flight * flights)[rows])

        observed = market_sums(demand, market)[rows]
        unflown = self.today.flights[rows] == 0
        given = np.where(unflown, np.nan_to_num(self._column["demand"][rows]), 0.0)
        grows = (base_service > 0) & (given == 0)
        per_base = np.divide(1, base_service, out=np.zeros(len(rows)), where=grows)
        shock = shift.shock[market[rows]]
        demand_factor = shock * shift.stimulation[market[rows]]
        return RouteMarketTerms(
            demand=np.where(given > 0, given, observed) * demand_factor,
            shock=shock,
            other_service=np.where(grows, of_others(scenario.effective_flights) * per_base, 1),
            other_seats=np.where(grows, of_others(scenario.flights * scenario.gauge) * per_base, 1),
            service_per_flight=per_flight[rows] * per_base,
        )

    def _shift(self, own: np.ndarray, scenario: Scenario, per_flight: np.ndarray) -> MarketShift:
        """With the carrier's `own` rows flown as in the base, whatever is planned."""
        flights = scenario.effective_flights
        flights[own] = self.today.flights[own]
        if "shocks" not in scenario.memo:
            scenario.memo["shocks"] = demand_factors(scenario.shocks, self.rows)
        return market_shift(
            self._column["market"],
            per_flight * (flights + self._column["connecting_flights"]),
            fares=scenario.fare_factor,
            shocks=scenario.memo["shocks"],
            response=scenario.response,
        )

    def _log_qsi(self, demand: np.ndarray) -> np.ndarray:
        """The log of each row's attractiveness. A newcomer's follows the route's demand a seat."""
        market = self._column["market"]
        seats = self._column["seats"]
        per_seat = (market_sums(demand, market) + TINY) / (market_sums(seats, market) + TINY)
        likely = per_seat * self._column["reference"] * self._column["seats_per_flight"]
        return np.log(np.where(seats > 0, demand, likely * self._newcomer_factor) + TINY)

    @cached_property
    def _modelled(self) -> np.ndarray:
        """The rows of the markets in which some carrier plans."""
        return market_sums(self._column["planned"], self._column["market"]) > 0

    def _competing(self, carrier: str) -> _Services:
        return self._services(np.flatnonzero((self._carriers == carrier) & self._modelled))

    @cached_property
    def _utilities(self) -> np.ndarray:
        utilities = np.zeros(len(self.rows))
        for own in map(self._competing, np.unique(self._carriers[self._modelled])):
            utilities[own.rows] = own.reference
        return utilities

    def _rival_moves(self, carrier: str, scenario: Scenario) -> np.ndarray:
        """The change in each rival row's utility from its reference to the scenario."""
        moves = np.zeros(len(self.rows))
        for rival in set(self._carriers[self._changed(scenario)]) - {carrier}:
            if rival not in scenario.memo:
                scenario.memo[rival] = self._move(rival, scenario)
            moves += scenario.memo[rival]
        return moves

    def _move(self, carrier: str, scenario: Scenario) -> np.ndarray:
        move = np.zeros(len(self.rows))
        if self._modelled[self._carriers == carrier].any():
            rival = self._competing(carrier)
            both = np.array([scenario.flights, scenario.effective_flights])
            flights, effective = self.tensor(both[:, rival.rows])
            network = self._airline(rival, scenario.flights).features(flights)
            utility = self._priced_response(rival, scenario).utility(effective, network)
            move[rival.rows] = utility.cpu().numpy() - rival.reference
        return move

    def _priced_response(self, own: _Services, scenario: Scenario) -> Response:
        if not self._learned_fare_moves(scenario)[own.rows].any():
            return own.response
        return self._share_response(self.priced(own.rows, scenario))

    def _airline(self, own: _Services, flights: np.ndarray) -> Airline:
        routes = len(own.network.origin)
        grid = np.zeros((own.cell.max() // routes + 1, routes))
        grid.flat[own.cell] = flights[own.network_rows]
        cells = own.cell[np.isin(own.network_rows, own.rows)]
        return Airline(own.network, self.tensor(cells), self.tensor(grid))

    def _services(self, rows: np.ndarray) -> _Services:
        key = rows.tobytes()
        if key not in self.today.memo:
            self.today.memo[key] = self._new_services(rows)
        found: _Services = self.today.memo[key]
        return found

    def _new_services(self, rows: np.ndarray) -> _Services:
        every = self.rows.iloc[self.own_rows(self._carriers[rows[0]])]
        route = every.groupby(ROUTE, sort=False).ngroup()
        ends = every.drop_duplicates(ROUTE)
        in_months = every[every["period"].isin(self._column["period"][rows])]
        month = pd.factorize(in_months["period"])[0]
        own = _Services(
            rows=rows,
            network=Network.of(ends["origin"], ends["dest"], self.device),
            network_rows=in_months.index.to_numpy(),
            cell=month * len(ends) + route[in_months.index].to_numpy(),
            response=self._share_response(self.rows.iloc[rows]),
            reference=np.zeros(0),
        )
        airline = self._airline(own, self.today.flights)
        now = self.tensor(self._column["flights"][rows])
        reference = self.tensor(self._column["reference"][rows])
        # A route not flown yet is valued in the network that would include it.
        is_flown = (now == reference)[:, None]
        features = torch.where(is_flown, airline.features(now), airline.features(reference))
        return replace(own, reference=own.response.utility(reference, features).cpu().numpy())
