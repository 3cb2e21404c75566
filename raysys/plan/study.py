"""All the chosen carriers' plans, and what is left of them when rivals move too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Concatenate, ParamSpec, TypeVar

import pandas as pd

from raysys.panel.format import KEY, SERVICE
from raysys.plan.base.build import Base
from raysys.plan.optimizers.solve import USES_AGA
from raysys.plan.planner import Planner
from raysys.plan.preflight import without_unusable_rules
from raysys.plan.records import BestResponses, BudgetPoint, CarrierPlan, EpsilonTrial, Round
from raysys.plan.request import PlanRequest

Asked = ParamSpec("Asked")
Answer = TypeVar("Answer")
CURVE_PERCENTS = (90.0, 95.0, 100.0, 105.0, 110.0)
LEAST_CANDIDATES, CANDIDATES_AN_OPENING = 10, 3
WORTH_MOVING = 1e-4  # a carrier keeps its plan unless another is worth this much more


class Planners:
    """Puts a request to the planner in this process. The Ray runtime puts it to graph actors."""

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
        self, carriers: Sequence[str], request: PlanRequest, epsilons: list[float]
    ) -> list[float]:
        """The value of all the carriers' plans, for each epsilon."""
        return [sum(self.ask(Planner.trial, carriers, request.at(e), epsilons)) for e in epsilons]


@dataclass(frozen=True)
class Study:
    request: PlanRequest
    base: Base
    plans: list[CarrierPlan]
    epsilon_trials: list[EpsilonTrial]
    best_responses: BestResponses | None
    openings: pd.DataFrame | None  # where the rules let a plan open some


def run_study(
    planners: Planners,
    request: PlanRequest,
    scored: Sequence[str] = (),
    curve: Sequence[float] = (),
    tune: bool = False,
) -> Study:
    """Plan every carrier; or score the flights that the request gives the `scored` carriers."""
    base, trials = planners.planner.base(request), []
    settings, notes = without_unusable_rules(base, request.settings)
    request = replace(request, settings=settings, base=base, warnings=request.warnings + notes)
    carriers, openings = list(scored) or planners.planner.carriers(request), None
    if not scored and (opening := [c for c in carriers if settings.rules_for(c).max_openings]):
        lists = planners.ask(Planner.openings, opening, request)
        openings = pd.concat(lists, ignore_index=True)
        candidates = [
            _shortlist(own, settings.rules_for(c).max_openings)
            for c, own in zip(opening, lists, strict=True)
        ]
        request = replace(request, candidates=pd.concat(candidates)[SERVICE])
    epsilons = settings.optimizer.epsilons
    request = request.at(max(epsilons))
    percents = list(curve)
    curves = (
        planners.ask_ahead(Planner.budget_curve, carriers, request, percents) if curve else None
    )
    climbs = not all(settings.rules_for(carrier).discrete for carrier in carriers)
    if tune and climbs and settings.optimizer.name in USES_AGA and len(epsilons) > 1:
        trials = list(map(EpsilonTrial, epsilons, planners.search(carriers, request, epsilons)))
        request = request.at(max(trials, key=lambda t: (round(t.value), t.epsilon)).epsilon)
    if scored:
        # As in planning, each carrier is scored against rivals who stand still.
        changes, plans = request.changes, []
        for carrier in carriers:
            alone = changes[(changes["carrier"] == carrier) | ~changes["carrier"].isin(carriers)]
            plans += planners.ask(Planner.score, [carrier], replace(request, changes=alone))
    else:
        plans = planners.ask(Planner.plan, carriers, request)
    points: list[list[BudgetPoint]] = curves() if curves else [[] for _ in carriers]
    everyone = with_plans(request, plans)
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
    return Study(request, base, plans, trials, responses, openings)


def _shortlist(openings: pd.DataFrame, most: int) -> pd.DataFrame:
    """The best for their cost, and the best outright, since a change of any size counts as one."""
    count = max(LEAST_CANDIDATES, CANDIDATES_AN_OPENING * most)
    return openings[
        (openings.index < count) | (openings["gain"].astype(float).rank(ascending=False) <= count)
    ]


def with_plans(request: PlanRequest, plans: Sequence[CarrierPlan]) -> PlanRequest:
    """The request with those plans flown."""
    flights = pd.concat(
        plan.table[KEY].assign(
            flights=plan.table["flights_plan"],
            gauge=plan.table["seats_per_flight"] / plan.table["seats_per_flight_now"],
            cost=plan.table["cost_per_flight"] / plan.table["cost_per_flight_now"],
        )
        for plan in plans
    )
    given = request.changes.reindex(columns=[*flights, "fare"]).astype(
        flights.dtypes[KEY].to_dict()
    )
    # An opening of a carrier's last plan may be none of its next.
    earlier = given["carrier"].isin([plan.carrier for plan in plans]) & given["gauge"].notna()
    given = given.assign(flights=given["flights"].mask(earlier))
    return replace(
        request, changes=flights.set_index(KEY).combine_first(given.set_index(KEY)).reset_index()
    )


def _best_responses(
    planners: Planners, carriers: Sequence[str], request: PlanRequest
) -> BestResponses:
    """Each carrier in turn re-plans against the others' latest plans, until none gains by it."""
    rounds: list[Round] = []
    while len(rounds) < request.settings.optimizer.best_response_rounds:
        moved = []
        for carrier in carriers:
            (standing,) = planners.ask(Planner.counted, [carrier], request)
            (plan,) = planners.ask(Planner.plan, [carrier], request)
            if plan.summary.value_plan - standing > WORTH_MOVING * abs(plan.summary.value_plan):
                request = with_plans(request, [plan])
                moved.append(carrier)
        flown = zip(carriers, planners.ask(Planner.flown, carriers, request), strict=True)
        carried = {carrier: own.passengers for carrier, own in flown}
        rounds.append(Round(moved, carried))
        if not moved:
            break
    return BestResponses(not rounds[-1].moved, rounds)
