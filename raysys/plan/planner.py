"""Plans and their summaries, from a model whose graph stays assembled between questions."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from uuid import UUID, uuid4

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.model.fitted import Model
from raysys.panel.format import KEY
from raysys.plan.market.assembly import Market, Scenario
from raysys.plan.market.base import Base, base_of
from raysys.plan.market.objectives import (
    METRICS,
    ExpectedObjective,
    Objective,
    WorstCaseObjective,
    values,
)
from raysys.plan.market.season import Helper, Months, actors_worth, distributed
from raysys.plan.market.selection import chosen_carriers, scoped_table
from raysys.plan.optimizers.aga import PAPER_EPSILON
from raysys.plan.optimizers.curves import totals
from raysys.plan.optimizers.solve import Solution, priced_at, solve, solve_roughly
from raysys.plan.preflight import check_objective, checked_problem
from raysys.plan.records import BudgetPoint, CarrierPlan, Outcome
from raysys.plan.review.describe import describe
from raysys.plan.review.details import HISTORY_MONTHS
from raysys.plan.review.route_table import binding_rules
from raysys.plan.rules.feasible import RuleConflict
from raysys.plan.rules.limits import Problem, build_problem
from raysys.settings import Settings
from raysys.storage import digest

KEPT_MARKETS = 2
TOLD_FAULTS = 4


@dataclass(frozen=True, eq=False)
class Question:
    """The settings to plan under, and how the market differs from the base."""

    settings: Settings
    base: Base | None = None  # that of the settings' months and the model's schedule, unless given
    epsilon: float = PAPER_EPSILON
    changes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KEY))
    """KEY and `flights`, `fare` or both; a blank leaves the base's."""
    warnings: list[str] = field(default_factory=list)  # of how the changes were read
    identity: UUID = field(default_factory=uuid4, init=False)  # survives the trip to an actor

    def at(self, epsilon: float) -> "Question":
        """The same question, and so of the same identity, with another epsilon."""
        other = replace(self, epsilon=epsilon)
        object.__setattr__(other, "identity", self.identity)
        return other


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
    return replace(model, panel=replace(model.panel, rows=kept))


