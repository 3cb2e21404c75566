"""A carrier's fleets on each of its rows. Shapes: n rows, F fleets.

Fleet 0 is no real one: it stands for a row's present mix, whose flights have its mean seats, cost
and hours.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from raysys.assumptions import COST_GAUGE_POWER, RARE_TYPE
from raysys.errors import RaysysError, listed
from raysys.panel.costs import airborne_hours
from raysys.panel.format import ROUTE
from raysys.panel.lookup import ratio

MIX = 0
UNUSABLE_MISMATCH = 9  # in log seats: more than any real aircraft differ
PREFER_EARLIER = 0.25  # breaks a tie between the month before and the month after
BAND_EDGES = [1, 20, 60, 100, 135, 165, 210, 280, 1000]  # seats
BANDS = [f"{low}-{high - 1} seats" for low, high in pairwise(BAND_EDGES)]
FLIGHTS_THAT_SET_RANGE = 4  # a month; a fleet's range is not set by a stray flight


@dataclass(frozen=True)
class Fleets:
    names: list[str]  # [F]
    now: np.ndarray  # [n, F] whole flights
    seats: np.ndarray  # [n, F] a flight's, like the next two
    cost: np.ndarray
    hours: np.ndarray
    usable: np.ndarray  # [n, F] whether the fleet flies that far
    banded: bool = False  # the data has no types

    @staticmethod
    def mixed(rows: pd.DataFrame) -> "Fleets":
        names = ("flights", "seats_per_flight", "cost_per_flight", "hours_per_flight")
        now, seats, cost, hours = (rows[[name]].to_numpy(float) for name in names)
        return Fleets([""], now, seats, cost, hours, np.ones(now.shape, bool))

    def __getitem__(self, rows: np.ndarray) -> "Fleets":
        arrays = {
            n: value[rows] for n, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return Fleets(self.names, banded=self.banded, **arrays)

    def as_mix(self) -> "Fleets":
        """With all of today's flights under the present mix."""
        now = np.zeros(self.now.shape)
        now[:, MIX] = self.now.sum(1)
        return replace(self, now=now)

    def number(self, name: str, where: str) -> int:
        known = [one.upper() for one in self.names]
        if name.upper() not in known[1:]:
            raise RaysysError(
                f"{where}: '{name}' is not among its fleets: {listed(self.names[1:], 30)}. "
                "Use one of those, or name a group in data.fleets."
            )
        return known.index(name.upper(), 1)

    def supply(self, by_fleet: np.ndarray) -> np.ndarray:
        """[..., n, F] flights as [1 or 3, ..., n], the columns of a Supply."""
        flights = by_fleet.sum(-1)
        if len(self.names) == 1:
            return flights[None]
        return np.array(
            [flights, self.over_mix(self.seats, by_fleet), self.over_mix(self.cost, by_fleet)]
        )

    def over_mix(self, rate: np.ndarray, by_fleet: np.ndarray) -> np.ndarray:
        """[..., n] the mean of a rate over the present mix's."""
        more = ((by_fleet - self.now) * (rate / rate[:, [MIX]] - 1)).sum(-1)
        flights = by_fleet.sum(-1)
        return np.where(flights > 0, 1 + more / flights.clip(min=1), 1.0)

    def resolved(self, moves: np.ndarray) -> np.ndarray:
        """[n, F] added flights, with those at the present mix given to real fleets."""
        nearest = np.abs(np.log(self.seats / self.seats[:, [MIX]]))
        nearest[~self.usable] += UNUSABLE_MISMATCH
        usual = np.arange(len(self.names)) == 1 + nearest[:, 1:].argmin(1, keepdims=True)
        left = (self.now + moves)[:, 1:].clip(min=0)
        weights = np.where(left.any(1, keepdims=True), left, usual[:, 1:])
        shares = np.sign(moves[:, [MIX]]) * apportioned(np.abs(moves[:, MIX]), weights)
        return np.c_[np.zeros(len(shares)), moves[:, 1:] + shares]


