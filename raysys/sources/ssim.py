"""Schedules in IATA's SSIM format (chapter 7), as flights and seats by month.

Records are lines of fixed columns. Type 2 opens a carrier's season; type 3 is one leg over a
period, on some days of the week.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.sources.bytes.files import Source
from raysys.sources.bytes.lines import blocks, decode
from raysys.sources.reader import Reading

RECORD_LENGTH, SHORTEST_LEG = 200, 57
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
SCHEDULED_PASSENGER = "JGSQBR"  # with shuttles, and flights that have cargo in the cabin
SOLD_ONLY = "LZ"  # disclosure codes of a code-share that another airline flies
SURFACE = {"BUS", "TRN", "TRS", "LMO", "LCH", "HOV", "RFS"}
OPEN, OPEN_DAYS, LONGEST_DAYS = "00XXX00", 366, 3660
EPOCH = date(1970, 1, 1).toordinal()
LEG = re.compile(rb"^3.[A-Z0-9]{2}.[ \d]{3}\d.{4}[A-Z]\d\d[A-Z]{3}\d\d", re.MULTILINE)


@dataclass(frozen=True)
class _Season:
    in_utc: bool = False
    first: int | None = None  # days, as date.toordinal counts them
    last: int | None = None


def is_ssim(source: Source) -> bool:
    with source.open() as stream:
        if stream.read(4) in (b"PAR1", b"PK\x03\x04"):
            return False
        stream.seek(0)
        head = bytes(next((lines.data for lines in blocks(source, stream, 1 << 16)), b""))
    return head.startswith(b"1AIRLINE STANDARD SCHEDULE") or bool(LEG.search(head))


def read_ssim(source: Source) -> Reading:
    """Its rows have period, origin, dest, carrier, flights and seats."""
    season, left_out, warnings = _Season(), Counter[str](), []
    legs: dict[tuple[str, ...], dict[int, float]] = {}  # a flight's leg: its seats on each day
    closed = True
    for number, record in _records(source):
        try:
            if record[0] == "2":
                season = _Season(record[1] == "U", _day(record[14:21]), _day(record[21:28]))
            elif record[0] == "3":
                if len(record.rstrip()) < SHORTEST_LEG:
                    raise ValueError("the record is cut short")
                if why := _unwanted(record):
                    left_out[why] += 1
                else:
                    ends = record[36:39], record[54:57]
                    key = (*ends, record[2:5].strip(), record[5:9].lstrip(" 0") + record[1])
                    days = _days(record, season)
                    legs.setdefault(key, {}).update(dict.fromkeys(days, _seats(record[172:192])))
            elif record[0] not in "0145":
                raise ValueError("it is no SSIM record")
        except ValueError as error:
            raise RaysysError(f"{source}, line {number}: {error}. Export the file again.") from None
        closed = {"2": False, "5": True}.get(record[0], closed)
    if not closed:
        warnings.append("It has no closing record (type 5), so it may be cut off.")
    if not any(legs.values()):
        found = ", ".join(f"{count:,} {why}" for why, count in left_out.items()) or "no legs"
        raise RaysysError(f"{source}: holds no scheduled passenger flight ({found}). Check it.")
    return Reading("schedule", str(source), _by_month(legs), number, dict(left_out), {}, warnings)


def _records(source: Source) -> Iterator[tuple[int, str]]:
    """Some files have no line ends between their records."""
    number = 0
    with source.open() as stream:
        for lines in blocks(source, stream):
            for line in decode(lines.data).upper().splitlines():
                number += 1
                whole = line.rstrip()
                for start in range(0, len(whole), RECORD_LENGTH):
                    yield number, whole[start : start + RECORD_LENGTH].ljust(RECORD_LENGTH)


def _unwanted(record: str) -> str | None:
    if record[13] not in SCHEDULED_PASSENGER or record[72:75] in SURFACE:
        return "legs of other services"
    if record[148] in SOLD_ONLY:
        return "code-share legs"
    return "legs that return to their airport" if record[36:39] == record[54:57] else None


def _day(text: str) -> int | None:
    if text == OPEN or not text.strip():
        return None
    with suppress(ValueError):
        year = int(text[5:])
        year += 2000 if year < 70 else 1900
        return date(year, MONTHS.index(text[2:5]) + 1, int(text[:2])).toordinal()
    raise ValueError(f"'{text}' is not a date like 09JUN05")


def _days(record: str, season: _Season) -> list[int]:
    """The local days on which the leg departs. An open period is the season's."""
    first, last = _day(record[14:21]) or season.first, _day(record[21:28])
    if first is None:
        raise ValueError("its period has no start")
    last = last or (season.last if (season.last or 0) > first else None) or first + OPEN_DAYS - 1
    weekdays, rate = record[28:35], record[35].strip() or "1"
    if not 0 <= last - first <= LONGEST_DAYS:
        raise ValueError(f"its period {record[14:28]} runs backwards or for over ten years")
    if not re.fullmatch(r"[ 0.1-7]*[1-7][ 0.1-7]*", weekdays) or rate not in "123456789":
        raise ValueError(f"'{record[28:36]}' is not days of the week and a rate")
    if not re.fullmatch(r"[A-Z0-9]{6}", record[36:39] + record[54:57]):
        raise ValueError("its airports are not three-letter codes")
    shift = _local_shift(record) if season.in_utc else 0
    return [
        day + shift
        for day in range(first, last + 1)
        if str((day - 1) % 7 + 1) in weekdays and (day - first) // 7 % int(rate) == 0
    ]


def _local_shift(record: str) -> int:
    clock = re.fullmatch(r"(\d\d)(\d\d)([+-])(\d\d)(\d\d)", record[43:52])
    if not clock:
        raise ValueError(f"'{record[43:52]}' is not a time and its offset from UTC")
    offset = int(clock[3] + "1") * (60 * int(clock[4]) + int(clock[5]))
    return (60 * int(clock[1]) + int(clock[2]) + offset) // 1440


def _seats(configuration: str) -> float:
    """J14W34Y316VV364 has 364. PP and LL count cargo.

    What follows VV names a version. It is the total where that is credible, as in W18Y112VV112,
    whose cabins share their seats.
    """
    cabins = [int(n) for n in re.findall(r"[A-Z](\d+)", re.split(r"VV|PP|LL", configuration)[0])]
    version = re.search(r"VV(\d+)\s*$", configuration)
    if cabins and version and max(cabins) <= int(version[1]) <= sum(cabins):
        return float(version[1])
    return float(sum(cabins)) or np.nan


def _by_month(legs: dict[tuple[str, ...], dict[int, float]]) -> pd.DataFrame:
    """A flight without seats has the mean of its route's others in the month, if any has."""
    names = ["origin", "dest", "carrier"]
    flights = pd.DataFrame([key[:3] for key in legs], columns=names)
    flights = flights.loc[flights.index.repeat([len(days) for days in legs.values()])]
    days = np.fromiter((day - EPOCH for own in legs.values() for day in own), "int64")
    flights["period"] = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) + 1970 * 12
    flights["seats"] = np.fromiter((n for own in legs.values() for n in own.values()), float)
    seats = flights.groupby(["period", *names])["seats"]
    table = pd.DataFrame(
        {"flights": seats.size() * 1.0, "seats": (seats.mean() * seats.size()).round()}
    )
    return table.reset_index()
