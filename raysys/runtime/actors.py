"""Graph actors: each keeps the assembled frequency-to-influence graph on one device."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

import ray
import torch

from raysys.errors import RaysysError
from raysys.plan.planner import Planner, Question
from raysys.plan.study import Planners
from raysys.runtime import workers
from raysys.runtime.remote_calls import ask_actors, total_passengers
from raysys.runtime.session import LostWork, Result, Session, persevere
from raysys.runtime.tuning import grid_search
from raysys.shares.model import Model

IDLE_SECONDS = 900  # after which an actor kept for what-ifs gives its device back
# Under 1, so that with a single CPU a Tune trial can still run beside the actor that it asks.
CPU_SHARE = 0.5


@ray.remote(scheduling_strategy="SPREAD")
class GraphActor:
    def __init__(self, model: Model) -> None:
        torch.set_num_threads(1)
        self.planner, self.last_used = Planner(model, workers.device()), time.monotonic()

    def answer(self, method: str, carrier: str, question: Question, *more: Any) -> Any:
        self.last_used = float("inf")
        try:
            return getattr(self.planner, method)(carrier, question, *more)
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


class ActorPlanners(Planners):
    """Carriers are dealt among as many actors as the cluster has room for. Lost ones are rebuilt.

    With `keep_as`, one actor outlives the job under that name, for the next what-if to find.
    """

    def __init__(
        self,
        session: Session,
        planner: Planner,
        most: int,
        note: Callable[[str], None],
        keep_as: str | None = None,
    ) -> None:
        super().__init__(planner)
        self.session, self.most, self.note, self.keep_as = session, most, note, keep_as
        self.actors: list[Any] = []
        self.places: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.keep_as:
            self._dismiss()

    def ask(
        self, method: str, carriers: Sequence[str], question: Question, *more: Any
    ) -> list[Any]:
        return self._with_actors(lambda: ask_actors(self.actors, method, carriers, question, *more))

    def search(self, carriers: Sequence[str], questions: Sequence[Question]) -> list[float]:
        """Tune's trials only ask; the actors do the work, with the graph that they hold."""
        points = [{"epsilon": question.epsilon} for question in questions]
        asked = {question.epsilon: ray.put(question) for question in questions}
        return self._with_actors(
            lambda: grid_search(
                self.session,
                total_passengers,
                points,
                {"CPU": 0.01},
                1,
                actors=self.actors,
                carriers=carriers,
                questions=asked,
            )
        )

    def _with_actors(self, work: Callable[[], Result]) -> Result:
        def attempt() -> Result:
            try:
                if not self.actors:
                    self._assemble()
                return work()
            except (LostWork, ray.exceptions.RayActorError) as lost:
                self._dismiss()
                raise LostWork(str(lost)) from None

        return persevere(attempt, self.note)

    def _assemble(self) -> None:
        self.session.start()
        if self.keep_as:
            with suppress(ValueError):
                self.actors = [ray.get_actor(self.keep_as)]
                return
        capacity = self.session.capacity(1 if self.keep_as else self.most)
        options: dict[str, Any] = (
            {"num_gpus": 1, "num_cpus": 0}
            if capacity.resource == "GPU"
            else {"num_cpus": CPU_SHARE}
        )
        if self.keep_as:  # an idle one must not keep a job on a small machine from its CPU
            options |= {
                "name": self.keep_as,
                "lifetime": "detached",
                "get_if_exists": True,
                "num_cpus": 0,
            }
        model = ray.put(self.planner.model)
        self.actors = [GraphActor.options(**options).remote(model) for _ in range(capacity.workers)]  # type: ignore[attr-defined]
        try:
            ready = [actor.ready.remote(bool(self.keep_as)) for actor in self.actors]
            self.places = ray.get(ready, timeout=max(self.session.settings.wait_seconds, 60))
        except ray.exceptions.GetTimeoutError:
            self._dismiss()
            raise self.session.busy(capacity.resource) from None

    def _dismiss(self) -> None:
        while self.actors:
            ray.kill(self.actors.pop())
