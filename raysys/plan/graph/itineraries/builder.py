"""Building a carrier's itinerary graph. Rivals' itineraries fold into their markets."""

from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from raysys.panel.estimates import Estimates
from raysys.plan.base.build import Base
from raysys.plan.graph.builder import GraphBuilder
from raysys.plan.graph.itineraries.graph import (
    ConnectionTerms,
    ItineraryGraph,
    LegTerms,
    MarketTerms,
    QsiResponse,
    Topology,
)
from raysys.plan.graph.itineraries.new_service import local_factors
from raysys.plan.graph.itineraries.objective import CarrierFlows, ItineraryObjective
from raysys.plan.graph.itineraries.table import build_itineraries
from raysys.plan.graph.itineraries.unit_values import (
    PassengerValues,
    UnitValues,
    passenger_values,
    ticket_revenue,
)
from raysys.plan.graph.scenario import (
    Scenario,
    demand_factors,
    fare_factors,
    market_shift,
)
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.response import ResponseParameters
from raysys.plan.objectives.supply import Supply
from raysys.shares.anchored.model import Anchored
from raysys.shares.network import NETWORK_FEATURES, network_features
from raysys.shares.spill import TINY, accepted_at, load_correction
from raysys.shares.training_shard import ShareModel
from raysys.system.devices import uploaded


