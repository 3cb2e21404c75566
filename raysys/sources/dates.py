"""The many spellings of a month, turned into periods."""

import re
from datetime import date, timedelta

import pandas as pd

from raysys.errors import RaysysError
from raysys.sources.values import tidy

NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
TIME_COLUMNS = ("year", "quarter", "month", "date")
SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
WHOLE = "int64[pyarrow]"  # so that Arrow reads the digits, and not Python cell by cell
Reading = tuple[int | None, int]  # year, if the text holds one, and month


def _full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)


def whole_number(text: str, low: int, high: int) -> str | None:
    """A year or a quarter, checked."""
    if not text.strip():
        return None
    digits = re.sub(r"^q|[.,]0{1,2}$|[., '’]", "", tidy(text).lower())
    if not digits.isdecimal() or not low <= int(digits) <= high:
        raise ValueError(f"is '{text}', not a whole number from {low} to {high}. Correct the cell.")
    return str(int(digits))


def readings(text: str) -> list[Reading]:
    """What a text could mean. 03/04/2015 has two readings, month first and then day first."""
    day = re.sub(r"[t ]\d{1,2}:\d\d.*$|(?<=^\d)[.,]0+$|(?<=^\d\d)[.,]0+$", "", tidy(text).lower())
    parts = [int(part) for part in re.findall(r"\d+", day)]
    named = [number for number, name in enumerate(NAMES, start=1) if name in day]
    found: list[Reading] = []
    if named:
        years = [part for part in parts if part > 31] or parts[-1:]
        found = [(_full_year(years[0]) if years else None, named[0])]
    elif day.isdecimal() and len(day) in (6, 8):
        found = [(int(day[:4]), int(day[4:6]))]
    elif day.isdecimal() and len(day) == 5:
        serial = SPREADSHEET_DAY_ZERO + timedelta(days=int(day))
        found = [(serial.year, serial.month)]
    elif len(parts) == 1:
        found = [(None, parts[0])]
    elif len(parts) in (2, 3) and parts[0] > 999 and "q" not in day:
        found = [(parts[0], parts[1])]
    elif len(parts) == 2 and parts[1] > 999 and "q" not in day:
        found = [(parts[1], parts[0])]
    elif len(parts) == 3:
        found = [(_full_year(parts[2]), month) for month in parts[:2]]
    if not any(1 <= month <= 12 and 1900 <= (year or 2000) <= 2200 for year, month in found):
        raise ValueError(f"is '{text}', which is not a month. Write it as YYYY-MM.")
    return found


def checked(text: str) -> str | None:
    return text if text.strip() and readings(text) else None


def _resolve(texts: pd.Series, label: str, american: bool) -> tuple[pd.Series, pd.Series]:
    """Years and months. Whether the day comes first is decided once, from the whole file."""
    options = {text: readings(text) for text in texts.unique()}
    twofold = {text: found for text, found in options.items() if len(found) == 2}
    orders = [o for o in (0, 1) if all(1 <= found[o][1] <= 12 for found in twofold.values())]
    if len(orders) == 2 and not american:  # in a column of months, every day is the first
        orders = [o for o in orders if all(f[1 - o][1] == 1 for f in twofold.values())] or orders
        if all(found[0] == found[1] for found in twofold.values()):
            orders = [0]
        elif len(twofold) == 1:
            orders = [0, 1]
    if not orders or (len(orders) == 2 and not american):
        example = next(text for text, found in twofold.items() if found[0] != found[1])
        raise RaysysError(
            f"{label}: cannot tell whether dates like '{example}' have the day or the month "
            "first. Write them as YYYY-MM or YYYY-MM-DD."
        )
    chosen = {text: found[orders[0] if text in twofold else 0] for text, found in options.items()}
    years, months = (texts.map({t: r[part] for t, r in chosen.items()}) for part in (0, 1))
    return years.astype(float), months


def periods(table: pd.DataFrame, label: str, american: bool) -> pd.Series:
    """Each row's period from whichever time columns it has; a quarter gives its first month."""
    years = pd.Series(float("nan"), table.index)
    if "date" in table:
        years, months = _resolve(table["date"], label, american)
    if "month" in table:
        stated, months = _resolve(table["month"], label, american)
        years = stated.fillna(years)
    if "quarter" in table:
        months = table["quarter"].astype(WHOLE).astype(int) * 3 - 2
    if "year" in table:
        years = years.fillna(table["year"].astype(WHOLE).astype(int))
    if years.isna().any():
        raise RaysysError(
            f"{label}: the months have no year. Add the column YEAR, or write them as YYYY-MM."
        )
    return (years * 12 + months - 1).astype("int64")
