"""What MLflow holds of a run. It is logged from the output folder, so it can be logged later."""

import io
import json
import textwrap
import warnings
from contextlib import redirect_stderr
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
import pandas as pd
from mlflow.entities import Dataset, DatasetInput, InputTag
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema
from mlflow.types.schema import AnyType

import raysys
from raysys.report.results import Results, load_results
from raysys.report.summary import Summary, carrier_table
from raysys.runtime.tracking import Tracker
from raysys.storage import safe_name, write_csv

REGISTERED_MODEL = "raysys-shares"
FILES = ("report.html", "plan.xlsx", "plan.csv", "changes.csv", "summary.json")
SUMMED = """passengers_now passengers_plan gain value_now value_plan value_gain miles_gain
    profit_gain""".split()
KEYS = [ColSpec("string", name) for name in ("month", "origin", "dest", "carrier")]
MODEL_PACKAGES = """torch numpy pandas pyarrow scipy pydantic pyyaml xxhash openpyxl lightgbm babel
    airportsdata""".split()


def flat_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Two levels deep. Below that the keys are users' codes, which stay inside the values."""
    flat: dict[str, Any] = {}
    for section, value in settings.items():
        nested = isinstance(value, dict) and section != "carrier_rules"
        flat |= (
            {f"{section}.{key}": inner for key, inner in value.items()}
            if nested
            else {section: value}
        )
    return flat


def score_metrics(scores: list[dict[str, Any]], model: str) -> dict[str, float]:
    return {
        f"{name}_{line['routes']}": value
        for line in scores
        for name, value in line.items()
        if line["model"] == model and name not in ("model", "routes")
    }


def log_dataset(
    tracker: Tracker, run: str, name: str, fingerprint: str, sources: list[str]
) -> None:
    dataset = Dataset(
        name[:400], fingerprint, "local", json.dumps({"uri": ", ".join(sources) or name})
    )
    tracker.client.log_inputs(
        run, [DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])]
    )


def log_results(tracker: Tracker, run: str, folder: Path) -> None:
    results = load_results(folder)
    summary, model = results.summary, results.summary.model
    table, scores = carrier_table(summary), list(map(vars, summary.held_out.scores))
    sums = table[SUMMED].sum(min_count=1).to_dict()
    metrics = sums | {"gain_percent": 100 * sums["gain"] / max(sums["passengers_now"], 1)}
    metrics |= score_metrics(scores, model.name)
    metrics["last_load_mean_rmse_contested"] = score_metrics(scores, "last-load").get(
        "mean_rmse_contested"
    )
    for name in ("error", "coverage"):
        metrics[f"forecast_{name}_by_horizon"] = [
            (r.horizon, vars(r)[name]) for r in summary.forecast
        ]
    chosen = {
        "month": summary.month,
        "layers": model.layers,
        "width": model.width,
        "epsilon": summary.epsilon,
    }
    tracker.log(
        run,
        flat_settings(summary.settings) | chosen | {"fingerprint": summary.fingerprint},
        metrics,
    )
    log_dataset(tracker, run, summary.tags["data"], summary.fingerprint, summary.sources)
    # An indented block keeps users' text from being Markdown; it does not wrap by itself.
    notes = "\n\n".join(
        textwrap.fill(warning, 72, initial_indent="    ", subsequent_indent="    ")
        for warning in summary.warnings or [summary.held_out.verdict]
    )
    tracker.client.set_tag(
        run, "mlflow.note.content", f"Open **report.html** under Artifacts.\n\n{notes}"
    )
    for name in [name for name in FILES if (folder / name).exists()]:
        tracker.client.log_artifact(run, str(folder / name))
    if summary.kind == "optimize":
        _log_trials(tracker, run, summary)
    for carrier, figures in table.iterrows():
        _log_carrier(tracker, run, results, str(carrier), figures)
    if summary.kind == "optimize":
        _register(tracker, run, folder / "model")


def _log_trials(tracker: Tracker, run: str, summary: Summary) -> None:
    tags = summary.tags | {"kind": "trial"}
    for trial in summary.shape_trials:
        shape = {"layers": trial.layers, "width": trial.width}
        name = f"trial l={trial.layers} d={trial.width}"
        tracker.child(run, name, tags, shape, {"validation_rmse": trial.rmse})
    names = ["value_plan", *["passengers_plan"] * (summary.value_unit == "passengers")]
    for tried in summary.epsilon_trials:
        name, epsilon = f"trial epsilon={tried.epsilon:g}", {"epsilon": tried.epsilon}
        tracker.child(run, name, tags, epsilon, dict.fromkeys(names, tried.value))


def _log_carrier(
    tracker: Tracker, run: str, results: Results, carrier: str, figures: pd.Series
) -> None:
    summary = results.summary
    ascent = results.convergence[results.convergence["carrier"] == carrier]
    curves = {
        f"aga_{name}": list(zip(ascent["step"], ascent[name], strict=True))
        for name in ("passengers", "overrun")
    }
    points = summary.carriers[carrier].budget_curve
    curves["passengers_by_budget_percent"] = [(p.percent, p.passengers) for p in points]
    curves["value_by_budget_percent"] = [(p.percent, p.value) for p in points]
    for name in ("passengers_now", "passengers_plan", "cost_now", "cost_plan"):
        months = summary.carriers[carrier].months  # a step of 202004 is April 2020
        curves[f"{name}_by_month"] = [(m.month.replace("-", ""), vars(m)[name]) for m in months]
    tags = summary.tags | {"kind": "carrier", "carrier": carrier}
    child = tracker.child(
        run, f"{carrier} {summary.month}", tags, {"carrier": carrier}, figures.to_dict() | curves
    )
    with TemporaryDirectory() as scratch:
        path = Path(scratch, f"plan-{safe_name(carrier)}.csv")
        write_csv(path, results.plan[results.plan["carrier"] == carrier])
        tracker.client.log_artifact(child, str(path))


def _register(tracker: Tracker, run: str, folder: Path) -> None:
    # Any type: MLflow would refuse a column of whole numbers where it expects doubles.
    numbers = [
        ColSpec(AnyType(), name, required=name == "flights")
        for name in ("flights", "seats", "fare")
    ]
    shares = [ColSpec("double", f"share_{name}") for name in ("predicted", "low", "high")]
    mlflow.set_tracking_uri(tracker.uri)
    mlflow.set_registry_uri(tracker.uri)
    # An input example would make MLflow load the model and forecast, just to check the signature.
    with (
        mlflow.start_run(run, tracker.experiment),
        warnings.catch_warnings(action="ignore"),
        redirect_stderr(io.StringIO()),
    ):
        mlflow.pyfunc.log_model(
            name="shares",
            loader_module="raysys.runtime.served",
            data_path=str(folder),
            code_paths=[str(Path(raysys.__file__).parent)],
            signature=ModelSignature(Schema([*KEYS, *numbers]), Schema([*KEYS, *shares])),
            pip_requirements=[
                f"{name}=={version(name).partition('+')[0]}" for name in MODEL_PACKAGES
            ],
            registered_model_name=REGISTERED_MODEL,
        )
