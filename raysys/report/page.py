"""A plan's report.html."""

from typing import Any

import pandas as pd

from raysys.plan.rules.problem import BUDGET, SLACK
from raysys.report.pairs import with_seats
from raysys.report.rendering import render
from raysys.report.results import Results
from raysys.report.route_map import route_map
from raysys.report.summary import carrier_table
from raysys.report.wording import Units
from raysys.storage import records

LIVE = """origin dest changed weekly_now weekly_change cost_change gain gain_low gain_high
    passengers_change miles_change profit_change headline reason""".split()
BY_MONTH = "passengers_now passengers_plan passengers_low passengers_high seats_now".split()
CHOICE = ["month", "origin", "dest", "flights_now", "flights_plan"]


def _live(results: Results, code: str, pairs: pd.DataFrame, rows: pd.DataFrame) -> dict[str, Any]:
    """What the page's script needs of a carrier. A plan of format 1 has no details."""
    summary, detail = results.summary.carriers[code], results.details.carriers.get(code)
    known = {(one.origin, one.dest): vars(one) for one in detail.pairs} if detail else {}
    grid = pd.MultiIndex.from_product([pairs["pair"], results.summary.months])
    sums = rows.groupby(["pair", "month"])[rows.columns.intersection(BY_MONTH)].sum()
    monthly = sums.reindex(grid).fillna(0).round().astype(int)
    series = {name: monthly[name].to_numpy().reshape(len(pairs), -1).tolist() for name in monthly}
    moved: dict[int, list[Any]] = {}
    for pair, *row in rows.query("flights_plan != flights_now")[["pair", *CHOICE]].to_numpy():
        moved.setdefault(pair, []).append(row)
    listed = [
        {"takes": {BUDGET: one["cost_change"]}, "needed_by": []}
        | known.get((one["origin"], one["dest"]), {})
        | one
        | {name: values[place] for name, values in series.items()}
        | {"rows": moved.get(one["pair"], [])}
        for place, one in enumerate(records(pairs.filter(["pair", *LIVE])))
    ]
    return {
        "code": code,
        "pairs": listed,
        "history": detail.months if detail else [],
        "room": detail.room
        if detail
        else {BUDGET: summary.budget * (1 + SLACK) - summary.cost_now},
        **{name: vars(summary)[name] for name in ("budget", "cost_now", "value_now")},
    }


def page(results: Results, every_pair: pd.DataFrame) -> str:
    summary, rows = results.summary, with_seats(results.plan)
    carriers, live = [], []
    for code, figures in carrier_table(summary).to_dict("index").items():
        pairs = every_pair[every_pair["carrier"] == code].reset_index(drop=True)
        changes, busiest = pairs[pairs["changed"]], pairs.nlargest(len(pairs), "passengers_now")
        live.append(_live(results, code, pairs, rows[rows["carrier"] == code]))
        carriers.append(
            figures
            | {
                "code": code,
                "summary": summary.carriers[code],
                "rules": results.settings.rules_for(code),
                "changes": list(changes.itertuples()),
                "pairs": list(busiest.itertuples()),
                "map": route_map(changes),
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
