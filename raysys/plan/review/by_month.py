"""The column `by_month` of changes.csv: a change that no one weekly figure describes.

It is JSON, with the `weekly` figures that were written beside it, so that an edit of those shows,
and with `rows` of FIELDS.
"""

import json

import pandas as pd

from raysys.months import period_of
from raysys.system.storage import records

FIELDS = ["month", "origin", "dest", "change", "change_fleet", "from_fleet", "flights_swapped"]
ROUNDED = 0.006  # a weekly change is written with two decimals


def written(rows: pd.DataFrame, weekly_change: float, weekly_swapped: float, fleet: object) -> str:
    """For one pair's changed rows of plan.csv."""
    cells = [list(row.values()) for row in records(rows[FIELDS])]
    weekly = [round(weekly_change, 2), weekly_swapped, fleet if isinstance(fleet, str) else None]
    return json.dumps({"weekly": weekly, "rows": cells}, separators=(",", ":"))


def rows_of(text: object, change: pd.Series) -> pd.DataFrame | None:
    """`period` and FIELDS; None if the text is blank, or is not that of the `change` beside it.

    `change` is a row of a list of changes, with origin, dest, weekly, weekly_swapped and fleet.
    """
    try:
        stored = json.loads(str(text))
        weekly, swapped, fleet = stored["weekly"]
        rows = pd.DataFrame(stored["rows"], columns=FIELDS)
        rows["period"] = rows["month"].map(period_of)
    except (ValueError, KeyError, TypeError):
        return None
    same_pair = {*rows["origin"], *rows["dest"]} == {change["origin"], change["dest"]}
    same_figures = abs(change["weekly"] - weekly) <= ROUNDED and swapped == (
        0 if pd.isna(change["weekly_swapped"]) else change["weekly_swapped"]
    )
    same_fleet = pd.isna(change["fleet"]) or change["fleet"] == fleet
    return rows if same_pair and same_figures and same_fleet else None
