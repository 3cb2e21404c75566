"""From the files' readings to one panel."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from raysys.panel import tickets
from raysys.panel.brands import to_brands
from raysys.panel.coverage import Ledger
from raysys.panel.format import KEY, Panel, stored_facts, tidy
from raysys.panel.lookup import merge_rows, ratio
from raysys.panel.punctuality import add_punctuality
from raysys.panel.safety import add_accidents
from raysys.panel.traffic import SUMMED, traffic
from raysys.settings import DataSettings
from raysys.sources.collect import Collection, RunTasks, collect


def read_panel(
    paths: Sequence[Path],
    settings: DataSettings | None = None,
    cache: Path | None = None,
    share_out: RunTasks | None = None,
) -> Panel:
    return join(collect(paths, cache, share_out), settings or DataSettings())


def join(collection: Collection, settings: DataSettings) -> Panel:
    readings, ledger = collection.readings, Ledger()
    stored = [stored_facts(r.metadata, r.label) for r in readings if r.table == "panel"]
    for facts in stored:
        ledger.warnings += facts.get("warnings", [])
        ledger.assumptions += facts.get("assumptions", [])
    ledger.warnings += [f"{r.label}: {warning}" for r in readings for warning in r.warnings]
    if collection.skipped:
        ledger.warnings.append(f"Skipped, as no known table: {', '.join(collection.skipped)}.")
    names = dict.fromkeys(reading.table for reading in readings)
    tables = {name: ledger.combine([r for r in readings if r.table == name]) for name in names}

    rows = traffic(tables, ledger)
    # Delays and accidents belong to the operator, fares to the brand.
    add_punctuality(rows, tables, ledger)
    add_accidents(rows, tables, ledger)
    rows = merge_rows(_merged(to_brands(rows, tables, ledger), settings), KEY, SUMMED)
    tables = {name: _merged(table, settings) for name, table in tables.items()}
    trips = tickets.journeys(rows, tables)
    tickets.add_fares(rows, trips, tables, ledger)
    tickets.add_seat_availability(rows, trips, tables, ledger)
    if "seats" in rows:
        rows["seats"] = rows["seats"].where((rows["seats"] > 0) | (rows["flights"] == 0))
        ledger.fill(rows, "aircraft_size", ratio(rows["seats"], rows["flights"]))
    connections_known = "connecting_passengers" in rows and rows["connecting_passengers"].count()
    if settings.basis == "origin_destination" and not connections_known:
        rows = tickets.origin_destination(rows, trips, ledger)
    rows = _without_idle_rows(tidy(rows), ledger)

    alone = len(readings) == 1 and stored and stored[0].get("coverage")
    return Panel(
        rows,
        simulated=any(facts.get("simulated") for facts in stored),
        warnings=list(dict.fromkeys(ledger.warnings)),
        assumptions=list(dict.fromkeys(ledger.assumptions)),
        coverage=alone or ledger.report(rows),
    )


def _merged(table: pd.DataFrame, settings: DataSettings) -> pd.DataFrame:
    if not settings.mergers or "carrier" not in table:
        return table
    return table.assign(carrier=table["carrier"].replace(settings.mergers))


def _without_idle_rows(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A row without flights stays only for the passengers who connect."""
    idle = rows["flights"] == 0
    if "connecting_passengers" in rows:
        idle &= ~(rows["connecting_passengers"] > 0)
    if stranded := int((idle & (rows["passengers"] > 0)).sum()):
        ledger.warnings.append(
            f"{stranded:,} rows have passengers and no flights, and are left out. If those "
            "passengers connect, give them in the column connecting_passengers."
        )
    return rows[~idle].reset_index(drop=True)
