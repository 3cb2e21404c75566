"""O&D tables and tables of legs, as analysts keep them."""

import pandas as pd
import pytest
from pytest import approx

import raysys
from raysys.panel.side_tables import unpacked
from raysys.reference.cities import airports_of
from tests.analysts import (
    HUB,
    NONSTOP_A_MONTH,
    SPOKES,
    TRAVELLERS,
    advice_in,
    legs,
    markets,
    nonstop,
    od_of,
    read,
    read_as_advised,
    said,
    summed_both_ways,
)

CITY_NAMES = {
    "BOS": "Boston, MA (Metropolitan Area)",
    "LGA": "New York City, NY (Metropolitan Area)",
    "DEN": "Denver, CO",
    "SEA": "Seattle, WA",
    "MIA": "Miami, FL (Metropolitan Area)",
    "ORD": "Chicago, IL",
}


def scaled(table, factor, *columns):
    return table.assign(**{name: table[name] * factor for name in columns})


def with_period(spelling):
    table = markets()
    table["Period"] = [spelling.format(q=quarter) for quarter in table.pop("quarter")]
    return table.drop(columns="year")


def in_halves(column, first, second, **second_half):
    half = scaled(markets(), 0.5, "od_passengers")
    return pd.concat(
        [half.assign(**{column: first}), half.assign(**{column: second} | second_half)]
    )


def by_route():
    table = markets()
    return table.assign(Market=table.pop("origin") + "-" + table.pop("dest"))


SAME_MARKETS = {
    "2024Q1": with_period("2024Q{q}"),
    "1Q24": with_period("{q}Q24"),
    "Q1 '24": with_period("Q{q} '24"),
    "thousands": scaled(markets(), 1e-3, "od_passengers").rename(
        columns={"od_passengers": "O&D Pax (000s)"}
    ),
    "a day": scaled(markets(), 1 / 91, "od_passengers").rename(columns={"od_passengers": "PDEW"}),
    "currency": markets().rename(columns={"fare": "Avg Fare (USD)"}),
    "return fare": scaled(markets(), 2, "fare").rename(columns={"fare": "Fare (round trip)"}),
    "round-trip flag": in_halves("Trip Type", "One way", "Return", fare=400.0),
    "one column for both ends": by_route(),
    "all carriers alone": markets().assign(carrier="All"),
    "total beside carriers": pd.concat(markets().assign(carrier=name) for name in ("ZZ", "Total")),
    "one quarter one way": pd.concat(
        [markets().query("quarter == 1"), summed_both_ways(markets().query("quarter == 2"))]
    ),
}


@pytest.mark.parametrize("name", SAME_MARKETS)
def test_other_forms_give_the_clean_tables_markets(name, tmp_path):
    columns = ["period", "months", "origin", "dest", "od_passengers", "fare"]
    clean = od_of(read(tmp_path, legs(), markets()))[columns]
    found = od_of(read(tmp_path, legs(), SAME_MARKETS[name]))[columns]
    pd.testing.assert_frame_equal(found, clean)


@pytest.mark.parametrize("word", ["Non Stop", "NON-STOP", "direct", "-", "Local", "n/a"])
def test_a_word_for_nonstop_is_no_airport(word, tmp_path):
    table = markets().assign(carrier="ZZ", via=HUB)
    table.loc[(table["origin"] == HUB) | (table["dest"] == HUB), "via"] = word
    od = od_of(read(tmp_path, legs(), table))
    assert od["od_passengers"][od["via"].isna()].sum() == 6 * NONSTOP_A_MONTH


def test_stops_that_are_no_airports_are_named_and_estimated(tmp_path):
    panel = read(tmp_path, legs(), markets().assign(carrier="ZZ", via="1 stop"))
    assert "1 STOP" in said(panel)
    assert nonstop(panel) == approx(nonstop(read(tmp_path, legs(), markets())))


@pytest.mark.parametrize("names", [{"LGA": "NYC", "ORD": "CHI"}, CITY_NAMES])
def test_markets_under_metropolitan_codes_or_names_meet_their_airports(names, tmp_path):
    panel = read(tmp_path, legs(), markets().replace(names))
    assert od_of(panel)["od_passengers"].sum() == TRAVELLERS
    assert nonstop(panel) == approx(nonstop(read(tmp_path, legs(), markets())))


