"""All the chosen carriers' plans, and what is left of them when rivals move too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Concatenate, ParamSpec, TypeVar

import pandas as pd

from raysys.panel.format import KEY, SERVICE
from raysys.plan.market.base import Base
from raysys.plan.optimizers.solve import USES_AGA
from raysys.plan.planner import Planner
from raysys.plan.preflight import fitted_to
from raysys.plan.question import Question
from raysys.plan.records import BestResponses, BudgetPoint, CarrierPlan, EpsilonTrial, Round

Asked = ParamSpec("Asked")
Answer = TypeVar("Answer")
CURVE_PERCENTS = (90.0, 95.0, 100.0, 105.0, 110.0)
LEAST_CANDIDATES, CANDIDATES_AN_OPENING = 10, 3
WORTH_MOVING = 1e-4  # a carrier keeps its plan unless another is worth this much more


class Planners:
    """Puts a question to the planner in this process. The Ray runtime puts it to graph actors."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner

    def ask(
        self,
        call: Callable[Concatenate[Planner, str, Asked], Answer],
        carriers: Sequence[str],
        /,
        *arguments: Asked.args,
        **options: Asked.kwargs,
    ) -> list[Answer]:
        """One of Planner's methods, for each carrier."""
        return [call(self.planner, carrier, *arguments, **options) for carrier in carriers]

    def ask_ahead(
        self,
        call: Callable[Concatenate[Planner, str, Asked], Answer],
        carriers: Sequence[str],
        /,
        *arguments: Asked.args,
        **options: Asked.kwargs,
    ) -> Callable[[], list[Answer]]:
        """As `ask`, for answers that are wanted later. Actors start on them at once."""
        return lambda: self.ask(call, carriers, *arguments, **options)

    def search(
        self, carriers: Sequence[str], question: Question, epsilons: list[float]
    ) -> list[float]:
        """The value of all the carriers' plans, for each epsilon."""
        return [sum(self.ask(Planner.trial, carriers, question.at(e), epsilons)) for e in epsilons]


@dataclass(frozen=True)
class Study:
    question: Question
    base: Base
    plans: list[CarrierPlan]
    epsilon_trials: list[EpsilonTrial]
    best_responses: BestResponses | None
    openings: pd.DataFrame | None  # where the rules let a plan open some


def run_study(
    planners: Planners,
    question: Question,
    scored: Sequence[str] = (),
    curve: Sequence[float] = (),
    tune: bool = False,
) -> Study:
    """Plan every carrier; or score the flights that the question gives the `scored` carriers."""
    base, trials = planners.planner.base(question), []
    settings, notes = fitted_to(base, question.settings)
    question = replace(question, settings=settings, base=base, warnings=question.warnings + notes)
    carriers, openings = list(scored) or planners.planner.carriers(question), None
    if not scored and (opening := [c for c in carriers if settings.rules_for(c).max_openings]):
        lists = planners.ask(Planner.openings, opening, question)
        openings = pd.concat(lists, ignore_index=True)
        candidates = [
            _shortlist(own, settings.rules_for(c).max_openings)
            for c, own in zip(opening, lists, strict=True)
        ]
        question = replace(question, candidates=pd.concat(candidates)[SERVICE])
    epsilons = settings.optimizer.epsilons
    question = question.at(max(epsilons))
    percents = list(curve)
    curves = (
        planners.ask_ahead(Planner.budget_curve, carriers, question, percents) if curve else None
    )
    climbs = not all(settings.rules_for(carrier).stepwise for carrier in carriers)
    if tune and climbs and settings.optimizer.name in USES_AGA and len(epsilons) > 1:
        trials = list(map(EpsilonTrial, epsilons, planners.search(carriers, question, epsilons)))
        question = question.at(max(trials, key=lambda t: (round(t.value), t.epsilon)).epsilon)
    if scored:
        # As in planning, each carrier is scored against rivals who stand still.
        changes, plans = question.changes, []
        for carrier in carriers:
            alone = changes[(changes["carrier"] == carrier) | ~changes["carrier"].isin(carriers)]
            plans += planners.ask(Planner.score, [carrier], replace(question, changes=alone))
    else:
        plans = planners.ask(Planner.plan, carriers, question)
    points: list[list[BudgetPoint]] = curves() if curves else [[] for _ in carriers]
    everyone = with_plans(question, plans)
    together = planners.ask(Planner.flown, carriers, everyone)
    plans = [
        replace(
            plan,
            summary=replace(
                plan.summary,
                passengers_together=flown.passengers,
                value_together=flown.value,
                budget_curve=own,
            ),
        )
        for plan, flown, own in zip(plans, together, points, strict=True)
    ]
    responses = None
    if settings.optimizer.best_response_rounds and not scored:
        responses = _best_responses(planners, carriers, everyone)
    return Study(question, base, plans, trials, responses, openings)


def _shortlist(openings: pd.DataFrame, most: int) -> pd.DataFrame:
    """The best for their cost, and the best outright, since a change of any size counts as one."""
    count = max(LEAST_CANDIDATES, CANDIDATES_AN_OPENING * most)
    return openings[
        (openings.index < count) | (openings["gain"].astype(float).rank(ascending=False) <= count)
    ]


def with_plans(question: Question, plans: Sequence[CarrierPlan]) -> Question:
    """The question with those plans flown."""
    flights = pd.concat(
        plan.table[KEY].assign(
            flights=plan.table["flights_plan"],
            gauge=plan.table["seats_per_flight"] / plan.table["seats_per_flight_now"],
            cost=plan.table["cost_per_flight"] / plan.table["cost_per_flight_now"],
        )
        for plan in plans
    )
    given = question.changes.reindex(columns=[*flights, "fare"]).astype(
        flights.dtypes[KEY].to_dict()
    )
    # An opening of a carrier's last plan may be none of its next.
    earlier = given["carrier"].isin([plan.carrier for plan in plans]) & given["gauge"].notna()
    given = given.assign(flights=given["flights"].mask(earlier))
    return replace(
        question, changes=flights.set_index(KEY).combine_first(given.set_index(KEY)).reset_index()
    )


def _best_responses(
    planners: Planners, carriers: Sequence[str], question: Question
) -> BestResponses:
    """Each carrier in turn re-plans against the others' latest plans, until none gains by it."""
    rounds: list[Round] = []
    while len(rounds) < question.settings.optimizer.best_response_rounds:
        moved = []
        for carrier in carriers:
            (standing,) = planners.ask(Planner.counted, [carrier], question)
            (plan,) = planners.ask(Planner.plan, [carrier], question)
            if plan.summary.value_plan - standing > WORTH_MOVING * abs(plan.summary.value_plan):
                question = with_plans(question, [plan])
                moved.append(carrier)
        flown = zip(carriers, planners.ask(Planner.flown, carriers, question), strict=True)
        carried = {carrier: own.passengers for carrier, own in flown}
        rounds.append(Round(moved, carried))
        if not moved:
            break
    return BestResponses(not rounds[-1].moved, rounds)
