"""This job's use of Ray: a cluster that it joins, or one that it starts for itself."""

import logging
import os
import socket
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar
from unittest.mock import patch

import ray
from ray.autoscaler.sdk import request_resources
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from raysys.errors import RaysysError
from raysys.runtime import quiet, services
from raysys.runtime.checkpoints import Storage
from raysys.runtime.workspace import Workspace
from raysys.settings import ClusterSettings
from raysys.sources.collect import Task
from raysys.sources.reader import Reading

Result = TypeVar("Result")
KEPT_ACTOR = "graph-"  # how such an actor's name starts
ATTEMPTS = 4  # at a stage whose worker, node or actor was lost
LOCAL_OBJECT_STORE_BYTES = 2 << 30  # reserved, not used; more than this spills to disk


@dataclass(frozen=True)
class Capacity:
    """How many workers can start now, and what each takes: a GPU if there are any, else a CPU."""

    workers: int
    resource: str


@ray.remote
def _read(task: Task) -> Reading | RaysysError:
    try:
        return task()
    except RaysysError as error:
        return error


@ray.remote(num_cpus=0)
def _reaches(storage: Storage, probe: str) -> bool:
    try:
        if storage.read(probe) is None:
            return False
        storage.write(probe)
    except OSError:
        return False
    return True


class LostWork(Exception):
    """A worker, a node or an actor died or failed. The stage may be tried again."""


def persevere(attempt: Callable[[], Result], note: Callable[[str], None]) -> Result:
    for _ in range(ATTEMPTS):
        try:
            return attempt()
        except LostWork as lost:
            cause = str(lost).strip()
            note("A worker was lost; going on with what is unfinished.")
    raise RaysysError(
        f"Workers were lost {ATTEMPTS} times. Finished work is kept, so check the machines' memory "
        f"and run the job again. The last cause: {cause[-1500:]}"
    )


class Session:
    """Ray starts at the first need of it, so errors in data or settings come before."""

    def __init__(self, workspace: Workspace, settings: ClusterSettings) -> None:
        self.workspace, self.settings = workspace, settings
        self.storage = Storage.open(settings.storage, workspace)
        cluster = services.running(workspace)
        self.address: str | None = os.environ.get("RAY_ADDRESS") or (cluster or {}).get("ray")
        self._connected = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._connected:
            ray.shutdown()

    def start(self) -> None:
        if ray.is_initialized():
            return
        self._connected = True
        options: dict[str, Any] = {
            "logging_level": logging.ERROR,
            "log_to_driver": False,
            "namespace": "raysys",
        }
        if self.address:
            self._join(options)
        else:
            # "local" never follows the stale address that a killed cluster leaves behind.
            with patch.dict(os.environ, quiet.ray_environment(self.workspace)):
                ray.init(
                    "local",
                    include_dashboard=False,
                    object_store_memory=LOCAL_OBJECT_STORE_BYTES,
                    # Tune and Train start workers of their own, and would leave these unused.
                    _system_config={"prestart_worker_first_driver": False},
                    **options,
                )
        for name in ("ray", "ray.train", "ray.tune"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.check_cluster()

    def check_cluster(self) -> None:
        self._check_size()
        self._check_storage()

    def _join(self, options: dict[str, Any]) -> None:
        host, _, port = str(self.address).rpartition(":")
        try:
            if port.isdecimal() and "/" not in host:  # Ray itself retries for many minutes
                socket.create_connection((host, int(port)), timeout=10).close()
            ray.init(self.address, **options)
        except (OSError, ValueError, ray.exceptions.RayError) as error:
            raise RaysysError(
                f"Cannot join the Ray cluster at {self.address}: {str(error).splitlines()[0]}. "
                "Check that it is up and that ~/.ray/auth_token is its token, or unset RAY_ADDRESS."
            ) from None

    def capacity(self, most: int) -> Capacity:
        """Waits for one free worker, but never for ever."""
        self.start()
        deadline = time.monotonic() + self.settings.wait_seconds
        time.sleep(0.3)  # the stage before has only just let go of its resources
        while not (free := int(ray.available_resources().get(resource := _worker_resource(), 0))):
            if time.monotonic() > deadline:
                raise self.busy(resource)
            _evict_kept_actors()
            time.sleep(0.5)
        return Capacity(min(free, most, self.settings.workers or free), resource)

    def busy(self, resource: str) -> RaysysError:
        return RaysysError(
            f"No {resource} came free within {self.settings.wait_seconds:g} s. End other jobs, add "
            "machines, or raise cluster.wait_seconds."
        )

    def share_out(self, tasks: Sequence[Task]) -> Iterable[Reading]:
        """One Ray task a file, on this machine, since the files are on its disk."""
        self.capacity(1)
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        pending = [_read.options(scheduling_strategy=here).remote(task) for task in tasks]
        for reference in pending:
            if isinstance(reading := ray.get(reference), RaysysError):
                raise reading
            yield reading

    def _check_size(self) -> None:
        wanted, resource = self.settings.workers or 1, _worker_resource()
        deadline = time.monotonic()
        if ray.cluster_resources().get(resource, 0) < wanted and "RAYSYS_AUTOSCALING" in os.environ:
            request_resources(bundles=[{resource: 1}] * wanted)
            deadline += self.settings.wait_seconds
        try:
            while (have := int(ray.cluster_resources().get(resource, 0))) < wanted:
                if time.monotonic() > deadline:
                    raise RaysysError(
                        f"The job needs {wanted} {resource}s and the cluster has {have}. Lower "
                        "cluster.workers, or add machines."
                    )
                time.sleep(1)
        finally:
            if "RAYSYS_AUTOSCALING" in os.environ:
                request_resources(bundles=[])

    def _check_storage(self) -> None:
        nodes = [node for node in ray.nodes() if node["Alive"]]
        if len(nodes) == 1:
            return
        probe = f"probe-{uuid.uuid4().hex}"
        self.storage.write(probe)
        answers = {
            _reaches.options(
                scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], False)
            ).remote(self.storage, probe): node["NodeManagerAddress"]
            for node in nodes
        }
        answered = ray.wait(
            list(answers), num_returns=len(answers), timeout=self.settings.wait_seconds
        )[0]
        cut_off = [
            host
            for answer, host in answers.items()
            if answer not in answered or not ray.get(answer)
        ]
        self.storage.delete(probe)
        if cut_off:
            raise RaysysError(
                f"The checkpoint storage {self.storage.root} is not shared with "
                f"{', '.join(cut_off)}. "
                "Set cluster.storage to a folder mounted on every machine, or to an s3:// address."
            )


def _evict_kept_actors() -> None:
    """An actor kept warm for what-ifs yields its GPU; the next what-if builds it again."""
    for name in ray.util.list_named_actors():
        if name.startswith(KEPT_ACTOR):
            with suppress(ValueError):
                ray.kill(ray.get_actor(name))


def _worker_resource() -> str:
    return "GPU" if ray.cluster_resources().get("GPU") else "CPU"
