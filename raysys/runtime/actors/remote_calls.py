"""Asking the graph actors. Tune's trials import this, and so start without torch."""

from collections.abc import Mapping, Sequence
from typing import Any

from raysys.runtime.cluster.faults import fetched


def teams(actors: int, carriers: int) -> list[list[int]]:
    """For each carrier, the actor that plans it and then those that help with its months.

    Carriers go round the actors. Spare actors take months from the carriers of the last round.
    An actor waits only for later ones, so there is no deadlock.
    """
    last = carriers % actors
    alone = [[number % actors] for number in range(carriers - last)]
    return alone + [list(range(lead, actors, last)) for lead in range(last)]


def send(
    actors: Sequence[Any], call: Any, carriers: Sequence[str], *arguments: Any, **options: Any
) -> list[Any]:
    """`call` is a method of Planner, or a reference to one in the object store.

    A carrier goes to the same actors each time, which have its part of the graph built.
    """
    groups = ([actors[number] for number in team] for team in teams(len(actors), len(carriers)))
    return [
        lead.answer.remote(helpers, call, carrier, *arguments, **options)
        for (lead, *helpers), carrier in zip(groups, carriers, strict=True)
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
