"""Published schedules: flights, and seats if known, for months that have not been flown."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from raysys.errors import RaysysError
from raysys.months import spans
from raysys.panel.format import KEY, SCHEDULED, renamed
from raysys.panel.lookup import merge_rows
from raysys.panel.side_tables import side_table
from raysys.settings import DataSettings
from raysys.sources.bytes.files import Source, files_under, unpack
from raysys.sources.reader import Reading, layouts, no_table, read, read_all, with_rows
from raysys.sources.ssim import is_ssim, read_ssim
from raysys.sources.tables.typed import SCHEDULE

Given: TypeAlias = Path | str | pd.DataFrame


@dataclass(frozen=True)
class Schedule:
    rows: pd.DataFrame  # KEY and SCHEDULED
    label: str
    warnings: list[str]
    aircraft: pd.DataFrame  # as a panel's


def label_of(given: Given) -> str:
    return "the DataFrame" if isinstance(given, pd.DataFrame) else str(given)


def read_schedules(given: Sequence[Given], settings: DataSettings) -> Schedule:
    """Tables and SSIM files. Where two give a carrier's route in a month, the later counts."""
    parts, warnings = [], []
    for one in given:
        readings = _readings(one, settings)
        parts += [_whole_months(reading.rows) for reading in readings]
        warnings += [f"{r.label}: {note}" for r in readings for note in r.warnings]
    label = ", ".join(map(label_of, given))
    if not parts:
        raise RaysysError("No schedule was named. Give a table or an SSIM file.")
    rows = pd.concat(parts, ignore_index=True)
    if len(restated := (distinct := rows.drop_duplicates())[distinct.duplicated(KEY)]):
        warnings.append(
            f"{label}: {len(restated):,} routes in {spans(restated['period'])} stand in two "
            "schedules with different figures. The one named last counts; in a folder, the last "
            "by name."
        )
    rows = _whole_months(renamed(rows.drop_duplicates(KEY, keep="last"), settings))
    rows = rows.sort_values(KEY, ignore_index=True)
    return Schedule(rows[KEY + SCHEDULED], label, warnings, side_table("aircraft"))


def _readings(given: Given, settings: DataSettings) -> list[Reading]:
    if isinstance(given, pd.DataFrame):
        return read_all(given, [SCHEDULE], settings.columns)
    sources = [source for file, _ in files_under([Path(given)]) for source in unpack(Source(file))]
    found = []
    for source in sources:
        if is_ssim(source):
            found.append(read_ssim(source))
        else:
            found += with_rows([*map(read, layouts(source, [SCHEDULE], settings.columns))])
    if not found:
        raise no_table(given, sources, [SCHEDULE])
    return found


def _whole_months(rows: pd.DataFrame) -> pd.DataFrame:
    return merge_rows(rows.reindex(columns=KEY + SCHEDULED), KEY, ["flights", "seats"])
