"""The end of a planning run: the files, MLflow, and a short account."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from raysys.commands.display import print_notes, print_table
from raysys.errors import RaysysError, without_password
from raysys.progress import Progress, console
from raysys.report.outputs import write_outputs
from raysys.report.results import Results, carrier_table, load_results
from raysys.runtime.records import log_results
from raysys.runtime.tracking import TRACKING_ERRORS, Tracker
from raysys.runtime.workspace import Workspace
from raysys.storage import write_json

SHOWN = {
    "carrier": ("Carrier", ""),
    "routes": ("Routes", "{:,.0f}"),
    "passengers_now": ("Passengers now", "{:,.0f}"),
    "passengers_plan": ("Planned", "{:,.0f}"),
    "gain_percent": ("Gain", "{:+.2f}%"),
    "gain_low_percent": ("From", "{:+.1f}%"),
    "gain_high_percent": ("To", "{:+.1f}%"),
    "gain_together_percent": ("All at once", "{:+.1f}%"),
    "budget_used_percent": ("Budget used", "{:.1f}%"),
    "bound_gap_percent": ("Gap to bound*", "{:.3f}%"),
}


def run_name(tags: dict[str, str]) -> str:
    return f"{tags['kind']} {tags['month']} {tags['data']}"


def publish(
    results: Results,
    more: dict[str, Any],
    out: Path,
    tracker: Tracker,
    run: str,
    progress: Progress,
) -> None:
    """`more` joins the summary. Files come first, so that a dead MLflow server loses nothing."""
    results = replace(results, summary=results.summary | more | {"mlflow_run_id": run})
    with progress.stage("Writing the plan and the report"):
        write_outputs(results, out)
    logged = f"MLflow run {run}; open it with: raysys ui --workspace {tracker.workspace.root}"
    with progress.stage("Logging to MLflow"):
        try:
            log_results(tracker, run, out)
        except TRACKING_ERRORS:
            logged = f"Warning: MLflow could not be reached. Once it is back, run: raysys log {out}"
    write_json(out / "timings.json", progress.seconds)
    _print_account(results.summary)
    console.print(f"Files: {out} (report.html, plan.xlsx, plan.csv, summary.json)\n{logged}")


def _print_account(summary: dict[str, Any]) -> None:
    console.print(
        f"\nPlans for {summary['month']}, {summary['routes']:,} "
        f"{'simulated ' * summary['simulated']}routes"
    )
    table = carrier_table(summary).reset_index()[list(SHOWN)]
    print_table(
        table.set_axis([title for title, _ in SHOWN.values()], axis=1), dict(SHOWN.values())
    )
    console.print("* The bound is exact only where routes do not affect each other.")
    if responses := summary["best_responses"]:
        outcome = "settled" if responses["settled"] else "had not settled"
        console.print(f"Best responses {outcome} after {len(responses['rounds'])} round(s).")
    if not any(summary["held_out"]["verdict"] in warning for warning in summary["warnings"]):
        console.print(summary["held_out"]["verdict"])
    print_notes("Assumed", summary["assumptions"])
    print_notes("Warning", summary["warnings"])


def log_later(folder: Path, workspace: Workspace, server: str | None) -> None:
    """Log a stored run as a new MLflow run."""
    summary = load_results(folder).summary
    if "tags" not in summary:
        raise RaysysError(
            f"{folder} was saved from Python. Name the output of raysys optimize or whatif."
        )
    tracker = Tracker(workspace, server)
    try:
        with tracker.run(run_name(summary["tags"]), summary["tags"]) as run:
            write_json(folder / "summary.json", summary | {"mlflow_run_id": run})
            log_results(tracker, run, folder)
    except TRACKING_ERRORS as error:
        raise RaysysError(
            without_password(f"MLflow failed: {error}. Try again once it is up.")
        ) from None
    console.print(f"Logged as MLflow run {run}.")
