"""Asking the graph actors. Tune's trials import this, and so start without torch."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from raysys.plan.epsilon_search import STAGES, combined
from raysys.runtime.cluster.faults import fetched


def send(
    actors: Mapping[str, Any], call: Any, carriers: Sequence[str], *arguments: Any, **options: Any
) -> list[Any]:
    """`actors` has each carrier's. `call` is a method of Planner, or a reference to one."""
    return [
        actors[carrier].answer.remote(call, carrier, *arguments, **options) for carrier in carriers
    ]


def ascend(
    epsilon: float, actors: Mapping[str, Any], calls: Mapping[float, tuple[Any, Any]]
) -> Iterator[dict[str, Any]]:
    """One trial: AGA on each carrier's actor, with a report after each stage.

    `calls` has references to the method and the request, which only an actor loads.
    """
    call, request = calls[epsilon]
    for stage in range(1, STAGES + 1):
        reports = fetched(send(actors, call, list(actors), request, stage))
        steps, value, base_value = combined(reports)
        yield {"stage": stage, "steps": steps, "value": value, "base_value": base_value}
