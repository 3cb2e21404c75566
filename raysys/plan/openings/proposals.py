"""The pairs of airports that a carrier does not fly, ranked by what they would gain for their cost.

A rough potential picks the pairs worth a look. One pass over one month's graph values every
frequency and aircraft on them all. The best are then scored exactly, each alone, in every month.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from raysys.assumptions import BASE_ROUTES, CONNECTING_FLIGHTS, LEAST_TRAFFIC, SHORTEST_OPENING
from raysys.panel.format import KEY, ROUTE, SERVICE, pairs_of
from raysys.panel.places import traffic_by_airport
from raysys.plan.base.build import Base
from raysys.plan.base.fleets import MIX, Fleets
from raysys.plan.graph.itineraries.graph import pick
from raysys.plan.graph.itineraries.objective import ItineraryObjective
from raysys.plan.objectives.metrics import METRICS
from raysys.plan.objectives.protocols import ExpectedObjective
from raysys.plan.objectives.supply import Supply
from raysys.plan.rules.weekly import opening_frequencies, weeks_in
from raysys.settings.schema import Settings
from raysys.settings.values import ends_of

LISTED, SCORED, SCREENED = 50, 60, 1200
COLUMNS = [
    *("carrier", *ROUTE, "weekly_flights", "seats_per_flight", "cost_change"),
    *("gain", "gain_low", "gain_high", "local", "connecting", "elsewhere", "fleet", "distance"),
]


@dataclass(frozen=True)
class Screen:
    """A carrier's graph with some candidates among its planned rows."""

    expected: ItineraryObjective
    routes: pd.DataFrame
    fleets: Fleets


def both_ways(pairs: pd.DataFrame, periods: range | list[int]) -> pd.DataFrame:
    """KEY rows."""
    ways = pd.concat(
        [pairs[SERVICE], pairs[SERVICE].rename(columns={"origin": "dest", "dest": "origin"})]
    )
    return ways.merge(pd.DataFrame({"period": list(periods)}), how="cross")[KEY]


def find_openings(
    carrier: str, base: Base, settings: Settings, screen_of: Callable[[pd.DataFrame], Screen]
) -> pd.DataFrame:
    """COLUMNS. `screen_of` takes KEY rows to add, and plans their months."""
    own = base.rows[base.rows["carrier"] == carrier]
    period = int(own.groupby("period")["flights"].sum().idxmax())
    pairs = _worth_a_look(
        carrier, base, period, [ends_of(r) for r in settings.rules_for(carrier).locked]
    )
    if len(pairs):
        screen = screen_of(both_ways(pairs, [period]))
        pairs = _sized(screen, opening_frequencies(own)).nlargest(SCORED, "for_cost")
    if pairs.empty:
        return pd.DataFrame(columns=COLUMNS)
    pairs = _scored(screen_of(both_ways(pairs, base.periods)), pairs, settings)
    ranked = pairs.iloc[np.argsort(-(pairs["gain"] / pairs["cost_change"]), kind="stable")]
    return ranked[COLUMNS].head(LISTED).reset_index(drop=True)


def _worth_a_look(
    carrier: str, base: Base, period: int, locked: list[tuple[str, str]]
) -> pd.DataFrame:
    """Between its own airports or from a base; half for their local market, half for their feed."""
    assert base.flows
    geography, rows = base.geography, base.rows[base.rows["period"] == period]
    size, own = (
        len(geography.places),
        base.rows[(base.rows["carrier"] == carrier) & (base.rows["flights"] > 0)],
    )
    regular = own[(own["period"] == period) & (own["flights"] >= CONNECTING_FLIGHTS)]
    routes = np.bincount(geography.numbers(regular["origin"]), minlength=size)
    served = (
        np.bincount(geography.numbers(pd.concat([regular[end] for end in ROUTE])), minlength=size)
        > 0
    )
    traffic = traffic_by_airport(rows).reindex(geography.places.index, fill_value=0).to_numpy()
    bases, busy = routes >= min(BASE_ROUTES, max(routes.max(), 1)), traffic >= LEAST_TRAFFIC
    allowed = np.outer(served, served) | np.outer(bases, busy) | np.outer(busy, bases)
    city = geography.city[:-1]
    allowed &= (geography.miles[:-1, :-1] >= SHORTEST_OPENING) & (city[:, None] != city)
    taken = pd.concat([own[ROUTE], pd.DataFrame(locked, columns=ROUTE)])
    ends = np.array([geography.numbers(taken[end]) for end in ROUTE])
    allowed[*ends[:, (ends >= 0).all(0)]] = False
    one, other = np.nonzero(np.triu(allowed & allowed.T))

    flows = base.flows
    demand = (
        flows.itineraries.groupby("market")["passengers"]
        .sum()
        .add(flows.markets["elsewhere"], fill_value=0)
    )
    local = sum(
        demand.reindex(geography.airport_market(period, *way)).fillna(0).to_numpy()
        for way in ((one, other), (other, one))
    )
    catchment = traffic / np.bincount(city, traffic)[city].clip(min=1)
    feed = np.maximum(*(routes[a] * np.sqrt(traffic[b]) for a, b in ((one, other), (other, one))))
    ranks = [
        pd.Series(v * (local > 0)).rank(ascending=False, method="first")
        for v in (local * catchment[one] * catchment[other], feed)
    ]
    kept = (np.minimum(*ranks) <= SCREENED / 2).to_numpy() & (local > 0)
    codes = np.sort(geography.places.index.to_numpy()[[one[kept], other[kept]]], axis=0)
    return pd.DataFrame({"carrier": carrier, "origin": codes[0], "dest": codes[1]})


