"""Delays, cancellations and diversions."""

import pandas as pd

from raysys.panel.coverage import JoinLog
from raysys.panel.format import KEY
from raysys.panel.lookup import Tables, look_up, ratio, totals

COUNTS = ["scheduled", "cancelled", "diverted", "arrived", "late", "minutes"]
RATIOS = {
    "delay_ratio": ("late", "arrived"),
    "delay_minutes": ("minutes", "arrived"),
    "cancel_ratio": ("cancelled", "scheduled"),
    "divert_ratio": ("diverted", "scheduled"),
}


def add_punctuality(rows: pd.DataFrame, tables: Tables, log: JoinLog) -> None:
    if "ontime" in tables:
        _fill(rows, totals(tables["ontime"], KEY, COUNTS), log, None)
    if "delay_cause" in tables:
        causes = tables["delay_cause"]
        lost = causes["cancelled"].fillna(0) + causes["diverted"].fillna(0)
        causes = causes.assign(arrived=causes["scheduled"] - lost)
        note = (
            "Where no On-Time flight records cover a route, its delays are those of all the "
            "carrier's arrivals at the destination, counting minutes of late flights only."
        )
        _fill(rows, totals(causes, ["period", "dest", "carrier"], COUNTS), log, note)


def _fill(rows: pd.DataFrame, counts: pd.DataFrame, log: JoinLog, note: str | None) -> None:
    found = look_up(rows, counts)
    for column, (top, bottom) in RATIOS.items():
        values = ratio(found[top], found[bottom])
        log.fill(rows, column, values.clip(0, 1) if column.endswith("ratio") else values, note)
