import gzip

import pytest

import raysys


def leg(period="01JAN2431JAN24", days="1234567", rate=" ", kind="J", seats="J14W34Y316VV364", **on):
    """A type 3 record from AAA to BBB. January 2024 starts on a Monday."""
    number, time = on.get("number", 100), on.get("time", "09000900+0000")
    start = f"3 XX {number:4d}0101{kind}{period}{days}{rate}AAA{time}  BBB11001100+0000  320"
    return (start.ljust(148) + on.get("sold", " ")).ljust(172) + seats.ljust(28)


def ssim(*legs, mode="L"):
    lines = [
        "1AIRLINE STANDARD SCHEDULE DATA SET",
        f"2{mode}XX          01JAN2429FEB24",
        *legs,
        "5",
    ]
    return "".join(f"{line:200}\n" for line in lines)


def months(tmp_path, data):
    (tmp_path / "s.ssim").write_bytes(data.encode() if isinstance(data, str) else data)
    table = raysys.read_schedule(tmp_path / "s.ssim").fillna(0)
    return {row.month: (row.flights, row.seats) for row in table.itertuples()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ssim(leg()), {"2024-01": (31, 31 * 364)}),
        (ssim(leg(), leg()), {"2024-01": (31, 31 * 364)}),
        (ssim(leg(days="1      ", seats="")), {"2024-01": (5, 0)}),
        (ssim(leg(days="1      ", rate="2", seats="J20Y80VV320")), {"2024-01": (3, 300)}),
        (ssim(leg("29JAN2400XXX00", seats="Y1")), {"2024-01": (3, 3), "2024-02": (29, 29)}),
        (
            ssim(leg(seats="Y1"), leg(kind="F", number=2), leg(sold="L", number=3)),
            {"2024-01": (31, 31)},
        ),
        (
            ssim(leg(time="23002300+0200", seats="Y1"), mode="U"),
            {"2024-01": (30, 30), "2024-02": (1, 1)},
        ),
    ],
    ids=["daily", "repeated", "no seats", "fortnightly", "open", "freight and code-share", "utc"],
)
def test_worked_examples(tmp_path, text, expected):
    assert months(tmp_path, text) == expected


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", ""),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: "\n".join(line.rstrip() for line in text.splitlines()).encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_however_it_is_saved(tmp_path, save):
    assert months(tmp_path, save(ssim(leg()))) == {"2024-01": (31, 31 * 364)}


def test_a_bad_record_is_named_by_its_line(tmp_path):
    with pytest.raises(raysys.RaysysError, match=r"s.ssim, line 4: '31FEB24' is not a date"):
        months(tmp_path, ssim(leg(), leg("01JAN2431FEB24")))


def test_the_samples_totals(real, tmp_path):
    table = raysys.read_schedule(real / "formats/ssim/sample.ssim")
    july = table[table["month"] == "2005-07"]
    route = july.query("origin == 'RUN' and dest == 'MRU'")
    assert list(table) == ["month", "origin", "dest", "carrier", "flights", "seats"]
    assert (table["flights"].sum(), july["flights"].sum()) == (3063, 668)
    assert (route["flights"].sum(), route["seats"].sum()) == (100, 12_445)

    repeating = (real / "formats/ssim/sample_with_duplicates.ssim").read_text()
    once = {line[:194]: line for line in repeating.splitlines()}
    assert len([key for key in once if key[0] == "3"]) < repeating.count("\n3")
    assert months(tmp_path, repeating) == months(tmp_path, "\n".join(once.values()))
