"""The actor that keeps the assembled frequency-to-influence graph on one device.

Whoever holds a handle to it loads this module, so torch is imported only where it is used.
"""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import ray

from raysys.errors import RaysysError
from raysys.runtime import workers

if TYPE_CHECKING:
    from raysys.model.fitted import Model

IDLE_SECONDS = 900  # after which an actor kept for what-ifs gives its device back


@ray.remote(scheduling_strategy="SPREAD")
class GraphActor:
    def __init__(self, model: "Model") -> None:
        import torch

        from raysys.plan.planner import Planner

        torch.set_num_threads(1)
        self.planner, self.last_used = Planner(model, workers.device()), time.monotonic()

    def answer(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        self.last_used = float("inf")
        try:
            return call(self.planner, *arguments, **options)
        except RaysysError as error:
            return error
        finally:
            self.last_used = time.monotonic()

    def ready(self, kept: bool) -> str:
        if kept:
            threading.Thread(
                target=self._leave_when_idle,
                args=[ray.get_runtime_context().current_actor],
                daemon=True,
            ).start()
        return workers.place()

    def _leave_when_idle(self, handle: Any) -> None:
        while time.monotonic() - self.last_used < IDLE_SECONDS:
            time.sleep(10)
        ray.kill(handle)
