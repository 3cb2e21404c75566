"""Which carriers and routes a run plans, checked against the data."""

from dataclasses import dataclass

import pandas as pd

from raysys.errors import RaysysError, suggestion
from raysys.months import spans
from raysys.panel.format import KEY, ROUTE
from raysys.plan.base.build import Base
from raysys.plan.base.fleets import Fleets, fleets_of
from raysys.plan.base.table import extra_rows
from raysys.settings.schema import Rules, Settings
from raysys.settings.values import ends_of


def chosen_carriers(base: Base, settings: Settings) -> list[str]:
    routes = base.routes
    flown = base.rows[base.rows["flights"] > 0]
    planned = flown[flown.set_index(ROUTE).index.isin(routes)]
    ranked = (
        planned.groupby("carrier")["passengers"].sum().sort_values(ascending=False, kind="stable")
    )
    named = settings.carriers if isinstance(settings.carriers, list) else []
    for carrier in [*named, *settings.carrier_rules]:
        if carrier not in ranked:
            raise RaysysError(
                f"The carrier '{carrier}' flies none of the {len(routes):,} routes planned in "
                f"{spans(base.periods)}. {suggestion(carrier, ranked.index)}"
            )
    return named or list(ranked.index[: settings.carriers])


@dataclass(frozen=True)
class Scope:
    """What one carrier's table plans beyond the base's busiest routes."""

    extra: pd.DataFrame  # as `extra_rows` gives them
    named: list[tuple[str, str]]  # the routes that a rule names

    @property
    def key(self) -> list[object]:
        return [self.extra.to_numpy().tolist(), self.named]


def scope_of(
    carrier: str, settings: Settings, periods: range, unflown: pd.DataFrame | None = None
) -> Scope:
    """The routes that the carrier's rules name, and the KEY rows in `unflown`."""
    rules = settings.rules_for(carrier)
    extra: list[dict[str, object]] = []
    for new in rules.new_routes:
        facts = new.model_dump() | {"carrier": carrier, "aircraft_size": new.seats_per_flight}
        for origin, dest in _directions(new.route, rules):
            extra += [facts | {"origin": origin, "dest": dest, "period": p} for p in periods]
    if unflown is not None:
        extra += unflown.filter([*KEY, "opening"]).to_dict("records")
    return Scope(extra_rows(extra), [ends_of(route) for route in [*rules.locked, *rules.routes]])


def _directions(route: str, rules: Rules) -> list[tuple[str, str]]:
    origin, dest = ends_of(route)
    return [(origin, dest), (dest, origin)] if rules.both_directions else [(origin, dest)]


def carriers_fleets(own: pd.DataFrame, base: Base, settings: Settings) -> Fleets:
    """`own` is all of one carrier's rows of the base table."""
    limits = settings.rules_for(own["carrier"].iloc[0]).hours_by_fleet
    return fleets_of(
        own, base.aircraft, settings.data.fleets, limits if isinstance(limits, dict) else []
    )


def check_names(rows: pd.DataFrame, settings: Settings, carriers: list[str]) -> None:
    """A common rule must concern some planned carrier, and a carrier's own rule that carrier.

    `rows` are the base's, and any others that are to be flown.
    """
    groups = [("rules", settings.rules, carriers)]
    for carrier, rules in settings.carrier_rules.items():
        if carrier in carriers:
            groups.append((f"carrier_rules.{carrier}", rules, [carrier]))
    airports = set(rows["origin"].unique())
    for where, rules, owners in groups:
        served = _served(rows, settings, owners)
        may_open = any(settings.rules_for(carrier).max_openings for carrier in owners)
        routes = ["-".join(ends_of(route)) for route in [*rules.locked, *rules.routes]]
        for name in [*routes, *rules.slots]:
            might_be_opened = may_open and set(name.split("-")) <= airports
            if name not in served and not might_be_opened:
                raise RaysysError(
                    f"{where}: '{name}' is not served by {', '.join(owners)} in the month planned. "
                    f"{suggestion(name, sorted(served))}"
                )


def _served(rows: pd.DataFrame, settings: Settings, carriers: list[str]) -> set[str]:
    """The names of those carriers' routes and airports, with their rules' new routes."""
    own = rows.loc[rows["carrier"].isin(carriers), ROUTE].drop_duplicates()
    routes = list(own.itertuples(index=False, name=None))
    for rules in map(settings.rules_for, carriers):
        for new in rules.new_routes:
            routes += _directions(new.route, rules)
    return {name for origin, dest in routes for name in (origin, dest, f"{origin}-{dest}")}
