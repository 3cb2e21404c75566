"""More files of the kinds in cases/."""

import pytest

import raysys
from raysys.cli.app import app
from tests.support import write

HEADER = "month,origin,dest,carrier,flights,passengers"
T100 = "YEAR,MONTH,ORIGIN,DEST,UNIQUE_CARRIER,DEPARTURES_PERFORMED,PASSENGERS,CLASS"


def dated(tmp_path, *dates):
    return write(tmp_path, "t.csv", "\n".join([HEADER, *(f"{d},A,B,X,9,90" for d in dates)]))


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2024-W05"], "a week"),
        (["Jan-Mar 2024"], "several months"),
        (["2009/10", "2010/11"], "fiscal years"),
        (["FY2024"], "fiscal year"),
        (["2023", "2024"], "a year"),
        (["Q1 2024"], "a quarter"),
    ],
)
def test_nothing_else_is_taken_for_a_month(tmp_path, dates, message):
    with pytest.raises(raysys.RaysysError, match=f"t.csv.*{message}.*by month"):
        raysys.read(dated(tmp_path, *dates))


def test_a_month_run_into_its_year(tmp_path):
    assert raysys.read(dated(tmp_path, "62022", "112022"))["month"].tolist() == [
        "2022-06",
        "2022-11",
    ]


def test_a_year_that_contradicts_the_date_is_refused(tmp_path):
    with pytest.raises(raysys.RaysysError, match="has the year 2023 and the date '2024-01'"):
        raysys.read(write(tmp_path, "t.csv", f"year,{HEADER}\n2023,2024-01,A,B,X,9,90"))


def test_a_heading_is_shown_and_can_be_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "t.csv", HEADER.replace("passengers", "Köpfe") + "\n2024-01,A,B,X,9,90")
    with pytest.raises(raysys.RaysysError, match="Köpfe"):
        raysys.read("t.csv")
    app("ingest t.csv --column passengers=köpfe --out p.csv".split(), standalone_mode=False)
    assert raysys.read("p.csv")["passengers"].tolist() == [90]


def test_an_airports_old_code_joins_its_new_one(tmp_path):
    path = write(tmp_path, "t.csv", f"{HEADER}\n2020-05,TSE,ALA,X,9,90\n2020-06,NQZ,ALA,X,9,90")
    panel = raysys.read(path, config={"data": {"airports": {"TSE": "NQZ"}}})
    assert panel["origin"].tolist() == ["NQZ", "NQZ"]


def test_territories_are_domestic_and_a_panel_beside_t100_is_told_of(tmp_path):
    legs = [f"2024,1,{origin},JFK,B6,10,1000,F" for origin in ("SJU", "STT", "GUM", "LHR")]
    t100 = write(tmp_path, "t100.csv", "\n".join([T100, *legs]))
    panel = raysys.read(t100, write(tmp_path, "p.csv", f"{HEADER}\n2024-01,SJU,JFK,B6,10,7"))
    assert panel.set_index("origin")["passengers"].to_dict() == {"GUM": 1000, "SJU": 7, "STT": 1000}
    assert "The panel's figures were used" in panel.attrs["warnings"][0]


def test_a_t100_row_without_a_figure_is_not_dropped_in_silence(tmp_path):
    rows = f"{T100}\n2024,1,ATL,JFK,DL,#N/A,1000,F\n2024,1,ATL,BOS,DL,10,900,F"
    (warning,) = raysys.read(write(tmp_path, "t100.csv", rows)).attrs["warnings"]
    assert "1 rows have no number under DEPARTURES_PERFORMED" in warning
