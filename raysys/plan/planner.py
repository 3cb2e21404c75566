"""Plans and their summaries, from a model whose graph stays assembled between questions."""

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
from raysys.plan.market.assembly import Periods
from raysys.plan.market.base import Base, base_of
from raysys.plan.market.metrics import METRICS
from raysys.plan.market.objectives import ExpectedObjective, MinimumLoad, Objective
from raysys.plan.market.selection import chosen_carriers
from raysys.plan.market.supply import Supply
from raysys.plan.markets import Assembled, Markets
from raysys.plan.openings import find_openings
from raysys.plan.optimizers.curves import totals
from raysys.plan.optimizers.solve import Solution, priced_at, solve, solve_roughly
from raysys.plan.preflight import check_solvable
from raysys.plan.question import Question
from raysys.plan.records import BudgetPoint, CarrierPlan, Outcome
from raysys.plan.review.case import Case
from raysys.plan.review.describe import describe
from raysys.plan.review.details import HISTORY_MONTHS
from raysys.plan.review.route_table import binding_rules
from raysys.plan.rules.feasible import RuleConflict
from raysys.plan.rules.problem import Problem
from raysys.plan.scoring import fleet_moves

TOLD_FAULTS = 4


class Solved(NamedTuple):
    identity: UUID  # the question's
    objective: Objective
    problem: Problem
    solutions: dict[float, Solution]  # by epsilon
    seconds: float


