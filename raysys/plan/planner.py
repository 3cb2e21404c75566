"""Plans and their summaries, from a model whose graph stays assembled between questions."""

import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from uuid import UUID, uuid4

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.model import Model
from raysys.panel.format import SERVICE
from raysys.plan.market.assembly import Market, Scene
from raysys.plan.market.objectives import GOALS, Valued
from raysys.plan.market.selection import chosen_carriers, scoped_table
from raysys.plan.optimizers.aga import PAPER_EPSILON
from raysys.plan.optimizers.curves import draw_curves, totals
from raysys.plan.optimizers.prices import find_prices
from raysys.plan.optimizers.refine import refine
from raysys.plan.optimizers.solve import Solution, solve
from raysys.plan.preflight import checked_problem
from raysys.plan.records import BudgetPoint, CarrierPlan, CarrierSummary
from raysys.plan.review.gain_range import gain_range
from raysys.plan.review.route_table import binding_rules, route_table
from raysys.plan.rules.check import broken_rules, over_seats
from raysys.plan.rules.feasible import nearest_allowed
from raysys.plan.rules.limits import Problem, build_problem
from raysys.settings import Settings
from raysys.storage import digest

KEPT_MARKETS = 2
TOLD_FAULTS = 4
CURVE_TOLERANCE = 3e-3  # a point on a chart need not be as close to its bound as a plan


@dataclass(frozen=True, eq=False)
class Question:
    """The settings to plan under, and how the market differs from today's."""

    settings: Settings
    epsilon: float = PAPER_EPSILON
    changes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SERVICE))
    """SERVICE and `flights`, `fare` or both; a blank leaves today's."""
    identity: UUID = field(default_factory=uuid4, init=False)  # survives the trip to an actor


class Solved(NamedTuple):
    objective: Valued
    problem: Problem
    solution: Solution
    seconds: float


