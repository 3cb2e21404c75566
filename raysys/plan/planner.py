"""Plans and their summaries, from a model whose graph stays assembled between requests."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from uuid import UUID

import numpy as np
import pandas as pd
import torch

from raysys.errors import RaysysError
from raysys.model.fitted import Model
from raysys.panel.format import Panel
from raysys.plan.base.build import Base, base_of
from raysys.plan.base.selection import chosen_carriers
from raysys.plan.edits.scoring import fleet_moves
from raysys.plan.graph.builder import Periods
from raysys.plan.influence import InfluenceGraph, Markets
from raysys.plan.objectives.metrics import METRICS
from raysys.plan.objectives.protocols import ExpectedObjective, MinimumLoad, Objective
from raysys.plan.objectives.supply import Supply
from raysys.plan.openings import find_openings
from raysys.plan.optimizers.curves import true_value
from raysys.plan.optimizers.feasible import RuleConflict, nearest_allowed
from raysys.plan.optimizers.search import search_roughly
from raysys.plan.optimizers.solve import Solution, priced_at, solve
from raysys.plan.preflight import check_solvable
from raysys.plan.records import BudgetPoint, CarrierPlan, Outcome
from raysys.plan.request import PlanRequest
from raysys.plan.review.binding_rules import binding_rules
from raysys.plan.review.case import Case
from raysys.plan.review.describe import describe
from raysys.plan.review.details import HISTORY_MONTHS
from raysys.plan.rules.problem import Problem

TOLD_FAULTS = 4


class Solved(NamedTuple):
    identity: UUID  # the request's
    objective: Objective
    problem: Problem
    solutions: dict[float, Solution]  # by epsilon
    seconds: float


def trim_to_planned_months(model: Model, base: Base) -> Model:
    """With only the months that a planner looks at, when its requests bring that base."""
    rows = model.panel.rows
    first = rows["period"].searchsorted(min(base.periods[0], model.period) - HISTORY_MONTHS)
    kept = rows.iloc[max(first - 1, 0) :]  # the row before shows that the data goes further back
    return replace(model, panel=Panel(kept, model.panel.simulated))


def _without(plan: CarrierPlan, rows: np.ndarray) -> CarrierPlan:
    table = plan.table[~rows].reset_index(drop=True)
    kept = set(zip(table["origin"], table["dest"], strict=True))
    pairs = [pair for pair in plan.detail.pairs if (pair.origin, pair.dest) in kept]
    return replace(
        plan,
        table=table,
        summary=replace(plan.summary, routes=len(kept)),
        detail=replace(plan.detail, pairs=pairs),
    )


class Planner:
    def __init__(self, model: Model, device: str = "cpu") -> None:
        self.model, self.device = model, device
        self._bases: dict[object, Base] = {}
        self._markets = Markets(model, device)
        self._tried: dict[str, Solved] = {}  # by carrier

    def base(self, request: PlanRequest) -> Base:
        settings = request.settings
        key = settings.month, settings.demand, METRICS[settings.optimizer.objective].has_seats
        if not request.base and key not in self._bases:
            self._bases[key] = base_of(self.model, settings)
        return request.base or self._bases[key]

    def carriers(self, request: PlanRequest) -> list[str]:
        return chosen_carriers(self.base(request), request.settings)

    def assembled(self, request: PlanRequest) -> InfluenceGraph:
        return self._markets.of(request, self.base(request))

    def problem(self, carrier: str, request: PlanRequest) -> Problem:
        return self.assembled(request).problem(carrier)

    def expected(
        self, carrier: str, request: PlanRequest, periods: Periods = None
    ) -> ExpectedObjective:
        return self.assembled(request).expected(carrier, periods)

    def objective(self, carrier: str, request: PlanRequest, periods: Periods = None) -> Objective:
        """What the optimizers climb. The figures that are reported come from `expected`."""
        expected, settings = self.expected(carrier, request, periods).quick(), request.settings
        ends, market = (settings.demand.low, settings.demand.high), self.assembled(request).market
        objective = expected.worst_case(ends) if settings.optimizer.cautious else expected
        if least := settings.rules_for(carrier).min_load:
            routes = market.rows.iloc[market.planned_rows(carrier, periods)]
            return MinimumLoad.of(objective, expected, least, routes)
        return objective

    def openings(self, carrier: str, request: PlanRequest) -> pd.DataFrame:
        base = self.base(request)
        return find_openings(
            carrier, base, request.settings, partial(self._markets.screen, carrier, request, base)
        )

    def _solve(self, carrier: str, request: PlanRequest, epsilons: Sequence[float]) -> Solved:
        started = time.perf_counter()
        settings, objective = request.settings, self.objective(carrier, request)
        problem = self.problem(carrier, request)
        check_solvable(problem, settings)
        solutions = solve(objective, problem, settings.optimizer, epsilons, settings.seed)
        if solutions[0].value == -np.inf:
            raise RaysysError(
                f"{carrier}: these rules cannot all hold: a floor asks for more flights, which "
                "would end below rules.min_load. Loosen one of them."
            )
        today = problem.options.unchanged
        if settings.preset != "paper" and problem.allows(today):
            now = true_value(objective, problem, today)
            solutions = [
                one if one.value > now else replace(one, choice=today, value=now)
                for one in solutions
            ]
        seconds = (time.perf_counter() - started) / len(epsilons)
        found = dict(zip(epsilons, solutions, strict=True))
        return Solved(request.identity, objective, problem, found, seconds)

    def _solved(self, carrier: str, request: PlanRequest, others: Sequence[float] = ()) -> Solved:
        tried = self._tried.pop(carrier, None)
        if tried and tried.identity == request.identity and request.epsilon in tried.solutions:
            return tried
        return self._solve(carrier, request, sorted({request.epsilon, *others}))

    def trial(self, carrier: str, request: PlanRequest, others: Sequence[float] = ()) -> float:
        """The plan's value. The `others` are epsilons that will be tried too, and climb beside
        this one. The solutions are kept for those trials and for `plan`.
        """
        solved = self._tried[carrier] = self._solved(carrier, request, others)
        return solved.solutions[request.epsilon].value

    def _described(
        self, carrier: str, request: PlanRequest, moves: np.ndarray, prices: Mapping[str, float]
    ) -> CarrierPlan:
        there = self.assembled(request)
        case = Case(
            carrier,
            self.model.panel.rows,
            self.base(request),
            there.market,
            there.scenario,
            request.settings,
            there.expected(carrier),
            there.problem(carrier),
            there.fleets(carrier),
            moves,
        )
        return describe(case, prices)

    def plan(self, carrier: str, request: PlanRequest) -> CarrierPlan:
        _, objective, problem, solutions, seconds = self._solved(carrier, request)
        solution, settings = solutions[request.epsilon], request.settings
        priced, moves = (
            priced_at(objective, problem, solution.choice),
            problem.by_fleet(solution.choice) - problem.variables.fleets.now,
        )
        others = len(self.assembled(request).fleets(carrier).names) - moves.shape[1]
        prices = dict(zip(problem.limits.names, priced.prices.tolist(), strict=True))
        plan = self._described(carrier, request, np.pad(moves, [(0, 0), (0, others)]), prices)
        if faults := plan.summary.broken_rules:
            raise RaysysError(
                f"{carrier}: the plan failed its check, and is not stored: {faults[0]}."
            )
        gain = (plan.table["gain_direct"] + plan.table["gain_network"]).to_numpy()
        rules = binding_rules(objective, problem, solution.choice, priced.prices, gain)
        plan.table.insert(plan.table.columns.get_loc("period"), "binding_rule", rules)
        of_passengers = METRICS[settings.optimizer.objective].unit == "passengers"
        summary = replace(
            plan.summary,
            value_bound=priced.bound,
            upper_bound=priced.bound if of_passengers and not settings.optimizer.cautious else None,
            bound_is_strict=self.expected(carrier, request).is_separable,
            value_per_dollar=float(priced.prices[0]),
            passengers_per_dollar=float(priced.prices[0]) if of_passengers else None,
            seconds=seconds,
        )
        unchosen = (problem.routes["opening"] & ~moves.any(1)).to_numpy()
        return _without(replace(plan, summary=summary, curve=solution.curve), unchosen)

    def score(self, carrier: str, request: PlanRequest) -> CarrierPlan:
        """The carrier's own flights in the request's changes, as they are. Rules may be broken."""
        there = self.assembled(request)
        plan = self._described(carrier, request, fleet_moves(carrier, request, there), {})
        faults, market = plan.summary.broken_rules, there.market
        warnings = [f"{carrier} breaks a rule: {fault}." for fault in faults[:TOLD_FAULTS]]
        if more := len(faults[TOLD_FAULTS:]):
            warnings.append(f"{carrier} breaks rules in {more:,} more places; see summary.json.")
        unplanned = np.setdiff1d(market.own_rows(carrier), market.planned_rows(carrier))
        if outside := int((there.scenario.flights != market.today.flights)[unplanned].sum()):
            warnings.append(
                f"{carrier}: {outside} changed routes are outside those planned. They shape the "
                "network, but their own passengers and costs are not counted."
            )
        return replace(plan, warnings=plan.warnings + warnings)

    def flown(self, carrier: str, request: PlanRequest) -> Outcome:
        """What the carrier's flights in the request's changes come to."""
        there, expected = self.assembled(request), self.expected(carrier, request)
        supply = there.supply(carrier)
        parts = (expected.passengers, expected.values)
        return Outcome(*torch.stack([part(supply).sum() for part in parts]).cpu().tolist())

    def counted(self, carrier: str, request: PlanRequest) -> float:
        """Those flights' value, as the optimizer counts it."""
        return float(
            self.objective(carrier, request).values(self.assembled(request).supply(carrier)).sum()
        )

    def budget_curve(
        self, carrier: str, request: PlanRequest, percents: list[float]
    ) -> list[BudgetPoint]:
        """A rough plan at each percentage of the base's cost that the other rules allow."""
        objective, expected = self.objective(carrier, request), self.expected(carrier, request)
        points, change = list[BudgetPoint](), None
        for percent in sorted(percents):  # a smaller budget's plan fits the next one too
            problem = self.problem(carrier, request).with_budget(f"{percent}%")
            try:
                change = search_roughly(
                    objective, problem, nearest_allowed(problem) if change is None else change
                )
            except RuleConflict:
                continue
            supply = Supply.of(problem.supply(change), objective.device)
            if (value := float(objective.values(supply).sum())) > -np.inf:
                passengers = float(expected.passengers(supply).sum())
                points.append(BudgetPoint(percent, problem.budget, passengers, value))
        return points
