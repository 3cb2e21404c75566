"""Forecast errors on the user's own data."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from raysys.commands.display import print_notes, print_table
from raysys.commands.inputs import load_panel, run_tags
from raysys.model import up_to
from raysys.months import spans
from raysys.panel.format import SERVICE, with_months
from raysys.progress import Progress, console
from raysys.report.charts import write_histogram
from raysys.runtime.records import flat_settings, log_dataset, score_metrics
from raysys.runtime.session import Session
from raysys.runtime.tracking import Tracker
from raysys.runtime.workspace import Workspace
from raysys.settings import Settings
from raysys.shares.evaluation.backtest import backtest, last_periods
from raysys.shares.evaluation.scores import as_scores, route_errors, score
from raysys.storage import ensure_folder, write_csv

COLUMNS = [
    "month",
    *SERVICE,
    "model",
    "share_predicted",
    "share_actual",
    "share_low",
    "share_high",
    "contested",
    "moved",
]


def run_backtest(
    paths: Sequence[Path],
    settings: Settings,
    workspace: Workspace,
    out: Path,
    months: int,
    models: Sequence[str],
    leave_one_out: bool,
) -> None:
    progress = Progress()
    with Session(workspace, settings.cluster) as session:
        panel = up_to(load_panel(paths, settings, session, progress), settings.month)
    periods = last_periods(panel.rows, months)
    ensure_folder(out)
    tracker = Tracker(workspace, settings.cluster.tracking_uri)
    tags = run_tags("backtest", paths, panel)
    with tracker.run(f"backtest {spans(periods)} {tags['data']}", tags) as run:
        parts: list[pd.DataFrame] = []
        with progress.stage("Forecasting", len(periods) * len(models), lambda: len(parts)):
            for part in backtest(panel.rows, periods, models, settings, leave_one_out):
                parts.append(part)
        predictions = pd.concat(parts, ignore_index=True)
        scores = score(predictions)
        files = [out / "predictions.csv", out / "scores.csv"]
        write_csv(files[0], with_months(predictions).reindex(columns=COLUMNS))
        write_csv(files[1], scores)
        if predictions["contested"].any():
            files.append(out / "rmse_histogram.png")
            write_histogram(route_errors(predictions[predictions["contested"]]), files[2])
        print_table(scores.sort_values("routes", kind="stable"), {"route_months": "{:,}"}, "{:.4f}")
        print_notes("Warning", panel.warnings)
        console.print(f"Files: {out} ({', '.join(file.name for file in files)})")

        chosen = {"months": months, "models": ",".join(models), "leave_one_out": leave_one_out}
        tracker.log(
            run,
            flat_settings(settings.stored()) | chosen,
            score_metrics(as_scores(scores), models[0]),
        )
        log_dataset(tracker, run, tags["data"], panel.fingerprint(), list(map(str, paths)))
        for file in files:
            tracker.client.log_artifact(run, str(file))
        for model in models:
            labels = tags | {"kind": "forecast", "model": model}
            tracker.child(
                run, model, labels, {"model": model}, score_metrics(as_scores(scores), model)
            )
