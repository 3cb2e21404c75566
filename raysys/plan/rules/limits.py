"""The rules that span routes, as linear limits: the budget, aircraft hours, slots and counts.

Shapes: n planned rows, F fleets, C limits.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from raysys.errors import RaysysError
from raysys.months import month_of
from raysys.panel.format import ROUTE
from raysys.plan.base.fleets import Fleets
from raysys.settings.schema import Rules
from raysys.settings.values import amount_of

BUDGET = "budget"
FLEET_HOURS = "fleet hours"
OPENINGS = "limit on openings"
CLOSINGS = "limit on closings"
ROUNDING = 1e-12  # relative; a sum of the same costs in another order may be this much larger


@dataclass(frozen=True)
class Limits:
    names: list[str]  # [C] the first is the budget
    flight_use: "scipy.sparse.csr_array"  # [C, n x F] what one more flight takes
    slack: np.ndarray  # [C] the most that all changes together may take


@dataclass(frozen=True)
class _Limit:
    name: str
    flight_use: np.ndarray  # [the carrier's rows, F]
    slack: float


def hours_limit(fleet: str) -> str:
    return f"hours of the fleet {fleet}"


def in_month(name: str, period: int, periods: int) -> str:
    """A monthly limit's name, which says its month where a plan has several."""
    return name if periods == 1 else f"{name} in {month_of(period)}"


def slack_under(amount: str, used: float) -> float:
    """What an amount, or a percentage of what is `used` today, leaves for changes."""
    return amount_of(amount, used) * (1 + ROUNDING) - used


def build_limits(own: pd.DataFrame, fleets: Fleets, rules: Rules) -> Limits:
    """`own` is all of one carrier's rows of the base table, and `fleets` are of those rows."""
    planned = own["planned"].to_numpy()
    names, rows, slacks = [], [], []

    def add(limit: _Limit) -> None:
        names.append(limit.name)
        rows.append(scipy.sparse.csr_array(limit.flight_use[planned].reshape(1, -1)))
        slacks.append(limit.slack)

    add(_Limit(BUDGET, fleets.cost, slack_under(rules.budget, cost_today(own[planned]))))
    periods = own["period"].unique()
    for period in periods:
        month = (own[["period"]] == period).to_numpy()
        hours = _hour_limits(own, fleets, rules, month)
        for limit in hours + _slot_limits(own, fleets, rules, month):
            add(replace(limit, name=in_month(limit.name, period, len(periods))))
    for name, most in ((OPENINGS, rules.max_openings), (CLOSINGS, rules.max_closings)):
        if most:  # these count options, and not flights
            add(_Limit(name, np.zeros(fleets.now.shape), most))
    return Limits(names, scipy.sparse.vstack(rows, format="csr"), np.array(slacks, float))


def cost_today(routes: pd.DataFrame) -> float:
    return float(routes["cost_per_flight"].to_numpy() @ routes["flights"].to_numpy())


def _hour_limits(
    own: pd.DataFrame, fleets: Fleets, rules: Rules, month: np.ndarray
) -> list[_Limit]:
    """Over all the carrier's rows that [rows, 1] `month` marks."""
    if (rules.fleet_hours or rules.hours_by_fleet) and np.isnan(fleets.hours).any():
        rule = "fleet_hours" if rules.fleet_hours else "hours_by_fleet"
        raise RaysysError(
            f"rules.{rule} needs each flight's hours. Add the column hours_per_flight or distance "
            "to the data, or drop the rule."
        )

    def at_most(name: str, hours: np.ndarray, amount: str) -> _Limit:
        today = float((hours * fleets.now).sum())
        return _Limit(name, hours, slack_under(amount, today))

    hours = np.where(month, fleets.hours, 0.0)
    limits = [at_most(FLEET_HOURS, hours, rules.fleet_hours)] if rules.fleet_hours else []
    amounts = rules.hours_by_fleet or {}
    if isinstance(amounts, str):
        amounts = dict.fromkeys(fleets.names[1:], amounts)
    for name, amount in amounts.items():
        number = fleets.number(name, f"rules.hours_by_fleet, for {own['carrier'].iloc[0]}")
        of_fleet = np.where(np.arange(len(fleets.names)) == number, hours, 0.0)
        limits.append(at_most(hours_limit(fleets.names[number]), of_fleet, amount))
    return limits


def _slot_limits(
    own: pd.DataFrame, fleets: Fleets, rules: Rules, month: np.ndarray
) -> list[_Limit]:
    limits = []
    for airport, wanted in rules.slots.items():
        at_airport = (own[ROUTE] == airport).to_numpy().any(1, keepdims=True)
        movements = np.where(at_airport & month, np.ones(fleets.now.shape), 0.0)
        today = float((movements * fleets.now).sum())
        if wanted.max is not None:
            name = f"slot cap of {wanted.max} at {airport}"
            limits.append(_Limit(name, movements, wanted.max - today))
        if wanted.min is not None and movements.any():
            name = f"slot floor of {wanted.min} at {airport}"
            limits.append(_Limit(name, -movements, today - wanted.min))
    return limits
