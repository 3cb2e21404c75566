"""A small hub at real airports, with a rival and three aircraft types."""

import pandas as pd

import raysys
from tests.markets import QUICK, both_ways
from tests.support import ONE_EPSILON

PROFIT = {"optimizer": ONE_EPSILON | {"objective": "profit"}}
SEATS = {"CR9": 76, "320": 150, "757": 190}
LEGS = [  # carrier, ends, miles, flights, aircraft, load
    ("X", "ATL", "BOS", 946, 62, "320", 0.92),
    ("X", "ATL", "MCO", 404, 93, "757", 0.9),
    ("X", "ATL", "DEN", 1199, 62, "320", 0.6),
    ("X", "ATL", "MSY", 425, 62, "CR9", 0.95),
    ("X", "ATL", "STL", 484, 31, "CR9", 0.45),
    ("Y", "ATL", "BOS", 946, 31, "320", 0.8),
    ("Y", "ORD", "BOS", 867, 62, "320", 0.8),
    ("Y", "ORD", "DEN", 888, 62, "320", 0.8),
    ("Y", "ORD", "ATL", 606, 62, "320", 0.8),
]
COLUMNS = "month origin dest carrier flights seats passengers distance fare aircraft"


def panel(months=("2019-12",), legs=LEGS):
    rows = [
        [month, a, b, carrier, n, n * SEATS[kind], round(n * SEATS[kind] * load), miles, 200, kind]
        for month in months
        for carrier, a, b, miles, n, kind, load in legs
    ]
    return both_ways(rows, COLUMNS)


def fitted(table=None, **config):
    return raysys.fit(panel() if table is None else table, QUICK | {"carriers": ["X"]} | config)


def on(table, origin, dest):
    return table[(table["origin"] == origin) & (table["dest"] == dest)]


def weekly(*changes, **columns):
    """X's list of changes, from such pairs as ("ATL-BOS", 7)."""
    rows = [["X", *route.split("-"), change] for route, change in changes]
    table = pd.DataFrame(rows, columns=["carrier", "origin", "dest", "weekly_change"])
    return table.assign(**columns)


def movements(routes, airport, when):
    return routes.query("origin == @airport or dest == @airport")[f"flights_{when}"].sum()
