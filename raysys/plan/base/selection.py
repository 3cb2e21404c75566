"""Which carriers and routes a run plans, checked against the data."""

import pandas as pd

from raysys.errors import RaysysError, suggestion
from raysys.months import spans
from raysys.panel.estimates import Estimates
from raysys.panel.format import KEY, ROUTE
from raysys.plan.base.build import Base
from raysys.plan.base.fleets import Fleets, fleets_of
from raysys.plan.base.table import base_table, extra_rows
from raysys.settings.schema import Settings
from raysys.settings.values import ends_of


def chosen_carriers(base: Base, settings: Settings) -> list[str]:
    flown, routes = base.rows[base.rows["flights"] > 0], base.routes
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


def scoped_table(
    history: pd.DataFrame,
    base: Base,
    routes: pd.MultiIndex,
    settings: Settings,
    carriers: list[str],
    also: pd.DataFrame | None = None,
    check: bool = True,
) -> Estimates:
    """The base's table with the rules' candidate routes, and the KEY rows in `also`."""
    extra: list[dict[str, object]] = []
    named: list[tuple[str, str]] = []
    for carrier in carriers:
        rules = settings.rules_for(carrier)
        named += map(ends_of, [*rules.locked, *rules.routes])
        for new in rules.new_routes:
            facts = new.model_dump() | {"carrier": carrier, "aircraft_size": new.seats_per_flight}
            ends = ends_of(new.route)
            for origin, dest in [ends, ends[::-1]][: 1 + rules.both_directions]:
                extra += [
                    facts | {"origin": origin, "dest": dest, "period": p} for p in base.periods
                ]
    extra += [] if also is None else also.filter([*KEY, "opening"]).to_dict("records")
    today = base_table(history, base, routes, extra_rows(extra), named)
    if check:
        _check_names(today.rows, settings, carriers)
    return today


def carriers_fleets(own: pd.DataFrame, base: Base, settings: Settings) -> Fleets:
    """`own` is all of one carrier's rows of the base table."""
    limits = settings.rules_for(own["carrier"].iloc[0]).hours_by_fleet
    return fleets_of(
        own, base.aircraft, settings.data.fleets, limits if isinstance(limits, dict) else []
    )


def _check_names(rows: pd.DataFrame, settings: Settings, carriers: list[str]) -> None:
    """A common rule must concern some planned carrier, and a carrier's own rule that carrier."""
    groups = [("rules", settings.rules, carriers)]
    groups += [
        (f"carrier_rules.{c}", r, [c]) for c, r in settings.carrier_rules.items() if c in carriers
    ]
    everywhere = set(rows["origin"].unique())  # a rule may be about where a plan might open
    for where, rules, owners in groups:
        opens = any(settings.rules_for(carrier).max_openings for carrier in owners)
        flown = rows[rows["carrier"].isin(owners)]
        known = (
            set(flown["origin"] + "-" + flown["dest"]) | set(flown["origin"]) | set(flown["dest"])
        )
        for name in [*("-".join(ends_of(r)) for r in [*rules.locked, *rules.routes]), *rules.slots]:
            if name not in known and not (opens and set(name.split("-")) <= everywhere):
                raise RaysysError(
                    f"{where}: '{name}' is not served by {', '.join(owners)} in the month planned. "
                    f"{suggestion(name, sorted(known))}"
                )
