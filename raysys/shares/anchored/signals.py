"""What a carrier's past on a route says about its next month.

Strength is log(passengers / capacity) against the route's other carriers. Every signal of a
row comes from earlier months, apart from the changes in its own schedule and fare.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.network import NETWORK_FEATURES
from raysys.shares.features import PAPER_FEATURES, Features
from raysys.shares.logit import market_sums

# Monthly decay of the weight of a past month.
LATEST, SHORT, LONG = 0.05, 0.5, 0.85
HALF_WEIGHT_FLIGHTS = 8  # a month with this many flights counts half
# These features enter as log(value + floor); the rest as they are.
LOG_FLOORS = {"flights": 1e-9, "fare": 1.0, "aircraft_size": 1.0} | {
    name: 1e-4 if "pagerank" in name else 1.0 for name in NETWORK_FEATURES
}
zero = np.nan_to_num


@dataclass(frozen=True)
class History:
    """One row for each row of the features."""

    anchor: np.ndarray  # log capacity + latest strength: nearly the last-load rule
    signals: pd.DataFrame  # each has one weight that all routes share
    stretch: np.ndarray  # change in log capacity since the latest month
    elasticity_signals: pd.DataFrame  # what the response to that change depends on
    changes: pd.DataFrame  # PAPER_FEATURES less their latest values
    volatility: np.ndarray  # past size of the surprises in strength; blank for a newcomer


class _Past:
    """Looks back along each service's months."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.month = (rows["period"] - rows["period"].min()).to_numpy()
        self.service = rows["service"].to_numpy()
        self.shape = (self.month.max() + 1, self.service.max() + 1)
        ends = rows.drop_duplicates("service").set_index(["origin", "dest", "carrier"])["service"]
        back = ends.reindex(ends.index.reorder_levels([1, 0, 2])).fillna(-1).astype(int)
        self.reverse = pd.Series(back.to_numpy(), ends.to_numpy())[self.service].to_numpy()

    def sums(self, values: np.ndarray, decay: float, step: int = 1) -> np.ndarray:
        """[months, services + 1] decayed sums of earlier months. The last column stays zero."""
        grid = np.zeros((self.shape[0] + step, self.shape[1] + 1))
        grid[self.month + step, self.service] = values
        for month in range(step, self.shape[0]):
            grid[month] += decay * grid[month - step]
        return grid

    def mean(
        self, values: np.ndarray, weight: np.ndarray, decay: float, reverse: bool = False
    ) -> np.ndarray:
        """Blank where there is no past. With `reverse`, that of the opposite direction."""
        weight = weight * ~np.isnan(values)
        at = (self.month, self.reverse if reverse else self.service)
        top, bottom = self.sums(zero(values) * weight, decay)[at], self.sums(weight, decay)[at]
        return top / np.where(bottom > 0, bottom, np.nan)

    def total(self, values: np.ndarray, decay: float, step: int = 1) -> np.ndarray:
        return self.sums(zero(values), decay, step)[self.month, self.service]


def transformed(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{n: np.log(table[n] + LOG_FLOORS[n]) for n in LOG_FLOORS if n in table})


def elasticity_signals(capacity_share: np.ndarray, strength: np.ndarray) -> pd.DataFrame:
    """Extra seats fill less well for a carrier that is already large or full."""
    return pd.DataFrame(
        {
            "elasticity": np.ones(len(strength)),
            "elasticity_by_size": capacity_share,
            "elasticity_by_strength": 3 * np.clip(strength, -0.3, 0.3),
        }
    )


def build_history(features: Features) -> History:
    rows, past = features.rows, _Past(features.rows)
    market, contested = rows["market"].to_numpy(), rows["contested"].to_numpy()
    capacity, flights = rows["capacity"].to_numpy(), rows["flights"].to_numpy()
    even, weight = np.ones(len(rows)), (flights + 0.1) / (flights + HALF_WEIGHT_FLIGHTS)
    capacity_share = capacity / market_sums(capacity, market)
    # Weights from the past alone: a carrier's new capacity must not move anyone's signals.
    size = zero(past.mean(capacity_share, even, LATEST))

    def market_mean(values: np.ndarray, weights: np.ndarray = size) -> np.ndarray:
        return zero(_group_mean(values, weights, market))

    def relative(values: np.ndarray) -> np.ndarray:
        return values - market_mean(values)

    load = np.log((rows["passengers"].to_numpy() + 1) / capacity)
    strength = np.where(contested, load - market_mean(load, capacity_share), np.nan)
    last_load, back_load = (past.mean(load, weight, LATEST, back) for back in (False, True))
    new, last = np.isnan(last_load), zero(relative(last_load))
    usual, recent = (past.mean(strength, weight, decay) for decay in (LONG, SHORT))

    evidence = zero(past.mean(weight, even, LATEST)) * contested + 0.01 * ~new
    carrier_month = rows.groupby(["period", "carrier"], sort=False).ngroup().to_numpy()
    carrier_load = _group_mean(last_load, evidence, carrier_month)
    own_part = zero(last - relative(carrier_load))  # what sets this route apart from the carrier's
    going_load = _group_mean(last_load, size, market)
    going_load = np.where(np.isnan(going_load), market_mean(carrier_load, even), going_load)
    market_heat = market_mean(last_load - past.mean(load, weight, LONG))
    surprise = strength - last
    seasonal = np.where(new, np.nan, strength - usual)
    years = past.total(~np.isnan(seasonal), 0.7, step=12)

    levels = transformed(rows[PAPER_FEATURES]).assign(flights=np.log(capacity))
    changes = levels - levels.groupby(rows["service"]).shift()
    size_then = past.mean(np.log(capacity), weight, LATEST)
    changes["flights"] = np.log(capacity) - size_then
    fare = levels["fare"].to_numpy()
    signals = {
        "usual_strength": relative(usual - last),
        "reverse_strength": relative(back_load - last),
        "same_month_before": past.total(seasonal, 0.7, step=12) / (years + 1),
        "busy_market": 3 * market_heat * zero(relative(recent - last)),
        "thin_evidence": own_part / np.sqrt(np.maximum(past.mean(flights, even, LATEST), 1)),
        "short_history": own_part * np.exp(-past.total(~np.isnan(load), 0.7)),
        "newcomer": new * 1.0,
        "newcomer_carrier": new * (carrier_load - going_load),
        "newcomer_reverse": new * (back_load - carrier_load),
        "past_capacity_change": size_then - past.mean(np.log(capacity), weight, LONG),
        "past_fare_change": past.mean(fare, weight, LATEST) - past.mean(fare, weight, LONG),
        **{name: changes[name].to_numpy() for name in ["fare", *NETWORK_FEATURES]},
    }
    return History(
        anchor=np.log(capacity) + last,
        signals=pd.DataFrame(signals).fillna(0.0),
        stretch=changes["flights"].fillna(0.0).to_numpy(),
        elasticity_signals=elasticity_signals(size, own_part),
        changes=changes.fillna(0.0).astype("float32"),
        volatility=past.mean(np.where(new, np.nan, np.abs(surprise)), weight, LONG),
    )


def _group_mean(values: np.ndarray, weights: np.ndarray, group: np.ndarray) -> np.ndarray:
    weights = weights * ~np.isnan(values)
    total = market_sums(weights, group)
    return market_sums(weights * zero(values), group) / np.where(total > 0, total, np.nan)