class ItineraryGraphBuilder(GraphBuilder):
    def __init__(
        self,
        shares: ShareModel,
        table: Estimates,
        response: ResponseParameters,
        *,
        has_seats: bool,
        device: str,
        base: Base,
        screening: bool,
    ) -> None:
        super().__init__(shares, table, response, has_seats=has_seats, device=device)
        self._accepted = np.ones(len(self.rows))
        if has_seats:
            self._accepted = accepted_at(self._load, self.spill_power)
        self.itineraries = build_itineraries(
            self.rows,
            base,
            accepted=self._accepted,
            newcomer_factor=self._newcomer_factor,
            screening=screening,
        )
        self._markets_are_guessed = base.flows is not None and "legs" in base.flows.sources

    def expected(self, carrier: str, scenario: Scenario, metric: Metric) -> ItineraryObjective:
        flows = self._flows(self.own_rows(carrier), scenario)
        return ItineraryObjective(flows, metric, scenario.response)

    def base_fares(self) -> np.ndarray:
        """Where a row has no fare of its own, its nonstop's from the O&D markets."""
        of_markets = self.itineraries.table["fare"].iloc[: len(self.rows)]
        fares = self.rows["fare"].fillna(of_markets.set_axis(self.rows.index).astype(float))
        return np.asarray(fares.fillna(self._known_revenue).to_numpy())

    @cached_property
    def _network(self) -> np.ndarray:
        """The default model's response is a sum, from which unchanging features drop out."""
        if isinstance(self.shares, Anchored):
            return np.zeros((len(self.rows), len(NETWORK_FEATURES)))
        return network_features(self.rows)

    def _qsi_response(self, rows: np.ndarray, scenario: Scenario) -> QsiResponse:
        network = self.tensor(self._network[rows])
        shares = self._share_response(self.rows.iloc[rows])
        reference = shares.utility(self.tensor(self.itineraries.reference[rows]), network)
        if self._learned_fare_moves(scenario)[rows].any():
            shares = self._share_response(self.priced(rows, scenario))
        return QsiResponse(shares, network, reference, scenario.response.gauge_weight)

    def _qsi_ratios(self, scenario: Scenario) -> np.ndarray:
        """Each row's QSI in the scenario, over that at its reference flights."""
        ratios = np.where(scenario.flights > 0, 1.0, 0.0)
        changed = np.flatnonzero(self._changed(scenario))
        if len(changed):
            supply = Supply(self.tensor(scenario.effective_flights[changed]))
            ratios[changed] *= self._qsi_response(changed, scenario).ratio(supply).cpu().numpy()
        return ratios

    def _first_weights(self, itineraries: pd.DataFrame) -> np.ndarray:
        """The first leg's weight in each itinerary's harmonic mean."""
        reference = self.itineraries.reference
        first, last = _first_and_last_legs(itineraries)
        return np.asarray(reference[last] / (reference[first] + reference[last]))

    def _moved(self, itineraries: pd.DataFrame, ratios: np.ndarray) -> np.ndarray:
        """Their QSI, given each row's over that at its reference flights."""
        first, last = (ratios[leg] for leg in _first_and_last_legs(itineraries))
        weight = self._first_weights(itineraries)
        moved = first * last / (weight * last + (1 - weight) * first + TINY**2)
        return np.asarray(itineraries["qsi"].to_numpy() * moved)

    def _factors(self, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
        """By itinerary, the scenario's factor on its fare, and on its demand."""
        first, last = _first_and_last_legs(self.itineraries.table)
        trips = pd.DataFrame(
            {
                "carrier": self.rows["carrier"].array.take(first),
                "origin": self.rows["origin"].array.take(first),
                "dest": self.rows["dest"].array.take(last),
            }
        )
        fares = fare_factors(scenario.shocks, trips)
        fares[: len(self.rows)] = scenario.fare_factor
        return fares, demand_factors(scenario.shocks, trips)

    def _shifted(
        self, own: np.ndarray, scenario: Scenario, ratios: np.ndarray
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The itineraries, with a `fare_factor`, and the markets, with a `shock` and a
        `stimulation`, under the scenario's fares and demand.

        Means are weighted with the carrier's own flights as in the base, whatever is planned.
        """
        table, markets = self.itineraries.table, self.itineraries.markets
        if not scenario.shocks.in_words and (scenario.fare_factor == 1).all():
            return table.assign(fare_factor=1.0), markets.assign(shock=1.0, stimulation=1.0)
        fares, shocks = self._factors(scenario)
        ratios = ratios.copy()
        ratios[own] = self.today.flights[own] > 0
        market = table["market"].to_numpy()
        # Travel that the data lacks keeps its fare, and takes its market's mean shock.
        counts = np.bincount(market, minlength=len(markets))
        mean_shock = np.bincount(market, shocks, len(markets)) / counts.clip(min=1)
        shift = market_shift(
            np.r_[market, np.arange(len(markets))],
            np.r_[self._moved(table, ratios), markets["elsewhere"]],
            fares=np.r_[fares, np.ones(len(markets))],
            shocks=np.r_[shocks, np.where(counts > 0, mean_shock, 1.0)],
            response=scenario.response,
        )
        of_table, of_elsewhere = np.split(shift.qsi_factor, [len(table)])
        markets = markets.assign(
            elsewhere=markets["elsewhere"] * of_elsewhere,
            shock=shift.shock,
            stimulation=shift.stimulation,
        )
        return table.assign(qsi=table["qsi"] * of_table, fare_factor=fares), markets

    def _market_terms(
        self, markets: pd.DataFrame, rivals: pd.DataFrame, scenario: Scenario, ratios: np.ndarray
    ) -> pd.DataFrame:
        """The columns of MarketTerms. Travel that the data lacks counts as a rival's."""
        qsi = self._moved(rivals, ratios)
        seat_ratios = scenario.flights * scenario.gauge / self.itineraries.reference
        nonstop_seats = rivals["qsi"].to_numpy() * seat_ratios[rivals["first"]]
        seats = np.where(rivals["second"] < 0, nonstop_seats, qsi)
        terms = markets.assign(
            rival_qsi=markets["elsewhere"] + np.bincount(rivals["market"], qsi, len(markets)),
            rival_seats=markets["elsewhere"] + np.bincount(rivals["market"], seats, len(markets)),
        )
        return terms.drop(columns="elsewhere")

    def _local_factors(self, response: ResponseParameters) -> np.ndarray:
        """Where fares hold still, as with fixed demand, nothing fills a new leg's empty seats."""
        if not self._markets_are_guessed or response.fares.holds_fares_still:
            return np.ones(len(self.rows))
        seats = self.itineraries.reference * self._column["seats_per_flight"]
        table, markets = self.itineraries.table, self.itineraries.markets
        return local_factors(table, markets["size"].to_numpy(), seats, self._is_launch)

    def _flows(self, own: np.ndarray, scenario: Scenario) -> CarrierFlows:
        ratios = self._qsi_ratios(scenario)
        table, markets = self._shifted(own, scenario, ratios)
        leg_of_row = np.full(len(self.rows) + 1, -1)
        leg_of_row[own] = range(len(own))
        is_ours = leg_of_row[table["first"]] >= 0
        ours = table[is_ours]
        market, served = pd.factorize(ours["market"].to_numpy())
        itineraries = ours.assign(
            first=leg_of_row[ours["first"]], second=leg_of_row[ours["second"]], market=market
        )
        nonstops, connections = itineraries.iloc[: len(own)], itineraries.iloc[len(own) :]
        planned = self._column["planned"][own]

        topology = Topology(
            planned=np.flatnonzero(planned),
            leg_market=nonstops["market"].to_numpy(),
            first=connections["first"].to_numpy(),
            second=connections["second"].to_numpy(),
            market=connections["market"].to_numpy(),
        )
        leg_terms = LegTerms(
            flights=(scenario.flights * scenario.gauge)[own],
            qsi_ratio=ratios[own],
            nonstop_qsi=nonstops["qsi"].to_numpy(),
            seats_per_flight=self._column["seats_per_flight"][own],
            load_correction=load_correction(self._load[own], self.spill_power),
            base_accepted=self._accepted[own],
            reference_flights=self.itineraries.reference[own],
            is_launch=self._is_launch[own].astype(float),
            local_factor=self._local_factors(scenario.response)[own],
        )
        connection_terms = ConnectionTerms(
            qsi=connections["qsi"].to_numpy(), first_weight=self._first_weights(ours)[len(own) :]
        )
        by_market = self._market_terms(markets, table[~is_ours], scenario, ratios).iloc[served]
        market_terms = MarketTerms(**{name: c.to_numpy(float) for name, c in by_market.items()})
        graph = ItineraryGraph(
            qsi=self._qsi_response(own[planned], scenario),
            topology=uploaded(topology, self.device),
            legs=uploaded(leg_terms, self.device),
            connections=uploaded(connection_terms, self.device),
            markets=uploaded(market_terms, self.device),
            has_seats=self.has_seats,
            device=self.device,
        )
        legs = self.priced(own, scenario).reset_index(drop=True)
        revenue = cache(partial(ticket_revenue, self.rows.iloc[own], itineraries))

        def placed(by_leg: np.ndarray) -> PassengerValues:
            values = self.tensor(np.r_[by_leg[0], by_leg[1, len(legs) :]])
            return PassengerValues(*values.split([len(legs), len(connections), len(connections)]))

        @cache
        def unit_values(metric: Metric) -> UnitValues:
            fixed, of_revenue = passenger_values(metric, legs, itineraries, revenue)
            return UnitValues(
                fixed=placed(fixed),
                revenue=placed(of_revenue),
                counts_revenue=metric.per_revenue is not None,
                flights=FlightValues.of(metric, legs[planned], self.device),
            )

        return CarrierFlows(
            graph=graph,
            legs=legs,
            itineraries=itineraries,
            unit_values=unit_values,
            now=Supply(self.tensor(self.today.flights[own[planned]])),
            unplanned=self.tensor(np.where(planned, 0.0, 1.0)),
        )


def _first_and_last_legs(itineraries: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    first, second = itineraries["first"].to_numpy(), itineraries["second"].to_numpy()
    return first, np.where(second < 0, first, second)
