"""Ray Train's trainer, without the helpers that this job does not use.

Each is a Python process that takes seconds to start. Ray has no setting for them, so this relies
on the internals of the release that pyproject.toml pins.
"""

from typing import Any

from ray.train.v2._internal.callbacks.datasets import DatasetsCallback
from ray.train.v2._internal.callbacks.placement_group_callback import PlacementGroupCleanerCallback
from ray.train.v2._internal.execution.scaling_policy import FixedScalingPolicy
from ray.train.v2.api.data_parallel_trainer import DataParallelTrainer


class ClusterTrainer(DataParallelTrainer):
    unused: tuple[type, ...] = (DatasetsCallback,)  # blocks travel through the object store

    def _create_default_callbacks(self) -> list[Any]:
        callbacks = super()._create_default_callbacks()
        return [callback for callback in callbacks if not isinstance(callback, self.unused)]

    def _register_sigint_handler(self, controller: Any) -> None:
        """Ray's would outlive the training, keep its controller alive, and swallow a Ctrl-C."""


class NoAutoscaler(FixedScalingPolicy):
    """Ray's own starts a process to ask for more machines."""

    def after_controller_start(self, train_run_context: Any) -> None:
        """Where that process would start."""

    def _maybe_send_resource_request(self) -> None:
        """Where it would be asked again."""


class LocalTrainer(ClusterTrainer):
    """For a job's own Ray, which has neither an autoscaler nor the dashboard that the cleaner
    asks for 12 s.
    """

    unused = (*ClusterTrainer.unused, PlacementGroupCleanerCallback)

    def _initialize_and_run_controller(self, **parts: Any) -> Any:
        parts["scaling_policy"] = NoAutoscaler(parts["scaling_policy"].scaling_config)
        return super()._initialize_and_run_controller(**parts)
