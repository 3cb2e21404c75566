"""Planning on graph actors: starting them, dealing out the carriers, and replacing lost ones."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Concatenate, Self

import ray

from raysys.plan.planner import Planner, Question
from raysys.plan.study import Answer, Asked, Planners
from raysys.runtime.graph_actor import GraphActor
from raysys.runtime.remote_calls import ask_actors, total_value
from raysys.runtime.session import LostWork, Result, Session, persevere
from raysys.runtime.tuning import grid_search

# Under 1, so that with a single CPU a Tune trial can still run beside the actor that it asks.
CPU_SHARE = 0.5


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
        self,
        call: Callable[Concatenate[Planner, str, Asked], Answer],
        carriers: Sequence[str],
        /,
        *arguments: Asked.args,
        **options: Asked.kwargs,
    ) -> list[Answer]:
        return self._with_actors(
            lambda: ask_actors(self.actors, call, carriers, *arguments, **options)
        )

    def search(self, carriers: Sequence[str], questions: Sequence[Question]) -> list[float]:
        """Tune's trials only ask; the actors do the work, with the graph that they hold."""
        points = [{"epsilon": question.epsilon} for question in questions]
        trial = ray.put(Planner.trial)
        calls = {question.epsilon: (trial, ray.put(question)) for question in questions}
        return self._with_actors(
            lambda: grid_search(
                self.session,
                total_value,
                points,
                {"CPU": 0.01},
                1,
                actors=self.actors,
                carriers=carriers,
                calls=calls,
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
