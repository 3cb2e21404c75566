"""All that is said of one carrier's flights, whether they were planned or handed in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch

from raysys.errors import listed
from raysys.months import month_of
from raysys.panel.format import ROUTE, pairs_of
from raysys.plan.objectives.protocols import DECIMALS, Objective
from raysys.plan.records import CarrierPlan, CarrierSummary, MonthTotals
from raysys.plan.review.case import Case
from raysys.plan.review.details import details
from raysys.plan.review.fleet_table import COLUMNS, fleet_summaries, fleet_table
from raysys.plan.review.gain_range import gain_ranges
from raysys.plan.review.itinerary_table import connecting, itineraries_of
from raysys.plan.review.route_table import credited, route_table
from raysys.plan.rules.check import broken_fleet_rules, broken_rules, over_seats


def describe(case: Case, prices: Mapping[str, float]) -> CarrierPlan:
    """`prices` are of the limits, by name, where the schedule was planned."""
    carrier, demand, expected, market = (
        case.carrier,
        case.settings.demand,
        case.expected,
        case.market,
    )
    itineraries, fleet = itineraries_of(case), fleet_table(case)
    table = route_table(case).join(connecting(case, itineraries)).join(credited(case))
    others = case.own[~case.own["planned"] & (case.own["flights"] > 0)]
    broken = broken_rules(table, others, case.rules, case.base.most_seen["flights"].to_dict())
    broken += (
        broken_fleet_rules(fleet, case.rules)
        if case.moves[:, 1:].any() or case.rules.by_fleet
        else []
    )
    warnings, sized = [], case.base.knows("seats", "aircraft_size")
    if len(over := over_seats(table)):
        fault = f"{len(over):,} routes are credited with more passengers than their seats hold"
        broken += [fault] * market.has_seats
        warnings.append(f"{carrier}: {fault}. The paper's objective has no seat limit.")
    warnings += _unserved(case, table, others)

    def both(objective: Objective) -> torch.Tensor:
        return torch.stack([objective.values(supply) for supply in (case.now, case.plan)])

    objectives: list[Objective] = [expected.at(end) for end in demand.ends]
    objectives.append(
        expected.worst_case([demand.low, demand.high])
        if case.settings.optimizer.cautious
        else expected
    )
    objectives += [expected.of(metric) for metric in case.measures.values()]
    worth = torch.stack([both(objective) for objective in objectives]).cpu().numpy()
    low, usual, high, counted = (worth[:4, 1] - worth[:4, 0]).round(DECIMALS).sum(1).tolist()
    now, measured = worth[1, 0].sum(), dict(zip(case.measures, worth[4:], strict=True))
    sums = pd.DataFrame(
        {
            f"{name}_{when}": figures
            for side, (when, rate) in enumerate(
                [("now", "cost_per_flight_now"), ("plan", "cost_per_flight")]
            )
            for name, figures in {
                "cost": table[rate] * table[f"flights_{when}"],
                **{name: terms[side, : len(table)] for name, terms in measured.items()},
            }.items()
        }
    )
    sums = sums.assign(**{name: table[name] for name in ("passengers_now", "passengers_plan")})
    changed = pd.Series(case.moves.any(1))
    passenger_range, value_range = gain_ranges(case)
    summary = CarrierSummary(
        routes=len(table.drop_duplicates(ROUTE)),
        routes_changed=len(table[changed].drop_duplicates(ROUTE)),
        pairs_changed=pairs_of(table)[changed].nunique(),
        budget=case.problem.budget,
        passengers_observed=float(case.routes["passengers"].sum()),
        value_now=float(now),
        value_plan=float(now + counted),
        value_gain=usual,
        value_gain_low=low,
        value_gain_high=high,
        gain_range=passenger_range,
        value_range=value_range,
        broken_rules=broken,
        months=[
            MonthTotals(month_of(period), **_floats(month))
            for period, month in sums.groupby(table["period"]).sum().iterrows()
        ],
        unplanned_change={
            n: float(np.diff(terms[:, len(table) :].sum(1))[0].round(DECIMALS))
            for n, terms in measured.items()
        },
        fleets=fleet_summaries(fleet, case.base.periods, prices) if sized else [],
        **_floats(sums.sum()),
    )
    return CarrierPlan(
        carrier,
        table,
        summary,
        market.cost_unit,
        warnings,
        market.assumptions,
        details(case, itineraries),
        fleet.loc[fleet["planned"], ["period", *COLUMNS]],
        case.every_fleet.banded and sized,
        None if itineraries is None else itineraries.drop(columns=["first", "second", "market"]),
    )


def _unserved(case: Case, table: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    def served(rows: pd.DataFrame) -> set[str]:
        return {*rows["origin"].unique(), *rows["dest"].unique()}

    left = (
        served(table[table["flights_now"] > 0])
        - served(table[table["flights_plan"] > 0])
        - served(others)
    )
    if not left:
        return []
    rivals = case.market.rows[
        (case.market.rows["carrier"] != case.carrier) & (case.scenario.flights > 0)
    ]
    alone = sorted(left - served(rivals))
    nobody = f" No other carrier serves {listed(alone)}." * bool(alone)
    return [f"{case.carrier}: its closings leave {listed(sorted(left))} unserved.{nobody}"]


def _floats(figures: pd.Series) -> Mapping[str, Any]:
    return {str(name): float(value) for name, value in figures.items()}
