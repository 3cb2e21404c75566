"""Building a carrier's itinerary graph. Rivals' itineraries fold into their markets."""

from collections.abc import Iterator
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from raysys.panel.estimates import Estimates
from raysys.plan.base.build import Base
from raysys.plan.graph.builder import GraphBuilder
from raysys.plan.graph.itineraries.folding import Folded, MonthFolder, joined
from raysys.plan.graph.itineraries.graph import (
    ConnectionTerms,
    ItineraryGraph,
    LegTerms,
    MarketTerms,
    QsiResponse,
    Topology,
)
from raysys.plan.graph.itineraries.objective import CarrierFlows, ItineraryObjective
from raysys.plan.graph.itineraries.table import (
    Itineraries,
    build_itineraries,
    check_known,
    reference_flights,
)
from raysys.plan.graph.itineraries.unit_values import (
    PassengerValues,
    UnitValues,
    passenger_values,
    ticket_revenue,
)
from raysys.plan.graph.scenario import (
    Scenario,
)
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.response import ResponseParameters
from raysys.plan.objectives.supply import Supply
from raysys.shares.anchored.model import Anchored
from raysys.shares.network import NETWORK_FEATURES, network_features
from raysys.shares.spill import accepted_at, load_correction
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
        self._base = base
        self._screening = screening
        self._reference = reference_flights(self.rows).to_numpy()

    def _months(self) -> Iterator[tuple[slice, Itineraries]]:
        """Each month's rows, and every carrier's itineraries over them."""
        known_demand = np.zeros(len(self.rows))
        for positions in self.rows.groupby("period").indices.values():
            rows = slice(positions[0], positions[-1] + 1)
            itineraries = build_itineraries(
                self.rows[rows].reset_index(drop=True),
                self._base,
                accepted=self._accepted[rows],
                newcomer_factor=self._newcomer_factor,
                screening=self._screening,
            )
            known_demand[rows] = itineraries.known_demand
            yield rows, itineraries
        if not self._screening:
            check_known(self.rows, known_demand)

    def expected(self, carrier: str, scenario: Scenario, metric: Metric) -> ItineraryObjective:
        flows = self._flows(self.own_rows(carrier), scenario)
        return ItineraryObjective(flows, metric, scenario.response)

    def base_fares(self) -> np.ndarray:
        """Where a row has no fare of its own, its nonstop's from the O&D markets."""
        of_markets = pd.concat(
            month.table["fare"].iloc[: len(month.reference)] for _, month in self._months()
        )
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
        reference = shares.utility(self.tensor(self._reference[rows]), network)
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

    def _is_shrunk(self, response: ResponseParameters) -> np.ndarray:
        """Where fares hold still, as with fixed demand, nothing fills a new leg's empty seats."""
        assert self._base.flows
        markets_are_guessed = "legs" in self._base.flows.sources
        return self._is_launch & (markets_are_guessed and not response.fares.holds_fares_still)

    def _folded(self, own: np.ndarray, scenario: Scenario, ratios: np.ndarray) -> Folded:
        is_own = np.isin(np.arange(len(self.rows)), own)
        is_shrunk = self._is_shrunk(scenario.response)
        return joined(
            MonthFolder(
                rows=self.rows[rows],
                itineraries=itineraries,
                scenario=scenario.within(rows),
                qsi_ratios=ratios[rows],
                is_own=is_own[rows],
                is_shrunk=is_shrunk[rows],
            ).folded()
            for rows, itineraries in self._months()
        )

    def _flows(self, own: np.ndarray, scenario: Scenario) -> CarrierFlows:
        ratios = self._qsi_ratios(scenario)
        folded = self._folded(own, scenario, ratios)
        nonstops = folded.nonstops
        connections = folded.connections
        itineraries = pd.concat([nonstops, connections], join="inner", ignore_index=True)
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
            reference_flights=self._reference[own],
            is_launch=self._is_launch[own].astype(float),
            local_factor=nonstops["local_factor"].to_numpy(),
        )
        connection_terms = ConnectionTerms(
            qsi=connections["qsi"].to_numpy(), first_weight=connections["first_weight"].to_numpy()
        )
        market_terms = MarketTerms(
            **{name: c.to_numpy(float) for name, c in folded.markets.items()}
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
        revenue = cache(partial(ticket_revenue, self.rows.iloc[own], itineraries))

        def placed(by_leg: np.ndarray) -> PassengerValues:
            count = len(itineraries) - len(legs)
            if (by_leg == by_leg[0, 0]).all():  # one number stands for all, and takes no room
                values = self.tensor(by_leg[0, :1]).expand(len(legs) + 2 * count)
            else:
                values = self.tensor(np.r_[by_leg[0], by_leg[1, len(legs) :]])
            return PassengerValues(*values.split([len(legs), count, count]))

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
