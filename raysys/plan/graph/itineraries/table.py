"""Every carrier's itineraries over the base table, with those that its unflown rows would make.

Shapes: R rows of the table, I itineraries, of which the first R are the rows' nonstops; M markets.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.assumptions import (
    LEAST_QUALITY,
    MOST_SERVICE_GROWTH,
    PRESENCE_POWER,
    STRONGEST_FEED,
    UNPROVEN_FEED,
)
from raysys.errors import RaysysError
from raysys.flows.itineraries import Legs
from raysys.months import month_of
from raysys.panel.format import KEY, ROUTE
from raysys.plan.base.build import Base
from raysys.plan.base.table import NEW_ROUTE_FLIGHTS
from raysys.shares.spill import TINY

ALL_OF_IT = 1e4  # times a market's size: a pull that leaves others nothing


@dataclass(frozen=True)
class Itineraries:
    table: pd.DataFrame  # [I] first, second, market, pull, fare, tax
    markets: pd.DataFrame  # [M] size, elsewhere, most_service
    reference: np.ndarray  # [R] the flights at which a row's pull is known


def itineraries_of(
    rows: pd.DataFrame, base: Base, accepted: np.ndarray, handicap: float, named: np.ndarray
) -> Itineraries:
    """`accepted` is [R] the part of the demand that the base seats, and `handicap` a newcomer's.

    Unflown rows that are `named` connect with each other too, and must have a known market.
    """
    assert base.flows
    flown, size = (rows["flights"] > 0).to_numpy(), len(rows)
    reference = rows["flights"].where(flown, NEW_ROUTE_FLIGHTS)
    legs = Legs.of(rows, reference, reference * rows["seats_per_flight"], base.geography)
    known = base.flows.itineraries
    position = np.full(max(known["first"].max(), base.rows.index.max()) + 2, -1)
    position[base.rows.index] = rows.set_index(KEY).index.get_indexer(
        base.rows.set_index(KEY).index
    )
    known = known.assign(**{leg: position[known[leg]] for leg in ("first", "second")})
    known = known[known["first"] >= 0]  # the table may have only some of the months
    nonstop = known[known["second"] < 0].set_index("first").reindex(range(size))
    new = pd.DataFrame(
        dict(zip(("first", "second"), legs.connections_over(~flown, named), strict=True))
    )
    parts = [nonstop.assign(second=-1).reset_index(names="first"), known[known["second"] >= 0], new]
    table = pd.concat(parts, ignore_index=True)

    first, second = table["first"].to_numpy(), table["second"].to_numpy()
    market, numbers = pd.factorize(legs.market(first, second))
    stated = base.flows.markets.reindex(numbers)
    unflown, elsewhere = (
        table["passengers"].isna().to_numpy(),
        stated["elsewhere"].fillna(0).to_numpy(),
    )
    pull = (
        table["passengers"].fillna(0).to_numpy() / accepted[first] / np.append(accepted, 1)[second]
    )
    sizes = np.bincount(market, pull) + elsewhere
    if unflown.any():
        likely = _likely_pull(legs, first, second, market, pull, unflown, sizes)
        pull = np.where(unflown, likely * np.where(second < 0, handicap, 1), pull)
        table.loc[unflown, ["fare", "tax"]] = stated[["fare", "tax"]].to_numpy("float32")[
            market[unflown]
        ]

    # A demand that the user gives, beyond the market's known size, is a market of its own.
    demand = rows["demand"].fillna(0).to_numpy()
    given = np.flatnonzero(~flown & (demand > sizes[market[:size]]))
    _check_known(rows[~flown & named & (demand + sizes[market[:size]] == 0)])
    market[given], pull[given] = len(sizes) + np.arange(len(given)), ALL_OF_IT * demand[given]
    markets = pd.DataFrame(
        {
            "size": np.r_[np.where(sizes > 0, sizes, 1), demand[given]],
            "elsewhere": np.r_[np.where(sizes > 0, elsewhere, 1), 0 * given],
            "most_service": np.r_[np.full(len(sizes), MOST_SERVICE_GROWTH), np.ones(len(given))],
        }
    )
    table = table.assign(market=market, pull=pull)[(second < 0) | (pull > 0)]
    return Itineraries(table.drop(columns="passengers"), markets, reference.to_numpy())


def _check_known(unknown: pd.DataFrame) -> None:
    if len(unknown):
        period, origin, dest = unknown[["period", *ROUTE]].iloc[0]
        raise RaysysError(
            f"Nobody is known to travel {origin}-{dest} in {month_of(period)}, so its demand is "
            "unknown. Check the codes, or list it under rules.new_routes with a demand in "
            "passengers a month."
        )


def _likely_pull(
    legs: Legs,
    first: np.ndarray,
    second: np.ndarray,
    market: np.ndarray,
    pull: np.ndarray,
    unflown: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """[I] by the quality of service against the market's, as in a QSI model.

    That is less from a city's secondary airport. A nonstop's is less for a carrier that is small
    in both cities, and a connection's follows how well its flown leg connects today.
    """
    count, (origin, dest) = len(legs.seats), legs.ends(first, second)
    quality = np.r_[legs.seats, legs.connection_quality(first[count:], second[count:])]
    offered = np.bincount(market, quality * ~unflown).clip(min=LEAST_QUALITY)
    likely = quality * (sizes / offered)[market]

    def against_market(values: np.ndarray) -> np.ndarray:
        weight = np.bincount(market, pull)
        usual = np.where(weight > 0, np.bincount(market, pull * values) / (weight + TINY), 1)
        return np.minimum(values / (usual[market] + TINY), 1)

    def part_of(whole: np.ndarray, own: np.ndarray) -> np.ndarray:
        """[2, I] at each end: the local traffic of its `own` kind over that of its `whole`."""
        sums = [np.bincount(keys.ravel(), np.tile(pull, 2))[keys] for keys in (own, whole)]
        return np.asarray(sums[0] / (sums[1] + TINY))

    airports = np.array([origin, dest]) % len(legs.geography.city)
    cities = legs.geography.city[airports]
    catchment = against_market(part_of(cities, airports).prod(0))
    presence = against_market(
        part_of(cities, cities * (legs.carrier.max() + 1) + legs.carrier[first]).mean(0)
    )

    def feed_of(leg: np.ndarray) -> np.ndarray:
        """By connection: how well its first leg, or its second, connects at that airport today."""
        real, usual = (np.bincount(leg, (v * ~unflown)[count:], count) for v in (pull, likely))
        known = np.where(usual > 0, real / (usual + TINY), UNPROVEN_FEED).clip(max=STRONGEST_FEED)
        return np.where(unflown[:count], 1, known)[leg]

    feed = np.r_[
        presence[:count] ** PRESENCE_POWER, feed_of(first[count:]) * feed_of(second[count:])
    ]
    return np.asarray(likely * catchment * feed)
