"""Assembling a carrier's graph with connections. Rivals' itineraries fold into their markets."""

from functools import cache, cached_property

import numpy as np
import pandas as pd
import torch

from raysys.flows.estimate import first_legs_part, net_fares
from raysys.panel.estimates import Estimates
from raysys.plan.base.build import Base
from raysys.plan.graph.builder import GraphBuilder, Periods, Scenario
from raysys.plan.graph.itineraries.graph import (
    ConnectionTerms,
    Incidence,
    ItineraryGraph,
    LegTerms,
    MarketTerms,
    Pull,
)
from raysys.plan.graph.itineraries.local import UnitValues
from raysys.plan.graph.itineraries.objective import CarrierFlows, ItineraryObjective
from raysys.plan.graph.itineraries.table import itineraries_of
from raysys.plan.objectives.metrics import METRICS, Metric
from raysys.plan.objectives.supply import Supply
from raysys.shares.anchored.model import Anchored
from raysys.shares.network import NETWORK_FEATURES, network_features
from raysys.shares.spill import TINY, accepted_at, lift_at
from raysys.shares.training_shard import ShareModel
from raysys.system.devices import uploaded


class ItineraryGraphBuilder(GraphBuilder):
    def __init__(
        self,
        shares: ShareModel,
        today: Estimates,
        has_seats: bool,
        device: str,
        base: Base,
        screening: bool = False,
    ) -> None:
        """In `screening`, unflown rows are valued one at a time, so they need not connect."""
        super().__init__(shares, today, has_seats, device)
        self._accepted = accepted_at(self._load) if has_seats else np.ones(len(self.rows))
        named = np.full(len(self.rows), not screening)
        self.itineraries = itineraries_of(self.rows, base, self._accepted, self._handicap, named)

    def expected(
        self,
        carrier: str,
        scenario: Scenario,
        metric: Metric,
        elasticity: float,
        periods: Periods = None,
    ) -> ItineraryObjective:
        if (key := (carrier, periods and tuple(periods))) not in scenario.memo:
            scenario.memo[key] = self._flows(self.own_rows(carrier, periods), scenario)
        return ItineraryObjective(scenario.memo[key], metric, elasticity)

    @cached_property
    def _network(self) -> np.ndarray:
        """The default model's response is a sum, from which unchanging features drop out."""
        if isinstance(self.shares, Anchored):
            return np.zeros((len(self.rows), len(NETWORK_FEATURES)))
        return network_features(self.rows)

    def _pull(self, at: np.ndarray, scenario: Scenario) -> Pull:
        network, today = self.tensor(self._network[at]), self._response(self.rows.iloc[at])
        reference = today.utility(self.tensor(self.itineraries.reference[at]), network)
        same = np.allclose(scenario.fares[at], self.today.fares[at], equal_nan=True)
        response = today if same else self._response(self.priced(at, scenario))
        return Pull(response, network, reference, scenario.gauge_weight)

    def _ratios(self, scenario: Scenario) -> np.ndarray:
        """Each row's pull in the scenario, over the reference's."""
        if "ratios" not in scenario.memo:
            ratios, at = (scenario.flights > 0) * 1.0, np.flatnonzero(self._changed(scenario))
            if len(at):
                supply = Supply(self.tensor(scenario.pulling[at]))
                ratios[at] *= self._pull(at, scenario).ratio(supply).cpu().numpy()
            scenario.memo["ratios"] = ratios
        return np.asarray(scenario.memo["ratios"])

    def _flows(self, own: np.ndarray, scenario: Scenario) -> CarrierFlows:
        table, markets = self.itineraries.table, self.itineraries.markets
        first, second, market, pull = (
            table[n].to_numpy() for n in ("first", "second", "market", "pull")
        )
        reference, ratios = self.itineraries.reference, self._ratios(scenario)
        other = np.where(second < 0, first, second)
        weight = reference[other] / (reference[first] + reference[other])
        moved = (
            ratios[first]
            * ratios[other]
            / (weight * ratios[other] + (1 - weight) * ratios[first] + TINY**2)
        )
        leg = np.full(len(self.rows) + 1, -1)
        leg[own] = range(len(own))
        ours = leg[first] >= 0
        rivals = (
            np.bincount(market, pull * moved * ~ours, len(markets))
            + markets["elsewhere"].to_numpy()
        )

        served, numbers = pd.factorize(market[ours])
        count, planned = len(own), self._column["planned"][own]
        legs = self.priced(own, scenario).reset_index(drop=True)
        itineraries = table[ours].assign(
            first=leg[first[ours]], second=leg[second[ours]], market=served
        )
        one, two = (itineraries[name].to_numpy()[count:] for name in ("first", "second"))
        graph = ItineraryGraph(
            self._pull(own[planned], scenario),
            uploaded(
                Incidence(np.flatnonzero(planned), served[:count], one, two, served[count:]),
                self.device,
            ),
            uploaded(
                LegTerms(
                    flights=(scenario.flights * scenario.gauge)[own],
                    ratio=ratios[own],
                    nonstop_pull=pull[ours][:count],
                    seats_per_flight=self._column["seats_per_flight"][own],
                    lift=lift_at(self._load[own]),
                    base_accepted=self._accepted[own],
                ),
                self.device,
            ),
            uploaded(ConnectionTerms(pull[ours][count:], weight[ours][count:]), self.device),
            uploaded(
                MarketTerms(
                    size=markets["size"].to_numpy()[numbers],
                    rival_pull=rivals[numbers],
                    most_service=markets["most_service"].to_numpy()[numbers],
                ),
                self.device,
            ),
            self.has_seats,
            self.device,
        )
        factor, device = self.fare_factor(scenario)[own], self.device

        @cache
        def worth(metric: Metric) -> UnitValues:
            arrays = _worth(metric, legs, itineraries, factor)
            return UnitValues(
                *torch.tensor(np.concatenate(arrays), device=device).split([*map(len, arrays)])
            )

        now = Supply(self.tensor(self.today.flights[own[planned]]))
        return CarrierFlows(graph, legs, itineraries, worth, now, self.tensor(1.0 - planned))


def _worth(
    metric: Metric, legs: pd.DataFrame, itineraries: pd.DataFrame, fare_factor: np.ndarray
) -> list[np.ndarray]:
    """The fields of UnitValues. An itinerary earns its own fare once, or else its legs' revenue."""
    first, second, count = (
        itineraries["first"].to_numpy(),
        itineraries["second"].to_numpy(),
        len(legs),
    )
    passenger, flight = metric.rates(legs)
    ends = np.array([passenger[first], passenger[second]])
    if metric is METRICS["od"]:
        ends *= np.where(second < 0, 1, 0.5)
    elif metric is METRICS["profit"]:
        net, part = (
            net_fares(itineraries, legs),
            first_legs_part(first, second, legs["distance"].to_numpy()),
        )
        prorated = net * np.array([part * fare_factor[first], (1 - part) * fare_factor[second]])
        ends = np.where(np.isnan(net), ends, prorated)
    return [ends[0, :count], *ends[:, count:], flight]
