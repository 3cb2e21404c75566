"""Schedules and tickets that cover only a part of what they seem to."""

import io
import zipfile

import pandas as pd
import pytest

import raysys
from raysys.sources.collect import collect
from tests.markets import QUICK, SCHEDULE, both_ways, new, small_market, write_ssim


@pytest.fixture(scope="module")
def market():
    return small_market()


def test_a_season_that_ends_on_24_october_does_not_ground_the_last_week(market, tmp_path):
    model, last = market
    config = {"month": "2020-04..2020-10", "preset": "planner"}
    whole, season = (
        model.plan(config, write_ssim(tmp_path / f"{end}.ssim", last, "29MAR20", end))
        for end in ("31OCT20", "24OCT20")
    )
    flights = [
        plan.routes.query("month == '2020-10'").flights_now.sum() for plan in (whole, season)
    ]
    assert flights[1] == pytest.approx(flights[0], rel=0.03)
    assert any("2020-10" in text for text in new(season.warnings, whole.warnings))


def test_a_forecast_passes_on_its_files_warnings(market, tmp_path):
    model, last = market
    path = write_ssim(tmp_path / "cut.ssim", last, "01APR20", "30APR20", closed=False)
    assert set(raysys.read_schedule(path).attrs["warnings"]) <= set(
        model.forecast(path).attrs["warnings"]
    )


def test_a_forecast_takes_a_winter_file_that_starts_inside_the_data(market, tmp_path):
    model, last = market
    forecast = model.forecast(write_ssim(tmp_path / "winter.ssim", last, "27OCT19", "28MAR20"))
    assert {"2020-01", "2020-02"} <= set(forecast.month.astype(str))


def test_a_flights_seats_are_not_taken_for_the_months(market):
    model, last = market
    rows = last[SCHEDULE].assign(month="2020-04")
    right = model.forecast(rows).passengers_predicted.sum()
    got = model.forecast(rows.assign(seats=(rows.seats / rows.flights).round()))
    assert got.passengers_predicted.sum() == pytest.approx(right, rel=0.02)


def test_a_schedule_that_lists_each_pair_one_way_is_questioned(market):
    model, last = market
    rows = last[SCHEDULE].assign(month="2020-07")
    rows = rows.assign(flights=(rows.flights * 1.1).round(), seats=(rows.seats * 1.1).round())
    config = {"month": "2020-07", "preset": "planner"}
    both, half = model.plan(config, rows), model.plan(config, rows[rows.origin < rows.dest])
    assert new(half.warnings, both.warnings)
    assert half.routes.flights_now.tolist() == both.routes.flights_now.tolist()


def test_a_sliver_of_august_in_julys_db1c_is_not_all_of_august(tmp_path):
    legs = pd.DataFrame({"month": ["2025-07", "2025-08"]}).assign(
        origin="BOS", dest="DCA", carrier="AA", flights=100, passengers=10000, seats=12500
    )
    legs.to_csv(tmp_path / "panel.csv", index=False)
    tickets = pd.DataFrame({"ItinID": range(4400), "SchFlMonth": [7] * 4000 + [8] * 400}).assign(
        RpYear=2025,
        RpMonth=7,
        SchFlYear=2025,
        Origin="BOS",
        Dest="DCA",
        MktCoupons=1,
        AirportGroup="BOS:DCA",
        MktCarrier="AA",
        OpCarrier="AA",
        Passengers=1,
        MktAmount=200.0,
    )
    tickets.to_csv(tmp_path / "db1c_market_202507.csv", index=False)
    august = raysys.read(tmp_path).query("month == '2025-08'")
    assert not (august.seat_availability < 0.9).any()  # nobody connects, so every seat is available


def test_a_schedule_that_was_read_first_is_completed_too(market, tmp_path):
    model, last = market
    path = write_ssim(tmp_path / "summer.ssim", last, "01OCT20", "24OCT20")
    schedule = raysys.read_schedule(path)
    pd.testing.assert_frame_equal(model.forecast(schedule), model.forecast(path))
    plan = model.plan({"month": "2020-10"}, schedule)
    assert (plan.routes.flights_now % 31 == 0).all() and (schedule.flights % 24 == 0).all()
    assert set(plan.fleet.fleet) == {"320"}


def test_a_panels_seats_of_one_flight_and_too_few_seats_are_told():
    rows = [
        ["2019-01", "A", "B", "X", 30, 150, 3600, 500],
        ["2019-01", "A", "B", "Y", 30, 3000, 3100, 500],
    ]
    warnings = " ".join((plan := raysys.fit(both_ways(rows), QUICK).plan()).warnings)
    assert plan.routes.query("carrier == 'X'").seats_per_flight.tolist() == [150, 150]
    assert "one flight's seats" in warnings and "more passengers than seats, such as Y" in warnings


def test_db1cs_three_formats_count_once(tmp_path):
    header = "RpYear,RpMonth,Origin,Dest,MktCarrier,MktAmount\n"
    with zipfile.ZipFile(tmp_path / "july.zip", "w") as outer:
        outer.writestr(
            "july.parquet", pd.read_csv(io.StringIO(f"{header}2025,7,BOS,DCA,AA,200")).to_parquet()
        )
        for kind in ("csv", "asc"):
            with zipfile.ZipFile(inner := io.BytesIO(), "w") as packed:
                packed.writestr(f"july.{kind}", f"{header}2025,7,BOS,DCA,AA,999")
            outer.writestr(f"july.{kind}.zip", inner.getvalue())
    (reading,) = collect([tmp_path]).readings
    assert reading.rows["revenue"].tolist() == [200]
