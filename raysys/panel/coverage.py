"""Counting overlapping downloads once, and the account of what was read and what was filled in."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from raysys.months import spans
from raysys.sources.reader import Reading
from raysys.sources.tables import BY_NAME, PANEL_OPTIONAL

OVERLAP = "also in another file"


@dataclass
class Ledger:
    """Collects what the steps of the join have to say."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)
    months: dict[str, set[int]] = field(default_factory=dict)
    filled: Counter[str] = field(default_factory=Counter)  # column: flights with a fallback

    def fill(
        self, rows: pd.DataFrame, column: str, values: Any, fallback: str | None = None
    ) -> None:
        """Fill the column's blanks in place. `fallback` says how, if not by measurement."""
        known = rows[column] if column in rows else pd.Series(np.nan, rows.index)
        rows[column] = known.fillna(pd.Series(np.asarray(values, float), rows.index))
        new = known.isna() & rows[column].notna()
        if fallback and new.any():
            self.filled[column] += round(rows.loc[new, "flights"].sum())
            if fallback not in self.assumptions:
                self.assumptions.append(fallback)

    def combine(self, readings: Sequence[Reading]) -> pd.DataFrame:
        """One table's rows from all its files. Where files overlap, the fullest one counts."""
        table = BY_NAME[readings[0].table]
        rows = pd.concat([r.rows.assign(file=i) for i, r in enumerate(readings)], ignore_index=True)
        dropped = sum((Counter(reading.dropped) for reading in readings), Counter[str]())
        if len(readings) > 1:
            keys = [*table.identity, *(["period"] if table.months else [])]
            columns_filled = np.array([r.rows.notna().any().sum() for r in readings])
            rows["detail"] = columns_filled[rows["file"]]
            sizes = rows.groupby([*keys, "detail", "file"], as_index=False)["rows"].sum()
            best = sizes.sort_values(["rows", "detail"], ascending=False, kind="stable")
            kept = rows.merge(best.drop_duplicates(keys)[[*keys, "file"]])
            dropped += Counter({OVERLAP: int(rows["rows"].sum() - kept["rows"].sum())})
            if table.sums and (sizes.groupby(keys)["rows"].nunique() > 1).any():
                self.warnings.append(
                    f"Some {table.title} files cover the same routes and months with different "
                    "rows; the fullest file counted. If they are parts of one table, join them."
                )
            rows = kept.drop(columns="detail")
        self.sources[table.title] = {
            "files": len(readings),
            "rows_read": sum(reading.rows_read for reading in readings),
            "rows_dropped": dict(dropped),
        }
        if table.months:
            starts = rows["period"].unique()
            found = {int(start) + month for start in starts for month in range(table.months)}
            if table.name == "ntsb" and found:  # a month without accidents is not a gap
                found = set(range(min(found), max(found) + 1))
            self.months[table.title] = found
        return rows.drop(columns="file")

    def report(self, rows: pd.DataFrame) -> dict[str, Any]:
        """Features are counted by the flights that they describe."""
        span = set(range(rows["period"].min(), rows["period"].max() + 1))
        for title, found in self.months.items():
            self.sources[title] |= {
                "months_found": spans(found),
                "months_missing": spans(span - found),
            }
        flights, features = float(rows["flights"].sum()), {}
        for column in PANEL_OPTIONAL:
            known = rows.loc[rows[column].notna(), "flights"].sum() if column in rows else 0.0
            filled = min(self.filled[column], known)
            features[column] = {
                "measured": round((known - filled) / flights, 4),
                "filled": round(filled / flights, 4),
                "missing": round(1 - known / flights, 4),
            }
        if "connecting_passengers" not in rows:
            del features["connecting_passengers"]
        return {"sources": self.sources, "features": features}
