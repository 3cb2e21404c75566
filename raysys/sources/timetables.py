"""Flights by day, which every form of schedule becomes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.months import first_day
from raysys.sources.cells import dates
from raysys.sources.cells.schedule_words import EVERY_DAY, YES
from raysys.sources.reader import Reading
from raysys.sources.rows.counts import MOST_SEATS
from raysys.sources.rows.headings import plain
from raysys.sources.rows.layout import Layout
from raysys.sources.rows.streaming import row_number
from raysys.sources.tables.schedules import NO_FLIGHTS

LONGEST_DAYS = 3660
COLUMNS = ["day", "origin", "dest", "carrier", "aircraft", "flights", "seats", "fare"]


@dataclass(frozen=True)
class Flights:
    """One file's. Days count from 1970. With `monthly`, a row's day is the first of its month."""

    label: str
    rows: pd.DataFrame  # COLUMNS
    covered: pd.DataFrame  # carrier, first and last day
    warnings: list[str]
    monthly: bool = False
    issued: int | None = None


def every_day(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each period's position, once for each of its days, and those days."""
    counts = last - first + 1
    row = np.repeat(np.arange(len(counts)), counts)
    return row, first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def on_days(
    first: np.ndarray, last: np.ndarray, weekdays: pd.Series
) -> tuple[np.ndarray, np.ndarray]:
    """As `every_day`, for the days on which each period flies."""
    row, day = every_day(first, last)
    flies = np.array([weekdays.str.contains(digit).to_numpy(bool) for digit in EVERY_DAY])
    kept = flies[(day + 3) % 7, row]  # the first day of 1970 was a Thursday
    return row[kept], day[kept]


def flights_of(reading: Reading, layout: Layout) -> Flights:
    """A table covers the days from its first to its last, for all its carriers."""
    rows, label, monthly = reading.rows, reading.label, False
    left_out = [f"{count:,} {why}" for why, count in reading.dropped.items() if why in NO_FLIGHTS]
    if rows.empty:
        raise RaysysError(
            f"{label}: holds no scheduled passenger flight ({', '.join(left_out)}). Check it."
        )
    if reading.table == "timetable":
        rows, first, last = _by_day(rows, layout)
    else:
        monthly = not rows["day"].any()
        if monthly and reading.table == "departures":
            raise RaysysError(
                f"{label}: its rows are dated by month, and it lacks the column flights. Add it, "
                "or say which it is: --column flights=HEADING."
            )
        rows = rows.assign(
            day=first_day(rows["period"].to_numpy()) + (rows["day"] - 1).clip(lower=0)
        )
        rows = rows.assign(flights=rows.get("flights", 1.0))
        first, last = rows["day"].min(), rows["day"].max()
    rows = rows.assign(seats=rows["seats"].fillna(rows["aircraft_size"] * rows["flights"]))
    covered = pd.DataFrame({"carrier": rows["carrier"].unique(), "first": first, "last": last})
    warnings = reading.warnings + [f"Left out: {', '.join(left_out)}."] * bool(left_out)
    return Flights(label, rows[COLUMNS], covered, warnings, monthly)


def _by_day(rows: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, int, int]:
    label = layout.sheet.label
    ends = dates.whole_days(pd.concat([rows["start"], rows["end"]]), label)
    first, last = ends.to_numpy().astype("datetime64[D]").astype(int).reshape(2, -1)
    weekdays = _weekdays(rows, layout)
    faults = {
        "its period runs backwards or for over ten years": (last < first)
        | (last - first > LONGEST_DAYS),
        "it has no day of the week": weekdays == "",
        "its seats are too many for one aircraft": rows["seats"] > MOST_SEATS,
    }
    for fault, found in faults.items():
        if found.any():
            number = row_number(layout, rows["index"][found].iloc[0])
            raise RaysysError(f"{label}, row {number}: {fault}. Correct the row.")
    row, day = on_days(first, last, weekdays)
    flown = rows.iloc[row].assign(day=day, flights=lambda flown: flown["each_day"].fillna(1))
    # Periods of one flight may overlap.
    twice = flown.duplicated(["day", "origin", "dest", "carrier", "part"]) & flown["number"].notna()
    return flown.assign(seats=flown["seats"] * flown["flights"])[~twice], first.min(), last.max()


def _weekdays(rows: pd.DataFrame, layout: Layout) -> pd.Series:
    if all(day in layout.positions for day in dates.WEEKDAYS):
        digits = (np.where(rows[day] == YES, str(n), "") for n, day in enumerate(dates.WEEKDAYS, 1))
        return pd.Series(map("".join, zip(*digits, strict=True)), rows.index)
    if "days" not in layout.positions:
        raise RaysysError(
            f"{layout.sheet.label}: this timetable lacks its days of the week. Add a column such "
            "as Op Days, or say which it is: --column days=HEADING."
        )
    title = layout.title("days")
    if plain(title) in ("frequency", "freq", "days") and (rows["days"].str.len() == 1).all():
        raise RaysysError(
            f"{layout.sheet.label}: {title} could be flights a week or a day of the week. Give the "
            "days, as in 1.3.5.., under the heading Op Days."
        )
    return rows["days"].fillna("")
