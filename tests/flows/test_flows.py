import pandas as pd
import pytest
from pytest import approx

import raysys
from raysys.benchmark.flows import errors_against_tickets
from raysys.panel.format import ROUTE, SERVICE, with_months, write_panel
from raysys.panel.join import read_panel
from raysys.simulator.market import simulate
from raysys.simulator.raw import write_raw
from tests.markets import QUICK


@pytest.fixture(scope="module")
def market():
    return simulate(routes=120, months=3, carriers=3, tickets=True)


@pytest.fixture
def folder(market, tmp_path):
    market.panel.table().to_csv(tmp_path / "legs.csv", index=False)
    market.panel.cities.to_csv(tmp_path / "cities.csv", index=False)
    return tmp_path


def od_table(market):
    trips = with_months(market.tickets).query("month == '2019-12'")
    return trips.groupby(["month", *ROUTE], as_index=False).agg(
        od_passengers=("passengers", "sum"), fare=("fare", "mean")
    )


def on_legs(flows):
    first = flows.assign(dest=flows["via"].fillna(flows["dest"]))
    second = flows.dropna(subset="via").assign(origin=flows["via"])
    return pd.concat([first, second]).groupby(SERVICE)["passengers"].sum()


def test_every_leg_holds_its_passengers_and_better_data_gives_truer_flows(
    market, folder, tmp_path_factory
):
    truth = with_months(market.tickets).query("month == '2019-12'").fillna({"via": ""})
    truth = truth.set_index([*SERVICE, "via"])["passengers"]
    legs = market.panel.table().query("month == '2019-12'").set_index(SERVICE)["passengers"]

    def error(path):
        flows = raysys.fit(raysys.read(path), QUICK).itineraries()
        assert on_legs(flows).to_dict() == approx(legs.to_dict())
        found = flows.fillna({"via": ""}).set_index([*SERVICE, "via"])["passengers"]
        return found.sub(truth, fill_value=0).abs().sum() / truth.sum()

    alone = error(folder)
    od_table(market).to_csv(folder / "od.csv", index=False)
    write_raw(market, raw := tmp_path_factory.mktemp("raw"))
    assert error(raw) < error(folder) < min(alone, 0.15)


def test_what_ingest_writes_keeps_the_markets(market, folder):
    od_table(market).to_csv(folder / "od.csv", index=False)
    expected = raysys.fit(raysys.read(folder), QUICK).itineraries()
    write_panel(read_panel([folder]), folder / "panel.parquet")
    raysys.fit(raysys.read(folder / "panel.parquet"), QUICK).save(folder / "model")
    pd.testing.assert_frame_equal(raysys.load_model(folder / "model").itineraries(), expected)


def test_a_future_month_holds_its_forecast(market, folder):
    od_table(market).to_csv(folder / "od.csv", index=False)
    model = raysys.fit(raysys.read(folder), QUICK)
    routes = model.plan({"month": "2020-03", "carriers": 1}).routes.set_index(SERVICE)
    held = on_legs(model.itineraries("2020-03"))[routes.index]
    assert held.to_numpy() == approx(routes["passengers_now"].to_numpy(), abs=1e-3)


def scaled(factor):
    return lambda od: od.assign(od_passengers=od["od_passengers"] * factor)


def one_way(od):
    return scaled(2)(od[od["origin"] < od["dest"]])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (scaled(0.1), "10% sample"),
        (scaled(1 / 31), "for a day"),
        (scaled(2), "both directions summed"),
        (one_way, "both directions summed, and halved"),
        (lambda od: od.assign(origin="K" + od["origin"]), "codes"),
        (lambda od: od.assign(month="2009-12"), "other months or years"),
    ],
)
def test_markets_that_do_not_meet_the_legs_are_caught(market, folder, spoil, words):
    od_table(market).to_csv(folder / "od.csv", index=False)
    assert not raysys.read(folder).attrs["warnings"]
    spoil(od_table(market)).to_csv(folder / "od.csv", index=False)
    (warning,) = raysys.read(folder).attrs["warnings"]
    assert words in warning


@pytest.mark.parametrize(
    "dated", [{"year": 2019, "quarter": 4}, {"Quarter": "2019-Q4"}, {"qtr": "4Q 2019"}]
)
def test_a_quarter_is_three_months(market, folder, dated):
    scaled(3)(od_table(market)).drop(columns="month").assign(**dated).to_csv(
        folder / "od.csv", index=False
    )
    panel = read_panel([folder])
    assert (panel.warnings, set(panel.markets["months"]), set(panel.markets["period"])) == (
        [],
        {3},
        {2019 * 12 + 9},
    )


def test_the_us_flows_against_real_tickets(real):
    found = errors_against_tickets(
        real / "us-2010-q4", real / "us-2011-q1-connections/connections.csv"
    )
    limits = {"with_markets": [4.3, 8.7, 8.5], "legs_alone": [6.2, 9.9, 25]}
    for name, most in limits.items():
        assert all(error < limit for error, limit in zip(found[name].values(), most, strict=True))
