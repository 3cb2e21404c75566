"""Assembling a carrier's influence from the share model and today's market."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.assumptions import FULLEST_INVERTED, SPILL_POWER
from raysys.devices import uploaded
from raysys.network import Network
from raysys.panel.estimates import Estimates
from raysys.panel.format import ROUTE
from raysys.plan.market.passengers import Airline, Influence, LegTerms, MarketTerms
from raysys.shares.anchored.model import Anchored
from raysys.shares.logit import market_sums
from raysys.shares.response import Response
from raysys.shares.training_shard import ShareModel
from raysys.spill import TINY, accepted_at, lift_at

ALONE = 80.0  # log odds that stand for a share of one


@dataclass(frozen=True)
class Scenario:
    """Everyone's flights and fares, one entry for each of the market's rows."""

    flights: np.ndarray
    fares: np.ndarray
    moves: dict[str, np.ndarray] = field(default_factory=dict)  # by carrier, once worked out
    influences: dict[str, Influence] = field(default_factory=dict)  # likewise


@dataclass(frozen=True)
class _Routes:
    """All of one carrier's rows, and where each stands in a grid of months and routes."""

    graph: Network
    rows: np.ndarray
    cell: np.ndarray
    months: int


@dataclass(frozen=True)
class _Carrier:
    rows: np.ndarray  # its planned rows
    network: _Routes
    response: Response
    reference: np.ndarray  # utility at the reference flights


def _stacked(draws: list[Any]) -> Any:
    """Records of [n] arrays as one record of [D, 1, n] arrays."""
    fields = zip(*(vars(draw).values() for draw in draws), strict=True)
    return type(draws[0])(*(np.stack(arrays)[:, None] for arrays in fields))


