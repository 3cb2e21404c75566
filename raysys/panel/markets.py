"""O&D markets from the user's table or from tickets, checked against the legs' totals."""

import numpy as np
import pandas as pd

from raysys.errors import RaysysError, listed
from raysys.months import spans
from raysys.panel.coverage import JoinLog
from raysys.panel.format import KEY, ROUTE
from raysys.panel.lookup import Tables, merge_rows, ratio, totals
from raysys.panel.places import traffic_by_airport
from raysys.panel.side_tables import recent, side_table
from raysys.panel.tickets import SAMPLE_RATES
from raysys.reference import airports
from raysys.settings.schema import DataSettings

NO_STOP = ["-", "--", "NONSTOP", "NON-STOP", "NONE", "DIRECT", "N/A", "NA", "NAN", "NULL"]
# O&D passengers for each passenger on a leg: from a half, if all connect, to one.
USUAL, CREDIBLE = 0.72, (0.42, 1.15)
MISTAKES = {
    1 / 91: "figures for a day. Give each period's total",
    1 / 30: "figures for a day. Give each period's total",
    1 / 10: "a 10% sample that is not scaled up. Multiply it by 10",
    1 / 3: "a month's figures under a quarter, a 40% sample, or only some markets. Give them whole",
    2: "both directions summed in each row. Give each direction's own passengers",
    3: "a quarter's figures under a month. Date them by year and quarter",
    12: "a year's figures, or more carriers than the legs have. Give both for the same flights",
}
MOST = 0.5
ONE_DIRECTION = 0.505  # one direction of all markets holds at most half of the legs' passengers
CARRIERS_MET = 0.9  # of the legs' passengers fly carriers that an O&D table by carrier must have


def cities_of(tables: Tables, stored: list[pd.DataFrame]) -> pd.DataFrame:
    cities = pd.concat([*stored, side_table("cities", tables.get("cities"))])
    if len(odd := cities[(cities["latitude"].abs() > 90) | (cities["longitude"].abs() > 180)]):
        raise RaysysError(
            f"The table of cities puts {listed(odd['airport'])} off the globe. Give latitude and "
            "longitude in degrees, and check that they are not swapped."
        )
    return side_table("cities", cities.groupby("airport", as_index=False).last())


def places_of_renamed(settings: DataSettings) -> pd.DataFrame:
    """As a table of cities: a new code that the public list lacks stays where the old one is."""
    if not settings.airports:
        return side_table("cities")
    known = airports.known()
    rows = [
        {"airport": new, "latitude": known["lat"][old], "longitude": known["lon"][old]}
        for old, new in settings.airports.items()
        if old in known.index and new not in known.index
    ]
    return side_table("cities", pd.DataFrame(rows))


def markets_of(
    rows: pd.DataFrame,
    tables: Tables,
    stored: list[pd.DataFrame],
    cities: pd.DataFrame,
    log: JoinLog,
) -> pd.DataFrame:
    """For a month that several sources cover, tickets count before a table."""
    last = int(rows["period"].max())
    found = {
        title: _routings(recent(tables[name], last), SAMPLE_RATES[name], months)
        for name, title, months in (("db1c", "DB1C", 1), ("db1b_market", "DB1B Market", 3))
        if name in tables
    }
    if "markets" in tables:
        table = _with_usable_carriers(recent(tables["markets"], last), rows, log)
        found["The O&D table"] = _summed(
            table.assign(via=table["via"].mask(table["via"].isin(NO_STOP)))
        )
    parts = [
        _checked(table, rows, cities, title, log) for title, table in found.items() if len(table)
    ]
    kept, covered = [side_table("markets")], set[int]()
    for part in sorted([*parts, *stored], key=lambda part: part["od_passengers"].isna().all()):
        new = [p for p, n in _periods(part) if not covered >= set(range(p, p + n))]
        kept.append(part[part["period"].isin(new)])
        covered |= _months(part)
    return side_table("markets", pd.concat(kept))


def _with_usable_carriers(table: pd.DataFrame, rows: pd.DataFrame, log: JoinLog) -> pd.DataFrame:
    """Without its carriers if they miss the legs', whose passengers would all seem to connect."""
    carried = rows.groupby("carrier")["passengers"].sum().sort_values(ascending=False)
    missing = carried[~carried.index.isin(table["carrier"])]
    if table["carrier"].isna().all() or missing.sum() <= (1 - CARRIERS_MET) * carried.sum():
        return table
    log.warnings.append(
        f"The O&D table's carriers ({listed(table['carrier'].dropna().unique(), 4)}) leave out "
        f"{listed(missing.index, 4)}, which fly {missing.sum() / carried.sum():.0%} of the legs' "
        "passengers. So its markets are used for all carriers together. Use the legs' codes, or "
        "map them in data.mergers."
    )
    blank = pd.Series(index=table.index, dtype="str")
    return table.assign(carrier=blank, via=blank)


