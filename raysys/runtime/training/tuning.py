"""Searches on Ray Tune: a plain grid, and one whose trials report as they go."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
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


class _Reports(tune.Stopper):
    """Keeps each trial's reports, and stops a trial that `is_behind`."""

    def __init__(self, is_behind: Callable[[Mapping[str, Any]], bool]) -> None:
        self.is_behind = is_behind
        self.by_trial: dict[str, dict[int, dict[str, Any]]] = {}

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        # Tune repeats a trial's last report as the trial ends.
        self.by_trial.setdefault(trial_id, {})[result["stage"]] = result
        return self.is_behind(result)

    def stop_all(self) -> bool:
        return False


def staged_search(
    session: Session,
    climb: Callable[..., Iterator[dict[str, Any]]],
    points: Sequence[Mapping[str, Any]],
    is_behind: Callable[[Mapping[str, Any]], bool],
    **shared: Any,
) -> list[list[dict[str, Any]]]:
    """The reports of climb(**point, **shared) for each point in turn. Each names its `stage`."""

    def trial(config: dict[str, Any], **given: Any) -> None:
        for report in climb(**config["point"], **given):
            tune.report(report)

    reports = _Reports(is_behind)
    trainable = tune.with_parameters(trial, **shared)
    finished = _run(session, trainable, points, {"CPU": 0.01}, at_once=1, stop=reports)
    return [list(reports.by_trial[last["trial_id"]].values()) for last in finished]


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

    trainable = tune.with_parameters(trial, **shared)
    return [last["result"] for last in _run(session, trainable, points, resources, at_once=at_once)]


def _run(
    session: Session,
    trainable: Callable[..., Any],
    points: Sequence[Mapping[str, Any]],
    resources: dict[str, float],
    *,
    at_once: int,
    stop: tune.Stopper | None = None,
) -> list[dict[str, Any]]:
    """Each point's last report."""
    with session.storage.scratch() as place:
        results = tune.Tuner(
            tune.with_resources(trainable, resources),
            param_space={"point": tune.grid_search(list(points))},
            tune_config=tune.TuneConfig(
                max_concurrent_trials=at_once,
                reuse_actors=True,
                trial_dirname_creator=lambda one: one.trial_id,
            ),
            run_config=tune.RunConfig(
                verbose=0, stop=stop, callbacks=[_Watchdog(session, next(iter(resources)))], **place
            ),
        ).fit()
    if results.errors:
        raise own_or_lost(results.errors)
    finished: list[Any] = [results[number] for number in range(len(results))]
    found = [(result.config["point"], result.metrics) for result in finished]
    return [next(value for tried, value in found if tried == point) for point in points]
