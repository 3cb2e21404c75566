"""The real samples against their known totals."""

import pandas as pd
import pytest

from raysys.errors import RaysysError
from raysys.panel.disruptions import disruption_of
from raysys.panel.fitness import history_warnings
from raysys.panel.join import read_panel
from raysys.settings.schema import DataSettings
from raysys.sources.collect import collect
from raysys.sources.tables import BY_NAME

# file: (table, rows in it)
READ = {
    "db1b/coupon_2022.csv": ("db1b_coupon", 202),
    "db1b/market_2022.csv": ("db1b_market", 164),
    "db1b/ticket_2022.csv": ("db1b_ticket", 100),
    "form41/p52_2024.csv": ("p52", 2413),
    "lookups/L_AIRLINE_ID.csv": ("names", 1772),
    "lookups/L_CARRIER_HISTORY.csv": ("names", 2068),
    "lookups/L_SERVICE_CLASS.csv": ("names", 14),
    "lookups/L_UNIQUE_CARRIERS.csv": ("names", 1772),
    "ntsb/aviation_data_2015.txt": ("ntsb", 852),
    "ntsb/carol_1982_2023.csv": ("ntsb", 4802),
    "ontime/data_expo_2008.csv": ("ontime", 8745),
    "ontime/delay_cause_2017_2022.zip": ("delay_cause", 101_315),
    "ontime/delay_cause_2024_2025.zip": ("delay_cause", None),
    "ontime/reporting_2011.csv": ("ontime", 50),
    "t100/market_2011_saved_by_r.csv": ("t100_market", 100),
    "t100/market_2018.zip": ("t100_market", 41_536),
    "t100/market_2021.zip": ("t100_market", 176_531),
    "t100/segment_2013_quoted.csv": ("t100_segment", 198),
    "t100/segment_2024_all_columns.csv": ("t100_segment", 10_000),
}
REFUSED = {
    "db1b/coupon_2001_upper_case.csv": "lacks the columns TICKET_CARRIER, PASSENGERS",
    "lookups/T_MASTER_CORD.csv": "needs the columns month, origin",
    "ontime/marketing_2026_few_columns.csv": "lacks the columns ORIGIN",
    "t100/market_no_measures.zip": "lacks the columns PASSENGERS, YEAR",
}


@pytest.mark.parametrize("name", READ)
def test_read(real, name):
    (reading,) = collect([real / "formats" / name]).readings
    assert (reading.table, reading.rows_read) == (READ[name][0], READ[name][1] or reading.rows_read)
    assert reading.rows["rows"].sum() + sum(reading.dropped.values()) == reading.rows_read


@pytest.mark.parametrize("name", REFUSED)
def test_refused(real, name):
    with pytest.raises(RaysysError, match=REFUSED[name]):
        collect([real / "formats" / name])


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("us-2010-12", {"passengers": 52_531_892, "flights": 708_339}),
        ("boston-2019", {"passengers": 16_747_099, "flights": 150_061, "routes": 89}),
        ("brazil-2015-2016", {"passengers": 125_457_189, "rows": 23_110, "routes": 835}),
    ],
)
def test_whole_markets(real, name, totals):
    rows = read_panel([real / name]).rows
    found = {"rows": len(rows), "routes": rows.groupby(["origin", "dest"]).ngroups}
    found |= rows[["passengers", "flights"]].sum().to_dict()
    assert {key: found[key] for key in totals} == totals


@pytest.mark.parametrize(
    ("name", "passengers"), [("t100/market_2021.zip", 427_385_720), ("db1b/market_2022.csv", 447)]
)
def test_passengers_before_any_filter(real, monkeypatch, name, passengers):
    for table in (BY_NAME["t100_market"], BY_NAME["db1b_market"]):
        monkeypatch.setitem(vars(table), "drops", {})
    assert collect([real / "formats" / name]).readings[0].rows["passengers"].sum() == passengers


def test_hourly_cost(real, tmp_path):
    (tmp_path / "t100.csv").write_text(
        "YEAR,MONTH,ORIGIN,DEST,UNIQUE_CARRIER,AIRCRAFT_TYPE,DEPARTURES_PERFORMED,PASSENGERS,AIR_TIME\n"
        "2024,5,DAL,HOU,WN,614,10,1000,600\n"
    )
    rows = read_panel([tmp_path / "t100.csv", real / "formats/form41"]).rows
    assert round(rows["cost_per_flight"].item()) == 6256


def test_boston_gains_real_delays_accidents_and_costs(real):
    more = ["ontime/delay_cause_2017_2022.zip", "form41", "ntsb"]
    panel = read_panel([real / "boston-2019", *(real / "formats" / name for name in more)])
    for column in ("delay_ratio", "serious_accidents", "cost_per_flight"):
        assert panel.coverage["features"][column]["missing"] < 0.15
    # Southwest 1380, in April 2018, is in the twelve months up to March 2019 and no later ones.
    southwest = panel.table().query("carrier == 'WN'").groupby("month")["fatal_accidents"].max()
    assert southwest[["2019-03", "2019-04"]].tolist() == [1, 0]


@pytest.mark.parametrize("more", [[], ["SEATS", "DISTANCE", "AIRCRAFT_TYPE", "AIRCRAFT_CONFIG"]])
def test_boston_without_its_country_columns(real, tmp_path, more):
    ticked = "YEAR MONTH ORIGIN DEST UNIQUE_CARRIER DEPARTURES_PERFORMED PASSENGERS CLASS".split()
    table = pd.read_csv(real / "boston-2019/t100_segment.csv", dtype=str, keep_default_na=False)
    table[ticked + more].to_csv(tmp_path / "cut.csv", index=False)
    assert read_panel([tmp_path / "cut.csv"]).rows["passengers"].sum() == 16_747_099


@pytest.mark.parametrize(
    ("name", "true"),
    [
        ("us-2010-12", ["no CLASS column", "regional operators"]),
        ("boston-2019", ["regional operators"]),
        ("brazil-2015-2016", []),
        ("australia-2000-2014", ["1,197 in 1,192"]),
    ],
)
def test_good_data_stays_quiet(real, name, true):
    panel = read_panel([real / name])
    warnings = panel.warnings + history_warnings(
        panel.rows, disruption_of(panel.rows, DataSettings())
    )
    assert [text for text in warnings if not any(words in text for words in true)] == []