def test_a_name_that_fits_two_cities_needs_its_state():
    served = ["PDX", "PWM", "STL", "MSP"]
    assert airports_of("PORTLAND", served) == []
    assert airports_of("PORTLAND, ME", served) == ["PWM"]
    assert airports_of("ST. LOUIS, MO", served) == ["STL"]
    assert airports_of("MINNEAPOLIS/ST. PAUL, MN", served) == ["MSP"]


def test_two_cities_of_one_name_are_told_apart(tmp_path):
    cities = "airport,city\nPWM,Portland\nPDX,Portland\nORD,Chicago\nMDW,Chicago\n"
    panel = read(tmp_path, legs([*SPOKES, "PWM", "PDX"]), cities)
    assert unpacked(panel.attrs, "cities")["city"].tolist() == [
        "CHICAGO",
        "CHICAGO",
        "PORTLAND (PDX)",
        "PORTLAND (PWM)",
    ]


def test_markets_that_meet_no_leg_are_counted_and_named(tmp_path):
    abroad = markets().query("origin == 'BOS'").assign(origin="QQQ", od_passengers=1000)
    panel = read(tmp_path, legs(), pd.concat([markets(), abroad]))
    assert "10,000 of its 310,000 O&D passengers are not used" in said(panel)
    use = panel.attrs["coverage"]["files"][1]
    assert (use["used"], use["unmet"]) == (TRAVELLERS, {"QQQ": 10_000})


@pytest.mark.parametrize(
    "unused", ["operator,brand\nQQ,RR\n", "airport,city\nPWM,Portland\n"], ids=["brands", "cities"]
)
def test_a_file_that_is_not_used_is_named(unused, tmp_path):
    assert "b.csv: this" in said(read(tmp_path, legs(), unused))


def test_one_quarter_left_as_a_sample_is_refused_by_itself(tmp_path):
    table = markets()
    table.loc[table["quarter"] == 2, "od_passengers"] //= 10
    panel = read(tmp_path, legs(), table)
    assert "in 2024-04" in said(panel)
    assert od_of(panel)["od_passengers"].sum() == TRAVELLERS / 2


def test_top_markets_with_both_directions_summed_are_halved(tmp_path):
    top = summed_both_ways(markets().query("origin == 'BOS' and dest == 'ORD'"))
    doubtful = read(tmp_path, legs(), top)
    assert "one direction or both" in said(doubtful)
    assert od_of(doubtful)["od_passengers"].isna().all()
    clear = read(tmp_path, legs(), top.assign(od_passengers=38_000))
    assert od_of(clear)["od_passengers"].tolist() == [19_000] * 4


def test_a_city_with_more_travellers_than_its_legs_carried_is_named(tmp_path):
    table = markets()
    table.loc[table["origin"] == "SEA", "od_passengers"] *= 3
    assert "leaving SEA than the legs" in said(read(tmp_path, legs(), table))


def airfare_report(table, by_airport):
    pairs = summed_both_ways(table)
    report = pd.DataFrame({"Year": 2024, "quarter": pairs["quarter"]})
    for number, end in ((1, "origin"), (2, "dest")):
        report[f"citymarketid_{number}"] = 30_000 + pd.factorize(pairs[end])[0]
        report[f"city{number}"] = pairs[end].map(CITY_NAMES)
        if by_airport:
            report[f"airport_{number}"] = pairs[end]
    return report.assign(nsmiles=900, passengers=pairs["od_passengers"] / 91, fare="$200.00")


@pytest.mark.parametrize("by_airport", [False, True])
def test_dots_airfare_report_is_read_as_published(by_airport, tmp_path):
    od = od_of(read(tmp_path, legs(), airfare_report(markets(), by_airport)))
    assert od["od_passengers"].sum() == approx(TRAVELLERS)
    assert set(od["fare"]) == {200}


