"""The actor that keeps the assembled frequency-to-influence graph on one device.

Whoever holds a handle to it loads this module, so torch is imported only where it is used.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import UUID

import ray

from raysys.runtime.cluster import workers
from raysys.runtime.cluster.faults import reported

if TYPE_CHECKING:
    from raysys.model.fitted import Model
    from raysys.plan.market.objectives import Objective
    from raysys.plan.market.season import Arrays, Helper, Work
    from raysys.plan.question import Question

IDLE_SECONDS = 900  # after which an actor kept for what-ifs ends


@dataclass(frozen=True)
class HelperTask:
    """Whose months a helper works on. The question is large, so it is fetched only if new."""

    carrier: str
    identity: UUID
    question: Any = field(compare=False)  # a reference


def _helpers(
    actors: Sequence[Any], carrier: str, question: "Question", most: int
) -> list["Helper"]:
    if not actors[:most]:
        return []
    task = HelperTask(carrier, question.identity, ray.put(question))

    def start(actor: Any, *given: Any) -> Callable[[], Any]:
        return partial(ray.get, actor.assist.remote(task, *given))

    return [partial(start, actor) for actor in actors[:most]]


@ray.remote(scheduling_strategy="SPREAD")
class GraphActor:
    def __init__(self, kept: bool) -> None:
        """It starts before there is a model, so as to be ready when there is one."""
        import scipy.optimize  # noqa: F401 (which a plan would load only at first use)
        import torch

        from raysys.plan.planner import Planner

        torch.set_num_threads(1)
        self.planner: Planner | None = None
        self.held: tuple[tuple[HelperTask, tuple[int, ...]], Objective] | None = None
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

    def answer(
        self, helpers: Sequence[Any], call: Callable[..., Any], *arguments: Any, **options: Any
    ) -> Any:
        """`helpers` are other actors, which take some of a season's months."""
        assert self.planner
        self.last_used, self.planner.helpers = float("inf"), partial(_helpers, helpers)
        try:
            with reported(workers.place):
                return call(self.planner, *arguments, **options)
        finally:
            self.last_used = time.monotonic()

    def assist(
        self, task: HelperTask, periods: tuple[int, ...], work: "Work", columns: "Arrays"
    ) -> "Arrays":
        """It never waits for another actor. The months stay assembled for the next call."""
        assert self.planner
        with reported(workers.place):
            if not self.held or self.held[0] != (task, periods):
                question = ray.get(task.question)
                self.held = (task, periods), self.planner.objective(task.carrier, question, periods)
            return work(self.held[1], *columns)

    def _leave_when_idle(self, handle: Any) -> None:
        while time.monotonic() - self.last_used < IDLE_SECONDS:
            time.sleep(10)
        ray.kill(handle)
