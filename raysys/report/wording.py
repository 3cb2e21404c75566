"""Numbers, money and changes in a planner's words."""

import re
from calendar import month_name
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from raysys.plan.review.changes import PARTS
from raysys.plan.rules.bounds import NO_FLIGHTS
from raysys.plan.rules.limits import BUDGET

FOLDERS = re.compile(
    r"(?<![^\s('\"])(?:[A-Za-z]:\\|[~.]*/(?=\S))(?:(?:(?![.,:;] )[^/\\\n])*[^\s/\\][/\\])*"
)


def number(value: float | None, form: str = ",.0f", sign: str = "-") -> str:
    return "–" if pd.isna(value) else f"{value:{sign}z{form}}".replace("-", "−")


def short(value: float, sign: str = "-", before: str = "") -> str:
    """Such as +$1.25M. report.js has the same rule."""
    size, suffix = next(((n, s) for n, s in ((1e9, "bn"), (1e6, "M")) if abs(value) >= n), (1, ""))
    text = number(value / size, ",.2f" if suffix else ",.0f", sign) + suffix
    digits = text.lstrip("+−")
    return text.removesuffix(digits) + before + digits


def span(first: str, last: str) -> str:
    """Such as April to October."""
    return " to ".join(month_name[int(month[5:])] for month in dict.fromkeys([first, last]))


def season(months: list[str]) -> str:
    """Such as April to October 2020."""
    first, last = months[0], months[-1]
    if first[:4] != last[:4]:
        return f"{season([first])} to {season([last])}"
    return f"{span(first, last)} {last[:4]}"


def headline(pair: Any) -> str:
    """For a row of `pair_table`."""
    now, change = pair.weekly_now, pair.weekly_change
    whole = change % 1 == 0 and (now == 0 or now + min(change, 0) >= 1)
    ends = [round(now) + step for step in (0, change)] if whole else [now, max(now + change, 0)]
    before, after = (number(end, ",.0f" if whole else ",.1f") for end in ends)
    route, when = f"{pair.origin}-{pair.dest}", span(pair.first_month, pair.last_month)
    swap = f"{pair.weekly_swapped:g} a week from {pair.from_fleet_name} to {pair.fleet_name}"
    fleet = f", {pair.fleet_name}" if isinstance(pair.fleet, str) else ""
    kind = "" if fleet.endswith(" seats") else fleet  # a band of size would say it twice
    words = {
        "open": f"open {route}, {after} a week, {number(pair.seats_per_flight)} seats{kind}",
        "close": f"close {route}, {before} a week today",
        "swap": f"swap {route}, {swap}",
    }
    more = f", and swap {swap}" if pair.weekly_swapped else fleet
    return f"{words.get(pair.kind, f'{route}, {before} to {after} a week{more}')}, {when}"


def passenger_split(pair: Any, markets: Sequence[tuple[str, str, float]]) -> str:
    """Where a change's travellers come from, for a row of `pair_table`."""
    local, over, elsewhere = (number(getattr(pair, name), sign="+") for name in PARTS)
    moved = ", ".join(f"{one}-{other} {number(n, sign='+')}" for one, other, n in markets)
    return (
        f"Travellers: {local} local, {over} connecting over it, {elsewhere} elsewhere."
        + f" Markets on it that move most: {moved}." * bool(moved)
    )


def _held_by(rule: str) -> str:
    """A sentence on the rule that holds a route, with a space before it; or nothing."""
    if rule in (BUDGET, "none", ""):
        return ""
    return " No flights are left to cut." if rule == NO_FLIGHTS else f" Limited by: {rule}."


def without_folders(text: str) -> str:
    """A report is passed on, so it names a file and not where the user keeps it."""
    return FOLDERS.sub("", text)


@dataclass(frozen=True)
class Units:
    cost: str  # Summary.cost_unit
    value: str  # Summary.value_unit

    @property
    def batch(self) -> tuple[str, float]:
        """The amount of budget for which gains are quoted."""
        return ("100 seats", 100) if self.cost == "seats" else ("$10,000", 1e4)

    def money(self, amount: float, sign: str = "-") -> str:
        return f"{short(amount, sign)} seats" if self.cost == "seats" else short(amount, sign, "$")

    def worth(self, amount: float, sign: str = "-") -> str:
        return short(amount, sign, "$" * (self.value == "profit"))

    def reason(self, pair: Any) -> str:
        """For a row of `pair_table`."""
        held = _held_by(pair.rule)
        if not pair.changed:
            return self._why_unchanged(pair) + held
        rivals = {0: "no rival", 1: "1 rival"}.get(pair.rivals, f"{pair.rivals} rivals")
        today = f"{pair.load_now:.0%} full" if pair.seats_now else "A new route"
        if pair.kind == "swap":
            seats = (
                f"{number(abs(pair.seats_change))} {'more' if pair.seats_change > 0 else 'fewer'}"
            )
            return f"{today}, {rivals}. The same flights have {seats} seats.{held}"
        if not pair.flights_change or not pair.cost_change:
            return f"{today}, {rivals}. Flights move between its months or directions.{held}"
        moved = "added" if pair.flights_change > 0 else "cut"
        verb = "loses" if pair.gain < 0 else "earns" if self.value == "profit" else "wins"
        each, batch = (abs(pair.gain / n) for n in (pair.flights_change, pair.cost_change))
        unit = f" {self.value}" * (self.value != "profit")
        return (
            f"{today}, {rivals}. Each flight {moved} {verb} {self.worth(each)}{unit}, or "
            f"{self.worth(batch * self.batch[1])} for each {self.batch[0]} "
            f"{'spent' if moved == 'added' else 'freed'}.{held}"
        )

    def _why_unchanged(self, pair: Any) -> str:
        unit = f" {self.value}" * (self.value != "profit")
        more = f"One more flight: {self.worth(pair.next_flight, '+')}{unit}"
        each = f"{self.worth(pair.gain_per_dollar * self.batch[1], '+')} for each {self.batch[0]}"
        fewer = f" One fewer: {self.worth(-pair.last_flight, '+')}." * (pair.seats_now > 0)
        paid = " Its budget does as much on other routes." * (pair.rule == BUDGET)
        return f"Unchanged. {more}, or {each}.{fewer}{paid}"
