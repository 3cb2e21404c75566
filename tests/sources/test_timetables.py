from collections import Counter
from datetime import date, timedelta
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raysys
from raysys.sources.cells.schedule_words import weekdays

START, DAYS = date(2027, 3, 10), 80
FLIGHT = st.tuples(
    st.sampled_from(["QJ", "XK"]),
    st.sampled_from([("ORD", "MSP"), ("MSP", "ORD"), ("ORD", "STL")]),
    st.lists(st.integers(0, DAYS - 1), min_size=2, max_size=2).map(sorted),
    st.sets(st.integers(1, 7), min_size=1),
    st.integers(50, 300),
)
ALWAYS = ("QJ", ("STL", "ORD"), [0, DAYS - 1], set(range(1, 8)), 76)


def day(number):
    return START + timedelta(number)


def flown(first, last, days):
    return [day(n) for n in range(first, last + 1) if day(n).isoweekday() in days]


def as_ssim(flights, first, last):
    lines = ["1AIRLINE STANDARD SCHEDULE DATA SET"]
    for number, carrier, (a, b), start, end, days, seats in flights:
        pattern = "".join(str(n) if n in days else " " for n in range(1, 8))
        leg = f"3 {carrier:<3}{number:>4}0101J{day(start):%d%b%y}{day(end):%d%b%y}{pattern} "
        lines.append(f"2L{carrier:<12}{day(first):%d%b%y}{day(last):%d%b%y}")
        lines += [f"{leg}{a}14001400-0500  {b}16001600-0500  320".ljust(172) + f"Y{seats}", "5"]
    return "".join(f"{line.upper():<200}\n" for line in lines)


def as_periods(flights, *_):
    rows = [
        [c, n, *ends, day(a), day(b), "".join(map(str, sorted(days))), seats]
        for n, c, ends, a, b, days, seats in flights
    ]
    headings = ["Mkt Al", "Flight", "Orig", "Dest", "Eff Date", "Disc Date", "Op Days", "Seats"]
    return pd.DataFrame(rows, columns=headings).to_csv(index=False)


def as_departures(flights, *_):
    rows = [
        [when, c, n, *ends, seats]
        for n, c, ends, a, b, days, seats in flights
        for when in flown(a, b, days)
    ]
    return pd.DataFrame(
        rows, columns=["Date", "Airline", "Flight No", "From", "To", "Seats"]
    ).to_csv(index=False)


@settings(max_examples=12)
@given(st.lists(FLIGHT, max_size=5), st.sets(st.integers(1, DAYS // 3 - 1), max_size=3))
def test_one_schedule_in_three_forms_and_any_files_gives_the_same_months(
    tmp_path_factory, flights, cuts
):
    flights, expected = [ALWAYS, *flights], Counter()
    for carrier, ends, (first, last), days, seats in flights:
        for when in flown(first, last, days):
            expected.update(
                {
                    (f"{when:%Y-%m}", *ends, carrier, "flights"): 1,
                    (f"{when:%Y-%m}", *ends, carrier, "seats"): seats,
                }
            )
    for form in (as_ssim, as_periods, as_departures):
        folder = tmp_path_factory.mktemp("schedule")
        for first, end in pairwise([0, *sorted(3 * cut for cut in cuts), DAYS]):
            parts = [
                (n, c, ends, max(a, first), min(b, end - 1), days, seats)
                for n, (c, ends, (a, b), days, seats) in enumerate(flights, 1)
            ]
            (folder / f"{first}.txt").write_text(
                form([p for p in parts if p[3] <= p[4]], first, end - 1)
            )
        table = raysys.read_schedule(folder).set_index(["month", "origin", "dest", "carrier"])
        assert table.stack().to_dict() == expected


@pytest.mark.parametrize(
    "text",
    [
        "135",
        "1.3.5..",
        "1 3 5",
        "1030500",
        "1010100",
        "YNYNYNN",
        "M.W.F..",
        ".M.W.F.",
        "Mo, We, Fri",
        "X2467",
        "135.0",
    ],
)
def test_days_of_the_week(text):
    assert weekdays(text) == "135"


@pytest.mark.parametrize("text", ["8", "1-5", "11223", "weekly"])
def test_what_is_no_days_of_the_week(text):
    with pytest.raises(ValueError, match="not days of the week"):
        weekdays(text)
