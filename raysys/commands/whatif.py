"""A what-if on a stored model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from raysys.commands.inputs import run_tags
from raysys.commands.publish import publish, run_name
from raysys.errors import RaysysError
from raysys.model.folder import load_model
from raysys.months import season_of
from raysys.plan.planner import Planner
from raysys.plan.study import Planners, run_study
from raysys.plan.whatif import what_if_question
from raysys.progress import Progress
from raysys.report.results import gather
from raysys.runtime.actors import ActorPlanners
from raysys.runtime.checkpoints import content_key
from raysys.runtime.session import KEPT_ACTOR, Session
from raysys.runtime.tracking import Tracker
from raysys.runtime.workspace import Workspace
from raysys.storage import ensure_folder


def what_if(
    folder: Path,
    changes: Mapping[str, Any],
    workspace: Workspace,
    out: Path,
    curve: Sequence[float],
    **scenario: Any,
) -> None:
    """On a running cluster a named actor answers and stays warm. Otherwise Ray is not started."""
    progress = Progress()
    if (out / "model").exists():
        raise RaysysError(f"{out} holds a run's own plan. Give the what-if another --out.")
    with progress.stage("Loading the model"):
        model = load_model(folder)
        question, scored = what_if_question(model, changes, **scenario)
    cluster, planner = question.settings.cluster, Planner(model)
    tracker = Tracker(workspace, cluster.tracking_uri)
    tags = run_tags("whatif", [folder], model.panel) | {
        "month": season_of(planner.base(question).periods),
        "objective": question.settings.optimizer.objective,
    }
    with Session(workspace, cluster) as session, tracker.run(run_name(tags), tags) as run:
        planners = Planners(planner)
        if session.address:
            key = content_key(model.panel.fingerprint(), model.routes.tolist(), model.shares)
            planners = ActorPlanners(session, planner, 1, progress.note, keep_as=KEPT_ACTOR + key)
        with progress.stage("Planning"):
            study = run_study(planners, question, scored, curve)
        results = gather(model, study, "whatif").of_run(tags, [folder])
        publish(results, ensure_folder(out), tracker, run, progress)
