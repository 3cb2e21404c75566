"""A run's results: the summary, the plan, and the folder that stores them."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raysys.model import Model
from raysys.months import month_of
from raysys.plan.study import Study
from raysys.shares.anchored.model import Anchored
from raysys.shares.features import CARRIER_FEATURES
from raysys.storage import read_csv, read_stamped, stamp

DECIMALS = {
    "gain_per_dollar": 8,
    "hours_per_flight": 4,
    "gain_direct": 2,
    "gain_network": 2,
    "loss_direct": 2,
}


@dataclass(frozen=True)
class Results:
    summary: dict[str, Any]
    plan: pd.DataFrame
    convergence: pd.DataFrame  # carrier, step, passengers, overrun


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
    summary = stamp("plan") | {
        "kind": kind,
        "month": month_of(model.period),
        "routes": len(model.routes),
        "mlflow_run_id": None,
        "simulated": model.panel.simulated,
        "fingerprint": model.panel.fingerprint(),
        "cost_unit": study.plans[0].cost_unit,
        "carriers": {own.carrier: own.summary for own in study.plans},
        "warnings": _warnings(model, study),
        "assumptions": assumptions,
        "held_out": model.held_out | {"verdict": verdict(model)},
        "model": {
            "name": settings.model.name,
            **asdict(shares.nets.shape),
            "nets": len(shares.nets.weights),
            "nets_trusted": int((shares.trust > 0).sum()) if isinstance(shares, Anchored) else None,
            "features": shares.nets.names,
        },
        "shape_trials": model.trials,
        "epsilon": study.question.epsilon,
        "epsilon_trials": study.epsilon_trials,
        "best_responses": study.best_responses,
        "coverage": model.panel.coverage,
        "settings": settings.stored(),
    }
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
    errors = {
        s["model"]: s["mean_rmse"] for s in model.held_out["scores"] if s["routes"] == "contested"
    }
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
        f"({model.held_out['months']}): "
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
        if plan.summary["passengers_plan"] < plan.summary["passengers_now"] - 0.5:
            warnings.append(
                f"{plan.carrier}: this plan carries fewer passengers than today's schedule."
            )
    if model.panel.rows["period"].nunique() == 1:
        warnings.append(
            "No route may get more flights than the data has ever shown on it. With one month of "
            "data, a route's largest carrier cannot grow there, which holds the gains down."
        )
    if study.best_responses and not study.best_responses["settled"]:
        warnings.append("Carriers were still answering each other's plans when the rounds ran out.")
    return warnings + model.panel.warnings


def load_results(folder: Path) -> Results:
    summary = read_stamped(folder / "summary.json", "plan")
    return Results(summary, read_csv(folder / "plan.csv"), read_csv(folder / "convergence.csv"))


def carrier_table(summary: dict[str, Any]) -> pd.DataFrame:
    """A row for each carrier, with the same columns whatever the run. Percentages are of today."""
    table = pd.DataFrame.from_dict(summary["carriers"], orient="index")
    numbers = table.select_dtypes("number")
    numbers = numbers.reindex(
        columns=list(dict.fromkeys([*numbers, "upper_bound", "passengers_per_dollar"]))
    )
    now, planned = (
        numbers["passengers_now"].where(numbers["passengers_now"] > 0),
        numbers["passengers_plan"],
    )
    return numbers.assign(
        gain=planned - numbers["passengers_now"],
        gain_percent=100 * (planned / now - 1),
        gain_low_percent=100 * table["gain_range"].str[0] / now,
        gain_high_percent=100 * table["gain_range"].str[1] / now,
        gain_together_percent=100 * (numbers["passengers_together"] / now - 1),
        budget_used_percent=100 * numbers["cost_plan"] / numbers["budget"],
        bound_gap_percent=100 * (1 - planned / numbers["upper_bound"]),
    ).rename_axis("carrier")
