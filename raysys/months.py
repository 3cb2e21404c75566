"""Months as text (YYYY-MM) and as periods: whole numbers that count months from year 0."""

from collections.abc import Iterable
from itertools import groupby


def period_of(month: str) -> int:
    return int(month[:4]) * 12 + int(month[5:7]) - 1


def month_of(period: int) -> str:
    return f"{period // 12:04d}-{period % 12 + 1:02d}"


def spans(periods: Iterable[int]) -> str:
    """Periods as a short text, such as '2019-01 to 2019-03, 2019-07'."""
    runs = [
        [period for _, period in run]
        for _, run in groupby(enumerate(sorted(set(periods))), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(
        month_of(run[0]) + (f" to {month_of(run[-1])}" if len(run) > 1 else "") for run in runs
    )
