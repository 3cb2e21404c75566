"""MLflow's store and the life of a run. Only the driver logs, since workers lack the address."""

import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import mlflow
import requests
from filelock import FileLock, Timeout
from mlflow.entities import Metric, Param
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from raysys.errors import RaysysError, without_password
from raysys.runtime.workspace import Workspace
from raysys.storage import digest

EXPERIMENT = "raysys"
TRACKING_ERRORS = (MlflowException, SQLAlchemyError, OSError)
LONGEST_PARAMETER = 5000


def _unusable(uri: str, reason: object) -> RaysysError:
    return RaysysError(
        without_password(f"Cannot use MLflow at {uri}: {reason}. Start the server, or unset ")
        + "cluster.tracking_uri and MLFLOW_TRACKING_URI to log in the workspace."
    )


def check_server(named: str | None) -> str | None:
    """The server to use, if any. Fails at once where MLflow's client would retry for minutes."""
    uri = named or os.environ.get("MLFLOW_TRACKING_URI")
    if uri and uri.startswith("http"):
        try:
            requests.get(f"{uri.rstrip('/')}/health", timeout=10)
        except requests.RequestException:
            raise _unusable(uri, "it does not answer") from None
    return uri


class Tracker:
    def __init__(self, workspace: Workspace, server: str | None = None) -> None:
        self.workspace, self.uri = workspace, check_server(server) or workspace.store
        try:
            with FileLock(
                workspace.root / ".mlflow.lock"
            ):  # two first jobs would both make the tables
                self.client = mlflow.MlflowClient(self.uri, self.uri)
                self.experiment = self._experiment(EXPERIMENT)
            self._mark_abandoned()
        except TRACKING_ERRORS as error:
            raise _unusable(self.uri, error) from None

    def _experiment(self, name: str) -> str:
        direct = self.uri == self.workspace.store
        found = self.client.get_experiment_by_name(name)
        if found is None:
            location = self.workspace.folder("artifacts").as_uri() if direct else None
            kind = {"mlflow.experimentKind": "custom_model_development"}
            return str(self.client.create_experiment(name, location, kind))
        if direct and found.artifact_location.startswith("mlflow-artifacts:"):
            return self._experiment(f"{name}-local")  # that one's files need its server
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return str(found.experiment_id)

    def _mark_abandoned(self) -> None:
        """A driver that was killed outright could not mark its run, but its lock came free."""
        for path in self.workspace.folder("running").glob(f"{digest(self.uri)}-*"):
            with suppress(Timeout), FileLock(path, timeout=0):
                with suppress(MlflowException):
                    run = self.client.get_run(path.name.partition("-")[2]).info
                    if run.status == "RUNNING":
                        self.client.set_terminated(run.run_id, "KILLED")
                path.unlink(missing_ok=True)

    @contextmanager
    def run(self, name: str, tags: Mapping[str, object]) -> Iterator[str]:
        """A parent run, marked FINISHED, FAILED or KILLED by how the block ends."""
        run = self.create(name, tags)
        lock = self.workspace.folder("running") / f"{digest(self.uri)}-{run}"
        status = "KILLED"
        with FileLock(lock):
            try:
                yield run
                status = "FINISHED"
            except Exception:
                status = "FAILED"
                raise
            finally:
                with suppress(*TRACKING_ERRORS):
                    self.client.set_terminated(run, status)
                    lock.unlink(missing_ok=True)

    def create(self, name: str, tags: Mapping[str, object]) -> str:
        labels = {key: str(value) for key, value in tags.items()} | {"mlflow.source.name": "raysys"}
        return str(self.client.create_run(self.experiment, tags=labels, run_name=name).info.run_id)

    def child(
        self,
        parent: str,
        name: str,
        tags: Mapping[str, object],
        parameters: Mapping[str, Any],
        metrics: Mapping[str, Any],
    ) -> str:
        run = self.create(name, {**tags, "mlflow.parentRunId": parent})
        self.log(run, parameters, metrics)
        self.client.set_terminated(run)
        return run

    def log(self, run: str, parameters: Mapping[str, Any], metrics: Mapping[str, Any]) -> None:
        """A metric is a number, or a curve of (step, number). Blank numbers are left out."""
        now = int(time.time() * 1000)
        points = [
            Metric(name, float(value), now, int(step))
            for name, given in metrics.items()
            for step, value in (given if isinstance(given, Sequence) else [(0, given)])
            if value is not None and math.isfinite(value)
        ]
        texts = [Param(name, str(value)[:LONGEST_PARAMETER]) for name, value in parameters.items()]
        self.client.log_batch(run, points, texts)  # the client splits it into batches that fit
