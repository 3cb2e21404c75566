"""Planning on graph actors: starting them, dealing out the carriers, and replacing lost ones."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from math import ceil
from typing import Any, Concatenate, Self

import ray

from raysys.plan.planner import Planner
from raysys.plan.request import PlanRequest
from raysys.plan.study import Answer, Asked, Planners
from raysys.runtime.actors.graph_actor import GraphActor
from raysys.runtime.actors.remote_calls import actor_numbers, send, total_value
from raysys.runtime.cluster.faults import LostWork, Result, fetched, with_retries
from raysys.runtime.cluster.nodes import cpus_in_turn
from raysys.runtime.cluster.session import Session


class ActorPool:
    """As many actors as the cluster has room for, up to `most`.

    On GPUs each takes one. On CPUs they reserve none, so that they can start up while the nets
    train. With `keep_as`, one actor outlives the job under that name, for the next what-if. It
    works on a CPU, since Ray could give an idle actor's GPU to nobody else.
    """

    def __init__(self, session: Session, most: int, keep_as: str | None = None) -> None:
        self.session, self.most, self.keep_as = session, most, keep_as
        self.actors: list[Any] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.keep_as:
            self.dismiss()

    def start_early(self, part: float) -> None:
        if self.session.worker_resource() == "CPU":
            self.start(part)

    def start(self, part: float = 1.0) -> None:
        """Brings the pool up to that part of its size."""
        self.session.start()
        options = self._options()
        for own in options[len(self.actors) : ceil(part * len(options))]:
            actor = GraphActor.options(num_cpus=0, **own)  # type: ignore[attr-defined]
            self.actors.append(actor.remote(bool(self.keep_as)))

    def _options(self) -> list[dict[str, Any]]:
        if self.keep_as:
            return [{"name": self.keep_as, "lifetime": "detached", "get_if_exists": True}]
        capacity = self.session.capacity(self.most)
        if capacity.resource == "GPU":
            return [{"num_gpus": 1}] * capacity.workers
        return [{"scheduling_strategy": cpu} for cpu in islice(cpus_in_turn(), capacity.workers)]

    def dismiss(self) -> None:
        while self.actors:
            ray.kill(self.actors.pop())


class ActorPlanners(Planners):
    def __init__(self, pool: ActorPool, planner: Planner, note: Callable[[str], None]) -> None:
        super().__init__(planner)
        self.pool, self.note, self._ready = pool, note, False
        self.places: list[tuple[str, str]] = []  # of the actors that were given the model

    def ask(
        self,
        call: Callable[Concatenate[Planner, str, Asked], Answer],
        carriers: Sequence[str],
        /,
        *arguments: Asked.args,
        **options: Asked.kwargs,
    ) -> list[Answer]:
        return self._with_actors(
            lambda actors: fetched(send(actors, call, carriers, *arguments, **options))
        )

    def ask_ahead(
        self,
        call: Callable[Concatenate[Planner, str, Asked], Answer],
        carriers: Sequence[str],
        /,
        *arguments: Asked.args,
        **options: Asked.kwargs,
    ) -> Callable[[], list[Answer]]:
        sent = self._with_actors(lambda actors: send(actors, call, carriers, *arguments, **options))

        def answers() -> list[Answer]:
            with suppress(LostWork):
                return fetched(sent)
            return self.ask(call, carriers, *arguments, **options)

        return answers

    def search(
        self, carriers: Sequence[str], request: PlanRequest, epsilons: list[float]
    ) -> list[float]:
        """Tune's trials only ask; the actors do the work, with the graph that they hold."""
        from raysys.runtime.training.tuning import (
            grid_search,  # a what-if does not wait for Tune's import
        )

        points, trial = [{"epsilon": epsilon} for epsilon in epsilons], ray.put(Planner.trial)
        calls = {epsilon: (trial, ray.put(request.at(epsilon))) for epsilon in epsilons}
        given = (self.pool.session, total_value, points, {"CPU": 0.01}, 1)
        # The actors climb while Tune starts its trial's process.
        self.ask_ahead(Planner.trial, carriers, request, epsilons)
        return self._with_actors(
            lambda actors: grid_search(*given, actors=actors, carriers=carriers, calls=calls)
        )

    def placement(self, request: PlanRequest) -> dict[str, object]:
        """For the summary. A carrier's actor is numbered as in the two lists."""
        carriers = self.planner.carriers(request)
        numbers = actor_numbers(len(self.places), len(carriers))
        return {
            "graph_actors": [place for place, _ in self.places],
            "actor_devices": [device for _, device in self.places],
            "actors_by_carrier": {
                carrier: [number] for carrier, number in zip(carriers, numbers, strict=True)
            },
        }

    def _with_actors(self, work: Callable[[list[Any]], Result]) -> Result:
        def attempt() -> Result:
            try:
                if not self._ready:
                    self._load()
                return work(self.pool.actors)
            except LostWork:
                self.pool.dismiss()
                self._ready = False
                raise

        return with_retries(attempt, self.note)

    def _load(self) -> None:
        pool = self.pool
        pool.start()
        asked, seconds = (
            [a.loaded.remote() for a in pool.actors],
            pool.session.settings.wait_seconds,
        )
        if ray.wait(asked, num_returns=len(asked), timeout=max(seconds, 60))[1]:
            pool.dismiss()
            raise pool.session.busy(pool.session.worker_resource())
        if not all(fetched(asked)):
            model = ray.put(self.planner.model)
            self.places = fetched([actor.load.remote(model) for actor in pool.actors])
        self._ready = True
