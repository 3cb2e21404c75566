"""A hub's legs and the O&D markets that fill them exactly, to be saved as analysts would."""

import re

import pandas as pd
import pytest

import raysys
from raysys.panel.side_tables import unpacked

HUB = "ORD"
SPOKES = ["BOS", "LGA", "DEN", "SEA", "MIA"]
NONSTOP_A_MONTH = 30_000  # and 20,000 connect
TRAVELLERS = 300_000  # in both quarters


def legs(spokes=SPOKES):
    routes = [route for spoke in spokes for route in ((spoke, HUB), (HUB, spoke))]
    rows = [(f"2024-{m:02}", *route, "ZZ", 60, 9000, 7000) for m in range(1, 7) for route in routes]
    return pd.DataFrame(rows, columns="month origin dest carrier flights seats passengers".split())


def markets():
    ends = [(a, b) for a in [*SPOKES, HUB] for b in [*SPOKES, HUB] if a != b]
    rows = [(2024, q, *pair, 9000 if HUB in pair else 3000, 200.0) for q in (1, 2) for pair in ends]
    return pd.DataFrame(rows, columns="year quarter origin dest od_passengers fare".split())


def summed_both_ways(table):
    kept = table[table["origin"] < table["dest"]]
    return kept.assign(od_passengers=2 * kept["od_passengers"])


def read(folder, *tables, reader=raysys.read, **columns):
    paths = [folder / f"{name}.csv" for name in "abcd"[: len(tables)]]
    for path, table in zip(paths, tables, strict=True):
        path.write_text(table if isinstance(table, str) else table.to_csv(index=False), "utf-8")
    return reader(*paths, config={"data": {"columns": columns}})


def said(result):
    return " ".join(result.attrs["warnings"])


def advice_in(text):
    """The first --column that a message spells out, as keyword arguments of `read`."""
    name, heading = re.search(r"--column '(\w+)=([^']+)'", text).groups()
    return {name: heading}


def read_as_advised(folder, *tables, **options):
    """The files are refused, and then read by the refusal's own advice."""
    with pytest.raises(raysys.RaysysError) as refusal:
        read(folder, *tables, **options)
    return read(folder, *tables, **options | advice_in(str(refusal.value)))


def od_of(panel):
    return unpacked(panel.attrs, "markets")


def nonstop(panel):
    flown = raysys.fit(panel, {"model": {"layers": [3], "widths": [16], "epochs": 1}}).itineraries()
    return flown["passengers"][flown["via"].isna()].sum()
