"""A what-if on a stored model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from raysys.commands.inputs import run_tags
from raysys.commands.publish import publish, run_name
from raysys.errors import RaysysError
from raysys.model.folder import load_model
from raysys.months import season_of
from raysys.plan.planner import Planner
from raysys.plan.study import Planners, run_study
from raysys.plan.whatif import what_if_request
from raysys.report.results import gather
from raysys.runtime.cluster.checkpoints import content_key
from raysys.runtime.cluster.services import ray_address
from raysys.runtime.progress import Progress
from raysys.runtime.tracking.process import TrackingProcess
from raysys.system.storage import ensure_folder


@contextmanager
def _planners(
    planner: Planner, tracking: TrackingProcess, progress: Progress
) -> Iterator[Planners]:
    """On a running cluster a named actor answers and stays warm. Otherwise Ray is not needed."""
    if not ray_address(tracking.workspace):
        yield Planners(planner)
        return
    from raysys.runtime.actors.planners import ActorPlanners, ActorPool
    from raysys.runtime.cluster.session import Session

    model = planner.model
    key = content_key(model.panel.fingerprint, model.routes.tolist(), model.shares)
    with Session(tracking.workspace, tracking.settings) as session:
        yield ActorPlanners(ActorPool(session, 1, keep_as=f"planner-{key}"), planner, progress.note)


def what_if(
    folder: Path,
    changes: Mapping[str, Any],
    tracking: TrackingProcess,
    out: Path,
    curve: Sequence[float],
    **scenario: Any,
) -> None:
    progress = Progress()
    if (out / "model").exists():
        raise RaysysError(f"{out} holds a run's own plan. Give the what-if another --out.")
    with progress.stage("Loading the model"):
        model = load_model(folder)
        request, scored = what_if_request(model, changes, **scenario)
    planner = Planner(model)
    tags = run_tags("whatif", [folder], model.panel) | {
        "month": season_of(planner.base(request).periods),
        "objective": request.settings.optimizer.objective,
    }
    with tracking.run(run_name(tags), tags):
        with progress.stage("Planning"), _planners(planner, tracking, progress) as planners:
            study = run_study(planners, request, scored, curve)
        results = gather(model, study, "whatif").of_run(tags, [folder])
        publish(results, ensure_folder(out), tracking, progress)
