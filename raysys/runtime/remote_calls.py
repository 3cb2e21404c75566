"""Asking the graph actors. Tune's trials import this, and so start without torch."""

from collections.abc import Mapping, Sequence
from typing import Any

import ray

from raysys.errors import RaysysError


def ask_actors(
    actors: Sequence[Any], call: Any, carriers: Sequence[str], *arguments: Any, **options: Any
) -> list[Any]:
    """`call` is a method of Planner, or a reference to one in the object store.

    A carrier goes to the same actor each time, which has its part of the graph built.
    """
    calls = [
        actors[i % len(actors)].answer.remote(call, carrier, *arguments, **options)
        for i, carrier in enumerate(carriers)
    ]
    answers: list[Any] = ray.get(calls)
    for answer in answers:
        if isinstance(answer, RaysysError):
            raise answer
    return answers


def total_value(
    epsilon: float,
    actors: Sequence[Any],
    carriers: Sequence[str],
    calls: Mapping[float, tuple[Any, Any]],
) -> float:
    """`calls` has references to the method and the question, which only an actor loads."""
    call, question = calls[epsilon]
    return float(sum(ask_actors(actors, call, carriers, question)))
