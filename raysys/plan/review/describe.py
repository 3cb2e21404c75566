"""All that is said of one carrier's flights, whether they were planned or handed in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch

from raysys.months import month_of
from raysys.panel.format import pairs_of
from raysys.plan.market.assembly import Market, Scenario
from raysys.plan.market.base import Base
from raysys.plan.market.objectives import MEASURES, ExpectedObjective
from raysys.plan.records import CarrierPlan, CarrierSummary, MonthTotals
from raysys.plan.review.details import details
from raysys.plan.review.gain_range import DECIMALS, gain_ranges
from raysys.plan.review.route_table import credited, route_table, worth_of
from raysys.plan.rules.check import broken_rules, over_seats
from raysys.plan.rules.limits import Problem
from raysys.settings import Settings


def describe(
    history: pd.DataFrame,
    base: Base,
    market: Market,
    scenario: Scenario,
    settings: Settings,
    expected: ExpectedObjective,
    problem: Problem,
    flights: np.ndarray,
) -> CarrierPlan:
    carrier, demand = problem.routes["carrier"].iloc[0], settings.demand
    both = market.tensor(np.array([problem.now, flights]))
    measures = {name: metric for name, metric in MEASURES.items() if metric.known(problem.routes)}
    objectives = {
        "value_gain": expected,
        "value_gain_low": expected.at(demand.low),
        "value_gain_high": expected.at(demand.high),
    } | {
        f"{n}_gain": ExpectedObjective.of(expected.influence, g, problem.routes)
        for n, g in measures.items()
    }
    table = route_table(expected, problem, flights).join(credited(objectives, *both))

    others = market.rows[(market.rows["carrier"] == carrier) & ~market.rows["planned"]]
    broken = broken_rules(
        table,
        others[others["flights"] > 0],
        settings.rules_for(carrier),
        base.most_seen["flights"].to_dict(),
    )
    warnings = []
    if len(over := over_seats(table)):
        fault = f"{len(over):,} routes are credited with more passengers than their seats hold"
        broken += [fault] * market.has_seats
        warnings.append(f"{carrier}: {fault}. The paper's objective has no seat limit.")

    worth = torch.stack(expected.values_at(demand.ends, both, expected.network(both))).cpu().numpy()
    now, gains = worth[1, 0].sum(), worth[:, 1] - worth[:, 0]  # by elasticity and row
    gains = gains.round(DECIMALS)
    low, usual, high = gains.sum(1).tolist()
    counted = np.minimum(gains[0], gains[2]).sum() if settings.optimizer.cautious else usual
    sums = pd.DataFrame(
        {
            f"{name}_{when}": figures
            for when in ("now", "plan")
            for name, figures in {
                "cost": table["cost_per_flight"] * table[f"flights_{when}"],
                **{name: worth_of(metric, table, when) for name, metric in measures.items()},
            }.items()
        }
    )
    changed = table["flights_plan"] != table["flights_now"]
    passenger_range, value_range = gain_ranges(market, scenario, expected, table, demand)
    summary = CarrierSummary(
        routes=len(table.drop_duplicates(["origin", "dest"])),
        routes_changed=len(table[changed].drop_duplicates(["origin", "dest"])),
        pairs_changed=pairs_of(table)[changed].nunique(),
        budget=problem.budget,
        passengers_observed=float(problem.routes["passengers"].sum()),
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
        **_floats(sums.sum()),
    )
    detail = details(history, market.rows, expected, problem, flights, demand)
    return CarrierPlan(
        carrier, table, summary, market.cost_unit, warnings, market.assumptions, detail
    )


def _floats(figures: pd.Series) -> Mapping[str, Any]:
    return {str(name): float(value) for name, value in figures.items()}
