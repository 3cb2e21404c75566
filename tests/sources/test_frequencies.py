"""How often a timetable's rows fly. July 1 to 28 of 2024 is four whole weeks."""

import pytest

import raysys
from tests.analysts import read, read_as_advised, said

START = "carrier,origin,dest,start_date,end_date"
JULY = "2024-07-01,2024-07-28"
SCHEDULE = {"reader": raysys.read_schedule}


def timetable(headings, *cells):
    spokes = ["BOS", "DEN", "SEA"]
    rows = [f"ZZ,{spoke},ORD,{JULY},{own}" for spoke, own in zip(spokes, cells, strict=False)]
    return "\n".join([f"{START},{headings}", *rows])


@pytest.mark.parametrize(
    ("headings", "cells", "weekly"),
    [
        ("op_days,weekly_frequency", ["1234567,21", "135,3"], [21, 3]),
        ("op_days,Frequency", ["1234567,21", "135,6"], [21, 6]),
        ("Frequency", ["7", "14", "21"], [7, 14, 21]),
        ("Frequency", ["7", "14", "135"], [1, 2, 3]),
        ("Frequency", ["Daily", "1.3.5.."], [7, 3]),
        ("Flights per week", ["10", "3"], [10, 3]),
        ("days_of_week", ['"0,1,2,3,4,5,6"', '"6,0"', "0123456"], [7, 2, 7]),
        ("days_of_week", ["1234560", "0000067", "1030500"], [6, 2, 3]),
    ],
)
def test_flights_a_week(headings, cells, weekly, tmp_path):
    schedule = read(tmp_path, timetable(headings, *cells), **SCHEDULE)
    assert (schedule["flights"] / 4).tolist() == pytest.approx(weekly)


@pytest.mark.parametrize(
    ("headings", "cells", "weekly"),
    [("Frequency", ["7", "14"], [7, 14]), ("op_days,Frequency", ["1234567,2", "135,1"], [14, 3])],
)
def test_a_doubtful_frequency_is_refused_with_advice_that_works(headings, cells, weekly, tmp_path):
    schedule = read_as_advised(tmp_path, timetable(headings, *cells), **SCHEDULE)
    assert (schedule["flights"] / 4).tolist() == pytest.approx(weekly)


@pytest.mark.parametrize("end", ["9999-12-31", "31/12/2099", "UFN"])
def test_an_open_period_ends_with_the_timetable(end, tmp_path):
    table = f"{START},op_days\nZZ,BOS,ORD,2024-07-01,{end},1234567\nZZ,ORD,BOS,{JULY},1234567\n"
    schedule = read(tmp_path, table, **SCHEDULE)
    assert schedule["flights"].tolist() == [28, 28]
    assert "run until 2024-07-28" in said(schedule)


def test_a_retimed_flight_counts_once_where_its_periods_overlap(tmp_path):
    table = f"""{START},op_days,flight_no,dep_time,seats
ZZ,BOS,ORD,{JULY},1234567,1,08:00,100
ZZ,BOS,ORD,2024-07-22,2024-07-28,1234567,1,09:30,200
ZZ,BOS,ORD,{JULY},1234567,2,18:00,100"""
    schedule = read(tmp_path, table, **SCHEDULE)
    assert schedule[["flights", "seats"]].to_numpy().tolist() == [[56, 49 * 100 + 7 * 200]]


@pytest.mark.parametrize(
    ("heading", "flown", "not_flown"),
    [("Status", "Landed", "Cancelled"), ("Cancelled", "0.00", "1.00"), ("Via", "Non Stop", "CLE")],
)
def test_cancelled_and_through_flights_do_not_count(heading, flown, not_flown, tmp_path):
    table = f"""carrier,origin,dest,date,flight_no,{heading}
ZZ,BOS,ORD,2024-07-02,1,{flown}
ZZ,BOS,ORD,2024-07-03,1,{not_flown}"""
    schedule = read(tmp_path, table, **SCHEDULE)
    assert schedule["flights"].tolist() == [1]
    assert "Left out: 1" in said(schedule)
