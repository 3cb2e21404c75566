"""Estimated flows against real tickets, and the openings' forecasts against real launches."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raysys.api import Model
from raysys.benchmark.measure import Bench
from raysys.flows.estimate import estimate_flows
from raysys.flows.geography import Geography
from raysys.model.fitted import fit_model
from raysys.months import month_of
from raysys.panel.format import ROUTE, SERVICE, Panel
from raysys.panel.join import read_panel
from raysys.settings.files import load_settings
from raysys.simulator.market import simulate

HUB_COUPONS, LEG_COUPONS = 200, 40
LAUNCH_MONTHS, UNFLOWN_MONTHS, LAUNCH_FLIGHTS = 12, 6, 8


def errors_against_tickets(market: Path, tickets: Path) -> dict[str, dict[str, float]]:
    """Mean errors: in points of the connecting share at a hub and on a leg, and in % of markets.

    `tickets` has carrier, origin, dest, coupons, sampled, and those `connecting` at dest.
    """
    panel, sampled = read_panel([market]), pd.read_csv(tickets, keep_default_na=False)
    rows, geography, found = panel.rows, Geography.of(panel.rows, panel.cities), {}
    ends = (geography.cities.get_indexer(panel.markets[end]) for end in ROUTE)
    stated = panel.markets["od_passengers"] / panel.markets["months"]
    stated = stated.groupby(geography.market(rows["period"].iloc[-1], *ends)).sum()
    for name, given in (
        ("with_markets", panel),
        ("legs_alone", replace(panel, markets=panel.markets[:0])),
    ):
        flows = estimate_flows(rows, given, geography).itineraries
        onward = np.bincount(
            flows["first"], flows["passengers"] * (flows["second"] >= 0), len(rows)
        )
        legs = rows[[*SERVICE, "passengers"]].assign(onward=onward)
        legs = legs.merge(
            sampled.merge(rows[SERVICE][rows["flights"] >= LAUNCH_FLIGHTS]), how="left"
        )
        hubs = legs.groupby(["carrier", "dest"]).sum(numeric_only=True)
        errors = {
            unit: 100
            * np.average(
                (t["onward"] / t["passengers"] - t["connecting"] / t["sampled"]).abs(),
                weights=t["sampled"],
            )
            for unit, t in (
                ("hub", hubs[hubs["coupons"] >= HUB_COUPONS]),
                ("leg", legs[legs["coupons"] >= LEG_COUPONS]),
            )
        }
        missed = flows.groupby("market")["passengers"].sum().sub(stated, fill_value=0).abs().sum()
        found[name] = errors | {"markets": 100 * missed / stated.sum()}
    return found


def against_tickets(bench: Bench) -> dict[str, Any]:
    """--data names the market's folder and then the tickets."""
    return (
        errors_against_tickets(*bench.markets)
        if len(bench.markets) == 2
        else {"skipped": "no --data"}
    )


def launch_errors(panel: Panel) -> dict[str, float]:
    """Each launch's first full month, from the month before it began and its real flights.

    The error is the passengers missed, as a part of those who flew.
    """
    rows, found = panel.rows, []
    last, quick = int(rows["period"].max()), {"layers": [3], "widths": [16], "epochs": 1}
    for start in range(last - LAUNCH_MONTHS + 1, last):
        before, full = rows[rows["period"] == start - 1], rows[rows["period"] == start + 1]
        flown = (
            rows[rows["period"].between(start - UNFLOWN_MONTHS, start - 1)].set_index(SERVICE).index
        )
        began = rows[rows["period"] == start].set_index(SERVICE).index.difference(flown)
        new = full[full.set_index(SERVICE).index.isin(began) & (full["flights"] >= LAUNCH_FLIGHTS)]
        new = new[
            new["carrier"].isin(before["carrier"])
            & new[ROUTE].isin(list(before["origin"])).all(axis=1)
        ]
        model = Model(
            fit_model(replace(panel, rows=rows[rows["period"] < start]), load_settings(model=quick))
        )
        known = model.itineraries().set_index(ROUTE).index
        new = new[new.set_index(ROUTE).index.isin(known)]
        if new.empty:
            continue
        plan = model.what_if(plan=new[[*SERVICE, "flights"]].assign(month=month_of(start - 1)))
        usual = before.groupby("carrier")[["passengers", "flights"]].sum()
        new = new.assign(
            rule=new["flights"] * new["carrier"].map(usual["passengers"] / usual["flights"])
        )
        found.append(
            new[[*SERVICE, "passengers", "rule"]].merge(plan.routes[[*SERVICE, "passengers_plan"]])
        )
    table = pd.concat(found).rename(columns={"passengers_plan": "model"})
    actual = table["passengers"].sum()
    return {"legs": len(table)} | {
        f"{name}_{kind}": float(missed.sum() / actual)
        for name in ("model", "rule")
        for kind, missed in (
            ("error", (table[name] - table["passengers"]).abs()),
            ("bias", table[name] - table["passengers"]),
        )
    }


def against_launches(bench: Bench) -> dict[str, Any]:
    panels = {path.name: read_panel([path]) for path in bench.markets} or {
        "simulated": simulate(600, 24).panel
    }
    return {name: launch_errors(panel) for name, panel in panels.items()}