def test_markets_that_the_report_leaves_out_still_have_travellers(tmp_path):
    listed = markets().query("origin != 'SEA' and dest != 'SEA'")
    panel = read(tmp_path, legs(), airfare_report(listed, False), airfare_report(listed, True))
    assert "c.csv: this Consumer Airfare Report by airport is not used" in said(panel)
    flown = raysys.fit(panel).itineraries().query("origin == 'SEA'")
    assert flown["passengers"].sum() == approx(7000)
    assert flown["passengers"][flown["dest"] == HUB].item() > 2000


def test_the_advice_for_plain_passengers_works_beside_the_legs(tmp_path):
    table = markets().rename(columns={"od_passengers": "passengers"})
    panel = read_as_advised(tmp_path, legs(), table)
    assert (panel["passengers"].sum(), od_of(panel)["od_passengers"].sum()) == (420_000, TRAVELLERS)


def test_the_advice_for_rows_split_twice_works(tmp_path):
    part = scaled(markets(), 0.25, "od_passengers")
    table = pd.concat(part.assign(Cabin=cabin, Legs=n) for cabin in "FY" for n in (1, 2))
    table["Tickets"] = range(len(table))
    assert od_of(read_as_advised(tmp_path, legs(), table))["od_passengers"].sum() == TRAVELLERS


def test_the_advice_for_db1c_headings_works(tmp_path):
    first = markets().query("quarter == 1")
    table = pd.DataFrame({"SchFlYear": 2024, "SchFlMonth": 1, "Origin": first["origin"]})
    table = table.assign(Dest=first["dest"], Passengers=first["od_passengers"] / 3)
    advice = advice_in(said(read(tmp_path, legs(), table)))
    assert od_of(read(tmp_path, legs(), table, **advice))["od_passengers"].sum() == 50_000


def test_the_advice_for_an_unread_column_works(tmp_path):
    table = markets().rename(columns={"fare": "Net ticket price"})
    advice = advice_in(said(read(tmp_path, legs(), table)))
    assert set(od_of(read(tmp_path, legs(), table, **advice))["fare"]) == {200}


@pytest.mark.parametrize("label", ["Total", "All types", None])
@pytest.mark.parametrize("column", ["aircraft", "Equipment Type", "Flight No"])
def test_a_subtotal_under_an_optional_label_counts_once(column, label, tmp_path):
    parts = [legs().assign(**{column: code}) for code in ("738", "320")]
    total = scaled(legs(), 2, "flights", "seats", "passengers").assign(**{column: label})
    assert read(tmp_path, pd.concat([*parts, total]))["passengers"].sum() == 2 * 420_000


@pytest.mark.parametrize(
    ("heading", "in_a_mile"), [("Distance", 1.609), ("Distance (km)", 1.609), ("distance", 0.869)]
)
def test_distances_become_miles(heading, in_a_mile, tmp_path):
    miles = {"BOS": 867, "LGA": 733, "DEN": 888, "SEA": 1721, "MIA": 1197}
    table = legs()
    table[heading] = in_a_mile * table["origin"].map(miles).fillna(table["dest"].map(miles))
    assert read(tmp_path, table)["distance"].max() == approx(1721, abs=1)


def test_a_heading_may_wrap_onto_a_second_line(tmp_path):
    table = legs().rename(columns={"passengers": "Total\npassengers"})
    assert read(tmp_path, "Our legs\n" + table.to_csv(index=False))["passengers"].sum() == 420_000


def test_legs_without_a_carrier_are_asked_for_one(tmp_path):
    with pytest.raises(raysys.RaysysError, match="panel file lacks the columns carrier"):
        read(tmp_path, legs().drop(columns="carrier").assign(year=2024))


def test_headings_in_shift_jis_are_refused_for_their_code_page(tmp_path):
    text = "年月,出発地,到着地,航空会社,便数,旅客数\n2024-01,HND,CTS,NH,60,7000\n"
    (tmp_path / "legs.csv").write_bytes(text.encode("shift_jis"))
    with pytest.raises(raysys.RaysysError, match="its headings are in letters of another code"):
        raysys.read(tmp_path / "legs.csv")