class Planner:
    def __init__(self, model: Model, device: str = "cpu") -> None:
        self.model, self.device = model, device
        rows = model.panel.rows
        self._month = rows[rows["period"] == model.period]
        self._flown = self._month.set_index(SERVICE).index
        self._markets: dict[str, Market] = {}
        self._latest: tuple[UUID, Market, Scene] | None = None
        self._tried: dict[tuple[UUID, str], Solved] = {}

    def carriers(self, settings: Settings) -> list[str]:
        return chosen_carriers(self._month, self.model.routes, settings)

    def market(self, question: Question) -> tuple[Market, Scene]:
        if self._latest is None or self._latest[0] != question.identity:
            self._latest = (question.identity, *self._set_scene(question))
        return self._latest[1:]

    def _set_scene(self, question: Question) -> tuple[Market, Scene]:
        """Assembled again only when a question brings in routes that the last one had not."""
        settings, history = question.settings, self.model.panel.rows
        carriers = self.carriers(settings)
        rules = [settings.rules_for(carrier) for carrier in carriers]
        opened = question.changes[~question.changes.set_index(SERVICE).index.isin(self._flown)]
        named = [
            (r.new_routes, r.locked, [*r.routes], [*r.slots], r.both_directions) for r in rules
        ]
        has_seats = GOALS[settings.optimizer.objective].has_seats
        key = digest(carriers, named, opened[SERVICE].to_numpy().tolist(), has_seats)
        market = self._markets.pop(key, None)
        if market is None:
            today = scoped_table(history, self.model.routes, settings, carriers, opened)
            market = Market(self.model.shares, today, has_seats, self.device)
        self._markets = dict(list(self._markets.items())[1 - KEPT_MARKETS :]) | {key: market}
        given = question.changes.reindex(columns=[*SERVICE, "flights", "fare"])
        given = market.rows[SERVICE].merge(given.astype(dict.fromkeys(SERVICE, "str")), how="left")
        flights, fares = (
            given[n].astype(float).fillna(market.rows[n]).to_numpy() for n in ("flights", "fare")
        )
        return market, Scene(flights, fares)

    def objective(self, carrier: str, question: Question) -> Valued:
        market, scene = self.market(question)
        routes = market.rows.iloc[market.planned_rows(carrier)]
        goal = GOALS[question.settings.optimizer.objective]
        return Valued.of(market.influence(carrier, scene), goal, routes)

    def _solve(self, carrier: str, question: Question) -> Solved:
        started = time.perf_counter()
        market, _ = self.market(question)
        settings, objective = question.settings, self.objective(carrier, question)
        problem = checked_problem(market.rows, carrier, settings)
        solution = solve(objective, problem, settings.optimizer, question.epsilon, settings.seed)
        today = np.zeros(len(problem.low))
        now = float(totals(objective, problem, today[None])[0])
        if settings.preset != "paper" and now >= solution.value and problem.allows(today):
            solution = replace(solution, change=today, value=now)
        return Solved(objective, problem, solution, time.perf_counter() - started)

    def trial(self, carrier: str, question: Question) -> float:
        """The plan's value. Its solution is kept for `plan`, in case this question wins."""
        solved = self._tried[question.identity, carrier] = self._solve(carrier, question)
        return solved.solution.value

    def plan(self, carrier: str, question: Question) -> CarrierPlan:
        tried = self._tried.get((question.identity, carrier))
        self._tried = {key: kept for key, kept in self._tried.items() if key[1] != carrier}
        objective, problem, solution, seconds = tried or self._solve(carrier, question)
        priced = find_prices(draw_curves(objective, problem, solution.change), problem)
        plan = self._described(
            carrier, question, objective, problem, problem.flights(solution.change)
        )
        if faults := plan.summary.broken_rules:
            raise RaysysError(
                f"{carrier}: the plan failed its check, and is not stored: {faults[0]}."
            )
        gain = plan.table["gain_direct"] + plan.table["gain_network"]
        rules = binding_rules(problem, solution.change, priced.prices, gain.to_numpy())
        summary = replace(
            plan.summary,
            upper_bound=priced.bound,
            bound_is_strict=not objective.influence.response.uses_network,
            passengers_per_dollar=float(priced.prices[0]),
            seconds=seconds,
        )
        table = plan.table.assign(binding_rule=rules)
        return replace(plan, table=table, summary=summary, curve=solution.curve)

    def score(self, carrier: str, question: Question) -> CarrierPlan:
        """The carrier's own flights in the question's changes, as they are. Rules may be broken."""
        market, scene = self.market(question)
        own = market.rows[market.rows["carrier"] == carrier]
        problem = build_problem(own, question.settings.rules_for(carrier))
        plan = self._described(
            carrier,
            question,
            self.objective(carrier, question),
            problem,
            scene.flights[market.planned_rows(carrier)],
        )
        faults = plan.summary.broken_rules
        warnings = [f"{carrier} breaks a rule: {fault}." for fault in faults[:TOLD_FAULTS]]
        if more := len(faults[TOLD_FAULTS:]):
            warnings.append(f"{carrier} breaks rules in {more:,} more places; see summary.json.")
        if outside := int(
            (scene.flights != market.today.flights)[own.index[~own["planned"]]].sum()
        ):
            warnings.append(
                f"{carrier}: {outside} changed routes are outside those planned. They shape the "
                "network, but their own passengers and costs are not counted."
            )
        return replace(plan, warnings=plan.warnings + warnings)

    def flown(self, carrier: str, question: Question) -> float:
        """The passengers of the carrier's flights in the question's changes."""
        market, scene = self.market(question)
        flights = market.tensor(scene.flights[market.planned_rows(carrier)])
        return float(market.influence(carrier, scene).passengers(flights).sum())

    def budget_curve(
        self, carrier: str, question: Question, percents: list[float]
    ) -> list[BudgetPoint]:
        """The refinement alone at each percentage of today's cost that the other rules allow."""
        market, _ = self.market(question)
        objective, own = (
            self.objective(carrier, question),
            market.rows[market.rows["carrier"] == carrier],
        )
        points = []
        for percent in sorted(percents):
            rules = question.settings.rules_for(carrier).model_copy(
                update={"budget": f"{percent}%"}
            )
            problem = build_problem(own, rules)
            try:
                start = nearest_allowed(problem, np.zeros(len(problem.low)))
            except RaysysError:
                continue
            change = refine(objective, problem, start, CURVE_TOLERANCE)
            carried = float(totals(objective, problem, change[None])[0])
            points.append(BudgetPoint(percent, problem.budget, carried))
        return points

    def _described(
        self,
        carrier: str,
        question: Question,
        objective: Valued,
        problem: Problem,
        flights: np.ndarray,
    ) -> CarrierPlan:
        market, scene = self.market(question)
        table = route_table(objective, problem, flights)
        others = market.rows[(market.rows["carrier"] == carrier) & ~market.rows["planned"]]
        broken = broken_rules(
            table, others[others["flights"] > 0], question.settings.rules_for(carrier)
        )
        warnings = []
        if len(over := over_seats(table)):
            fault = f"{len(over):,} routes are credited with more passengers than their seats hold"
            broken += [fault] * market.has_seats
            warnings.append(f"{carrier}: {fault}. The paper's objective has no seat limit.")
        summary = CarrierSummary(
            routes=len(table),
            routes_changed=int((table["flights_plan"] != table["flights_now"]).sum()),
            budget=problem.budget,
            cost_now=float(table["cost_per_flight"] @ table["flights_now"]),
            cost_plan=float(table["cost_per_flight"] @ table["flights_plan"]),
            passengers_observed=float(problem.routes["passengers"].sum()),
            passengers_now=float(table["passengers_now"].sum()),
            passengers_plan=float(table["passengers_plan"].sum()),
            gain_range=gain_range(market, problem, flights, scene),
            broken_rules=broken,
        )
        return CarrierPlan(
            carrier,
            table,
            summary,
            market.cost_unit,
            warnings,
            market.assumptions,
            np.zeros((0, 2)),
        )
