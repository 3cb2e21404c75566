"""The main job: from files to stored plans."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from raysys.commands.display import print_notes
from raysys.commands.inputs import load_panel, run_tags
from raysys.commands.publish import publish, run_name
from raysys.forecast.forecaster import UNFITTED
from raysys.model.fitted import Model, finish_model, prepare_model, up_to
from raysys.model.folder import check_replaceable, save_model
from raysys.months import season_of
from raysys.panel.format import Panel
from raysys.panel.schedule import read_schedules
from raysys.plan.base.build import Base, build_base, with_flows, with_schedule
from raysys.plan.epsilon_search import ascending_carriers
from raysys.plan.planner import Planner, trim_to_planned_months
from raysys.plan.preflight import checked_carriers
from raysys.plan.request import PlanRequest
from raysys.plan.study import CURVE_PERCENTS, run_study
from raysys.report.outputs import write_outputs
from raysys.report.results import gather
from raysys.runtime.actors.planners import ActorPlanners, ActorPool
from raysys.runtime.background import in_background
from raysys.runtime.cluster.session import Session
from raysys.runtime.progress import Progress
from raysys.runtime.tracking.process import TrackingProcess
from raysys.runtime.training.ray_workers import RayWorkers
from raysys.settings.schema import Settings
from raysys.system.memory import release_free_memory
from raysys.system.storage import ensure_folder


def _base_ahead(unfitted: Base, panel: Panel, settings: Settings) -> Base:
    """What the driver does beside the share model. A season's flows wait for Ray's tasks."""
    base = build_base(panel, settings) if unfitted.forecast else unfitted
    return with_flows(base, panel) if len(base.periods) == 1 else base


def _planning_stage(settings: Settings, carriers: Sequence[str]) -> str:
    if ascending_carriers(settings, carriers) and len(set(settings.optimizer.epsilons)) > 1:
        return "Choosing epsilon (Ray Tune) and planning (graph actors)"
    return "Planning (graph actors)"


def fit_on_ray(panel: Panel, settings: Settings, workers: RayWorkers) -> Model:
    """A small panel is prepared here while Ray starts, and a large one by Ray's tasks."""
    session, progress, given = workers.session, workers.progress, (panel, settings, workers)
    prepared = None if workers.shares_out else in_background(prepare_model, *given)
    with progress.stage("Starting Ray"):
        session.check_gpus()
        print_notes("Warning", session.warnings)
    with progress.stage("Fitting the share model"):
        ready = prepared.result() if prepared else prepare_model(*given)
        return finish_model(panel, ready, settings, workers)


def optimize(
    paths: Sequence[Path],
    schedules: Sequence[Path],
    settings: Settings,
    tracking: TrackingProcess,
    out: Path,
) -> None:
    progress = Progress()
    check_replaceable(out / "model")
    schedule = read_schedules(schedules, settings.data) if schedules else None
    with Session(tracking.workspace, settings.cluster) as session:
        panel = up_to(load_panel(paths, settings, session, progress), settings.periods)
        if schedule:
            panel = with_schedule(panel, schedule, settings.periods)
        with progress.stage("Checking the months and the rules"):
            base = build_base(panel, settings, UNFITTED)
            carriers = checked_carriers(panel, base, settings)
        ensure_folder(out)
        ahead = in_background(_base_ahead, base, panel, settings)
        tags = run_tags("optimize", paths, panel) | {
            "month": season_of(base.periods),
            "model": settings.model.name,
            "objective": settings.optimizer.objective,
            "optimizer": settings.optimizer.name,
        }
        with tracking.run(run_name(tags), tags):
            tracking.run_id()  # an unusable store stops the job before any work
            with ActorPool(session, len(carriers)) as pool:
                workers = RayWorkers(session, progress, len(panel.rows), pool.start_early)
                model = fit_on_ray(panel, settings, workers)
                with progress.stage("Forecasting passengers, and estimating who flies where"):
                    base = ahead.result()
                    if len(base.periods) > 1:
                        base = with_flows(base, panel, session.mapped)
                model = replace(model, forecaster=base.forecaster)
                planners = ActorPlanners(
                    pool, Planner(trim_to_planned_months(model, base)), progress.note
                )
                release_free_memory()
                with progress.stage(_planning_stage(settings, carriers)):
                    request = PlanRequest(settings, base, warnings=session.warnings)
                    study = run_study(planners, request, curve=CURVE_PERCENTS, tune=True)
            with progress.stage("Saving the model"):
                save_model(model, out / "model")
            placement = workers.facts | planners.placement()
            results = gather(model, study, "optimize").of_run(tags, paths, placement)
            if workers.shares_out:
                write = partial(write_outputs, workers=workers)
            else:
                write = partial(session.close, write_outputs)
            publish(results, out, tracking, progress, write)
