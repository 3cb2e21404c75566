"""One model for all routes, with the data that it needs to predict and plan, and its folder."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from raysys.errors import RaysysError
from raysys.months import month_of, period_of, spans
from raysys.panel.format import KEY, ROUTE, Panel, write_panel
from raysys.panel.join import read_panel
from raysys.settings import Settings, load_settings
from raysys.shares.anchored.intervals import Intervals
from raysys.shares.anchored.model import Anchored
from raysys.shares.anchored.shared_weights import Common
from raysys.shares.evaluation.scores import Score, as_scores, labelled, score
from raysys.shares.evaluation.spreadsheet import RULES, rule_shares
from raysys.shares.features import build_features, hide_outcome, top_routes
from raysys.shares.fitting import ShareModel, Workers, fit
from raysys.shares.nets.blocks import Shape
from raysys.shares.nets.route_nets import RouteNets
from raysys.shares.paper import Paper
from raysys.storage import atomic, read_stamped, stamp

NET_ARRAYS = ("net_of_route", "weights", "centre", "scale")
MODEL_FILES = {"model.json", "nets.npz", "panel.parquet"}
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
    panel: Panel  # up to and including the month to plan
    routes: pd.MultiIndex
    shares: ShareModel
    settings: Settings
    trials: list[ShapeTrial]
    held_out: HeldOut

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


def up_to(panel: Panel, month: str | None) -> Panel:
    """The panel without the months after the one to plan."""
    flown = panel.rows["period"][panel.rows["flights"] > 0].unique()
    period = period_of(month) if month else flown.max()
    if period not in flown:
        raise RaysysError(
            f"The data has no flights in {month}. Choose a month from {spans(flown)}."
        )
    return replace(panel, rows=panel.rows[panel.rows["period"] <= period])


def fit_model(panel: Panel, settings: Settings, workers: Workers | None = None) -> Model:
    """The last months are held out of all fitting and tuning, and score the result."""
    panel = up_to(panel, settings.month)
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


def check_replaceable(folder: Path) -> None:
    """Saving replaces the folder, so it must hold nothing but a model."""
    if folder.is_file() or (
        folder.is_dir() and {path.name for path in folder.iterdir()} - MODEL_FILES
    ):
        raise RaysysError(f"{folder} holds other files than a model's. Choose another folder.")


def save_model(model: Model, folder: Path) -> None:
    shares, nets = model.shares, model.shares.nets
    arrays = {name: getattr(nets, name) for name in NET_ARRAYS}
    facts = stamp("model") | {
        "month": month_of(model.period),
        "settings": model.settings.stored(),
        "shape": asdict(nets.shape),
        "features": nets.names,
        "trials": list(map(asdict, model.trials)),
        "held_out": asdict(model.held_out),
        "routes": model.routes.tolist(),
    }
    if isinstance(shares, Anchored):
        arrays["trust"] = shares.trust
        facts |= {
            "common": asdict(shares.common),
            "intervals": shares.intervals and shares.intervals.weights,
        }
    check_replaceable(folder)
    with atomic(folder) as scratch:
        scratch.mkdir()
        write_panel(model.panel, scratch / "panel.parquet")
        np.savez(scratch / "nets.npz", **arrays)
        (scratch / "model.json").write_text(json.dumps(facts))


def model_folder(path: Path) -> Path:
    """A model's folder, given that or the output folder that holds it."""
    return path / "model" if (path / "model" / "model.json").exists() else path


def load_model(path: Path) -> Model:
    folder = model_folder(path)
    facts = read_stamped(folder / "model.json", "model")
    try:
        with np.load(folder / "nets.npz") as stored:
            arrays = dict(stored)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise RaysysError(
            f"{folder / 'nets.npz'} is damaged ({error}). Copy the model again."
        ) from None
    nets = RouteNets(Shape(**facts["shape"]), facts["features"], *(arrays[n] for n in NET_ARRAYS))
    shares: ShareModel = Paper(nets)
    if "common" in facts:
        intervals = Intervals(facts["intervals"]) if facts["intervals"] else None
        shares = Anchored(Common(**facts["common"]), nets, arrays["trust"], intervals)
    return Model(
        read_panel([folder / "panel.parquet"]),
        pd.MultiIndex.from_tuples(map(tuple, facts["routes"]), names=ROUTE),
        shares,
        load_settings(facts["settings"]),
        [ShapeTrial(**trial) for trial in facts["trials"]],
        HeldOut(facts["held_out"]["months"], [Score(**s) for s in facts["held_out"]["scores"]]),
    )
