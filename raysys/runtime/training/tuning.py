"""A grid search on Ray Tune."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ray import tune
from ray.tune.experiment import Trial

from raysys.runtime.cluster.faults import own_or_lost
from raysys.runtime.cluster.session import Session


class _Watchdog(tune.Callback):
    """Tune itself would wait for resources for ever."""

    def __init__(self, session: Session, resource: str) -> None:
        self.seconds, self.error = session.settings.wait_seconds, session.busy(resource)
        self.last_active = time.monotonic()

    def on_step_begin(self, iteration: int, trials: list[Trial], **info: Any) -> None:
        if any(trial.status == Trial.RUNNING for trial in trials):
            self.last_active = time.monotonic()
        elif time.monotonic() - self.last_active > self.seconds:
            raise self.error


def grid_search(
    session: Session,
    measure: Callable[..., float],
    points: Sequence[Mapping[str, Any]],
    resources: dict[str, float],
    at_once: int,
    **shared: Any,
) -> list[float]:
    """measure(**point, **shared) for each point. `shared` travels through Ray's object store."""

    def trial(config: dict[str, Any], **given: Any) -> dict[str, float]:
        return {"result": measure(**config["point"], **given)}

    with session.storage.scratch() as place:
        results = tune.Tuner(
            tune.with_resources(tune.with_parameters(trial, **shared), resources),
            param_space={"point": tune.grid_search(list(points))},
            tune_config=tune.TuneConfig(
                max_concurrent_trials=at_once,
                reuse_actors=True,
                trial_dirname_creator=lambda one: one.trial_id,
            ),
            run_config=tune.RunConfig(
                verbose=0, callbacks=[_Watchdog(session, next(iter(resources)))], **place
            ),
        ).fit()
    if results.errors:
        raise own_or_lost(results.errors)
    finished: list[Any] = [results[number] for number in range(len(results))]
    found = [(result.config["point"], result.metrics["result"]) for result in finished]
    return [next(value for tried, value in found if tried == point) for point in points]