def apportioned(totals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[n] whole numbers among [n, F] weights, by the largest remainder."""
    exact = totals[:, None] * weights / weights.sum(1, keepdims=True).clip(min=1e-12)
    whole = np.floor(exact + 1e-9)
    place = np.argsort(np.argsort(whole - exact, kind="stable"), kind="stable")
    return whole + (place < (totals - whole.sum(1)).round()[:, None])


def fleets_of(
    rows: pd.DataFrame,
    aircraft: pd.DataFrame,
    groups: Mapping[str, Sequence[str]],
    named: Collection[str],
) -> Fleets:
    """For all of one carrier's rows of the base table. A `named` type is never too rare.

    On each row, today's flights by fleet add up to its flights, seats, cost and hours.
    """
    rows = rows.reset_index(drop=True)
    cells = _types(rows, aircraft[aircraft["carrier"] == rows["carrier"].iloc[0]])
    untyped = rows[(rows["flights"] > 0) & ~rows.index.isin(cells["row"])]
    if banded := cells.empty:
        band = np.searchsorted(BAND_EDGES[1:-1], untyped["seats_per_flight"].round(), "right")
        cells = _whole(untyped).assign(aircraft=np.array(BANDS)[band])
        untyped = untyped[:0]
    cells = cells.assign(distance=rows["distance"].to_numpy()[cells["row"]])
    cells["weight"] = cells["flights"] * airborne_hours(cells["distance"]).fillna(1)
    cells["kind"] = cells["aircraft"].replace(
        {one: name for name, own in groups.items() for one in own}
    )
    kinds = cells.groupby("kind")[["flights", "seats", "weight"]].sum()
    kinds["size"] = kinds["seats"] / kinds["flights"]
    kept = kinds.index.isin(list(groups)) | kinds.index.str.upper().isin([n.upper() for n in named])
    common = kinds["weight"] >= min(RARE_TYPE * kinds["weight"].sum(), kinds["weight"].max())
    main = kinds["size"][kept | common].sort_values(kind="stable")

    def nearest(size: pd.Series) -> np.ndarray:
        return 1 + np.abs(np.log(size.to_numpy()[:, None] / main.to_numpy())).argmin(1)

    number = pd.Series(nearest(kinds["size"]), kinds.index)
    number[main.index] = range(1, len(main) + 1)
    others = _whole(untyped).assign(fleet=nearest(untyped["seats_per_flight"]))
    own = cells[cells["kind"].isin(main.index)]
    regular = (
        own["distance"].where(own["flights"] >= FLIGHTS_THAT_SET_RANGE).groupby(own["kind"]).max()
    )
    miles = regular.fillna(own.groupby("kind")["distance"].max())[main.index].to_numpy()
    cells = pd.concat([cells.assign(fleet=cells["kind"].map(number)), others], ignore_index=True)
    return replace(_by_row(rows, cells, main, miles), banded=banded)


def _whole(rows: pd.DataFrame) -> pd.DataFrame:
    seats = rows["flights"] * rows["seats_per_flight"]
    return pd.DataFrame(
        {"row": rows.index, "flights": rows["flights"], "seats": seats}
    ).reset_index(drop=True)


def _types(rows: pd.DataFrame, aircraft: pd.DataFrame) -> pd.DataFrame:
    """Each flown row's types, from the nearest month that has any for its route."""
    wanted = rows[rows["flights"] > 0][["period", *ROUTE, "seats_per_flight"]].reset_index(
        names="row"
    )
    months = wanted.merge(
        aircraft[["period", *ROUTE]].drop_duplicates(), on=ROUTE, suffixes=("_now", "")
    )
    months = months.assign(away=(months["period"] - months["period_now"] + PREFER_EARLIER).abs())
    cells = months.sort_values("away").drop_duplicates("row").merge(aircraft)
    size = ratio(cells["seats"], cells["flights"]).where(cells["seats"] > 0)
    size = size.fillna(size.groupby(cells["aircraft"]).transform("median")).fillna(
        cells["seats_per_flight"]
    )
    return cells.assign(seats=size * cells["flights"])


def _by_row(rows: pd.DataFrame, cells: pd.DataFrame, sizes: pd.Series, miles: np.ndarray) -> Fleets:
    mix = Fleets.mixed(rows)
    shape = (len(rows), len(sizes) + 1)  # row x fleet, and one for the mix

    def summed(values: pd.Series) -> np.ndarray:
        grid = np.zeros(shape)
        np.add.at(
            grid,
            (cells["row"].to_numpy(int), cells["fleet"].to_numpy(int)),
            values.fillna(0).to_numpy(),
        )
        return grid

    def mean(name: str) -> np.ndarray:
        """Over the flights for which the data gives it."""
        rate = cells.reindex(columns=[name])[name]
        flights = summed(cells["flights"].where(rate > 0))
        return summed(cells["flights"] * rate) / np.where(flights > 0, flights, np.nan)

    now = apportioned(mix.now[:, MIX], summed(cells["flights"]))
    flown = now.any(1, keepdims=True)

    def to_mix(rates: np.ndarray, of_mix: np.ndarray) -> np.ndarray:
        """[n, 1] the factor with which today's flights have the row's own mean."""
        ours = np.nansum(now * rates, 1, keepdims=True) / mix.now.clip(min=1)
        return of_mix / np.where(flown & (ours > 0), ours, rates[:, [MIX]])

    def completed(known: np.ndarray, guess: np.ndarray, of_mix: np.ndarray) -> np.ndarray:
        seen = np.isfinite(known)
        sums = [np.where(seen, part, 0).sum(1, keepdims=True) for part in (known, guess)]
        rates = np.where(
            seen,
            known,
            guess * np.divide(sums[0], sums[1], out=np.ones_like(of_mix), where=sums[1] > 0),
        )
        return np.c_[of_mix, (rates * to_mix(rates, of_mix))[:, 1:]]

    cells = cells.assign(size=cells["seats"] / cells["flights"])
    usual = np.c_[mix.seats, np.broadcast_to(sizes.to_numpy(), (len(rows), len(sizes)))]
    seats = np.where(
        now > 0, mean("size") * to_mix(np.where(now > 0, mean("size"), usual), mix.seats), usual
    )
    curve = seats**COST_GAUGE_POWER
    known = mean("cost_per_flight")
    # Where costs are filed by type, a fleet is as much dearer than its size suggests everywhere.
    dearness = pd.DataFrame(
        known / curve / airborne_hours(rows[["distance"]].fillna(500)).to_numpy()
    ).median()
    cost = completed(known, curve * (dearness / dearness.median()).fillna(1).to_numpy(), mix.cost)
    hours = completed(mean("hours_per_flight"), np.ones(shape), mix.hours)
    reach = ~(rows[["distance"]].to_numpy() > np.r_[np.inf, miles]) | (now > 0)
    return Fleets(["", *map(str, sizes.index)], now, seats, cost, hours, reach)