def best_fleets(
    expected: ExpectedObjective, routes: pd.DataFrame, fleets: Fleets, flights: np.ndarray
) -> pd.DataFrame:
    """For [K, n] flights on unflown rows: by `pair` and `choice` among the K, the best fleet.

    It has the most gain beyond what its cost would earn on the carrier's other flights.
    """
    device, now = expected.device, routes["flights"].to_numpy()
    local, rows = (
        expected.around(Supply(today := torch.tensor(now, device=device))),
        np.flatnonzero(flights.any(0)),
    )
    still, more = local.value(Supply(torch.stack([today, today + 1]))).cpu().numpy()
    price = max(0.0, (more - still) @ now / (fleets.cost[:, MIX] @ now))

    own, tried = fleets[rows], flights[:, None, rows]  # [K, F, rows] from here on
    ratios = [(rates / rates[:, [MIX]]).T for rates in (own.seats, own.cost)]
    supply = Supply.of(np.array(np.broadcast_arrays(tried, *ratios)), device)
    gain = local.value(supply, torch.tensor(rows, device=device)).cpu().numpy() - still[rows]
    gain = np.where(own.usable.T & (np.arange(len(own.names)) != MIX)[:, None], gain, -np.inf)
    pair, numbers = pd.factorize(pairs_of(routes).iloc[rows])
    sums = np.zeros((2, len(numbers), *gain.shape[:2]))
    for total, part in zip(sums, (gain, tried * own.cost.T), strict=True):
        np.add.at(total, pair, np.moveaxis(part, -1, 0))
    surplus = sums[0] - price * sums[1]
    best = surplus.argmax(2)
    gain, cost, surplus = (
        np.take_along_axis(v, best[..., None], 2).ravel() for v in (*sums, surplus)
    )
    table = pd.MultiIndex.from_product(
        [numbers, range(len(flights))], names=["pair", "choice"]
    ).to_frame(index=False)
    return table.assign(fleet=best.ravel(), surplus=surplus, for_cost=gain / cost)[
        np.isfinite(surplus)
    ]


def _sized(screen: Screen, frequencies: np.ndarray) -> pd.DataFrame:
    """Each candidate with its best frequency and fleet."""
    routes = screen.routes
    flights = (frequencies[:, None] * weeks_in(routes)).round() * routes["opening"].to_numpy()
    best = best_fleets(screen.expected, routes, screen.fleets, flights)
    best = best.sort_values("surplus", ascending=False, kind="stable").drop_duplicates("pair")
    ends = routes.sort_values(ROUTE).groupby(pairs_of(routes))[SERVICE].first()
    return best.join(ends, on="pair").assign(weekly_flights=frequencies[best["choice"]])


def _scored(screen: Screen, pairs: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The aircraft is chosen again, as it is for a plan that names none: over all the months."""
    routes, fleets, expected = screen.routes, screen.fleets, screen.expected
    pair = pairs_of(routes)
    pairs = pairs[[*SERVICE, "weekly_flights"]].merge(
        routes[SERVICE].assign(pair=pair).drop_duplicates()
    )
    flights = (
        pair.map(pairs.set_index("pair")["weekly_flights"]).fillna(0).to_numpy() * weeks_in(routes)
    ).round()
    pairs = pairs.merge(best_fleets(expected, routes, fleets, flights[None])[["pair", "fleet"]])

    now, od, found = expected.flows.now, expected.of(METRICS["od"]), []
    graph, ends = (
        expected.flows.graph,
        [expected.at(end) for end in (settings.demand.low, settings.demand.high)],
    )
    before = [one.values(now).sum() for one in (expected, *ends)]
    travellers = od.leg_values(od.carried(now)).sum()
    for number, fleet in zip(pairs["pair"], pairs["fleet"], strict=True):
        here, by_fleet = (pair == number).to_numpy(), fleets.now.copy()
        by_fleet[here, fleet] = flights[here]
        supply = Supply.of(fleets.supply(by_fleet), expected.device)
        carried, opened = expected.carried(supply), supply.flights != now.flights
        values = [
            expected.values_of(supply, carried).sum(),
            *(end.values(supply).sum() for end in ends),
        ]
        through = graph.on_legs(0 * carried.local, carried.connections, carried.connections)
        counts = [
            (pick(part, graph.at.planned) * opened).sum() for part in (carried.local, through)
        ]
        gains = [after - start for after, start in zip(values, before, strict=True)]
        figures = torch.stack(
            [*gains, *counts, od.leg_values(carried).sum() - travellers - sum(counts)]
        )
        rates = fleets.seats[here, fleet].mean(), flights[here] @ fleets.cost[here, fleet]
        found.append([*figures.cpu().tolist(), *rates, routes["distance"][here].mean()])
    names = [
        "gain",
        "gain_low",
        "gain_high",
        "local",
        "connecting",
        "elsewhere",
        "seats_per_flight",
        "cost_change",
        "distance",
    ]
    return pairs.assign(fleet=np.array(fleets.names)[pairs["fleet"]]).join(
        pd.DataFrame(found, columns=names).round(2)
    )
