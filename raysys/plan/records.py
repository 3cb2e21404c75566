"""What a planner answers. The fields' names are keys of summary.json."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class BudgetPoint:
    percent: float
    budget: float
    passengers: float


@dataclass(frozen=True)
class CarrierSummary:
    """A plan that was only scored has no bound, price or time."""

    routes: int
    routes_changed: int
    budget: float
    cost_now: float
    cost_plan: float
    passengers_observed: float
    passengers_now: float
    passengers_plan: float
    gain_range: tuple[float, float]
    broken_rules: list[str]
    upper_bound: float | None = None
    bound_is_strict: bool = False  # with network effects, a plan can lie above the bound
    passengers_per_dollar: float | None = None
    seconds: float | None = None
    passengers_together: float | None = None
    budget_curve: list[BudgetPoint] = field(default_factory=list)


@dataclass(frozen=True)
class CarrierPlan:
    carrier: str
    table: pd.DataFrame
    summary: CarrierSummary
    cost_unit: str
    warnings: list[str]
    assumptions: list[str]
    curve: np.ndarray  # AGA's


@dataclass(frozen=True)
class EpsilonTrial:
    epsilon: float
    passengers: float


@dataclass(frozen=True)
class Round:
    moved: list[str]
    passengers: dict[str, float]


@dataclass(frozen=True)
class BestResponses:
    settled: bool
    rounds: list[Round]
