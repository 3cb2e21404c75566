"""The passengers that the leg-based graph expects when a known schedule changes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from raysys.model.fitted import fit_model
from raysys.months import season_of
from raysys.panel.format import KEY, Panel
from raysys.panel.lookup import look_up, ratio
from raysys.plan.base.build import build_base
from raysys.plan.base.table import base_table, extra_rows
from raysys.plan.graph.legs.builder import LegGraphBuilder
from raysys.plan.objectives.metrics import METRICS
from raysys.plan.objectives.response import ResponseParameters
from raysys.plan.objectives.supply import Supply
from raysys.settings.schema import DemandSettings, ModelSettings, Settings

TRAINING_MONTHS = 12
QUICK_MODEL = ModelSettings(layers=[3], widths=[16], epochs=1)


class RouteResponse:
    """Built on `before`, which is a panel's rows, for the schedules that follow it.

    Each route is a market of its own. Shares are learned from the first year of `before` alone.
    """

    def __init__(
        self, before: pd.DataFrame, entrants: pd.DataFrame, demand: DemandSettings
    ) -> None:
        """`entrants` has the KEY of each service that may join a route of `before`."""
        panel = Panel(before.sort_values(KEY, ignore_index=True))
        settings = Settings(
            routes="all", model=QUICK_MODEL, demand=demand.model_copy(update={"connections": False})
        )
        first_year = panel.rows[panel.rows["period"] < before["period"].min() + TRAINING_MONTHS]
        model = fit_model(Panel(first_year), settings)
        base = build_base(panel, settings.changed({"month": season_of(before["period"])}))
        extra = extra_rows(entrants[KEY].to_dict("records"))
        table = base_table(
            panel.rows, base, model.routes, extra=extra, named=[], costs=settings.costs
        )
        self._builder = LegGraphBuilder(
            model.shares, table, ResponseParameters.of(demand), has_seats=True, device="cpu"
        )

    def passengers(self, after: pd.DataFrame, response: ResponseParameters) -> pd.Series:
        """For each row of `after`, which has KEY, flights, and seats where they are known.

        A service of `before` that it leaves out keeps its flights.
        """
        builder = self._builder
        rows = builder.rows
        flown = look_up(rows, after.set_index(KEY).reindex(columns=["flights", "seats"]))
        size = ratio(flown["seats"], flown["flights"]).where(lambda seats: seats > 0)
        scenario = replace(
            builder.today,
            flights=flown["flights"].fillna(rows["flights"]).to_numpy(float),
            gauge=(size / rows["seats_per_flight"]).fillna(1).to_numpy(),
            response=response,
            memo={},
        )
        carried = np.zeros(len(rows))
        for carrier in after["carrier"].unique():
            own = builder.planned_rows(carrier)
            objective = builder.expected(carrier, scenario, METRICS["carried"])
            supply = Supply(
                builder.tensor(scenario.flights[own]), builder.tensor(scenario.gauge[own])
            )
            carried[own] = objective.passengers(supply).numpy()
        by_key = rows[KEY].assign(passengers=carried).set_index(KEY)
        return look_up(after, by_key)["passengers"]
