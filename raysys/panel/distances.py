"""The distances that a user's table gives, checked against the airports' places."""

import pandas as pd

from raysys.months import spans
from raysys.panel.coverage import JoinLog
from raysys.panel.format import ROUTE
from raysys.reference import airports

SAME_DISTANCE = 0.05  # how far a distance may lie from the great circle, in any one unit
MOST_ROWS = 0.8
TOLD_ROWS = 0.02  # fewer odd distances than this are usual, as of flights that were diverted
FAR_OFF = 1.4  # times the great circle, or under it by as much
LEAST_PAIRS = 2  # one alone could fit another unit by chance


def in_miles(rows: pd.DataFrame, log: JoinLog) -> pd.DataFrame:
    """Converts a carrier's month in which nearly all distances are in another unit."""
    if rows["distance"].isna().all():
        return rows
    routes = rows.loc[rows["distance"] > 0, [*ROUTE, "distance"]].drop_duplicates()
    miles = airports.miles_between(routes["origin"], routes["dest"])
    routes["stretch"] = routes["distance"] / miles.where(miles > 0)
    if not ((routes["stretch"] - 1).abs() > SAME_DISTANCE).any():
        return rows
    stretch = rows[[*ROUTE, "distance"]].merge(routes, how="left")["stretch"].set_axis(rows.index)
    for unit, factor in airports.MILES_IN.items():
        fits = ((stretch * factor - 1).abs() <= SAME_DISTANCE).where(stretch.notna()).astype(float)
        in_unit = fits.groupby([rows["period"], rows["carrier"]]).transform("mean") >= MOST_ROWS
        if rows["distance"][in_unit].nunique() >= LEAST_PAIRS:
            rows = rows.assign(distance=rows["distance"].mask(in_unit, rows["distance"] * factor))
            stretch = stretch.mask(in_unit, stretch * factor)
            log.warnings.append(
                f"The distances of {spans(rows['period'][in_unit])} fit the airports' places as "
                f"{unit}, and are converted to miles."
            )
    is_off = (stretch > FAR_OFF) | (stretch < 1 / FAR_OFF)
    if is_off.mean() > TOLD_ROWS:
        row = rows[is_off].iloc[0]
        log.warnings.append(
            f"{is_off.sum():,} rows have a distance far from that between their airports, such as "
            f"{row['origin']}-{row['dest']}: {row['distance']:,.0f}, for "
            f"{row['distance'] / stretch[is_off].iloc[0]:,.0f} miles. They are used as they are. "
            "Check the codes, and that distances are in miles and not kilometres."
        )
    return rows
