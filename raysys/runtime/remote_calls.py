"""Asking the graph actors. Tune's trials import this, and so start without torch."""

from collections.abc import Mapping, Sequence
from typing import Any

import ray

from raysys.errors import RaysysError


def ask_actors(
    actors: Sequence[Any], method: str, carriers: Sequence[str], *arguments: Any
) -> list[Any]:
    """A carrier goes to the same actor each time, which has its part of the graph built."""
    calls = [
        actors[i % len(actors)].answer.remote(method, c, *arguments) for i, c in enumerate(carriers)
    ]
    answers: list[Any] = ray.get(calls)
    for answer in answers:
        if isinstance(answer, RaysysError):
            raise answer
    return answers


def total_passengers(
    epsilon: float, actors: Sequence[Any], carriers: Sequence[str], questions: Mapping[float, Any]
) -> float:
    return float(sum(ask_actors(actors, "passengers", carriers, questions[epsilon])))
