"""The column `by_month` of changes.csv: a change that no one weekly figure describes.

It is JSON, with the `weekly` figures that were written beside it, so that an edit of those shows,
and with `rows` of FIELDS.
"""

import json
from collections import defaultdict

import pandas as pd

from raysys.months import period_of
from raysys.system.storage import records

FIELDS = ["month", "origin", "dest", "change", "change_fleet", "from_fleet", "flights_swapped"]
WEEKLY_FIELDS = ["weekly_change", "weekly_swapped", "fleet"]
ROUNDED = 0.006  # a weekly change is written with two decimals


def written(rows: pd.DataFrame, pairs: pd.DataFrame) -> dict[tuple[str, int], str]:
    """For each of the `pairs`, by its carrier and number, from the changed rows of plan.csv."""
    cells = defaultdict(list)
    for row in records(rows[["carrier", "pair", *FIELDS]]):
        cells[row["carrier"], row["pair"]].append([row[field] for field in FIELDS])
    texts = {}
    for key, change, swapped, fleet in pairs[WEEKLY_FIELDS].itertuples():
        weekly = [round(change, 2), swapped, fleet if isinstance(fleet, str) else None]
        texts[key] = json.dumps({"weekly": weekly, "rows": cells[key]}, separators=(",", ":"))
    return texts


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
