"""What a passenger on each itinerary is worth, prorated to its legs. Shapes are as in graph.py."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from torch import Tensor

from raysys.flows.estimate import first_legs_part, net_fares
from raysys.plan.graph.itineraries.graph import Topology, pick
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import METRICS, Metric, for_rows


class PassengerValues(NamedTuple):
    nonstop: Tensor  # [..., L]
    first: Tensor  # [..., K]
    second: Tensor  # [..., K]


class UnitValues(NamedTuple):
    """A metric's value of a passenger, in two parts, and of a flight."""

    fixed: PassengerValues
    revenue: PassengerValues  # the part that moves with the market's fare
    counts_revenue: bool
    flights: FlightValues  # of the planned legs

    def at_fares(self, fare_index: Tensor, topology: Topology[Tensor]) -> PassengerValues:
        """`fare_index` is [..., M]."""
        if not self.counts_revenue:
            return self.fixed
        of_nonstops = pick(fare_index, topology.leg_market)
        of_connections = pick(fare_index, topology.market)
        return PassengerValues(
            nonstop=self.fixed.nonstop + self.revenue.nonstop * of_nonstops,
            first=self.fixed.first + self.revenue.first * of_connections,
            second=self.fixed.second + self.revenue.second * of_connections,
        )


def ticket_revenue(legs: pd.DataFrame, itineraries: pd.DataFrame) -> np.ndarray:
    """[2, itineraries] a passenger's ticket revenue on the first leg and on the second.

    An itinerary earns its own fare once, or else its legs' revenue. Where the user gave a leg's
    revenue, the fares say only how that divides among its passengers. `legs` is at the base's
    fares, and the itineraries' `fare_factor` moves them.
    """
    ends = itineraries[["first", "second"]].to_numpy().T
    net = net_fares(itineraries, legs)
    on_first = first_legs_part(ends[0], ends[1], legs["distance"].to_numpy())
    prorated = net * np.array([on_first, 1 - on_first])
    of_legs = legs["revenue_per_passenger"].to_numpy()[ends]
    revenue = np.where(np.isnan(net), of_legs, prorated)
    if legs["own_revenue"].any():
        revenue *= _scale_to_own_revenue(legs, itineraries, revenue, of_legs)[ends]
    return np.asarray(revenue * itineraries["fare_factor"].to_numpy())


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


def passenger_values(
    metric: Metric,
    legs: pd.DataFrame,
    itineraries: pd.DataFrame,
    revenue: Callable[[], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The fixed part of the metric's value, and that of the `revenue`, as in `ticket_revenue`."""
    ends = itineraries[["first", "second"]].to_numpy().T
    fixed = for_rows(metric.per_boarding, legs)[ends]
    if metric is METRICS["od"]:
        fixed *= np.where(ends[1] < 0, 1, 0.5)
    if metric.per_revenue is None:
        return fixed, np.zeros(fixed.shape)
    return fixed, for_rows(metric.per_revenue, legs)[ends] * revenue()
