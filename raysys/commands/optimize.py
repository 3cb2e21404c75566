"""The main job: from files to stored plans."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from raysys.commands.inputs import load_panel, run_tags
from raysys.commands.publish import publish, run_name
from raysys.model.fitted import fit_model, up_to
from raysys.model.folder import check_replaceable, save_model
from raysys.months import season_of
from raysys.panel.schedule import read_schedules
from raysys.plan.market.base import build_base, with_schedule
from raysys.plan.planner import Planner, Question
from raysys.plan.preflight import checked_carriers
from raysys.plan.study import CURVE_PERCENTS, run_study
from raysys.progress import Progress
from raysys.report.results import gather
from raysys.runtime.actors import ActorPlanners
from raysys.runtime.session import Session
from raysys.runtime.tracking import Tracker, check_server
from raysys.runtime.training import RayWorkers
from raysys.runtime.workspace import Workspace
from raysys.settings import Settings
from raysys.storage import ensure_folder


def start_services(session: Session, progress: Progress) -> Tracker:
    """Side by side, since Ray's start is mostly waiting."""
    with progress.stage("Starting Ray and MLflow"), ThreadPoolExecutor(1) as pool:
        tracker = pool.submit(Tracker, session.workspace, session.settings.tracking_uri)
        session.start()
        return tracker.result()


def optimize(
    paths: Sequence[Path],
    schedules: Sequence[Path],
    settings: Settings,
    workspace: Workspace,
    out: Path,
) -> None:
    progress = Progress()
    check_server(settings.cluster.tracking_uri)
    check_replaceable(out / "model")
    schedule = read_schedules(schedules, settings.data) if schedules else None
    with Session(workspace, settings.cluster) as session:
        panel = up_to(load_panel(paths, settings, session, progress), settings.periods)
        if schedule:
            panel = with_schedule(panel, schedule, settings.periods)
        with progress.stage("Setting out the months to plan, with their forecast if they need one"):
            base = build_base(panel, settings)
        with progress.stage("Checking the rules"):
            carriers = checked_carriers(panel.rows, base, settings)
        ensure_folder(out)
        tracker = start_services(session, progress)
        tags = run_tags("optimize", paths, panel) | {
            "month": season_of(base.periods),
            "model": settings.model.name,
            "objective": settings.optimizer.objective,
            "optimizer": settings.optimizer.name,
        }
        with tracker.run(run_name(tags), tags) as run:
            with progress.stage("Fitting the share model"):
                workers = RayWorkers(session, progress)
                model = replace(fit_model(panel, settings, workers), forecaster=base.forecaster)
            with (
                progress.stage("Choosing epsilon (Ray Tune) and planning (graph actors)"),
                ActorPlanners(session, Planner(model), len(carriers), progress.note) as planners,
            ):
                study = run_study(
                    planners, Question(settings, base), curve=CURVE_PERCENTS, tune=True
                )
            with progress.stage("Saving the model"):
                save_model(model, out / "model")
            placement = workers.facts | {"graph_actors": planners.places}
            results = gather(model, study, "optimize").of_run(tags, paths, placement)
            publish(results, out, tracker, run, progress)