def _periods(table: pd.DataFrame) -> list[tuple[int, int]]:
    return list(table[["period", "months"]].drop_duplicates().itertuples(index=False, name=None))


def _months(table: pd.DataFrame) -> set[int]:
    return {start + n for start, months in _periods(table) for n in range(months)}


def _routings(tickets: pd.DataFrame, rate: float, months: int) -> pd.DataFrame:
    """Journeys with two stops or more, a few in a hundred, are left out."""
    path = tickets["path"].astype("str")
    tickets = tickets.assign(via=path.str.extract(r"^[^:]+:([^:]+):[^:]+$")[0].fillna(""))
    tickets = tickets[~(path.str.count(":") > 2)].reindex(
        columns=[*KEY, "via", "passengers", "priced", "revenue", "tax"]
    )
    sums = totals(tickets, [*KEY, "via"], ["passengers", "priced", "revenue", "tax"]).reset_index()
    return side_table(
        "markets",
        sums.assign(
            via=sums["via"].mask(sums["via"] == ""),
            months=months,
            od_passengers=sums["passengers"] / rate,
            fare=ratio(sums["revenue"], sums["priced"]),
            tax=ratio(sums["tax"], sums["priced"]),
        ),
    )


def _summed(table: pd.DataFrame) -> pd.DataFrame:
    keys = [*KEY, "via", "months"]
    rows = table.rename(columns={"od_passengers": "passengers"})[[*keys, "passengers", "fare"]]
    rows = merge_rows(rows.fillna({"carrier": "", "via": ""}), keys, ["passengers"])
    rows = rows.assign(**{name: rows[name].mask(rows[name] == "") for name in ("carrier", "via")})
    return side_table("markets", rows.rename(columns={"passengers": "od_passengers"}))


def _checked(
    table: pd.DataFrame, rows: pd.DataFrame, cities: pd.DataFrame, title: str, log: JoinLog
) -> pd.DataFrame:
    """Passengers that do not meet the legs are left blank, and the fares stay."""

    def refuse(cause: str) -> pd.DataFrame:
        log.warnings.append(
            f"{title} {cause}. Its passengers are not used, and flows are estimated from the legs."
        )
        return table.assign(od_passengers=np.nan)

    served = traffic_by_airport(rows).index
    known = [*served, *cities["city"][cities["airport"].isin(served)].dropna()]
    meets = table["origin"].isin(known) & table["dest"].isin(known)
    if table["od_passengers"][meets].sum() <= MOST * table["od_passengers"].sum():
        others = pd.concat([table[end][~table[end].isin(known)] for end in ROUTE]).unique()
        return refuse(
            f"has codes ({listed(others, 4)}) that do not meet the legs' ({listed(served, 4)}). "
            "Add a table of `airport` and `city`, or map the codes in data.airports"
        )
    table, flown = table[meets], rows.groupby("period")["passengers"].sum()
    if not (shared := _months(table) & set(flown.index)):
        log.warnings.append(
            f"{title} is for {spans(_months(table))} and the legs for {spans(flown.index)}: other "
            "months or years. Its markets are taken as they were then. Check the dates."
        )
    overlapping = [p for p, n in _periods(table) if not shared or shared & set(range(p, p + n))]
    compared = table[table["period"].isin(overlapping)]
    on_legs = flown[sorted(shared)].mean() if shared else flown.iloc[-12:].mean()
    part = compared["od_passengers"].sum() / len(_months(compared)) / on_legs
    if _both_ways(table, "od_passengers") < MOST < _both_ways(rows, "passengers"):
        summed = part > ONE_DIRECTION
        said = "both directions summed, and halved" if summed else "one direction, and mirrored"
        log.warnings.append(f"{title} lists its markets one way. Each row is taken as {said}.")
        back = table.rename(columns={"origin": "dest", "dest": "origin"})
        table = pd.concat([table, back], ignore_index=True).drop_duplicates([*KEY, "via"])
        table, part = (
            table.assign(od_passengers=table["od_passengers"] / (1 + summed)),
            part * (2 - summed),
        )
    if not CREDIBLE[0] <= part <= CREDIBLE[1]:
        factor = min(MISTAKES, key=lambda factor: abs(np.log(max(part, 1e-9) / USUAL / factor)))
        cause = (
            MISTAKES[factor] if title.startswith("The") else "only a part of the tickets or legs"
        )
        return refuse(
            f"has {part:.1%} as many passengers as the legs, where 50% to 100% is possible. The "
            f"likely cause is {cause}"
        )
    return table


def _both_ways(table: pd.DataFrame, weight: str) -> float:
    """The part of the passengers whose opposite direction is listed too."""
    sums = table.groupby(ROUTE)[weight].sum()
    return float(sums[sums.index.isin(sums.index.swaplevel())].sum() / (sums.sum() or 1))
