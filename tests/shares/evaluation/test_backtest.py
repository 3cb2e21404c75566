from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from raysys.model.fitted import fit_model
from raysys.model.folder import load_model, save_model
from raysys.panel.format import KEY, ROUTE, tidy
from raysys.panel.join import read_panel
from raysys.settings.files import load_settings
from raysys.settings.schema import Settings
from raysys.shares.evaluation.backtest import backtest, last_periods
from raysys.shares.evaluation.catalogue import Backtest
from raysys.shares.evaluation.scores import score
from raysys.shares.features import OUTCOMES
from tests.support import QUICK_MODEL, panel_of

QUICK = load_settings(model=QUICK_MODEL)
MODELS = Backtest.asked(1, "all", False, None).models


def forecasts(rows, months, models, settings=QUICK, **options):
    parts = backtest(rows, last_periods(rows, months), models, settings, **options)
    return pd.concat(parts, ignore_index=True)


def scrambled(rows, period):
    """The month's passengers, and all else known only afterwards, shuffled among its rows."""
    changed, month = rows.copy(), rows["period"] == period
    outcomes = ["passengers", *OUTCOMES]
    changed.loc[month, outcomes] = rows.loc[month, outcomes].to_numpy()[::-1] * (
        [50] + [1] * len(OUTCOMES)
    )
    return changed


def test_no_model_sees_the_predicted_months_passengers(simulation):
    rows = simulation.panel.rows
    settings = QUICK.changed(
        {"routes": 4, "model": {"widths": [4, 8]}}
    )  # routes and shape are chosen too
    before, after = (
        forecasts(r, 1, MODELS, settings) for r in (rows, scrambled(rows, rows["period"].max()))
    )
    assert set(before["model"]) == set(MODELS)
    assert before["contested"].any()
    assert not np.allclose(before["share_actual"], after["share_actual"])
    pd.testing.assert_frame_equal(
        before.drop(columns="share_actual"), after.drop(columns="share_actual"), check_exact=True
    )
    assert before.groupby(["model", *ROUTE])["share_predicted"].sum().to_numpy() == approx(1)


def test_later_months_count_only_when_one_is_left_out(simulation):
    rows = simulation.panel.rows
    last = rows["period"].max()

    def predicted(data, leave_one_out):
        (table,) = backtest(data, [last - 1], ["model2"], QUICK, leave_one_out)
        return table["share_predicted"]

    assert predicted(rows, False).equals(predicted(scrambled(rows, last), False))
    assert not predicted(rows, True).equals(predicted(scrambled(rows, last), True))
    assert predicted(rows, True).equals(predicted(scrambled(rows, last - 1), True))


def test_the_jobs_held_out_months_are_not_fitted(simulation, model):
    other = replace(simulation.panel, rows=scrambled(simulation.panel.rows, model.period))
    assert fit_model(other, model.settings).shares.common == model.shares.common


def test_the_rules_and_scores_on_a_worked_example(tmp_path):
    panel = panel_of(
        tmp_path,
        panel="""month,origin,dest,carrier,flights,seats,passengers
        2019-01,A,B,X,10,1000,900
        2019-01,A,B,Y,10,2000,600
        2019-01,A,C,X,5,500,100
        2019-02,A,B,X,20,2000,1400
        2019-02,A,B,Y,10,2000,600
        2019-02,A,C,X,5,500,100""",
    )
    table = forecasts(panel.rows, 1, ["last-load", "last-share", "flight-share", "seat-share"])
    assert table.query("carrier == 'Y'")["share_predicted"].tolist() == approx(
        [0.25, 0.4, 1 / 3, 0.5]
    )
    scores = score(table).query("model == 'last-load'").set_index("routes")
    assert scores["mean_rmse"].to_dict() == approx({"all": 0.025, "contested": 0.05, "moved": 0.05})
    assert scores.loc["contested", "r2"] == approx(1 - 0.05**2 / 0.2**2)


@pytest.mark.parametrize("name", ["anchored", "paper"])
@pytest.mark.parametrize("months", [[15], [3, 15], [0, 1, 2, 6, 7, 12, 15]])
def test_short_histories_with_gaps_and_only_the_required_columns(simulation, name, months):
    rows = simulation.panel.rows
    rows = rows.loc[
        (rows["period"] - rows["period"].min()).isin(months), [*KEY, "flights", "passengers"]
    ]
    model = fit_model(
        replace(simulation.panel, rows=tidy(rows)), QUICK.changed({"model": {"name": name}})
    )
    schedule = rows[rows["period"] == model.period].assign(period=model.period + 1)
    assert model.predict(schedule).groupby(ROUTE)["share_predicted"].sum().to_numpy() == approx(1)
    assert bool(model.held_out.scores) == (len(months) > 1)


@pytest.mark.parametrize("which", ["model", "paper_model"])
def test_a_stored_model_predicts_the_same(request, tmp_path, which):
    model = request.getfixturevalue(which)
    save_model(model, tmp_path / "model")
    schedule = model.panel.rows.tail(30)
    pd.testing.assert_frame_equal(load_model(tmp_path).predict(schedule), model.predict(schedule))


@pytest.mark.parametrize(
    ("name", "months", "rule"), [("brazil-2015-2016", 6, 0.0210), ("boston-2019", 3, 0.0112)]
)
def test_beats_the_last_load_rule_on_real_markets(real, name, months, rule):
    table = forecasts(read_panel([real / name]).rows, months, ["anchored", "last-load"], Settings())
    scores = score(table).query("routes == 'contested'").set_index("model")
    assert scores.loc["last-load", "mean_rmse"] == approx(rule, abs=1e-4)
    assert scores.loc["anchored", "mean_rmse"] <= 0.9 * rule
    assert 0.75 <= scores.loc["anchored", "interval_coverage"] <= 0.85
