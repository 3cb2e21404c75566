"""A hub with spokes, and its routings, small enough to work out on paper."""

from itertools import pairwise

import pandas as pd

import raysys
from tests.markets import QUICK, both_ways

MONTH = "2019-02"  # of exactly four weeks
PLACES = {"H": (0, 0), "A": (-8, 0), "B": (8, 1), "C": (7, -4), "D": (-6, 5), "R": (0, 3)}
LEG = "month origin dest carrier flights seats passengers distance cost_per_flight aircraft"


def write(folder, legs, trips):
    """`legs` are carrier, spoke, hub, flights, seats a flight, and then perhaps passengers.

    `trips` are carrier, a path such as AHB, passengers and fare, the same both ways.
    """
    aboard = {}
    for carrier, path, passengers, _ in trips:
        for leg in pairwise(path):
            key = carrier, frozenset(leg)
            aboard[key] = aboard.get(key, 0) + passengers
    rows = [
        [MONTH, a, b, c, n, n * size, aboard[c, frozenset((a, b))], 1200, 40 * size, f"T{size}"]
        for c, a, b, n, size in legs
    ]
    both_ways(rows, LEG).to_csv(folder / "legs.csv", index=False)
    routings = [[MONTH, p[0], p[-1], c, p[1:-1], n, fare] for c, p, n, fare in trips]
    both_ways(routings, "month origin dest carrier via od_passengers fare").to_csv(
        folder / "od.csv", index=False
    )
    cities = [[code, code, *degrees] for code, degrees in PLACES.items()]
    pd.DataFrame(cities, columns=["airport", "city", "longitude", "latitude"]).to_csv(
        folder / "cities.csv", index=False
    )


def fitted(folder, legs, trips, **config):
    write(folder, legs, trips)
    return raysys.fit(raysys.read(folder), QUICK | {"carriers": ["X"]} | config)


def changes(**weekly):
    """X's weekly changes, by pair."""
    rows = [["X", *pair, change] for pair, change in weekly.items()]
    return pd.DataFrame(rows, columns=["carrier", "origin", "dest", "weekly_change"])
