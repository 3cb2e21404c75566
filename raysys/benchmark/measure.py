"""Clocks and checks that the parts share."""

import time
from collections.abc import Callable
from statistics import median
from typing import TypeVar

from raysys.errors import RaysysError

Result = TypeVar("Result")


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return median(seconds), result


def require_agreement(agree: bool, what: str) -> None:
    if not agree:
        raise RaysysError(
            f"{what} disagree, so their times cannot be compared. Report this as a bug."
        )
