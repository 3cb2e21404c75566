"""One model for all routes, with the data that it needs to predict and plan."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.forecast.forecaster import Forecaster
from raysys.forecast.published import check_months
from raysys.forecast.timeline import MOST_AHEAD
from raysys.months import spans
from raysys.panel.format import KEY, ROUTE, Panel
from raysys.settings import Settings
from raysys.shares.evaluation.scores import Score, as_scores, labelled, score
from raysys.shares.evaluation.spreadsheet import RULES, rule_shares
from raysys.shares.features import build_features, hide_outcome, top_routes
from raysys.shares.fitting import ShareModel, Workers, fit

MOST_HELD_OUT_MONTHS = 3


@dataclass(frozen=True)
class ShapeTrial:
    layers: int
    width: int
    rmse: float


@dataclass(frozen=True)
class HeldOut:
    months: str
    scores: list[Score]  # of the model and the rules


@dataclass(frozen=True)
class Model:
    panel: Panel  # with no month after those to plan
    routes: pd.MultiIndex
    shares: ShareModel
    settings: Settings
    trials: list[ShapeTrial]
    held_out: HeldOut
    forecaster: Forecaster | None = None  # fitted when a month first needs it

    @property
    def period(self) -> int:
        return int(self.panel.rows["period"].iloc[-1])

    def predict(self, schedule: pd.DataFrame) -> pd.DataFrame:
        """Shares for a schedule's rows (KEY, flights, and seats and fares if known), in order.

        Each month is forecast from the panel's months before it. Routes that the schedule
        leaves out keep their latest flights, for the sake of the network features.
        """
        forecasts = []
        for period, month in schedule.groupby("period"):
            past = self.panel.rows[self.panel.rows["period"] < period]
            asked = month.set_index(ROUTE).index.unique()
            latest = past[past["period"] == past["period"].max()]
            others = latest[~latest.set_index(ROUTE).index.isin(asked)].assign(period=period)
            rows = pd.concat([past, others, month[month.columns.intersection(past.columns)]])
            routes = self.routes.append(asked.difference(self.routes))
            features = build_features(hide_outcome(rows, period), routes)
            chosen = (features.rows["period"] == period).to_numpy()
            keys = features.rows.loc[chosen, KEY].reset_index(drop=True)
            forecasts.append(keys.join(self.shares.predict(features, chosen)))
        result = schedule[KEY].merge(pd.concat(forecasts), how="left")
        return result.fillna({"share_predicted": 0.0})


def up_to(panel: Panel, periods: range | None) -> Panel:
    """The panel without the months after those to plan, once it is known that they can be."""
    flown = panel.rows["period"][panel.rows["flights"] > 0].unique()
    last = int(flown.max())
    periods = periods or range(last, last + 1)
    check_months([period for period in periods if period > last], last, "--month")
    if lacking := [period for period in periods if period < last and period not in flown]:
        raise RaysysError(
            f"The data has no flights in {spans(lacking)}. Choose a month from {spans(flown)}, or "
            f"one of the {MOST_AHEAD} after that."
        )
    rows = panel.rows[panel.rows["period"] <= min(periods[-1], last)]
    return replace(panel, rows=rows, schedule=panel.schedule[: 0 if periods[-1] < last else None])


def fit_model(panel: Panel, settings: Settings, workers: Workers | None = None) -> Model:
    """The last months are held out of all fitting and tuning, and score the result."""
    panel = up_to(panel, settings.periods)
    periods = np.unique(panel.rows["period"])
    routes = top_routes(panel.rows, periods[-1], settings.routes)
    features = build_features(panel.rows, routes)
    most = MOST_HELD_OUT_MONTHS if settings.model.name == "anchored" else 1
    held = min(most, max(1, len(periods) // 6), len(periods) - 1)
    earlier, later = np.split(periods, [len(periods) - held])
    fitted = fit(features, earlier.tolist(), settings.model, settings.seed, workers)
    scores = []
    if held:
        chosen = features.rows["period"].isin(later).to_numpy()
        forecasts = {settings.model.name: fitted.predict(chosen)}
        forecasts |= {name: rule_shares(name, features, chosen) for name in RULES}  # type: ignore[misc]
        tables = [labelled(name, f, features, chosen, panel.rows) for name, f in forecasts.items()]
        scores = as_scores(score(pd.concat(tables, ignore_index=True)))
    trials = [ShapeTrial(shape.layers, shape.width, rmse) for shape, rmse in fitted.trials.items()]
    return Model(panel, routes, fitted.model, settings, trials, HeldOut(spans(later), scores))
