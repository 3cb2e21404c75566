"""Rows that sum a route's other rows, under an optional label such as the aircraft or the cabin."""

import re

import pandas as pd

from raysys.sources.rows.layout import Layout
from raysys.sources.rows.other_rows import TOTAL_WORDS

LABELS = ("carrier", "aircraft", "via", "number", "operator")
FIGURES = ("flights", "passengers", "od_passengers")
ALL_OF_THEM = r"^all[ _-](types?|aircraft|equipment|fleets?|flights|cabins|classes|routings)$"
SAYS_TOTAL = re.compile(f"{TOTAL_WORDS}|{ALL_OF_THEM}", re.IGNORECASE)


def without_subtotals(rows: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, int]:
    """The other rows, and the number of subtotals. A total with no parts beside it is kept."""
    labels = [name for name in layout.positions if name in LABELS or name.startswith("part_")]
    count = len(rows)
    for label in labels:
        if layout.columns[label].required:
            continue
        names = rows[label].dropna().drop_duplicates()
        totals = list(filter(SAYS_TOTAL.match, names))
        says_total = rows[label].isin(totals)
        is_blank = rows[label].isna() & (label != "via")
        if not says_total.any() and (names.empty or not is_blank.any()):
            continue
        keys = [name for name in ("origin", "dest", "carrier", "period") if name != label]
        group = rows.groupby([name for name in keys if name in rows], dropna=False).ngroup()
        is_part = ~says_total & ~is_blank
        has_parts = (~says_total).groupby(group).transform("any")
        is_subtotal = (says_total & has_parts) | (is_blank & _equals_sum(rows, is_part, group))
        rows = rows.assign(**{label: rows[label].mask(says_total)})[~is_subtotal]
    return rows, count - len(rows)


def _equals_sum(rows: pd.DataFrame, is_part: pd.Series, group: pd.Series) -> pd.Series:
    """Whether each row's figures are the sums of two or more parts in its group."""
    figures = rows.filter(FIGURES)
    sums = figures.where(is_part, 0, axis=0).groupby(group).transform("sum")
    is_equal = ((figures - sums).abs() < 0.5).all(axis=1) & (figures > 0).any(axis=1)
    return is_equal & (is_part.groupby(group).transform("sum") > 1)
