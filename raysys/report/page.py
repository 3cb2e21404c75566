"""A plan's report.html."""

from typing import Any

import pandas as pd

from raysys.assumptions import DAILY_HOURS
from raysys.panel.format import ROUTE
from raysys.plan.records import CarrierDetail
from raysys.plan.rules.limits import BUDGET, ROUNDING
from raysys.report.hardest_hit import hardest_hit
from raysys.report.notes import FLOWS
from raysys.report.pairs import with_seats
from raysys.report.rendering import render
from raysys.report.results import Results
from raysys.report.route_map import route_map
from raysys.report.summary import carrier_table
from raysys.report.wording import Units, passenger_split
from raysys.system.storage import records

LIVE = """origin dest changed weekly_now weekly_change cost_change gain gain_low gain_high
    passengers_change miles_change profit_change headline reason split""".split()
BY_MONTH = "passengers_now passengers_plan passengers_low passengers_high seats_now".split()
CHOICE = ["month", "origin", "dest", "flights_now", "flights_plan"]
CHOICE += ["change_fleet", "from_fleet", "flights_swapped"]
SHOWN_OPENINGS = 20


def _hours(fleet: pd.DataFrame) -> dict[frozenset[str], list[tuple[str, float]]]:
    """By pair of airports, the block hours that its change takes of each fleet."""
    fleet = fleet.assign(
        hours=(fleet["flights_plan"] - fleet["flights_now"]) * fleet["hours_per_flight"]
    )
    found: dict[frozenset[str], list[tuple[str, float]]] = {}
    for (*ends, name), hours in (
        fleet.query("hours != 0").groupby([*ROUTE, "fleet_name"])["hours"].sum().items()
    ):
        found.setdefault(frozenset(ends), []).append((name, hours))
    return found


def _unchosen(results: Results, code: str, changes: pd.DataFrame) -> list[Any]:
    if results.openings is None:
        return []
    chosen = set(map(frozenset, changes[ROUTE].to_numpy()))
    own = results.openings[results.openings["carrier"] == code].itertuples()
    return [one for one in own if frozenset([one.origin, one.dest]) not in chosen][:SHOWN_OPENINGS]


def _live(results: Results, code: str, pairs: pd.DataFrame, rows: pd.DataFrame) -> dict[str, Any]:
    """What the page's script needs of a carrier. A plan of format 1 has no details."""
    summary, detail = results.summary.carriers[code], results.details.carriers.get(code)
    known = {(one.origin, one.dest): vars(one) for one in detail.pairs} if detail else {}
    grid = pd.MultiIndex.from_product([pairs["pair"], results.summary.months])
    sums = rows.groupby(["pair", "month"])[rows.columns.intersection(BY_MONTH)].sum()
    monthly = sums.reindex(grid).fillna(0).round().astype(int)
    series = {name: monthly[name].to_numpy().reshape(len(pairs), -1).tolist() for name in monthly}
    moved: dict[int, list[Any]] = {}
    edits = rows.query("flights_plan != flights_now or flights_swapped > 0")
    for row in records(edits[["pair", *CHOICE]]):
        moved.setdefault(row.pop("pair"), []).append(row)
    hours = _hours(results.fleet[results.fleet["carrier"] == code]) if summary.fleets else {}
    listed = [
        {"takes": {BUDGET: one["cost_change"]}, "needed_by": []}
        | known.get((one["origin"], one["dest"]), {})
        | one
        | {name: values[place] for name, values in series.items()}
        | {"rows": moved.get(one["pair"], [])}
        | {"hours": hours.get(frozenset([one["origin"], one["dest"]]), [])}
        for place, one in enumerate(records(pairs.filter(["pair", *LIVE])))
    ]
    return {
        "code": code,
        "pairs": listed,
        "history": detail.months if detail else [],
        "room": detail.room
        if detail
        else {BUDGET: summary.budget * (1 + ROUNDING) - summary.cost_now},
        **{
            name: vars(summary)[name] for name in ("budget", "cost_now", "value_now", "value_range")
        },
    }


def page(results: Results, every_pair: pd.DataFrame) -> str:
    summary, rows = results.summary, with_seats(results.plan)
    carriers, live = [], []
    for code, figures in carrier_table(summary).to_dict("index").items():
        pairs = every_pair[every_pair["carrier"] == code].reset_index(drop=True)
        detail = results.details.carriers.get(code) or CarrierDetail([], [], {})
        markets = {(one.origin, one.dest): one.markets for one in detail.pairs}
        pairs["split"] = [
            passenger_split(pair, markets.get((pair.origin, pair.dest), []))
            if pair.changed and summary.flows
            else ""
            for pair in pairs.itertuples()
        ]
        changes, busiest = pairs[pairs["changed"]], pairs.nlargest(len(pairs), "passengers_now")
        beyond = {feed[1] for one in detail.pairs for feed in one.feeds}
        picture = route_map(changes, beyond.union(pairs["origin"], pairs["dest"]))
        own = _live(results, code, pairs, rows[rows["carrier"] == code])
        live.append(own | {"located": picture.located if picture else {}})
        carriers.append(
            figures
            | {
                "code": code,
                "summary": summary.carriers[code],
                "rules": results.settings.rules_for(code),
                "changes": list(changes.itertuples()),
                "pairs": list(busiest.itertuples()),
                "map": picture,
                "hubs": detail.hubs,
                "hardest_hit": records(hardest_hit(results, code)),
                "unchosen": _unchosen(results, code, changes),
                "ascent": results.convergence.query("carrier == @code and overrun <= 0"),
            }
        )
    return render(
        "report.html",
        run=summary,
        settings=results.settings,
        units=Units(summary.cost_unit, summary.value_unit),
        carriers=carriers,
        examples=[example[1:] for example in results.details.examples],
        has_network_money="network_contribution" in rows and bool(summary.flows),
        flow_sources=FLOWS,
        daily_hours=DAILY_HOURS,
        has_money="profit_now" in rows,
        live={
            "carriers": live,
            "months": summary.months,
            "forecast": summary.forecast_months,
            "unit": summary.value_unit,
            "costUnit": summary.cost_unit,
            "elasticities": results.settings.demand.ends,
        },
    )