def lightened(model: Model, base: Base) -> Model:
    """With only the months that a planner looks at, when its questions bring that base."""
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

    def base(self, question: Question) -> Base:
        settings = question.settings
        key = settings.month, settings.demand, METRICS[settings.optimizer.objective].has_seats
        if not question.base and key not in self._bases:
            self._bases[key] = base_of(self.model, settings)
        return question.base or self._bases[key]

    def carriers(self, question: Question) -> list[str]:
        return chosen_carriers(self.base(question), question.settings)

    def assembled(self, question: Question) -> Assembled:
        return self._markets.of(question, self.base(question))

    def problem(self, carrier: str, question: Question) -> Problem:
        return self.assembled(question).problem(carrier)

    def expected(
        self, carrier: str, question: Question, periods: Periods = None
    ) -> ExpectedObjective:
        return self.assembled(question).expected(carrier, periods)

    def objective(self, carrier: str, question: Question, periods: Periods = None) -> Objective:
        """What the optimizers climb. The figures that are reported come from `expected`."""
        expected, settings = self.expected(carrier, question, periods).quick(), question.settings
        ends, market = (settings.demand.low, settings.demand.high), self.assembled(question).market
        objective = expected.worst_case(ends) if settings.optimizer.cautious else expected
        if least := settings.rules_for(carrier).min_load:
            routes = market.rows.iloc[market.planned_rows(carrier, periods)]
            return MinimumLoad.of(objective, expected, least, routes)
        return objective

    def openings(self, carrier: str, question: Question) -> pd.DataFrame:
        base = self.base(question)
        return find_openings(
            carrier, base, question.settings, partial(self._markets.screen, carrier, question, base)
        )

    def _solve(self, carrier: str, question: Question, epsilons: Sequence[float]) -> Solved:
        started = time.perf_counter()
        settings, objective = question.settings, self.objective(carrier, question)
        problem = self.problem(carrier, question)
        check_solvable(problem, settings)
        solutions = solve(objective, problem, settings.optimizer, epsilons, settings.seed)
        if solutions[0].value == -np.inf:
            raise RaysysError(
                f"{carrier}: these rules cannot all hold: a floor asks for more flights, which "
                "would end below rules.min_load. Loosen one of them."
            )
        today = np.zeros(len(problem.low))
        if settings.preset != "paper" and problem.allows(today):
            now = float(totals(objective, problem, today[None])[0])
            solutions = [
                one if one.value > now else replace(one, change=today, value=now)
                for one in solutions
            ]
        seconds = (time.perf_counter() - started) / len(epsilons)
        found = dict(zip(epsilons, solutions, strict=True))
        return Solved(question.identity, objective, problem, found, seconds)

    def _solved(self, carrier: str, question: Question, others: Sequence[float] = ()) -> Solved:
        tried = self._tried.pop(carrier, None)
        if tried and tried.identity == question.identity and question.epsilon in tried.solutions:
            return tried
        return self._solve(carrier, question, sorted({question.epsilon, *others}))

    def trial(self, carrier: str, question: Question, others: Sequence[float] = ()) -> float:
        """The plan's value. The `others` are epsilons that will be tried too, and climb beside
        this one. The solutions are kept for those trials and for `plan`.
        """
        solved = self._tried[carrier] = self._solved(carrier, question, others)
        return solved.solutions[question.epsilon].value

    def _described(
        self, carrier: str, question: Question, moves: np.ndarray, prices: Mapping[str, float]
    ) -> CarrierPlan:
        there = self.assembled(question)
        case = Case(
            carrier,
            self.model.panel.rows,
            self.base(question),
            there.market,
            there.scenario,
            question.settings,
            there.expected(carrier),
            there.problem(carrier),
            there.fleets(carrier),
            moves,
        )
        return describe(case, prices)

    def plan(self, carrier: str, question: Question) -> CarrierPlan:
        _, objective, problem, solutions, seconds = self._solved(carrier, question)
        solution, settings = solutions[question.epsilon], question.settings
        priced, moves = (
            priced_at(objective, problem, solution.change),
            problem.by_fleet(solution.change) - problem.fleets.now,
        )
        others = len(self.assembled(question).fleets(carrier).names) - moves.shape[1]
        prices = dict(zip(problem.limits, priced.prices.tolist(), strict=True))
        plan = self._described(carrier, question, np.pad(moves, [(0, 0), (0, others)]), prices)
        if faults := plan.summary.broken_rules:
            raise RaysysError(
                f"{carrier}: the plan failed its check, and is not stored: {faults[0]}."
            )
        gain = (plan.table["gain_direct"] + plan.table["gain_network"]).to_numpy()
        rules = binding_rules(objective, problem, solution.change, priced.prices, gain)
        plan.table.insert(plan.table.columns.get_loc("period"), "binding_rule", rules)
        of_passengers = METRICS[settings.optimizer.objective].unit == "passengers"
        summary = replace(
            plan.summary,
            value_bound=priced.bound,
            upper_bound=priced.bound if of_passengers and not settings.optimizer.cautious else None,
            bound_is_strict=self.expected(carrier, question).is_separable,
            value_per_dollar=float(priced.prices[0]),
            passengers_per_dollar=float(priced.prices[0]) if of_passengers else None,
            seconds=seconds,
        )
        unchosen = (problem.routes["opening"] & ~moves.any(1)).to_numpy()
        return _without(replace(plan, summary=summary, curve=solution.curve), unchosen)

    def score(self, carrier: str, question: Question) -> CarrierPlan:
        """The carrier's own flights in the question's changes, as they are. Rules may be broken."""
        there = self.assembled(question)
        plan = self._described(carrier, question, fleet_moves(carrier, question, there), {})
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

    def flown(self, carrier: str, question: Question) -> Outcome:
        """What the carrier's flights in the question's changes come to."""
        there, expected = self.assembled(question), self.expected(carrier, question)
        supply = there.supply(carrier)
        parts = (expected.passengers, expected.values)
        return Outcome(*torch.stack([part(supply).sum() for part in parts]).cpu().tolist())

    def counted(self, carrier: str, question: Question) -> float:
        """Those flights' value, as the optimizer counts it."""
        return float(
            self.objective(carrier, question).values(self.assembled(question).supply(carrier)).sum()
        )

    def budget_curve(
        self, carrier: str, question: Question, percents: list[float]
    ) -> list[BudgetPoint]:
        """A rough plan at each percentage of the base's cost that the other rules allow."""
        objective, expected = self.objective(carrier, question), self.expected(carrier, question)
        points, change = list[BudgetPoint](), None
        for percent in sorted(percents):  # a smaller budget's plan fits the next one too
            problem = self.problem(carrier, question).with_budget(f"{percent}%")
            try:
                change = solve_roughly(objective, problem, change)
            except RuleConflict:
                continue
            supply = Supply.of(problem.columns(change), objective.device)
            if (value := float(objective.values(supply).sum())) > -np.inf:
                passengers = float(expected.passengers(supply).sum())
                points.append(BudgetPoint(percent, problem.budget, passengers, value))
        return points
