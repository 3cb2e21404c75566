"""The API for notebooks: DataFrames in and out, in this process, with no Ray or MLflow."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from raysys import model as stored
from raysys.panel.format import SERVICE, Panel, with_months
from raysys.panel.join import join, read_panel
from raysys.plan.planner import Planner
from raysys.plan.schedules import FORECAST
from raysys.plan.study import Planners, run_study
from raysys.plan.whatif import Schedule, what_if_question
from raysys.report.results import Results, gather, load_results
from raysys.report.summary import carrier_table
from raysys.settings import load_settings, settings_given
from raysys.simulator import market
from raysys.sources.collect import Collection
from raysys.sources.reader import read_frame
from raysys.sources.tables import BY_NAME
from raysys.storage import ensure_folder

Config = Path | str | Mapping[str, Any] | None


def _frame(panel: Panel) -> pd.DataFrame:
    table = panel.table()
    table.attrs = panel.facts()
    return table


def read(*paths: Path | str, config: Config = None) -> pd.DataFrame:
    """The panel joined from files, folders or zips. Its `attrs` hold warnings and coverage."""
    return _frame(read_panel([Path(path) for path in paths], load_settings(config).data))


def simulate(routes: int = 2262, months: int = 120, *, seed: int = 0) -> pd.DataFrame:
    """The panel of a simulated market."""
    settings = load_settings(seed=seed, simulator={"routes": routes, "months": months})
    return _frame(market.simulate_from(settings).panel)


class Plan:
    """Plans for some carriers, from Model.plan, Model.what_if or load_plan."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def routes(self) -> pd.DataFrame:
        """A row for each carrier and route, as in plan.csv."""
        return self._results.plan.copy()

    @property
    def carriers(self) -> pd.DataFrame:
        """A row for each carrier: passengers, gain and its range, budget, and the bound."""
        return carrier_table(self._results.summary)

    @property
    def budget_curve(self) -> pd.DataFrame:
        """carrier, percent, budget and passengers, for each point of the `curve` asked for."""
        carriers = self._results.summary.carriers
        points = [
            {"carrier": c, **vars(point)}
            for c, own in carriers.items()
            for point in own.budget_curve
        ]
        return pd.DataFrame(points, columns=["carrier", "percent", "budget", "passengers"])

    @property
    def warnings(self) -> list[str]:
        return list(self._results.summary.warnings)

    def save(self, folder: Path | str) -> None:
        """Write plan.csv, summary.json, report.html and plan.xlsx."""
        from raysys.report.outputs import write_outputs  # charts are slow to import

        write_outputs(self._results, ensure_folder(Path(folder)))


class Model:
    """The share model for all routes, from fit or load_model. It keeps its graph between plans."""

    def __init__(self, model: stored.Model) -> None:
        self._model, self._planners = model, Planners(Planner(model))

    @property
    def scores(self) -> pd.DataFrame:
        """Errors on the held-out months, beside the spreadsheet rules'."""
        return pd.DataFrame(self._model.held_out.scores)

    def predict(self, schedule: pd.DataFrame) -> pd.DataFrame:
        """Shares and 80% intervals for every carrier on some routes, in the rows' order.

        `schedule` has month, origin, dest, carrier and flights, and may have seats and fare.
        """
        shares = self._model.predict(read_frame(schedule, FORECAST).rows)
        columns = ["month", *SERVICE, "share_predicted", "share_low", "share_high"]
        return with_months(shares).reindex(columns=columns)

    def plan(self, config: Config = None) -> Plan:
        """Plan under the settings that the model was fitted with, and `config` over them."""
        question, _ = what_if_question(self._model, settings_given(config))
        return Plan(gather(self._model, run_study(self._planners, question, tune=True), "optimize"))

    def what_if(
        self,
        config: Config = None,
        *,
        budget: str | float | None = None,
        curve: Sequence[float] = (),
        rivals: Schedule | None = None,
        plan: Schedule | None = None,
    ) -> Plan:
        """Plan for another budget or against changed `rivals`, or score your own `plan`."""
        question, scored = what_if_question(
            self._model, settings_given(config), budget, rivals, plan
        )
        return Plan(
            gather(self._model, run_study(self._planners, question, scored, curve), "whatif")
        )

    def save(self, folder: Path | str) -> None:
        stored.save_model(self._model, Path(folder))


def fit(panel: pd.DataFrame, config: Config = None) -> Model:
    """Fit the share model. `config` is a settings file, or the same keys as a mapping."""
    settings = load_settings(config)
    reading = read_frame(panel, BY_NAME["panel"])
    return Model(stored.fit_model(join(Collection([reading], [], 0), settings.data), settings))


def load_model(folder: Path | str) -> Model:
    """A model that Model.save or `raysys optimize` stored."""
    return Model(stored.load_model(Path(folder)))


def load_plan(folder: Path | str) -> Plan:
    """A plan that Plan.save, `raysys optimize` or `raysys whatif` stored."""
    return Plan(load_results(Path(folder)))