class Market:
    """The base's market on one device. A carrier's part of the graph is built once, when needed.

    With seats a plan pivots on today: each carrier's pull is the demand that
    it meets now, and the model supplies only the change. The paper's objective has no seats and
    no pivot.
    """

    def __init__(self, shares: ShareModel, today: Estimates, has_seats: bool, device: str) -> None:
        self.shares, self.has_seats, self.device = shares, has_seats, torch.device(device)
        self.rows, self.cost_unit, self.assumptions = today.rows, today.cost_unit, today.assumptions
        self.today = Scenario(self.rows["flights"].to_numpy(), self.rows["fare"].to_numpy())
        self._column = {
            n: self.rows[n].to_numpy() for n in self.rows.select_dtypes(["number", "bool"])
        }
        self._names = self.rows["carrier"].to_numpy()
        self._carriers: dict[str, _Carrier] = {}
        seats, carried = self._column["seats"], self._column["passengers"]
        self._load = np.divide(carried, seats, out=np.zeros(len(seats)), where=seats > 0)
        weight = carried * self._column["planned"] + TINY
        self._spilled = float(
            np.average(self._load.clip(max=FULLEST_INVERTED) ** SPILL_POWER, weights=weight)
        )

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values, device=self.device)

    def planned_rows(self, carrier: str) -> np.ndarray:
        return np.flatnonzero((self._names == carrier) & self._column["planned"])

    def influence(self, carrier: str, scenario: Scenario, elasticity: float) -> Influence:
        if carrier not in scenario.influences:
            own, demand = self._carrier(carrier), self._demand(SPILL_POWER)
            scenario.influences[carrier] = Influence(
                self._airline(own.network, scenario.flights),
                self._priced_response(own, scenario),
                uploaded(self._leg_terms(carrier, scenario, SPILL_POWER, 1.0), self.device),
                uploaded(self._market_terms(own.rows, scenario, demand), self.device),
                elasticity,
                SPILL_POWER if self.has_seats else None,
                self.device,
            )
        return replace(scenario.influences[carrier], elasticity=elasticity)

    def varied(
        self, carrier: str, scenario: Scenario, powers: np.ndarray, scales: np.ndarray
    ) -> Influence:
        """Under [D] spill powers and [D, n] response scales. It maps [B, n] to [D, B, n]."""
        at = self._carrier(carrier).rows
        legs = [self._leg_terms(carrier, scenario, *d) for d in zip(powers, scales, strict=True)]
        markets = [self._market_terms(at, scenario, self._demand(power)) for power in powers]
        return replace(
            self.influence(carrier, scenario, 0.0),
            legs=uploaded(_stacked(legs), self.device),
            markets=uploaded(_stacked(markets), self.device),
            spill_power=self.tensor(powers)[:, None, None] if self.has_seats else None,
        )

    def _leg_terms(
        self, carrier: str, scenario: Scenario, spill_power: float, scale: np.ndarray | float
    ) -> LegTerms[np.ndarray]:
        own = self._carrier(carrier)
        market, at = self._column["market"], own.rows
        pull = self._log_pull(self._demand(spill_power)) if self.has_seats else self._own_utilities
        moved = pull + self._rival_moves(carrier, scenario)
        connecting = self._column["connecting_flights"]
        flying = (scenario.flights + connecting > 0) & self._column["planned"]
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
        self, at: np.ndarray, scenario: Scenario, demand: np.ndarray
    ) -> MarketTerms[np.ndarray]:
        """A route that nobody flies keeps the demand that the user gave it."""
        market, connecting = self._column["market"], self._column["connecting_flights"]
        weight = np.exp(self._log_pull(demand)) / (self._column["reference"] + connecting)
        base = market_sums(weight * (self.today.flights + connecting), market)[at]
        served = weight * (scenario.flights + connecting)
        others = market_sums(served, market)[at] - weight[at] * scenario.flights[at]
        per_base = np.divide(1, base, out=np.zeros(len(at)), where=base > 0)
        seen = market_sums(demand, market)[at]
        return MarketTerms(
            demand=np.where(seen > 0, seen, np.nan_to_num(self._column["demand"][at])),
            other_service=np.where(base > 0, others * per_base, 1),
            service_per_flight=weight[at] * per_base,
        )

    def _log_pull(self, demand: np.ndarray) -> np.ndarray:
        """A newcomer starts at the route's demand for a seat, less the model's handicap."""
        market, seats = self._column["market"], self._column["seats"]
        per_seat = (market_sums(demand, market) + TINY) / (market_sums(seats, market) + TINY)
        likely = per_seat * self._column["reference"] * self._column["seats_per_flight"]
        if isinstance(self.shares, Anchored):
            likely *= np.exp(min(0.0, self.shares.common.weights["newcomer"]))
        return np.log(np.where(seats > 0, demand, likely) + TINY)

    @cached_property
    def _own_utilities(self) -> np.ndarray:
        utilities = np.zeros(len(self.rows))
        for name in self.rows["carrier"][self.rows["planned"]].unique():
            utilities[self._carrier(name).rows] = self._carrier(name).reference
        return utilities

    def _rival_moves(self, carrier: str, scenario: Scenario) -> np.ndarray:
        """The change in each rival row's utility from its reference to the scenario."""
        moves = np.zeros(len(self.rows))
        changed = (scenario.flights != self.today.flights) | self._repriced(scenario)
        for name in set(self._names[changed]) - {carrier}:
            if name not in scenario.moves:
                scenario.moves[name] = self._move(name, scenario)
            moves += scenario.moves[name]
        return moves

    def _move(self, name: str, scenario: Scenario) -> np.ndarray:
        move = np.zeros(len(self.rows))
        if len(self.planned_rows(name)):
            rival = self._carrier(name)
            flights = self.tensor(scenario.flights[rival.rows])
            network = self._airline(rival.network, scenario.flights).features(flights)
            utility = self._priced_response(rival, scenario).utility(flights, network)
            move[rival.rows] = utility.cpu().numpy() - rival.reference
        return move

    def _repriced(self, scenario: Scenario) -> np.ndarray:
        return ~np.isclose(scenario.fares, self.today.fares, equal_nan=True)

    def _priced_response(self, own: _Carrier, scenario: Scenario) -> Response:
        if not self._repriced(scenario)[own.rows].any():
            return own.response
        return self._response(self.rows.assign(fare=scenario.fares).iloc[own.rows])

    def _response(self, rows: pd.DataFrame) -> Response:
        if isinstance(self.shares, Anchored):
            return self.shares.response(rows, self._spilled, str(self.device))
        return self.shares.response(rows, str(self.device))

    def _airline(self, routes: _Routes, flights: np.ndarray) -> Airline:
        grid = np.zeros((routes.months, len(routes.graph.origin)))
        grid.flat[routes.cell] = flights[routes.rows]
        planned = routes.cell[self._column["planned"][routes.rows]]
        return Airline(
            routes.graph, self.tensor(planned), self.tensor(grid), planned // grid.shape[1]
        )

    def _routes(self, name: str) -> _Routes:
        own = self.rows[self._names == name]
        route, month = own.groupby(ROUTE, sort=False).ngroup(), pd.factorize(own["period"])[0]
        ends = own.drop_duplicates(ROUTE)
        graph = Network.of(ends["origin"], ends["dest"], self.device)
        cell = month * len(ends) + route.to_numpy()
        return _Routes(graph, own.index.to_numpy(), cell, month.max() + 1)

    def _carrier(self, name: str) -> _Carrier:
        if name not in self._carriers:
            routes, at = self._routes(name), self.planned_rows(name)
            airline = self._airline(routes, self.today.flights)
            response = self._response(self.rows.iloc[at])
            now, reference = (self.tensor(self._column[n][at]) for n in ("flights", "reference"))
            # A route not flown yet is judged in the network that would include it.
            network = torch.where(
                (now == reference)[:, None], airline.features(now), airline.features(reference)
            )
            utility = response.utility(reference, network).cpu().numpy()
            self._carriers[name] = _Carrier(at, routes, response, utility)
        return self._carriers[name]
