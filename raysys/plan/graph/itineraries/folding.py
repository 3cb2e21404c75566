"""One carrier's itineraries in a scenario, with its rivals' folded into their markets.

Months share no itinerary, so each is folded by itself, and only one month of every carrier's is
ever held. Shapes are as in table.py.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.plan.graph.itineraries.new_service import local_factors
from raysys.plan.graph.itineraries.table import Itineraries
from raysys.plan.graph.scenario import Scenario, demand_factors, fare_factors, market_shift
from raysys.shares.spill import TINY


@dataclass(frozen=True)
class Folded:
    """Legs are numbered among the carrier's own rows, and markets among those that it serves."""

    nonstops: pd.DataFrame  # [L] as Itineraries.table, with fare_factor and local_factor
    connections: pd.DataFrame  # [K] the same, with first_weight in place of local_factor
    markets: pd.DataFrame  # [M] the columns of MarketTerms


def joined(months: Iterable[Folded]) -> Folded:
    """With the legs and the markets of each month numbered on from the last."""
    nonstops: list[pd.DataFrame] = []
    connections: list[pd.DataFrame] = []
    markets = []
    legs_before = 0
    markets_before = 0
    for month in months:
        for parts, table in ((nonstops, month.nonstops), (connections, month.connections)):
            second = np.where(table["second"] < 0, -1, table["second"] + legs_before)
            first = table["first"] + legs_before
            market = table["market"] + markets_before
            parts.append(table.assign(first=first, second=second, market=market))
        markets.append(month.markets)
        legs_before += len(month.nonstops)
        markets_before += len(month.markets)
    return Folded(*(pd.concat(p, ignore_index=True) for p in (nonstops, connections, markets)))


@dataclass(frozen=True)
class MonthFolder:
    """The arrays, and the scenario's, are [R] for that month's rows."""

    rows: pd.DataFrame
    itineraries: Itineraries
    scenario: Scenario
    qsi_ratios: np.ndarray  # in the scenario, over the QSI at the reference flights
    is_own: np.ndarray
    is_shrunk: np.ndarray  # the new legs whose demand is drawn toward the usual load

    def folded(self) -> Folded:
        table, markets = self._shifted()
        count = int(self.is_own.sum())
        leg_of_row = np.full(len(self.rows) + 1, -1)
        leg_of_row[np.flatnonzero(self.is_own)] = range(count)
        is_ours = self.is_own[table["first"]]
        ours = table[is_ours]
        market, served = pd.factorize(ours["market"].to_numpy())
        numbered = ours.assign(
            first=leg_of_row[ours["first"]], second=leg_of_row[ours["second"]], market=market
        )
        return Folded(
            nonstops=numbered[:count].assign(local_factor=self._local_factors()[self.is_own]),
            connections=numbered[count:].assign(first_weight=self._first_weights(ours[count:])),
            markets=self._market_terms(markets, table[~is_ours]).iloc[served],
        )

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

    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        """By itinerary, the scenario's factor on its fare, and on its demand."""
        first, last = _first_and_last_legs(self.itineraries.table)
        trips = pd.DataFrame(
            {
                "carrier": self.rows["carrier"].array.take(first),
                "origin": self.rows["origin"].array.take(first),
                "dest": self.rows["dest"].array.take(last),
            }
        )
        fares = fare_factors(self.scenario.shocks, trips)
        fares[: len(self.rows)] = self.scenario.fare_factor
        return fares, demand_factors(self.scenario.shocks, trips)

    def _shifted(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The itineraries, with a `fare_factor`, and the markets, with a `shock` and a
        `stimulation`, under the scenario's fares and demand.

        Means are weighted with the carrier's own flights as in the base, whatever is planned.
        """
        table = self.itineraries.table
        markets = self.itineraries.markets
        if not self.scenario.shocks.in_words and (self.scenario.fare_factor == 1).all():
            return table.assign(fare_factor=1.0), markets.assign(shock=1.0, stimulation=1.0)
        fares, shocks = self._factors()
        ratios = np.where(self.is_own, self.rows["flights"] > 0, self.qsi_ratios)
        market = table["market"].to_numpy()
        # Travel that the data lacks keeps its fare, and takes its market's mean shock.
        counts = np.bincount(market, minlength=len(markets))
        mean_shock = np.bincount(market, shocks, len(markets)) / counts.clip(min=1)
        shift = market_shift(
            np.r_[market, np.arange(len(markets))],
            np.r_[self._moved(table, ratios), markets["elsewhere"]],
            fares=np.r_[fares, np.ones(len(markets))],
            shocks=np.r_[shocks, np.where(counts > 0, mean_shock, 1.0)],
            response=self.scenario.response,
        )
        of_table, of_elsewhere = np.split(shift.qsi_factor, [len(table)])
        markets = markets.assign(
            elsewhere=markets["elsewhere"] * of_elsewhere,
            shock=shift.shock,
            stimulation=shift.stimulation,
        )
        return table.assign(qsi=table["qsi"] * of_table, fare_factor=fares), markets

    def _market_terms(self, markets: pd.DataFrame, rivals: pd.DataFrame) -> pd.DataFrame:
        """Travel that the data lacks counts as a rival's."""
        qsi = self._moved(rivals, self.qsi_ratios)
        seat_ratios = self.scenario.flights * self.scenario.gauge / self.itineraries.reference
        nonstop_seats = rivals["qsi"].to_numpy() * seat_ratios[rivals["first"]]
        seats = np.where(rivals["second"] < 0, nonstop_seats, qsi)
        terms = markets.assign(
            rival_qsi=markets["elsewhere"] + np.bincount(rivals["market"], qsi, len(markets)),
            rival_seats=markets["elsewhere"] + np.bincount(rivals["market"], seats, len(markets)),
        )
        terms["log_most_service"] = np.log(terms.pop("most_service"))
        terms["log_shock"] = np.log(terms.pop("shock").clip(lower=TINY**2))
        return terms.drop(columns="elsewhere")

    def _local_factors(self) -> np.ndarray:
        if not self.is_shrunk.any():
            return np.ones(len(self.rows))
        seats = self.itineraries.reference * self.rows["seats_per_flight"].to_numpy()
        sizes = self.itineraries.markets["size"].to_numpy()
        return local_factors(self.itineraries.table, sizes, seats, self.is_shrunk)


def _first_and_last_legs(itineraries: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    first = itineraries["first"].to_numpy()
    second = itineraries["second"].to_numpy()
    return first, np.where(second < 0, first, second)
