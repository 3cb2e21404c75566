"""A run's results: the summary, the plan, and the folder that stores them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from raysys.model import Model
from raysys.months import month_of
from raysys.plan.study import Study
from raysys.report.summary import Checked, ModelFacts, Summary, read_summary
from raysys.shares.anchored.model import Anchored
from raysys.shares.features import CARRIER_FEATURES
from raysys.storage import read_csv

DECIMALS = {
    "gain_per_dollar": 8,
    "hours_per_flight": 4,
    "gain_direct": 2,
    "gain_network": 2,
    "loss_direct": 2,
}


@dataclass(frozen=True)
class Results:
    summary: Summary
    plan: pd.DataFrame
    convergence: pd.DataFrame  # carrier, step, passengers, overrun

    def of_run(
        self,
        tags: dict[str, str],
        sources: Sequence[Path],
        placement: dict[str, object] | None = None,
    ) -> "Results":
        """With what a command knows beyond the plans."""
        paths = list(map(str, sources))
        summary = replace(self.summary, tags=tags, sources=paths, placement=placement or {})
        return replace(self, summary=summary)


def gather(model: Model, study: Study, kind: str) -> Results:
    settings, shares = study.question.settings, model.shares
    plan = pd.concat((own.table for own in study.plans), ignore_index=True)
    # Rounding down keeps a full route's passengers within its seats.
    carried = {
        n: np.floor(plan[n] * 1e4 + 1e-4) / 1e4 for n in ("passengers_now", "passengers_plan")
    }
    unused = [
        n for n in CARRIER_FEATURES if n not in shares.nets.names and n not in model.panel.rows
    ]
    assumptions = [*model.panel.assumptions, *study.plans[0].assumptions]
    if unused:
        assumptions.append(f"Not in the data, and so left out of the model: {', '.join(unused)}.")
    if "seat_availability" in shares.nets.names and "seat_availability" not in model.panel.rows:
        assumptions.append(
            "Connecting passengers are unknown, so seat availability is the empty seats."
        )
    summary = Summary(
        kind=kind,
        month=month_of(model.period),
        routes=len(model.routes),
        simulated=model.panel.simulated,
        fingerprint=model.panel.fingerprint(),
        cost_unit=study.plans[0].cost_unit,
        carriers={own.carrier: own.summary for own in study.plans},
        warnings=_warnings(model, study),
        assumptions=assumptions,
        held_out=Checked(model.held_out.months, model.held_out.scores, verdict(model)),
        model=ModelFacts(
            settings.model.name,
            shares.nets.shape.layers,
            shares.nets.shape.width,
            len(shares.nets.weights),
            int((shares.trust > 0).sum()) if isinstance(shares, Anchored) else None,
            shares.nets.names,
        ),
        shape_trials=model.trials,
        epsilon=study.question.epsilon,
        epsilon_trials=study.epsilon_trials,
        best_responses=study.best_responses,
        coverage=model.panel.coverage,
        settings=settings.stored(),
    )
    curves = [
        pd.DataFrame(own.curve, columns=["passengers", "overrun"])
        .reset_index(names="step")
        .assign(carrier=own.carrier)
        for own in study.plans
    ]
    return Results(
        summary, plan.assign(**carried).round(DECIMALS), pd.concat(curves, ignore_index=True)
    )


def _errors(model: Model) -> tuple[float, float] | None:
    """The model's and the last-load rule's mean RMSE on contested routes."""
    errors = {s.model: s.mean_rmse for s in model.held_out.scores if s.routes == "contested"}
    return (errors[model.settings.model.name], errors["last-load"]) if errors else None


def verdict(model: Model) -> str:
    if not (errors := _errors(model)):
        return (
            "The share model could not be checked: that takes two months of data with competing "
            "carriers. How shares answer to flights is assumed or fitted unchecked."
        )
    ours, rule = errors
    outcome = "beat" if ours < rule else "tied with" if ours == rule else "LOST to"
    return (
        f"The share model {outcome} the last-load rule on held-out months "
        f"({model.held_out.months}): "
        f"a mean error of {ours:.4f} against {rule:.4f} on contested routes."
    )


def _warnings(model: Model, study: Study) -> list[str]:
    warnings = []
    if model.panel.simulated:
        warnings.append(
            "This market is simulated. Its airlines, airports and passengers are not real."
        )
    if not (errors := _errors(model)) or errors[0] > errors[1]:
        warnings.append(f"{verdict(model)} Treat the gains with caution.")
    for plan in study.plans:
        warnings += plan.warnings
        if plan.summary.passengers_plan < plan.summary.passengers_now - 0.5:
            warnings.append(
                f"{plan.carrier}: this plan carries fewer passengers than today's schedule."
            )
    if model.panel.rows["period"].nunique() == 1:
        warnings.append(
            "No route may get more flights than the data has ever shown on it. With one month of "
            "data, a route's largest carrier cannot grow there, which holds the gains down."
        )
    if study.best_responses and not study.best_responses.settled:
        warnings.append("Carriers were still answering each other's plans when the rounds ran out.")
    return warnings + model.panel.warnings


def load_results(folder: Path) -> Results:
    summary = read_summary(folder)
    return Results(summary, read_csv(folder / "plan.csv"), read_csv(folder / "convergence.csv"))
