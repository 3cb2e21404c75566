import pandas as pd
import pytest

from raysys.model.fitted import fit_model
from raysys.panel.format import Panel
from raysys.plan.base.build import base_of
from raysys.plan.planner import Planner, trim_to_planned_months
from raysys.plan.request import PlanRequest
from raysys.settings.files import load_settings
from raysys.simulator.market import simulate
from tests.support import QUICK_MODEL


@pytest.mark.parametrize("month", [None, "2019-06..2019-08"])
def test_the_months_that_actors_are_given_make_the_same_plan(month):
    rows = simulate(routes=12, months=60, carriers=3, seed=2).panel.rows
    age = rows["period"].max() - rows["period"]
    rows = rows.assign(flights=rows["flights"] * (1 + (age == 59)))[~age.between(30, 45)]
    model = fit_model(Panel(rows.reset_index(drop=True)), load_settings(model=QUICK_MODEL))
    settings = model.settings.changed({"month": month})
    request = PlanRequest(settings, base := base_of(model, settings))
    light = trim_to_planned_months(model, base)
    ours, whole = (Planner(given).plan("SIM1", request) for given in (light, model))
    assert len(light.panel.rows) < 0.75 * len(rows)
    pd.testing.assert_frame_equal(ours.table, whole.table)
    assert ours.detail == whole.detail
    most = rows[rows["period"] <= base.periods[-1]].groupby(["origin", "dest"])["flights"].max()
    seen = ours.table.set_index(["origin", "dest"])["max_flights"]
    assert (seen == most[seen.index].to_numpy()).all()
