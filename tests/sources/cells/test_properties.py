"""Any table, saved in any supported way, reads back the same; and damage is never a crash."""

import gzip
import io
from contextlib import suppress

import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st

import raysys
from tests.sources.cells.test_saved_files import zipped
from tests.sources.test_ssim import leg, ssim

KEYS = ["month", "origin", "dest", "carrier"]
ROW = st.tuples(
    st.sampled_from(["2019-01", "2019-02", "2019-10", "2020-03"]),
    st.sampled_from(["ATL", "SÃO", "01A"]),
    st.sampled_from(["BOS", "NAN"]),
    st.sampled_from(["NA", "16", "9E", "PA (1)", 'A, "B"']),
    st.integers(1, 999),
    st.integers(1000, 99_999),
)
TABLES = st.lists(ROW, min_size=1, max_size=8, unique_by=lambda row: row[:4])
DATES = [("yyyy-MM", "en"), ("yyyy-MM-dd", "en"), ("yyyyMM", "en"), ("MM/yyyy", "en")]
DATES += [("LLLL yyyy", language) for language in ("en", "pt", "es", "fr", "de", "it", "nl")]
PACKINGS = [bytes, gzip.compress, lambda data: zipped(data=data)]


@st.composite
def saved(draw, table):
    form, language = draw(st.sampled_from(DATES))
    table = table.assign(
        month=[format_date(pd.Timestamp(m), form, language) for m in table["month"]]
    )
    table = table[draw(st.permutations(list(table)))]
    table = table.rename(columns=draw(st.sampled_from([str, str.upper, str.title])))
    kind = draw(st.sampled_from(["text", "text", "xlsx", "parquet"]))
    if kind == "text":
        text = table.to_csv(
            index=False,
            sep=draw(st.sampled_from(",;\t|")),
            lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
            quoting=draw(st.sampled_from([0, 1])),
        )
        text = draw(st.sampled_from(["", "Our traffic\n\n"])) + text
        data = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    elif kind == "xlsx":
        table.to_excel(book := io.BytesIO(), index=False, startrow=draw(st.integers(0, 3)))
        data = book.getvalue()
    else:
        data = table.to_parquet()
    return draw(st.sampled_from(PACKINGS))(data)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "table"


@pytest.mark.parametrize(
    ("last", "read"), [("passengers", raysys.read), ("seats", raysys.read_schedule)]
)
@settings(max_examples=50)
@given(TABLES, st.data())
def test_a_table_reads_back_however_it_was_saved(path, last, read, rows, data):
    table = pd.DataFrame(rows, columns=[*KEYS, "flights", last])
    path.write_bytes(data.draw(saved(table)))
    assert sorted(read(path)[list(table)].itertuples(index=False)) == sorted(rows)


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, 1000)) * len(data) // 1000
        gone = draw(st.sampled_from([0, 1, 1, 7, len(data)]))
        data = data[:at] + draw(st.binary(max_size=4)) + data[at + gone :]
    return data


@settings(max_examples=120)
@given(TABLES, st.data())
def test_a_damaged_table_is_refused_or_has_no_impossible_figure(path, rows, data):
    table = pd.DataFrame(rows, columns=[*KEYS, "flights", "passengers"])
    path.write_bytes(data.draw(saved(table).flatmap(damaged)))
    with suppress(raysys.RaysysError):
        assert (raysys.read(path)[["flights", "passengers"]] >= 0).all(axis=None)


@settings(max_examples=150)
@given(damaged(ssim(leg(), leg("01FEB2400XXX00", "1 3 5  ", "2", number=7), mode="U").encode()))
def test_a_damaged_ssim_file_is_refused_or_has_no_impossible_figure(path, data):
    path.write_bytes(data)
    with suppress(raysys.RaysysError):
        assert raysys.read_schedule(path)["flights"].between(1, 62).all()
