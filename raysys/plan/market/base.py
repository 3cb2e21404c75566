"""What a plan departs from: months as they were flown, or a schedule and its forecast."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from raysys.assumptions import COST_GAUGE_POWER
from raysys.errors import RaysysError
from raysys.forecast.forecaster import Forecaster, Record, fit_forecaster
from raysys.forecast.outlook import outlook
from raysys.forecast.published import check_codes
from raysys.model.fitted import Model, up_to
from raysys.months import season_of, spans
from raysys.panel.disruptions import disruption_of
from raysys.panel.fitness import history_warnings
from raysys.panel.format import KEY, ROUTE, SERVICE, Panel
from raysys.panel.lookup import COSTS, look_up, ratio
from raysys.panel.schedule import Schedule
from raysys.settings import Settings
from raysys.shares.features import top_routes

LASTING = ["distance", "hours_per_flight", "aircraft_size", "revenue_per_passenger", *COSTS]


@dataclass(frozen=True)
class Base:
    rows: pd.DataFrame  # as a panel's; a forecast has passengers_low and passengers_high too
    routes: pd.MultiIndex  # the busiest, which are planned
    periods: range
    most_seen: pd.DataFrame  # by route, the most flights of any carrier in any month so far
    warnings: list[str]
    forecaster: Forecaster | None = None
    forecast: list[int] = field(default_factory=list)  # the periods that are forecast
    records: list[Record] = field(default_factory=list)  # at their horizons

    @cached_property
    def key(self) -> str:
        return f"{Panel(self.rows).fingerprint} {len(self.routes)}"


def with_schedule(panel: Panel, schedule: Schedule, periods: range | None) -> Panel:
    """In each month that it gives a carrier, `schedule` replaces the panel's own."""
    last, rows = int(panel.rows["period"].max()), schedule.rows
    rows = rows[rows["period"] > last]
    if not rows["period"].isin(periods or []).any():
        fix = "Give a schedule of months after the data's last."
        if len(rows):
            fix = f"To plan the schedule's months, pass --month {season_of(rows['period'])}."
        raise RaysysError(
            f"{schedule.label}: its months ({spans(schedule.rows['period'])}) do not meet those to "
            f"forecast. The data has {spans(panel.rows['period'])}, and the plan is for "
            f"{spans(periods or [last])}. {fix}"
        )
    check_codes(panel.rows, rows, schedule.label, alone=False)
    theirs, own = (table.set_index(["period", "carrier"]).index for table in (rows, panel.schedule))
    rows = pd.concat([panel.schedule[~own.isin(theirs)], rows], ignore_index=True)
    return replace(panel, schedule=rows, warnings=panel.warnings + schedule.warnings)


def base_of(model: Model, settings: Settings, schedule: Schedule | None = None) -> Base:
    panel = up_to(model.panel, settings.periods)
    if schedule:
        panel = with_schedule(panel, schedule, settings.periods)
    base = build_base(panel, settings, model.forecaster)
    base = replace(base, warnings=base.warnings + (schedule.warnings if schedule else []))
    return replace(base, routes=model.routes) if list(base.periods) == [model.period] else base


def build_base(panel: Panel, settings: Settings, forecaster: Forecaster | None = None) -> Base:
    """`panel` is as `up_to` leaves it. A forecaster is fitted only if a month needs one."""
    history = panel.rows
    last = int(history["period"].iloc[-1])
    periods = settings.periods or range(last, last + 1)
    rows, disruption = (
        history[history["period"] >= periods[0]],
        disruption_of(history, settings.data),
    )
    warnings = history_warnings(history, disruption)
    future, records = [period for period in periods if period > last], []
    if future:
        published = panel.schedule[panel.schedule["period"].isin(future)]
        if len(published):
            warnings += check_codes(history, published, "The schedule", alone=False)
        forecaster = forecaster or fit_forecaster(history, settings.data)
        ahead, notes = outlook(forecaster, history, published, future, settings.demand)
        rows = pd.concat([rows, _as_panel(ahead, history, future)]).sort_values(KEY)
        records = [record for record in forecaster.records if last + record.horizon in future]
        warnings += notes
    if len(periods) == 1 and not future:
        routes = top_routes(history, last, settings.routes)
    else:
        carried = rows[rows["flights"] > 0].groupby(ROUTE)["passengers"].sum()
        routes = carried.sort_values(ascending=False, kind="stable").index[: settings.routes]
    normal = history[~history["period"].isin(disruption.months) | history["period"].isin(periods)]
    rows, most_seen = rows.reset_index(drop=True), normal.groupby(ROUTE)[["flights"]].max()
    forecaster = forecaster if future else None
    return Base(rows, routes, periods, most_seen, warnings, forecaster, future, records)


def _as_panel(ahead: pd.DataFrame, history: pd.DataFrame, future: list[int]) -> pd.DataFrame:
    """Distances, costs and revenue are each service's latest. Costs follow the aircraft's size."""
    rows = ahead[ahead["flights"] > 0].rename(columns={"passengers_predicted": "passengers"})
    rows = rows[
        [*KEY, "flights", "seats", "fare", "passengers", "passengers_low", "passengers_high"]
    ]
    latest = history.groupby(SERVICE)[[name for name in LASTING if name in history]].last()
    rows = rows.join(look_up(rows, latest))
    if "aircraft_size" in rows:
        growth = ratio(ratio(rows["seats"], rows["flights"]), rows["aircraft_size"]).fillna(1)
        rows = rows.assign(**{n: rows[n] * growth**COST_GAUGE_POWER for n in COSTS if n in rows})
    if "connecting_passengers" in history:
        last = history[history["period"] == history["period"].max()]
        connecting = last.set_index(SERVICE)[["connecting_passengers"]]
        only = connecting.query("connecting_passengers > 0").reset_index()
        only = only.assign(flights=0.0, passengers=only["connecting_passengers"])
        parts = [rows.join(look_up(rows, connecting)), *(only.assign(period=p) for p in future)]
        rows = pd.concat(parts).drop_duplicates(KEY)
    return rows
