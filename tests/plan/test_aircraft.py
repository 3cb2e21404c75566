import pandas as pd
import pytest
from pytest import approx

import raysys
from raysys.reference.aircraft import short_name
from raysys.settings.files import load_settings
from tests import atlanta

NETWORK = {"preset": "network", "rules": {"budget": "200%", "max_openings": 0}}


@pytest.fixture(scope="module")
def model():
    return atlanta.fitted()


def time_by_fleet(plan, when, turn=35):
    fleet = plan.fleet
    time = fleet[f"flights_{when}"] * (fleet["hours_per_flight"] + turn / 60)
    return time.groupby(fleet["fleet_name"]).sum()


@pytest.mark.parametrize(
    ("code", "name"),
    [("614", "737-800"), ("738", "737-800"), ("B738", "737-800"), ("m88", "MD-80"), ("Q9", "Q9")],
)
def test_every_code_of_a_type_has_one_name(code, name):
    assert short_name(code) == name


def test_seats_tell_apart_the_types_that_share_a_number():
    assert [short_name("732", seats) for seats in (110, 350, 9)] == ["737-200", "DC-10-30", "732"]


def test_bts_codes_agree_with_the_real_traffics_seats(real):
    segments = pd.read_csv(real / "us-2010-q4/t100_segment.csv", dtype={"AIRCRAFT_TYPE": str})
    sums = segments.groupby("AIRCRAFT_TYPE")[["SEATS", "DEPARTURES_PERFORMED"]].sum()
    sizes = sums["SEATS"] / sums["DEPARTURES_PERFORMED"]
    named = [short_name(code, size) != code for code, size in sizes.items()]
    assert sums["SEATS"][named].sum() > 0.99 * sums["SEATS"].sum()


@pytest.mark.parametrize("turn", [0, 35, 120])
def test_no_fleet_takes_more_time_than_today_with_its_turns(model, turn):
    plan = model.what_if(NETWORK | {"rules": NETWORK["rules"] | {"turn_minutes": turn}})
    assert len(plan.changes)
    assert (time_by_fleet(plan, "plan", turn) <= time_by_fleet(plan, "now", turn) + 1e-6).all()


@pytest.mark.parametrize("name", ["A320", "320", "694", "a320"])
def test_one_more_aircraft_is_ten_block_hours_a_day_with_their_turns(model, name):
    rules = NETWORK["rules"] | {"aircraft": {name: {"add": 1}}, "max_change": "none"}
    plan = model.what_if(NETWORK | {"rules": rules})
    now, planned = time_by_fleet(plan, "now"), time_by_fleet(plan, "plan")
    one = 310 * now["A320"] / time_by_fleet(plan, "now", turn=0)["A320"]
    assert 0.9 * one < planned["A320"] - now["A320"] <= one + 1e-6
    assert (planned - now).drop("A320").max() <= 1e-6


def test_removing_an_aircraft_cuts_its_flying(model):
    rules = {"aircraft": {"A320": {"add": -1}}, "max_change": "none"}
    fleets = model.what_if({"preset": "network", "rules": rules})._results.summary.carriers["X"]
    (fleet,) = [one for one in fleets.fleets if one.fleet_name == "A320"]
    assert fleet.aircraft_now - fleet.aircraft_plan == approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("given", "aircraft", "hours"),
    [
        ({"hours_by_fleet": "105%"}, None, "105%"),
        ({"hours_by_fleet": "none"}, None, None),
        ({"hours_by_fleet": {"A": 90}}, "100%", {"A": "90"}),
        ({"aircraft": {"A": {"add": 2}}}, {"others": "100%", "A": {"add": 2}}, None),
        ({"aircraft": "none"}, None, None),
    ],
    ids=str,
)
def test_a_users_limits_on_fleets_lie_over_the_presets(given, aircraft, hours):
    for layer in ({"rules": given}, {"carrier_rules": {"X": given}}):
        settings = load_settings(preset="network", **layer)
        for version in (settings, settings.changed({"seed": 1})):
            rules = version.rules_for("X")
            assert (rules.aircraft, rules.hours_by_fleet) == (aircraft, hours)


def test_a_schedules_iata_codes_join_the_datas_bts_fleets():
    months = [f"2019-{month:02}" for month in range(9, 13)]
    flown = atlanta.panel(months).replace({"aircraft": {"320": "694", "757": "622", "CR9": "638"}})
    schedule = atlanta.panel(["2020-01"]).drop(columns=["passengers", "fare", "distance"])
    schedule = schedule.replace({"aircraft": {"757": "752"}})
    fleet = atlanta.fitted(flown).plan({"month": "2020-01", "preset": "network"}, schedule).fleet
    names = dict(zip(fleet["fleet"], fleet["fleet_name"], strict=True))
    assert names == {"694": "A320", "622": "757-200", "638": "CRJ900"}


def test_an_unknown_code_stays_and_is_named_once():
    plan = atlanta.fitted(atlanta.panel().replace({"CR9": "Q9"})).what_if(NETWORK)
    assert "Q9" in set(plan.fleet["fleet_name"])
    assert sum("Q9" in text for text in plan.warnings) == 1


@pytest.mark.parametrize(
    ("aircraft", "message"),
    [
        ({"A321": {"add": 1}}, "Did you mean 'A320'"),
        ({"A320": 5}, "whole aircraft such as"),
        ({"A320": {"add": 1.5}}, "whole aircraft such as"),
        (40, "percentage such as 100%"),
    ],
    ids=str,
)
def test_mistakes_are_named(model, aircraft, message):
    with pytest.raises(raysys.RaysysError, match=message):
        model.what_if({"rules": {"aircraft": aircraft}})