class Planner:
    def __init__(self, model: Model, device: str = "cpu") -> None:
        self.model, self.device = model, device
        self.helpers: Callable[[str, Question, int], Sequence[Helper]] = lambda *_: ()
        """Who else can work on a carrier's months, up to that many."""
        self._bases: dict[str | None, Base] = {}
        self._markets: dict[str, Market] = {}
        self._latest: tuple[UUID, Market, Scenario] | None = None
        self._tried: dict[str, Solved] = {}  # by carrier

    def base(self, question: Question) -> Base:
        month = question.settings.month
        if not question.base and month not in self._bases:
            self._bases[month] = base_of(self.model, question.settings)
        return question.base or self._bases[month]

    def carriers(self, question: Question) -> list[str]:
        return chosen_carriers(self.base(question), question.settings)

    def market(self, question: Question) -> tuple[Market, Scenario]:
        if self._latest is None or self._latest[0] != question.identity:
            self._latest = (question.identity, *self._scenario(question))
        return self._latest[1:]

    def _scenario(self, question: Question) -> tuple[Market, Scenario]:
        """Assembled again only when a question brings in routes that the last one had not."""
        settings, base, carriers = question.settings, self.base(question), self.carriers(question)
        rules = [settings.rules_for(carrier) for carrier in carriers]
        given = question.changes.reindex(columns=[*KEY, "flights", "fare"])
        given = given.astype(base.rows.dtypes[KEY].to_dict())
        opened = given[~given.set_index(KEY).index.isin(base.rows.set_index(KEY).index)]
        named = [
            (r.new_routes, r.locked, [*r.routes], [*r.slots], r.both_directions) for r in rules
        ]
        has_seats = METRICS[settings.optimizer.objective].has_seats
        key = digest(base.key, carriers, named, opened[KEY].to_numpy().tolist(), has_seats)
        market = self._markets.pop(key, None)
        if market is None:
            model = self.model
            table = scoped_table(model.panel.rows, base, model.routes, settings, carriers, opened)
            market = Market(model.shares, table, has_seats, self.device)
        self._markets = dict(list(self._markets.items())[1 - KEPT_MARKETS :]) | {key: market}
        check_objective(market.rows, settings)
        given = market.rows[KEY].merge(given, how="left")
        flights, fares = (
            given[n].astype(float).fillna(market.rows[n]).to_numpy() for n in ("flights", "fare")
        )
        return market, Scenario(flights, fares)

    def expected(self, carrier: str, question: Question) -> ExpectedObjective:
        (market, scenario), settings = self.market(question), question.settings
        influence = market.influence(carrier, scenario, settings.demand.elasticity)
        routes = market.rows.iloc[market.planned_rows(carrier)]
        return ExpectedObjective.of(influence, METRICS[settings.optimizer.objective], routes)

    def objective(self, carrier: str, question: Question) -> Objective:
        """What the optimizers climb. The figures that are reported come from `expected`."""
        expected, settings = self.expected(carrier, question).quick(), question.settings
        demand, min_load = settings.demand, settings.rules_for(carrier).min_load or 0.0
        if not settings.optimizer.cautious and not min_load:
            return expected
        ends = (demand.low, demand.high) if settings.optimizer.cautious else (demand.elasticity,)
        market, _ = self.market(question)
        return WorstCaseObjective.of(
            expected, ends, min_load, market.rows.iloc[market.planned_rows(carrier)]
        )

    def months(self, carrier: str, question: Question, rows: slice) -> Months:
        """A helper's part of the objective."""
        influence = self.expected(carrier, question).influence
        return Months.of(self.objective(carrier, question), influence, rows)

    def _distributed(self, carrier: str, question: Question) -> Objective:
        influence = self.expected(carrier, question).influence
        worth = actors_worth(self.base(question), carrier, question.settings)
        helpers = self.helpers(carrier, question, worth - 1)
        return distributed(self.objective(carrier, question), influence, helpers)

    def _solve(self, carrier: str, question: Question, epsilons: Sequence[float]) -> Solved:
        started = time.perf_counter()
        market, _ = self.market(question)
        settings, objective = question.settings, self._distributed(carrier, question)
        problem = checked_problem(market.rows, carrier, settings)
        solutions = solve(objective, problem, settings.optimizer, epsilons, settings.seed)
        if solutions[0].value == -np.inf:
            raise RaysysError(
                f"{carrier}: these rules cannot all hold: a floor asks for more flights, which "
                "would end below rules.min_load. Loosen one of them."
            )
        today = np.zeros(len(problem.low))
        now = float(totals(objective, problem, today[None])[0])
        if settings.preset != "paper" and problem.allows(today):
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

    def plan(self, carrier: str, question: Question) -> CarrierPlan:
        _, objective, problem, solutions, seconds = self._solved(carrier, question)
        solution = solutions[question.epsilon]
        settings, expected = question.settings, self.expected(carrier, question)
        flights = problem.flights(solution.change)
        history = self.model.panel.rows
        plan = describe(
            history,
            self.base(question),
            *self.market(question),
            settings,
            expected,
            problem,
            flights,
        )
        if faults := plan.summary.broken_rules:
            raise RaysysError(
                f"{carrier}: the plan failed its check, and is not stored: {faults[0]}."
            )
        priced = priced_at(objective, problem, solution.change)
        gain = (plan.table["gain_direct"] + plan.table["gain_network"]).to_numpy()
        rules = binding_rules(objective, problem, solution.change, priced.prices, gain)
        plan.table.insert(plan.table.columns.get_loc("period"), "binding_rule", rules)
        of_passengers = METRICS[settings.optimizer.objective].unit == "passengers"
        summary = replace(
            plan.summary,
            value_bound=priced.bound,
            upper_bound=priced.bound if of_passengers and not settings.optimizer.cautious else None,
            bound_is_strict=not expected.influence.response.uses_network,
            value_per_dollar=float(priced.prices[0]),
            passengers_per_dollar=float(priced.prices[0]) if of_passengers else None,
            seconds=seconds,
        )
        return replace(plan, summary=summary, curve=solution.curve)

    def score(self, carrier: str, question: Question) -> CarrierPlan:
        """The carrier's own flights in the question's changes, as they are. Rules may be broken."""
        (market, scenario), settings = self.market(question), question.settings
        own = market.rows[market.rows["carrier"] == carrier]
        problem = build_problem(own, settings.rules_for(carrier))
        flights = scenario.flights[market.planned_rows(carrier)]
        expected = self.expected(carrier, question)
        plan = describe(
            self.model.panel.rows,
            self.base(question),
            market,
            scenario,
            settings,
            expected,
            problem,
            flights,
        )
        faults = plan.summary.broken_rules
        warnings = [f"{carrier} breaks a rule: {fault}." for fault in faults[:TOLD_FAULTS]]
        if more := len(faults[TOLD_FAULTS:]):
            warnings.append(f"{carrier} breaks rules in {more:,} more places; see summary.json.")
        if outside := int(
            (scenario.flights != market.today.flights)[own.index[~own["planned"]]].sum()
        ):
            warnings.append(
                f"{carrier}: {outside} changed routes are outside those planned. They shape the "
                "network, but their own passengers and costs are not counted."
            )
        return replace(plan, warnings=plan.warnings + warnings)

    def flown(self, carrier: str, question: Question) -> Outcome:
        """What the carrier's flights in the question's changes come to."""
        (market, scenario), expected = self.market(question), self.expected(carrier, question)
        flights = market.tensor(scenario.flights[market.planned_rows(carrier)])
        network, objective = expected.network(flights), self.objective(carrier, question)
        parts = (expected.influence.carried, expected.value, objective.value)
        return Outcome(*(float(part(flights, network).sum()) for part in parts))

    def budget_curve(
        self, carrier: str, question: Question, percents: list[float]
    ) -> list[BudgetPoint]:
        """A rough plan at each percentage of the base's cost that the other rules allow."""
        market, _ = self.market(question)
        objective, expected = self._distributed(carrier, question), self.expected(carrier, question)
        own = market.rows[market.rows["carrier"] == carrier]
        usual = build_problem(own, question.settings.rules_for(carrier))
        points: list[BudgetPoint] = []
        for percent in sorted(percents):
            problem = usual.with_budget(f"{percent}%")
            try:
                flights = market.tensor(problem.flights(solve_roughly(objective, problem)))
            except RuleConflict:
                continue
            value = float(values(objective, flights).sum())
            if points and points[-1].value > value:  # a smaller budget's plan fits this one too
                points.append(replace(points[-1], percent=percent, budget=problem.budget))
            elif value > -np.inf:
                carried = float(expected.influence.passengers(flights).sum())
                points.append(BudgetPoint(percent, problem.budget, carried, value))
        return points
