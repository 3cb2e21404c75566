"""Asking the graph actors. Tune's trials import this, and so start without torch."""

from collections.abc import Mapping, Sequence
from typing import Any

from raysys.runtime.cluster.faults import fetched


def actor_numbers(actors: int, carriers: int) -> list[int]:
    """The actor that plans each carrier. The carriers go round the actors."""
    return [number % actors for number in range(carriers)]


def send(
    actors: Sequence[Any], call: Any, carriers: Sequence[str], *arguments: Any, **options: Any
) -> list[Any]:
    """`call` is a method of Planner, or a reference to one in the object store.

    A carrier goes to the same actor each time, which has its graph built.
    """
    numbers = actor_numbers(len(actors), len(carriers))
    return [
        actors[number].answer.remote(call, carrier, *arguments, **options)
        for number, carrier in zip(numbers, carriers, strict=True)
    ]


def total_value(
    epsilon: float,
    actors: Sequence[Any],
    carriers: Sequence[str],
    calls: Mapping[float, tuple[Any, Any]],
) -> float:
    """`calls` has references to the method and the question, which only an actor loads."""
    call, question = calls[epsilon]
    return float(sum(fetched(send(actors, call, carriers, question, list(calls)))))
