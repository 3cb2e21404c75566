"""Clocks and checks that the parts share."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TypeVar

from raysys.errors import RaysysError

Result = TypeVar("Result")


@dataclass(frozen=True)
class Bench:
    """What every part is given."""

    scratch: Path
    markets: Sequence[Path]  # real ones, each a file or a folder


def in_turns(
    works: Mapping[str, Callable[[], Result]], rounds: int
) -> dict[str, tuple[float, Result]]:
    """Each one's median seconds and last result. Taking turns evens out a machine's slow spells."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    results = {}
    for _ in range(rounds):
        for name, work in works.items():
            started = time.perf_counter()
            results[name] = work()
            seconds[name].append(time.perf_counter() - started)
    return {name: (median(seconds[name]), results[name]) for name in works}


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    return in_turns({"": work}, repeats)[""]


def require_agreement(agree: bool, what: str) -> None:
    if not agree:
        raise RaysysError(
            f"{what} disagree, so their times cannot be compared. Report this as a bug."
        )
