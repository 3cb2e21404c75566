"""report.html: one file that needs no network."""

from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from raysys.report import charts
from raysys.report.reasons import UNITS, largest_changes, money, planner_table
from raysys.report.results import Results
from raysys.report.summary import carrier_table
from raysys.settings import load_settings
from raysys.storage import write_text


def _number(value: float | None, form: str = ",.0f", sign: str = "-") -> str:
    return "–" if pd.isna(value) else f"{value:{sign}z{form}}".replace("-", "−")


def _carrier(results: Results, code: str, figures: dict[str, float]) -> dict[str, Any]:
    summary, now = results.summary, figures["passengers_now"]
    table = planner_table(results.plan[results.plan["carrier"] == code], summary.cost_unit)
    ascent = results.convergence[results.convergence["carrier"] == code]
    return figures | {
        "code": code,
        "bound_is_strict": summary.carriers[code].bound_is_strict,
        "rules": load_settings(summary.settings).rules_for(code),
        "added": largest_changes(table, 1, summary.cost_unit),
        "cut": largest_changes(table, -1, summary.cost_unit),
        "rows": table.sort_values("passengers_now", ascending=False).to_dict("records"),
        "map": None if summary.simulated else charts.change_map(table),
        "budget_chart": charts.budget_chart(summary.carriers[code].budget_curve, now),
        "convergence_chart": charts.convergence_chart(ascent, now, figures["passengers_plan"]),
    }


def write_page(results: Results, path: Path) -> None:
    summary = results.summary
    templates = Environment(
        loader=PackageLoader("raysys.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"n": _number, "money": lambda amount: money(amount, summary.cost_unit)}
    carriers = [
        _carrier(results, code, figures)
        for code, figures in carrier_table(summary).to_dict("index").items()
    ]
    unit, unit_amount = UNITS[summary.cost_unit]
    page = templates.get_template("report.html").render(
        run=summary, carriers=carriers, unit=unit, unit_amount=unit_amount
    )
    write_text(path, page)
