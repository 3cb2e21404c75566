"""Simulated airports, hubs, and who may fly where."""

import numpy as np
import pandas as pd

AIRCRAFT_SEATS = np.array([50, 76, 110, 143, 175, 220])
HUBS_PER_CARRIER = 3


def services(routes: int, carriers: int, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each route and each carrier that ever flies it. Both directions share a `pair`."""
    count = max(3, round(2.2 * routes**0.6))
    size = np.arange(1, count + 1) ** -0.7
    place = rng.uniform((0, 0), (2400, 1200), (count, 2))
    hub = np.zeros((carriers, count), bool)
    cities = min(count, max(4, count // 10))
    for own in hub:
        own[rng.choice(cities, min(HUBS_PER_CARRIER, cities - 1), replace=False)] = True

    a, b = np.triu_indices(count, 1)
    miles = np.hypot(*(place[a] - place[b]).T).round() + 90
    at_hub = (hub[:, a] | hub[:, b]).any(0)
    pull = (
        size[a] * size[b] * miles**-0.3 * np.where(at_hub, 2.5, 1) * rng.lognormal(0, 0.5, len(a))
    )
    busiest = np.argsort(-pull)[: (routes + 1) // 2]
    a, b, miles = a[busiest], b[busiest], miles[busiest]
    demand = 6000 * (pull[busiest] / pull[busiest].min()) ** 0.55

    # [pairs, carriers]: large carriers, hubs and busy routes draw more service.
    odds = np.arange(1, carriers + 1) ** -0.5 * np.where(hub[:, a] | hub[:, b], 4, 1).T
    odds *= rng.lognormal(0, 0.5, odds.shape)
    incumbent = odds == odds.max(1, keepdims=True)
    chance = odds / odds.sum(1, keepdims=True) * 3.2 * (demand[:, None] / 9000) ** 0.5
    pair, carrier = np.nonzero(incumbent | (rng.random(odds.shape) < chance))
    fitting_seats = 60 + 0.04 * miles[pair] + demand[pair] / 400
    fitting_seats *= rng.lognormal(0, 0.2, len(pair))
    one_way = pd.DataFrame(
        {
            "pair": pair,
            "link": range(len(pair)),  # a carrier on a pair of airports
            "carrier": carrier,
            "incumbent": incumbent[pair, carrier],
            "standing": odds[pair, carrier] ** 0.4,
            "seats": AIRCRAFT_SEATS[np.abs(fitting_seats[:, None] - AIRCRAFT_SEATS).argmin(1)],
            "distance": miles[pair],
            "demand": demand[pair],
        }
    )
    out = one_way.assign(route=2 * pair, origin=a[pair], dest=b[pair])
    back = one_way.assign(route=2 * pair + 1, origin=b[pair], dest=a[pair])
    return pd.concat([out, back[back["route"] < routes]], ignore_index=True)
