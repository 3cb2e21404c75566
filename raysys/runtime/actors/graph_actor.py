"""The actor that keeps the assembled frequency-to-influence graph on one device.

Whoever holds a handle to it loads this module, so torch is imported only where it is used.
"""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import ray

from raysys.runtime.cluster import workers
from raysys.runtime.cluster.faults import reported

if TYPE_CHECKING:
    from raysys.model.fitted import Model

IDLE_SECONDS = 900  # after which an actor kept for what-ifs ends


@ray.remote(scheduling_strategy="SPREAD")
class GraphActor:
    def __init__(self, kept: bool) -> None:
        """It starts before there is a model, so as to be ready when there is one."""
        import torch

        from raysys.plan.planner import Planner

        torch.set_num_threads(1)
        self.planner: Planner | None = None
        self.last_used = time.monotonic()
        if kept:
            handle = ray.get_runtime_context().current_actor
            threading.Thread(target=self._leave_when_idle, args=[handle], daemon=True).start()

    def loaded(self) -> bool:
        return self.planner is not None

    def load(self, model: "Model") -> tuple[str, str]:
        """Returns where it runs, and on what."""
        from raysys.plan.planner import Planner

        with reported(workers.place):
            self.planner = Planner(model, workers.device())
            return workers.place(), workers.device_name()

    def answer(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Runs a method of Planner on the graphs that this actor holds."""
        assert self.planner
        self.last_used = float("inf")
        try:
            with reported(workers.place):
                return call(self.planner, *arguments, **options)
        finally:
            self.last_used = time.monotonic()

    def _leave_when_idle(self, handle: Any) -> None:
        while time.monotonic() - self.last_used < IDLE_SECONDS:
            time.sleep(10)
        ray.kill(handle)
