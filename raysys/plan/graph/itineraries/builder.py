"""Building a carrier's itinerary graph. Rivals' itineraries fold into their markets."""

from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from raysys.flows.estimate import first_legs_part, net_fares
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
from raysys.plan.graph.itineraries.local import UnitValues
from raysys.plan.graph.itineraries.objective import CarrierFlows, ItineraryObjective
from raysys.plan.graph.itineraries.table import build_itineraries
from raysys.plan.graph.scenario import Scenario
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import METRICS, Metric, for_rows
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

    def expected(self, carrier: str, scenario: Scenario, metric: Metric) -> ItineraryObjective:
        flows = self._flows(self.own_rows(carrier), scenario)
        return ItineraryObjective(flows, metric, scenario.response)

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
        if not np.allclose(scenario.fares[rows], self.today.fares[rows], equal_nan=True):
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

    def _rival_qsi(self, rivals: pd.DataFrame, ratios: np.ndarray) -> np.ndarray:
        """By market, the QSI of the `rivals`' itineraries and of travel that the data lacks."""
        markets = self.itineraries.markets
        first, last = (ratios[leg] for leg in _first_and_last_legs(rivals))
        weight = self._first_weights(rivals)
        moved = first * last / (weight * last + (1 - weight) * first + TINY**2)
        flying = np.bincount(rivals["market"], rivals["qsi"].to_numpy() * moved, len(markets))
        return np.asarray(flying + markets["elsewhere"].to_numpy())

    def _flows(self, own: np.ndarray, scenario: Scenario) -> CarrierFlows:
        table, markets = self.itineraries.table, self.itineraries.markets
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
        ratios = self._qsi_ratios(scenario)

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
        )
        connection_terms = ConnectionTerms(
            qsi=connections["qsi"].to_numpy(), first_weight=self._first_weights(ours)[len(own) :]
        )
        market_terms = MarketTerms(
            size=markets["size"].to_numpy()[served],
            rival_qsi=self._rival_qsi(table[~is_ours], ratios)[served],
            most_service=markets["most_service"].to_numpy()[served],
        )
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
        ticket_revenue = cache(
            partial(_revenue, legs, itineraries, self.fare_factor(scenario)[own])
        )

        @cache
        def unit_values(metric: Metric) -> UnitValues:
            by_leg = _passenger_values(metric, legs, itineraries, ticket_revenue)
            count = len(legs)
            values = self.tensor(np.r_[by_leg[0], by_leg[1, count:]])
            nonstop, first, second = values.split([count, len(connections), len(connections)])
            flights = FlightValues.of(metric, legs[planned], self.device)
            return UnitValues(nonstop, first, second, flights)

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


def _revenue(legs: pd.DataFrame, itineraries: pd.DataFrame, fare_factor: np.ndarray) -> np.ndarray:
    """[2, itineraries] a passenger's ticket revenue on the first leg and on the second.

    An itinerary earns its own fare once, or else its legs' revenue. Where the user gave a leg's
    revenue, the fares say only how that divides among its passengers.
    """
    ends = itineraries[["first", "second"]].to_numpy().T
    net = net_fares(itineraries, legs)
    on_first = first_legs_part(ends[0], ends[1], legs["distance"].to_numpy())
    prorated = net * np.array([on_first, 1 - on_first])
    of_legs = (legs["revenue_per_passenger"].to_numpy() / fare_factor)[ends]
    revenue = np.where(np.isnan(net), of_legs, prorated)
    if legs["own_revenue"].any():
        revenue *= _scale_to_own_revenue(legs, itineraries, revenue, of_legs)[ends]
    return np.asarray(revenue * fare_factor[ends])


def _scale_to_own_revenue(
    legs: pd.DataFrame, itineraries: pd.DataFrame, revenue: np.ndarray, of_legs: np.ndarray
) -> np.ndarray:
    """[L] the factor with which a leg's passengers pay, on average, the revenue that the user gave.

    A leg that is not flown takes the carrier's mean factor.
    """
    ends = itineraries[["first", "second"]].to_numpy().T
    aboard = np.where(ends >= 0, itineraries["passengers"].fillna(0).to_numpy(), 0.0)
    wanted, found = (
        np.bincount(ends.clip(min=0).ravel(), (aboard * values).ravel(), len(legs))
        for values in (of_legs, revenue)
    )
    is_given = legs["own_revenue"].to_numpy() & (found > 0)
    usual = wanted[is_given].sum() / found[is_given].sum() if is_given.any() else 1.0
    others = np.where(legs["flights"] > 0, 1.0, usual)
    return np.asarray(np.divide(wanted, found, out=others, where=is_given))


def _passenger_values(
    metric: Metric,
    legs: pd.DataFrame,
    itineraries: pd.DataFrame,
    ticket_revenue: Callable[[], np.ndarray],
) -> np.ndarray:
    """[2, itineraries] the metric's value of a passenger on the first leg and on the second."""
    ends = itineraries[["first", "second"]].to_numpy().T
    values = for_rows(metric.per_boarding, legs)[ends]
    if metric is METRICS["od"]:
        values *= np.where(ends[1] < 0, 1, 0.5)
    if metric.per_revenue:
        values += for_rows(metric.per_revenue, legs)[ends] * ticket_revenue()
    return values
